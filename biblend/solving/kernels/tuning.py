"""Tuning of the search. A poor value costs time, or leaves a gap open, but no bound or recipe rests on one."""

TINY = 1e-300  # only keeps a divisor from 0

# Fractions.
TRACE_SCALE = 16.0  # a trace's thresholds are relative to this many times its fraction, if that is above its unit
NOTICED = 1e-11  # of a fraction's unit; any less at a cell's point is taken for 0
FULL_DOSE = 1.0 - 1e-7  # a fraction below this share of its dose is short of it
LEAST_RAISE = 1e-9  # of a cell's lower limit; any less is not worth another pass

# The lists.
COUNT_LIKENESS = 2.0  # in choosing a list to copy, one material fewer is worth this many restrictions
SPARE_CELLS = 64  # old lists are dropped unless a new one has this much room to grow

# Pricing.
OPENING_ALLOWANCE = 3.0  # times the work of opening a list is added to the budget, so that a long one gets searched
SAME_PRICES = 0.3  # a cell keeps its split if a new LP could close at most this share of the way to the target
GOOD_GAIN = 0.3  # a recipe that gains this share of what is still possible will change the prices
NEAR_COPY = 1e-6  # a recipe must be cheaper by this share to be new
NEEDS_SEARCH = 1e-7  # a point that breaks a side by more cannot just be landed
SEARCH_SHARE = 0.1  # of the work may go to local searches
SAMPLE = 32  # open cells that are looked at to halve a search
SAMPLE_WIDTH, SAMPLE_VARIANCE = 1e-9, 1e-14  # any less is taken for 0

# The bound on a cell.
MOST_ROUNDS = 40
OVERSHOOT = 0.03  # a bound this far past the target will still do when the prices have moved a little
PAST_TARGET = 1e-12  # is added to a target, so that one of 0 is passed too
LEAST_ROUNDS, LEAST_GAIN = 4, 0.03  # after so many, a round must close this share of the way to the target
DOUBT = 2e-5  # of the cost; an LP that proves so much less than it reached was hindered by rounding
MOST_LEVELS, LEVEL_LOSS = 3, 1e-5  # scaled columns are solved again at a nearer level while they may lose this share
SCALED_CAP = 2.0**-10  # of a trace's share. Any more would stretch the bound, and any less leave the rows wider
HAS_INTERIOR = 1e-9  # a convex cell with less slack is left to the LP
TANGENT_GAP = 1e-6  # so is one whose tangent bound is this share below the cost reached
OFF_FLOOR = 1e-6  # of the slack; an interior point that is nearer to a cell's limit is taken to be on it

# The rows of a cell's LP.
LEAST_WEIGHT = 1e-13  # times a column's fineness; any less is taken for 0
LEAST_EXCESS = 4e-10  # of a share; the simplex would not pivot on a row that is broken by less
CLEAR_OF_SIDE = 1e-6  # a side with this much room under any dosing error needs no look
CLEAR_OF_TERMS = 16.0  # times the margin on its terms: a side that is broken by less would not be cut off by its row
ANOTHER_ROW = 0.1  # a side with a row gets another if it is broken by this share of the LP's error in it
LEAST_BREACH = 2e-4  # a product of two limits that is broken by less is not worth a row
NARROW = 256.0  # unless a share is held to less than one part in so many: splitting it further would change nothing
NARROW_TRACE = 4.0  # likewise for a trace
LEAST_CROWDING = 0.01  # likewise for the row that limits the count

# Where to cut a cell.
NARROWEST = 1e-11  # of a fraction's scale
ROUGH = 0.01  # a point that breaks a side by more is no guide to which doses matter
BULK_USE = 2.0  # a trace with a range of more than so many times its scale can be cut off from its use in bulk
LEAST_BLAME, SHARED_BLAME = 1e-9, 0.1  # a side with no multiplier is given this share of the mean one
HARMLESS_BLAME = 0.3  # for a wrong product of fractions that hides no violation
BREADTH_POWER = 0.7  # how much a wide range counts beside the blame
BLAMELESS, UNUSED = 1e-14, 1e-3  # with no blame the widest range is cut, but hardly that of an unused material
CUT_FROM, CUT_RANGE = 0.135, 0.55  # shares of the range: a cut is near the point, but never leaves a sliver
FEW_DOSES = 3.0  # an undecided material with less at the point is cut on absent or present

# The interior-point method. Slackness is a share of the cost's range.
MOST_STEPS = 40
START_DEPTH, SEARCH_DEPTH = 0.3, 0.05  # how far inside the limits it starts: for a bound, and from a hint
DEPTH_PER_FREE = 0.25  # with many free fractions the depth is divided by this times their number
RESTORED = 0.9  # the share of the way to the limits that the start may go for a sum of 1
FLAT_COST, LEAST_COST_RANGE, LEAST_SIDE_RANGE = 1e-6, 1e-30, 1e-12  # the ranges where all materials are alike
TO_BOUNDARY = 0.995
FIRST_STEP = 0.7  # the length that the step before the first is taken to have had
SHORT_STEP, MOST_SHORT_STEPS = 0.03, 3
LEAST_CENTRING, EARLY_CENTRING, CENTRING_PER_SLACKNESS = 1e-3, 0.05, 30.0  # the barrier, as a share of the slackness
LEAST_BARRIER = 1e-10
TANGENT_SLACKNESS = 1e-2  # below it a search gives up on the word of a tangent, though that proves nothing
EXACT_SLACKNESS = 1e-4  # below it the dosing errors are the worst ones
LAST_SLACKNESS, LAST_EXCESS, LAST_MISSING = 1e-8, 1e-7, 1e-9  # it ends below all three
NEAR_SIDE = 1e-9  # a side with more room under any dosing error does not need the worst
PIVOT_SHARE, LEAST_PIVOT = 1e-14, 1e-200  # of a symmetric system: the least pivot, as a share of its entry and at all

# Landing a recipe.
WANTED_DOSE = 0.3  # a material with less of its dose at the start is left out
SNAP = 1e-7  # of a fraction's range, or of a trace's unit
MOST_LANDINGS = 8  # Newton steps
LANDED, STRICT_LANDINGS = 1e-11, 2  # for so many steps no side may be broken by more
UNPINNING = 3  # the step at which fractions may leave their limits again
DAMPING, LEAST_DIAGONAL = 1e-9, 1e-22  # for sides whose slopes are parallel, or 0

# The master's budgets, in the units of `effort`.
FIRST_BUDGET = 2e5
LONGEST_ROUND = 5e7  # for one node, so that limits and signals are looked at in time
PATIENCE, PATIENCE_SHARE = 2e7, 0.1  # with one node, and of its count's work, before it is split or others get a turn
TURN = 1e8  # of a count
HEAD_START, FAVOUR = 2, 4  # a favourite count gets so many turns ahead, and each is so many times as long

# What the master asks for.
FEW_MATERIALS = 8  # while no solution is known, counts up to this get turns of their own
HUNTED = 3  # products at a time
CLOSING_MEMORY = 0.05  # the weight of the latest reply in how often a product closes nodes
STUCK = 1000  # rounds in a row that bring only new recipes; one that brings nothing counts as all of them
ROUGH_SHARE, ROUGHEST = 0.6, 0.05  # a node that will be split may be bounded loosely: of its way to go, and of the cost
GAP_SHARE = 0.3  # of the gap may always be left unproved at a node with a mix
PAST_CLOSING, WITHIN_ALLOWANCE = 1.001, 0.999  # a little more is asked for than would do, or rounding would ask again

# The master LP.
FITS = 1e-11  # of a fraction's scale; a recipe this far outside a node's limits may still be mixed
LEAST_MIX = 1e-12  # a recipe with less weight is not in the mix
PAST_LEVEL, LEAST_LEVEL = 0.02, 0.01  # with no mix, prices aim this share past the cutoff, or past this much
HIGH_PRICE, HIGHEST_PRICE = 1e4, 1e9  # for one unit of a material
LOOSE_STOCK = 0.8  # of the excess that a solution is allowed, when prices are high
SAME_PRICE = 1e-12  # a node keeps its prices if none has moved by more

# Where to split a node.
LEAST_LOSS, LEAST_PRICE = 1e-7, 1e-4  # so that a product that lost nothing, or a free stock, can still be chosen
LEAST_SPREAD = 10.0 * FITS  # recipes that differ by less would fit both children
OFF_MIX = 0.05  # of the spread
BLIND_WIDTH = 1e-9  # the narrowest range of use that is halved blindly
MOST_BLIND_SPLITS = 1000  # after which such a node is closed with the bound that it has
