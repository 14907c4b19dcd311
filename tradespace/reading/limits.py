"""Bounds far above real use, so that a runaway input is refused at once and in little memory."""

STUDY_BYTES = 1 << 20
TABLE_BYTES = 256 << 20
TABLE_CELLS = 30_000_000
NESTING = 20
VALUES = 200_000  # in a study file, after its aliases are expanded
VALUE_CHARACTERS = 100
AXIS_LENGTH = 10_000_000
CELLS = 10**15
