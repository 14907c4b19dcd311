"""Bounds far above real use, so that a runaway input is refused at once and in little memory."""

STUDY_BYTES = 1 << 20
TABLE_BYTES = 256 << 20
TABLE_CELLS = 30_000_000
ORBIT_BYTES = 1 << 30  # all of MPCORB is a third of this
ORBIT_CELLS = 150_000_000
OBJECTS = 5_000_000
WORKBOOK_MEMORY = 4 << 30
WORKBOOK_SECONDS = 120
NESTING = 20
VALUES = 200_000  # in a study file, after its aliases are expanded
VALUE_CHARACTERS = 100
EXPRESSIONS, EXPRESSION_CHARACTERS, EXPRESSION_DEPTH = 50, 1000, 100
FRONT = 1_000_000  # designs
AXIS_LENGTH = 10_000_000
CELLS = 10**15
TOUR_CELLS = 10**11  # of a tour whose cells are each priced in turn
TOUR_ARCS, TOUR_PAIRS = 10**12, 10**15  # of one that is searched leg by leg
SEQUENCES, LEG_OPTIONS = 100_000, 200_000
SEQUENCE_ARCS, SEQUENCE_TASK_ARCS = 1e12, 4e9  # a few CPU-days, and 16 GB a thread
BURN_ARCS = 1e13  # a few CPU-days
INTEGRATED_ARCS = 1e14  # about 1,000 core-hours
BUDGET_ITEMS = 32
