"""Reads a thruster's throttle table: its thrust and specific impulse against its input power."""

from typing import NamedTuple

import numpy as np

from tradespace.errors import StudyError
from tradespace.reading.tables import sources
from tradespace.reading.tables.columns import Notation, read_numbers
from tradespace.reading.tables.headings import Heading
from tradespace.reading.tables.table import Column, Reading, Table
from tradespace.reading.text import canonical
from tradespace.trajectories.thrusters import G0, Thruster, tabulated


class _Role(NamedTuple):
    unit: str
    headings: tuple[str, ...]


_ROLES = {
    "power": _Role("kW", ("power", "input_power", "ppu_input_power", "ppu_power", "p")),
    "thrust": _Role("N", ("thrust", "force", "t", "f")),
    "specific_impulse": _Role("s", ("specific_impulse", "isp", "i_sp")),
    "mass_flow": _Role("kg/s", ("mass_flow", "mass_flow_rate", "flow", "flow_rate", "mdot")),
}


def _role_of(heading: Heading) -> str | None:
    return next((n for n, role in _ROLES.items() if canonical(heading.stem) in role.headings), None)


REQUEST = sources.Request(
    lambda heading: bool(_role_of(heading)), "power, thrust and specific_impulse"
)


def _columns_of(table: Table) -> dict[str, Column]:
    """The table's power and thrust, and its specific impulse or else its mass flow."""
    columns: dict[str, Column] = {}
    for column in table.columns:
        if (role := _role_of(column.heading)) and columns.setdefault(role, column) is not column:
            raise StudyError(f"{table.source} has two columns of {role}. Remove one.")
    wanted = (
        "power",
        "thrust",
        "mass_flow"
        if "mass_flow" in columns and "specific_impulse" not in columns
        else "specific_impulse",
    )
    for role in (role for role in wanted if role not in columns):
        raise StudyError(
            f"{table.source} has no column of {role}. Head its columns power (kW), thrust (mN) and "
            "specific_impulse (s)."
        )
    return {role: columns[role] for role in wanted}


def thruster_from(table: Table) -> tuple[Thruster, Reading]:
    """The thruster that a table describes, and a report of how it was read."""
    columns, values = _columns_of(table), []
    notation = Notation.of(
        table, [(c, _ROLES[role].unit) for role, c in columns.items()], [], None, None
    )
    for role, column in columns.items():
        with table.reading(column):
            values.append(read_numbers(column, _ROLES[role].unit, notation))
            if not (sound := np.isfinite(values[-1]) & (values[-1] > 0.0)).all():
                raise StudyError("this is not a positive number. Give one.", (int(sound.argmin()),))
    power, thrust, last = values
    impulse = thrust / (G0 * last) if "mass_flow" in columns else last
    if not 0 < len(np.unique(power)) == len(power) <= 1000:
        raise StudyError(
            f"{table.source} needs up to 1,000 rows, each with its own power. Remove the rest."
        )
    efficiency = thrust * G0 * impulse / (2e3 * power)
    if not (sound := (efficiency > 0.01) & (efficiency < 1.0)).all():
        row = int(sound.argmin())
        raise StudyError(
            f"{table.source}, row {table.rows[row]}: in kW, N and s, this is an efficiency of "
            f"{efficiency[row]:.3g}. Put each column's unit in its heading, as in `thrust (mN)`."
        )
    entries = [
        (c.heading.text, role, _ROLES[role].unit, v[0])
        for (role, c), v in zip(columns.items(), values, strict=True)
    ]
    used = [column.heading.text for column in columns.values()]
    entries += [
        (c.heading.text, "not used", "", "") for c in table.columns if c.heading.text not in used
    ]
    thruster = tabulated("table", np.transpose([power, thrust, impulse]).tolist())
    return thruster, Reading(table.source, f"{table.form}; the throttle table", tuple(entries))
