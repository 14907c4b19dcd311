"""Notes on burns whose Δv is correct for the model, but not what a real mission would need.

In each function, `which_cell` is a phrase such as " in the best cell", or is empty.
"""

import numpy as np

from tradespace.analysis.cell import Cell
from tradespace.astro.twobody.lpip import DEPARTURE
from tradespace.astro.twobody.oblateness import secular_rates
from tradespace.bodies.constants import Body
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.errors import note
from tradespace.models import MODELS
from tradespace.models.declaration import Setting
from tradespace.numerics.vectors import from_angles
from tradespace.study.study import LOW_ENERGY_DAYS
from tradespace.trajectories.legs import SolvedLeg

_MAX_BURN_FRACTION = 0.01  # A burn that lasts a larger fraction of its leg is not impulsive.
_B_PLANE_ANGLES = np.radians(np.arange(0.0, 360.0, 0.5))  # radians


def note_long_burns(cell: Cell, which_cell: str) -> None:
    """Note a burn in free space, such as a rendezvous, that is too long to treat as impulsive."""
    trajectory = cell.trajectory
    for end, burn, leg, k, free_mode in (
        ("departure", trajectory.departure, trajectory.legs[0], 0, "v_inf"),
        ("arrival", trajectory.arrival, trajectory.legs[-1], -1, "rendezvous"),
    ):
        in_free_space = (
            cell.inputs.get(f"{end}_mode") == free_mode or not cell.targets[cell.visited[k]].body.mu
        )
        if (
            in_free_space
            and burn.burn_time is not None
            and burn.burn_time > _MAX_BURN_FRACTION * leg.seconds
        ):
            days, flight = burn.burn_time / SECONDS_PER_DAY, leg.seconds / SECONDS_PER_DAY
            verdict = "cannot be flown" if days > flight else "will cost more than that"
            note(
                f"The {end} burn of {burn.dv:.3f} km/s is treated as an impulse{which_cell}, but "
                f"this engine needs {_days(days)} for it, in a flight of {_days(flight)}. The "
                f"transfer {verdict}. Raise the thrust, or constrain {end}_burn_time."
            )


def _days(days: float) -> str:
    return f"{days:,.0f} days" if days >= 100.0 else f"{days:.3g} days"


def note_low_energy(cell: Cell, which_cell: str) -> None:
    """Note that a long lunar flight could use a low-energy transfer, and estimate its lunar burn.

    The estimate is the periapsis burn between the lunar orbit and a parabola (C3 = 0).
    """
    arrives = cell.visited[-1] == "moon"
    end, prefix = ("arrival", "arrival_") if arrives else ("departure", "")
    moon, low = cell.targets["moon"].body, cell.periapsis_altitude(arrives)
    high = float(cell.inputs.get(f"{prefix}apoapsis_altitude", low))
    escape_speed_squared = 2.0 * moon.mu / (moon.radius + low)
    dv = np.sqrt(escape_speed_squared) - np.sqrt(
        escape_speed_squared - 2.0 * moon.mu / (2.0 * moon.radius + low + high)
    )
    size = f"about {1e3 * dv:,.0f} m/s for this orbit"
    if direct_dv := cell.values[f"{end}_dv"]:
        size += f", against {1e3 * direct_dv:,.0f} m/s{which_cell or ' here'}"
    note(
        f"A flight of over {LOW_ENERGY_DAYS:g} days is long enough for a low-energy transfer, "
        "which tradespace does not seek: it finds only the direct one. A low-energy transfer meets "
        f"the Moon at a C3 near 0, where the {'capture' if arrives else 'escape'} costs {size}."
    )


def note_stay(cell: Cell, k: int, which_cell: str) -> None:
    """Note what leaving stay `k` costs from the orbits that the arrival can actually enter.

    The tour assumes that the orbit is aligned for the departure. This evaluates the `orbit_burn`
    model from the capture orbit of every B-plane angle instead.
    """
    body, (leg, following) = cell.targets[cell.visited[k]].body, cell.trajectory.legs[k - 1 : k + 1]
    if not body.mu:
        return
    orbit, leaving = _orbits_at_departure(body, leg), following.leaving
    asymptote = {"c3": leaving.energy.c3, **leaving.asymptote._asdict()}
    asymptote |= {"leg": DEPARTURE, "burns": 1.0}
    inputs = {
        name: np.atleast_1d(value).astype(float) for name, value in (orbit | asymptote).items()
    }
    centre = Setting(Body(body.name, body.mu, body.radius))
    dv = MODELS["orbit_burn"].evaluate(centre, inputs, ["dv"])["dv"]
    if not np.isfinite(dv).any():
        return
    assumed_dv = cell.trajectory.junctions[k - 1][1]
    cheapest, drift = np.nanargmin(dv), " and let J2 turn the orbit" * bool(body.j2)
    note(
        f"Stay {k} puts its departure burn at {1e3 * assumed_dv:,.0f} m/s{which_cell}, "
        f"as if the orbit at {body.name} were aligned for it. If you capture at periapsis{drift}, "
        f"one burn costs at least {1e3 * dv[cheapest]:,.0f} m/s, from an inclination of "
        f"{orbit['inclination'][cheapest]:.0f}°; the median over all arrival planes is "
        f"{1e3 * np.nanmedian(dv):,.0f} m/s. To evaluate one orbit, use the orbit_burn model."
    )


def _orbits_at_departure(body: Body, leg: SolvedLeg) -> dict[str, np.ndarray]:
    """The capture orbit's elements at the end of the stay, for each B-plane angle.

    Capture is at periapsis, and the node and periapsis then drift at their secular J2 rates.
    Altitudes are in km and angles in degrees, keyed as the inputs of `orbit_burn`.
    """
    low, apoapsis = float(leg.leg.periapsis_altitude), leg.leg.apoapsis_altitude
    high, pole = low if apoapsis is None else float(apoapsis), np.array([0.0, 0.0, 1.0])
    rla, dla = map(float, leg.arriving.asymptote)
    s, t = np.array(from_angles(rla, dla)), np.array(from_angles(rla - 90.0, 0.0))
    b = np.outer(np.cos(_B_PLANE_ANGLES), t) + np.outer(np.sin(_B_PLANE_ANGLES), np.cross(s, t))
    e = 1.0 + (body.radius + low) * float(leg.arriving.energy.c3) / body.mu
    periapsis, normal = s / e + b * np.sqrt(1.0 - e**-2), np.cross(b, s)
    node = np.cross(pole, normal)
    raan = np.arctan2(node[:, 1], node[:, 0])
    argp = np.arctan2(periapsis[:, 2], (periapsis * node).sum(axis=1))
    radii = body.radius + low, body.radius + high
    oblateness = (body.j2 or 0.0) * body.j2_radius**2
    rates = np.array([secular_rates(body.mu, oblateness, *radii, z) for z in normal[:, 2]]).T
    drift = rates * float(leg.leg.stay or 0.0) * SECONDS_PER_DAY
    raan, argp = (np.degrees([raan, argp]) + drift) % 360.0
    inclination = np.degrees(np.arccos(normal[:, 2]))
    sizes = {"altitude": np.array(low), "apoapsis_altitude": np.array(high)}
    return sizes | {"inclination": inclination, "raan": raan, "argp": argp}
