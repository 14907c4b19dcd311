"""The light at a landing site: the elevations of the Sun and of Earth, and the local solar time.

The directions are geometric, with no light time, and the horizon is that of a sphere.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from tradespace.bodies.constants import BODIES
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.meridians import MERIDIANS, body_fixed_axes
from tradespace.bodies.needs import NeededEpochs
from tradespace.bodies.spk import over_de440
from tradespace.bodies.targets import Targets, Visit
from tradespace.errors import StudyError
from tradespace.models import quantities as q
from tradespace.models.declaration import Quantity, Record, Setting
from tradespace.native.tracing.recorder import with_numpy

_SITE = "landing_latitude"
_LATITUDE = q.angle("landing site's planetocentric latitude", -90.0, 90.0)
_LONGITUDE = q.wrapping("landing site's east longitude")
_DELAY = Quantity("d", "time from arrival to landing; 0 if unset", 0.0, 1e5)
_SOLAR_TIME = Quantity("h", "local true solar time at landing", cycle=("local_solar_time", 24.0))


class LandingInputs(Record):
    landing_latitude: Annotated[float | None, _LATITUDE.but(needs="landing_longitude", recent=True)]
    landing_longitude: Annotated[float | None, _LONGITUDE.but(needs=_SITE, recent=True)]
    landing_delay: Annotated[float | None, _DELAY.but(needs=_SITE, recent=True)]


class LandingOutputs(Record):
    sun_elevation: Annotated[
        float | None,
        "Landing",
        Quantity(q.DEGREES, "Sun's elevation at landing", needs=_SITE, recent=True),
    ]
    earth_elevation: Annotated[
        float | None, Quantity(q.DEGREES, "Earth's elevation at landing", needs=_SITE, recent=True)
    ]
    local_solar_time: Annotated[float | None, _SOLAR_TIME.but(needs=_SITE, recent=True)]


OUTPUTS = ("sun_elevation", "earth_elevation", "local_solar_time")


def _earth(setting: Setting) -> Ephemeris:
    return Ephemeris(399, over_de440(setting.ephemeris))


@dataclass(frozen=True)
class _Light:
    """The graph stage, which gives `OUTPUTS` from a target's index, a date and a site."""

    targets: Targets
    earth: Ephemeris
    __name__ = "landing_light"

    def __call__(self, *numbers: np.ndarray) -> list[np.ndarray]:
        which, dates, latitude, longitude = (each.ravel() for each in np.broadcast_arrays(*numbers))
        results = np.full((len(OUTPUTS), len(dates)), np.nan)
        for index in np.unique(which).astype(int):
            rows, target = (which == index) & np.isfinite(dates), self.targets.members[index]
            assert isinstance(target.motion, Ephemeris)
            epochs, each = np.unique(dates[rows], return_inverse=True)
            x, z, sense = body_fixed_axes(target.body.name, epochs)
            sun = -target.motion.states(epochs)[:, :3]
            sun, earth = (
                np.array([sum((towards * axis).T) for axis in (x, np.cross(z, x), z)])[:, each]
                for towards in (sun, sun + self.earth.states(epochs)[:, :3])
            )
            north, east = np.radians([latitude[rows], longitude[rows]])
            up = np.array(
                [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
            )
            for k, place in enumerate((sun, earth)):
                line = place - target.body.radius * up
                level = np.sqrt(sum(np.square(np.cross(line, up, axis=0))))
                results[k, rows] = np.degrees(np.arctan2(sum(line * up), level))
            hour_angle = sense * np.degrees(east - np.arctan2(sun[1], sun[0]))
            results[2, rows] = (12.0 + hour_angle / 15.0) % 24.0
        return list(results.reshape(len(OUTPUTS), *np.broadcast_shapes(*map(np.shape, numbers))))


def landing_outputs(given: Any, setting: Setting, arrival: float) -> dict[str, Any]:
    """The light at the site, if the study gives one."""
    if given.landing_latitude is None:
        return {}
    assert setting.targets is not None
    date = (
        arrival if given.landing_delay is None else arrival + SECONDS_PER_DAY * given.landing_delay
    )
    site = given.landing_latitude, given.landing_longitude
    found = with_numpy(
        _Light(setting.targets, _earth(setting)), given.target, date, *site, gives=OUTPUTS
    )
    return dict(zip(OUTPUTS, found, strict=True))


def check_landing(setting: Setting, inputs: Mapping[str, np.ndarray], arrival: Visit) -> list[str]:
    """Refuse a site that has no rotation model or ephemeris, and return any undefined output."""
    if _SITE not in inputs:
        return []
    assert setting.targets is not None
    delays = SECONDS_PER_DAY * np.ravel(inputs.get("landing_delay", 0.0))
    dates = NeededEpochs(np.array([arrival.dates.first, arrival.dates.last]), delays)
    targets = [setting.targets.members[k] for k in arrival.bodies]
    for body, motion in ((target.body, target.motion) for target in targets):
        if (
            body.name not in MERIDIANS
            or not isinstance(motion, Ephemeris)
            or body.pole
            or body.rotation_rate != BODIES[body.name].rotation_rate
        ):
            raise StudyError(
                f"the rotation of {body.name} is not known. A site must be on the Moon or a "
                "planet, with its built-in orbit and rotation. Remove the site.",
                ("inputs", _SITE),
            )
        motion.check(body.name, dates)
    _earth(setting).check("earth", dates)
    return ["earth_elevation"] * any(target.body.name == "earth" for target in targets)
