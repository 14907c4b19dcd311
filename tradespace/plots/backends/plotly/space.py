"""Draw paths about a body as a Plotly 3-D scene, which the reader can rotate."""

import numpy as np

from tradespace.plots import style
from tradespace.plots.backends.plotly import looks
from tradespace.plots.backends.plotly.looks import Json, escaped, packed
from tradespace.plots.backends.plotly.panels import Drawing
from tradespace.plots.figure import Picture3D, camera_direction

_GLOBE_SCALE = 0.99  # The globe is drawn slightly small, so that lines on its surface show.


def _packed_xyz(points: np.ndarray) -> Json:
    return {name: packed(points[..., k], "f4") for k, name in enumerate("xyz")}


def drawing_of(space: Picture3D) -> Drawing:
    drawing, listed = Drawing(), {""}
    light = {"ambient": 1.0, "diffuse": 0.0, "specular": 0.0}
    globe: Json = {
        "type": "surface",
        "colorscale": looks.stepped_colorscale([style.GLOBE]),
        "lighting": light,
    }
    globe |= {"showscale": False, "hoverinfo": "skip"}
    drawing.add(_packed_xyz(_GLOBE_SCALE * space.globe) | globe)
    for points, look in space.paths:
        trace: Json = _packed_xyz(points) | looks.stroke_of(look) | {"type": "scatter3d"}
        trace["line"] |= {
            "width": 2.0 * look.width,
            "dash": look.dashes.removesuffix("ed") or "solid",
        }
        trace["marker"]["size"] = 4
        trace |= {"name": escaped(look.label), "showlegend": look.label not in listed}
        listed.add(look.label)
        drawing.add(trace)
    sides = np.ptp(space.box, axis=1)
    scene: Json = {
        f"{name}axis": {
            "title": {"text": escaped(f"{name} ({space.unit})")},
            "range": limits.tolist(),
            "gridcolor": style.GREY,
            "nticks": 6,
            "showspikes": False,
            "zeroline": False,
        }
        for name, limits in zip("xyz", space.box, strict=True)
    }
    eye = dict(zip("xyz", (2.0 * camera_direction(*space.camera)).tolist(), strict=True))
    scene["camera"] = {"eye": eye, "projection": {"type": "orthographic"}}
    scene["aspectratio"] = dict(
        zip("xyz", (1.7 * sides / np.linalg.norm(sides)).tolist(), strict=True)
    )
    drawing.layout |= {
        "scene": scene | {"aspectmode": "manual"},
        "margin": dict.fromkeys("lrtb", 0),
    }
    return drawing
