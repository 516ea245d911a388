"""The cost model: what each step takes, in units of work of about a nanosecond.

Budgets count work and not time, so that a run is repeatable. A wrong figure only shares the time out less well.
"""

# Pricing.
REQUEST = 1000.0
OPEN_LIST = 200.0  # and 1 for each list held
CLIP, CLIP_PER_MATERIAL = 20.0, 5.0
REPRICE, REPRICE_PER_SCARCE = 4.0, 2.0
SPLIT, SPLIT_PER_MATERIAL = 100.0, 12.0

# The sides.
ANY_SIDE = 15.0
QUADRATIC_ENTRY = 0.1
WORST_ERROR, WORST_ERROR_PER_ENTRY = 150.0, 2.0

# A cell's LP.
LP_START, LP_START_PER_COLUMN = 300.0, 3.0
LP_ROUND, LP_ROUND_PER_QUADRATIC = 150.0, 40.0
LP_ROW, LP_ROW_PER_LINE = 100.0, 0.15  # the second for each column
LP_SPARE_COLUMNS = 16.0  # a pass over a line takes as long as if it had so many more

# The local search.
EVALUATION, EVALUATION_PER_QUADRATIC = 30.0, 20.0
NEWTON, NEWTON_PER_FREE = 150.0, 25.0
NEWTON_PER_SLOPE, NEWTON_PER_ENTRY = 3.0, 0.1  # for each side
SYSTEM_PER_ROW, SYSTEM_PER_UPDATE = 10.0, 0.01  # and 1 for each entry

# The master.
TAKE_NODE = 300.0
MASTER_LP, MASTER_LP_PER_COLUMN, MASTER_LP_PER_UPDATE = 1000.0, 10.0, 0.5
