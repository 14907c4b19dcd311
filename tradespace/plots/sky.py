"""The LPIP on a chart of right ascension and declination, in the body's equator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tradespace.plots import style
from tradespace.plots.curves import members
from tradespace.plots.locus import locus_inputs, rerun, round_the_locus
from tradespace.plots.request import View
from tradespace.reports.selection import fixed_inputs
from tradespace.store.datasets import study_of

_ELEMENTS = ["inclination", "raan", "argp"]


def _on_sky(inclination: Any, raan: Any, argument: Any) -> tuple[np.ndarray, np.ndarray]:
    i, u = np.radians(inclination), np.radians(argument)
    right_ascension = raan + np.degrees(np.arctan2(np.cos(i) * np.sin(u), np.cos(u)))
    return right_ascension % 360.0, np.degrees(np.arcsin(np.sin(i) * np.sin(u)))


def _track(ax: Axes, right_ascension: np.ndarray, declination: np.ndarray, **look: Any) -> Line2D:
    """Drawn three times, a turn apart, so that it runs off one edge and on at the other."""
    unwrapped = np.unwrap(right_ascension, period=360.0)
    return [ax.plot(unwrapped + turn, declination, **look)[0] for turn in (-360, 0, 360)][1]


def draw_lpip(ax: Axes, view: View) -> list[Any]:
    record, handles = study_of(view.data), []
    extras: dict[str, Any] = {}
    for member, look in members(view):
        inputs = fixed_inputs(member)
        ring = round_the_locus(record, inputs, _ELEMENTS)
        where = _on_sky(*(ring[name] for name in _ELEMENTS))
        look["label"] = look["label"] or "LPIP"
        handles.append(_track(ax, *where, linewidth=2, **look))
        for mark in _marks(ax, record, inputs, look["color"], alone=view.y is None):
            extras[str(mark.get_label())] = mark
    if (inclination := fixed_inputs(view.data).get("inclination")) is not None:
        reach = min(inclination, 180.0 - inclination)
        for side in (-1, 1):
            ax.axhspan(side * reach, side * 90.0, color="#ececec", zorder=0)
        extras["reach"] = Patch(color="#ececec", label="beyond the orbit's reach")
    ax.set(xlim=(0, 360), ylim=(-90, 90), xticks=range(0, 361, 30), yticks=range(-90, 91, 30))
    ax.set(xlabel="right ascension (deg)", ylabel="declination (deg)")
    ax.grid(color="#d8d8d8", linewidth=0.5)
    return [*handles, *extras.values()]


def _marks(
    ax: Axes, record: Mapping[str, Any], inputs: Mapping[str, Any], color: str, alone: bool
) -> list[Line2D]:
    """The LPIP's centre, and the points that the inputs pick out on it."""

    def mark(where: tuple[Any, Any], marker: str, label: str) -> Line2D:
        ax.plot(*where, marker, color=color, markeredgecolor=style.INK, zorder=4)
        return Line2D(
            [],
            [],
            linestyle="",
            marker=marker,
            color="white",
            markeredgecolor=style.INK,
            label=label,
        )

    locus = locus_inputs(inputs)
    polar = rerun("hyperbola", record, locus | {"b_plane_angle": 90}, [*_ELEMENTS, "beta"])
    to_centre = polar["beta"] * (1.0 if inputs.get("leg") == "arrival" else -1.0)
    marks = [
        mark(_on_sky(polar["inclination"], polar["raan"], polar["argp"] + to_centre), "P", "centre")
    ]
    if record["model"] == "injection" and "inclination" in inputs:
        plane = {"raan": inputs["raan"]} if "raan" in inputs else {"opportunity": [1, 2]}
        burns = rerun(
            "injection",
            record,
            locus | plane | {"inclination": inputs["inclination"]},
            ["raan", "arglat"],
        )
        marks.append(
            mark(
                _on_sky(inputs["inclination"], burns["raan"], burns["arglat"]),
                "o",
                "best burn point",
            )
        )
        for raan in burns["raan"].flat if alone else ():
            orbit = _on_sky(inputs["inclination"], raan, np.arange(361.0))
            marks.append(
                _track(ax, *orbit, color=style.VERMILION, linewidth=1, label="parking orbit")
            )
    elif target := {
        name: inputs[name] for name in ("periapsis_declination", "b_plane_angle") if name in inputs
    }:
        sense = (
            "retrograde" if inputs.get("inclination", 0) > 90 else inputs.get("motion", "prograde")
        )
        target |= {"motion": sense} if "periapsis_declination" in target else {}
        point = rerun("hyperbola", record, locus | target, _ELEMENTS)
        marks.append(mark(_on_sky(*(point[name] for name in _ELEMENTS)), "o", "periapsis"))
    return marks
