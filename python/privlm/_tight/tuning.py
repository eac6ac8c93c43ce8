"""The solver's constants. None bears on privacy: each sets a share, a threshold or an allowance.

"Derived" means that the comment beside it is the argument. "Fitted" means chosen on the linear,
binomial and Poisson studies of `benchmarks/studies` and the simulations of `benchmarks/accuracy`,
never on the studies that are held out. A "rank" is a number of units, in noise scales of its pick,
so that it falls as the budget grows.
"""

# How a fit divides its budget: shares of what it is given. All fitted. The final steps get the
# rest, which is a little over half.
SCALES_SHARE = 0.05  # centres and spreads of the columns
COUNT_SHARE = 0.004  # complete rows
FAR_ROWS_SHARE = 0.025  # whether a group lies far out in a predictor
ROUGH_GRAM_SHARE = 0.015  # each Gram matrix that only serves to whiten
LEVERAGE_SHARE = 0.015  # how many units have lost much of their weight
SHIFT_SHARE = 0.14
SHIFT_CHANCE = 0.05
GRAM_SHARE = 0.14  # the slope of the estimating equation
ROUGH_STEP_SHARE = 0.015  # each Newton step before the last two
LIMIT_SHARE = 0.025  # the score length that a handful of units exceed
OVERSHOOT_SHARE = 0.06  # what lies beyond that length
VARIANCE_SHARE = 0.03  # σ, in a linear model
MARGINS_SHARE = 0.04  # marginal effects, in a GLM
FIRST_GLM_STEP_SHARE = 0.4
LEAST_FIT_SHARE = 0.3
FEW_COLUMNS = 10
FIRST_STEP_SHARE = 0.25  # of what the two final steps get
SECOND_LOOK_SHARE = 0.05  # only when a count suggests a far group
# With few rows a stage needs more than its share to be reliable. It may take up to these.
MOST_SCALES_SHARE = 0.55
MOST_COUNT_SHARE = 0.02
MOST_WHITENING_SHARE = 0.2
MOST_GRAM_SHARE = 0.28
AMPLE_RHO = 10.0
AMPLE_EXTRAS_SHARE = 0.1
MOST_LEFT_RATIO = 1.6
GRADIENT_LENGTH = 0.5
PICK_OF_MARGINS = 0.3
MOST_ROUGH_STEP_SHARE = 0.1
MOST_CONVERGING_SHARE = 0.36

# Counting.
COUNT_NOISE = 0.05  # derived: the count's noise, as a share of n, that no later step feels
CLEAR_SDS = 2.5  # derived: noise passes this about once in 160

# Far groups.
FAR_SPREADS = 8.0  # fitted: nearer groups are reached by whitening alone
FAR_JUMPS = 3.0  # derived: well past the values of a column that is mostly one value
FAR_GROUP_RANK = 13.0  # fitted: the least group, in noise scales of the whole budget
FAR_SUSPICION = 0.8  # fitted: the share of that at which a count is repeated
NEAR_SEARCH_SCALES = 7.0
FAR_SEARCH_SCALES = 13.0
FAR_EVIDENCE = 3.0
REMOTE_REACHES = 8.0
APART_SPREADS = 32.0
WIDER_RADIUS = 1.6
FAR_MARGIN = 1.5  # derived: half the width of the window in which a far group is found
MOST_FAR_SEARCHES = 3  # derived: any more would leave nothing for the fit

# Whitening. An "edge" is the spectral norm of a Gram matrix's noise, over the matrix's size.
ROUGH_EDGE = 0.35  # fitted
GRAM_EDGE = 0.25  # fitted
EASY_EDGE = 0.3  # fitted: a radius may always grow until the edge is this
HOPELESS_EDGE = 0.6  # fitted: past this, another round learns nothing
SETTLED = (0.25, 3.0)  # fitted: a round that changes variances within this range is the last
MOST_ROUNDS = 8  # derived: each stretches up to a hundredfold, and `MOST_STRETCH` ends that
LEAST_EIGENVALUE = 1e-4  # derived: a round stretches at most a hundredfold
MOST_STRETCH = 1e9  # derived: further, and rounding error would look like data
FLOOR_SDS = 1.5  # fitted: an eigenvalue is taken to be at least this many sds of its noise
RADIUS_GROWTH = 1.5
JUMP_OF_RADIUS = 1.0
LOW_WEIGHT = 0.75
LOW_WEIGHT_SDS = 2.2
HARMLESS_SLOPE_NOISE = 0.012  # derived: it changes a standard error by as little
# The squared length of a rare level's jump is held to (columns + 2) times these. Both fitted.
GRAM_JUMP = 1.5
SCORE_JUMP = 0.8
SCORE_JUMP_OF_RADIUS = 0.06
MOSTLY_EXPLAINED = 0.4
OWN_SDS = 2.0
LEAST_STEP = 0.2
STEP_DRIFT = 0.3
UNSETTLED_SDS = 4.5

# Newton steps.
MOST_STEPS = 14  # derived: each gains about a digit, and a float has 16
STEP_NOISE = 0.03  # fitted: the share that a rough step's noise may add to the residual variance
ROUGH_ABOVE = 0.04
EVENING_SHARE = 0.02
EVENING_NOISE = 0.12
EVENING_LIMIT = 3.0
LEAST_GROUP = 8
ROUGH_RANK = 11.0  # fitted
PICK_OF_STEP = 0.2  # fitted: what choosing a rough step's limit gets, beside the step
ROBUST_LIMIT = 1.5  # fitted: the search's steps clip at this many typical lengths
LOST_SLOPE = 1.5  # fitted: a clipped unit's leverage, over the mean leverage
LONGEST_MOVE = 1.0  # derived: a GLM's curvature changes at most e-fold over this much of η
UNSETTLED_MOVE = 0.9  # derived: under separation every step moves η by about 1

# The final limit.
LIMIT_RANK = 5.0  # fitted
LOWER_RANKS = 4.0  # fitted: a second quantile has this many times as many units above it
TAIL_PRIOR_POWER = 3.0  # fitted: the prior on a limit falls as this power of it
# The share of the clipped mass that is taken to pull one way is this times the mean overshoot, in
# limits: a light tail's few units point every way, and a heavy tail's mostly one way. Fitted.
ALIGNMENT = 1.6
ALIGNMENT_RANGE = (0.4, 0.75)
TAIL_PRIOR = (0.3, 0.5)  # fitted: the median of the tail's index, and the sd of its logarithm
SAFETY_PRICE = 0.05
WORST_PULL = 1.5
JUMP_LIMIT = 0.8  # fitted: the limit is at least this share of a rare response's score

NOTABLE_VARIANCE = 0.5
# σ.
PICK_OF_VARIANCE = 0.4
HEAVY_RESIDUALS = 2.0
MOST_LOST_SQUARES = 0.6
RESIDUAL_LIMIT = 1.3  # fitted: residuals are capped at this many limits per coordinate
MOST_VARIANCE_NOISE = 0.25  # derived: σ is then within about an eighth
MOST_UNSEEN_VARIANCE = 0.2  # fitted
FIELLER = 1.96
FAR_RESPONSE = 100.0
