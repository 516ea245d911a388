"""Tuning of the cubic cells. A poor value costs time, or leaves a gap open, but no bound or recipe rests on one."""

# The bound on a cell.
MOST_ROUNDS = 40
LEAST_ROUNDS, LEAST_GAIN = 3, 0.05  # after so many, a round must close this share of the way to the target
LEAST_BREACH = 1e-4  # a product of limits that is broken by less, for its size, is not worth a row
LEAST_BEND = 2e-3  # likewise for a square that the LP takes to be negative
OF_WORST = 0.2  # nor is one that is broken by less than this share of the worst
POWER_STEPS, BEND_STEPS = 6, 3  # in looking for such a square, at large and for one polynomial
LEAST_HIDDEN, OF_EXCESS = 1e-8, 0.1  # the latter gets a row if it hides this much, and this share of a side's excess
LEAST_VARIANCE = 1e-9
LEAST_MASS = 1e-4  # of a limit that multiplies it
THIRD_BLAME = 0.5  # for a wrong product of three fractions

# The worst dosing error.
ERROR_STEPS, ERROR_SETTLED = 300, 1e-13
OFF_CENTRE = 1e-9  # of the radius: where its search starts, so that it leaves a saddle

# The local search.
FIRST_REACH, SHORTER, LONGER, WIDER = 0.08, 0.35, 1.5, 4.0  # how far a fraction may move in one step
MOST_STEPS, MOST_LANDINGS = 30, 12
SETTLED = 3e-7  # of the cost
HOPE = 3.0  # it is given up if so many more steps like the last would not beat the best
LANDING_REACH, LEAST_REACH = 2.0, 1e-10  # times the distance to the sides, and at all
LEEWAY = 1e-13  # on a side that cannot be moved

# The cost model, in about nanoseconds.
EXPANSION, EXPANSION_PER_ENTRY = 40.0, 0.15
ROW_PER_COLUMN, PER_FACTOR_PAIR = 2.0, 15.0
STEP, STEP_PER_ROW = 400.0, 150.0
