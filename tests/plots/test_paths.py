"""The pictures of one cell: its transfer from the ecliptic pole, and its paths about a body."""

import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric
from astropy.time import Time
from orbit_files import EPOCH, Q, horizons, study_of
from support import PAPER, cli, mars, write

import tradespace as ts
from tradespace.analysis.cell import Cell
from tradespace.plots import output
from tradespace.plots.figure import Look, Picture3D
from tradespace.plots.kinds.scene import _globe
from tradespace.viewer.cases import scene_of

THREE_BURNS = {
    "c3": 15,
    "rla": 40,
    "dla": 20,
    "altitude": 250,
    "apoapsis_altitude": 35786,
    "inclination": 5,
    "burns": 3,
    "transfer_apoapsis_altitude": 100_000,
}


def ecliptic_position(body, date):
    """A planet's heliocentric ecliptic x and y, in au.

    ERFA's analytic theories supply them, and are good to 2e-4 au for these planets.
    """
    time, tilt = Time(str(date), scale="tdb"), np.radians(23.43929)
    x, y, z = (get_body_barycentric(body, time) - get_body_barycentric("sun", time)).xyz.value
    return np.array([x, y * np.cos(tilt) + z * np.sin(tilt)])


def lines_by_label(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def line_starting_with(lines, start):
    ((label, points),) = (pair for pair in lines.items() if pair[0].startswith(start))
    return label, points


def test_a_transfer_joins_the_planets_on_the_best_cells_dates():
    dates = ts.run(mars())
    best, lines = (
        dates.isel(dates.c3.argmin(...)),
        lines_by_label(ts.plots.trajectory(dates, best="c3")),
    )
    _, arc = line_starting_with(lines, "Earth to Mars")
    for end, body, date in ((0, "earth", best.departure), (-1, "mars", best.arrival)):
        place = ecliptic_position(body, date.values)
        np.testing.assert_allclose(arc[end], place, atol=3e-4)
        assert np.hypot(*(lines[f"orbit of {body.title()}"] - place).T).min() < 0.015
    turned = np.diff(np.unwrap(np.arctan2(arc[:, 1], arc[:, 0])))
    assert (turned > 0).all() and 1 + turned.sum() // np.pi == best.transfer_type
    label, _ = line_starting_with(lines, "0: Earth departure")
    assert str(best.departure.values)[:10] in label and f"Δv {best.departure_dv:.3f}" in label


def test_a_tour_has_each_leg_and_each_stop():
    legs = [
        {"to": "venus", "time_of_flight": 170},
        {"to": "mars", "time_of_flight": 200, "stay": 400},
        {"to": "earth", "time_of_flight": 250},
    ]
    inputs = {"origin": "earth", "departure": "2028-03-15"}
    lines = lines_by_label(
        ts.plots.trajectory(ts.run({"model": "tour", "inputs": inputs, "legs": legs}))
    )
    stops = "earth departure", "venus flyby", "mars capture", "mars departure", "earth "
    for number, stop, days in zip((0, 1, 2, 2, 3), stops, (0, 170, 370, 770, 1020), strict=True):
        date = np.datetime64("2028-03-15") + days
        label, (place,) = line_starting_with(lines, f"{number}: {stop.capitalize()}")
        np.testing.assert_allclose(place, ecliptic_position(stop.split()[0], date), atol=3e-4)
        assert str(date) in label
    assert sum(label.startswith("leg ") for label in lines) == 3


def test_a_body_from_a_file_needs_its_study_for_its_orbit():
    study = study_of({"file": write(horizons(EPOCH + np.arange(0.0, 201, 10)), "rock.txt")})
    result = ts.run(study)
    without_study, with_study = (
        ts.plots.trajectory(result),
        ts.plots.trajectory(result, study=study),
    )
    assert "--study" in without_study.texts[-1].get_text()
    (label,) = (
        n
        for n in lines_by_label(with_study)
        if n.startswith("orbit of") and n not in lines_by_label(without_study)
    )
    perihelion = np.hypot(*lines_by_label(with_study)[label].T).min()
    assert perihelion == pytest.approx(Q, rel=0.02)


def test_a_trajectory_plot_of_a_single_body_model_suggests_the_case_command():
    with pytest.raises(ts.StudyError, match="tradespace case --plot"):
        ts.plots.trajectory(ts.injection(**PAPER))


@pytest.mark.parametrize("azimuth", [0, 180])
def test_the_body_hides_what_is_behind_it_from_any_side(azimuth):
    turn = np.radians(np.arange(0.5, 360))
    ring = 2 * np.stack([np.cos(turn), np.sin(turn), 0 * turn], -1)
    box = np.array([[-2.0, 2.0]] * 3)
    space = Picture3D(
        "", "radii", [(ring, Look(label="ring"))], _globe(np.eye(3)[2]), box, (30, 45)
    )
    figure = output.figure_of(space)
    figure.axes[0].view_init(0, azimuth)
    figure.draw_without_rendering()
    hidden = np.isnan(figure.axes[0].lines[0].get_data_3d()[0])
    # A circle of two radii is in the body's shadow for 30° to each side.
    np.testing.assert_array_equal(hidden, -np.cos(turn - np.radians(azimuth)) > np.sqrt(0.75))


@pytest.mark.parametrize("leg", ["departure", "arrival"])
def test_the_drawn_plane_change_of_three_burns_matches_its_dv(leg):
    case = ts.orbit_burn(**THREE_BURNS, leg=leg, outputs=["dv_2"])
    paths = {look.label: points for points, look in scene_of(Cell(case)).paths}
    radius, mu = 6378.1366, 398600.4355
    closed = paths["parking orbit" if leg == "departure" else "capture orbit"]
    transfer = paths["transfer orbits"]
    apoapses = [radius * (np.linalg.norm(path, axis=1).max() - 1) for path in (closed, transfer)]
    assert apoapses == pytest.approx([35786, 100_000], rel=1e-6)

    def normal(path):
        return (w := np.cross(path[0], path[5])) / np.linalg.norm(w)

    assert np.degrees(np.arccos(abs(normal(closed)[2]))) == pytest.approx(5)
    turn = np.arccos(abs(normal(transfer) @ normal(transfer[::-1])))
    low, high = radius + 250, radius + 100_000
    speed = np.sqrt(2 * mu * low / (high * (low + high)))
    assert turn > 0.1 and 2 * speed * np.sin(turn / 2) == pytest.approx(case.dv_2.item())
    inputs = [f"{name}={value}" for name, value in THREE_BURNS.items()]
    assert cli("case", "orbit_burn", *inputs, f"leg={leg}", "--plot", "burns.png").code == 0
