"""Size limits, set far above real use, that refuse a runaway input early and in little memory."""

STUDY_BYTES = 1 << 20
TABLE_BYTES = 256 << 20
TABLE_CELLS = 30_000_000
ORBIT_BYTES = 1 << 30  # The whole MPCORB catalogue is a third of this size.
ORBIT_CELLS = 150_000_000
OBJECTS = 5_000_000
WORKBOOK_MEMORY = 4 << 30
WORKBOOK_SECONDS = 120
NESTING = 20
VALUES = 200_000  # values in a study file, after its YAML aliases are expanded
VALUE_CHARACTERS = 100
EXPRESSIONS, EXPRESSION_CHARACTERS, EXPRESSION_DEPTH = 50, 1000, 100
FRONT = 1_000_000  # designs on a Pareto front
AXIS_LENGTH = 10_000_000
CELLS = 10**15
TOUR_CELLS = 10**11  # cells of a tour that is evaluated cell by cell
TOUR_ARCS, TOUR_PAIRS = 10**12, 10**15  # arcs, and pairs of arcs, in a leg-by-leg tour search
SEQUENCES, LEG_OPTIONS = 100_000, 200_000
SEQUENCE_ARCS, SEQUENCE_TASK_ARCS = 1e12, 4e9  # a few CPU-days, and 16 GB per thread
BURN_ARCS = 1e13  # a few CPU-days
INTEGRATED_ARCS = 1e14  # about 1,000 core-hours
BUDGET_ITEMS = 32
