"""The solver's constants. None bears on privacy: each sets a share, a threshold or an allowance.

"Derived" means that the comment beside it is the argument. "Fitted" means chosen on
`benchmarks/studies` (never those held out), `benchmarks/hard_cases.py` and `benchmarks/accuracy`.
A "rank" is a number of units in noise scales of its pick, so that it falls as the budget grows.
"""

# How a fit divides its budget, in the order of spending. All fitted. The final steps get the
# rest: see the table of steps in docs/engine.md.
COUNT_SHARE = 0.004  # complete rows
SCALES_SHARE = 0.04  # centres and spreads of the columns
FAR_ROWS_SHARE = 0.018  # whether a group lies far out in a predictor
ROUGH_GRAM_SHARE = 0.015  # each Gram matrix that only serves to whiten
GRAM_SHARE = 0.14  # the slope of the estimating equation, after screening or with few rows
AIMING_GRAM_SHARE = 0.065  # otherwise, a first look at it; the final steps measure it for free
ROUGH_STEP_SHARE = 0.022  # each Newton step before the last two
CONTROLS_STEP_SHARE = 0.05  # the same, if most columns are controls, which the last two never move
FEW_CONTROLS, MOST_CARE = 8, 1.6  # With more, that and `GRAM_SHARE` grow as a root, up to so much.
LEVERAGE_SHARE = 0.012  # how many units have lost weight
LIMIT_SHARE = 0.025  # the score length that a handful of units exceed
OVERSHOOT_SHARE = 0.016  # what lies beyond that length
MOST_LOOK_GAIN = 3.5  # That share, and those for weights, grow so much if sampling error dominates.
VARIANCE_SHARE = 0.025  # σ, in a linear model
MARGINS_SHARE = 0.04  # marginal effects, in a GLM
# Spent only when called for.
FAR_LOOKS = (0.05, 0.1)  # a count suggests a far group of rows: histograms, until it is placed
LOSS_SHARE = 0.024  # many units seem to have lost weight
# Of what is left, to look again if their loss may cause so many times the steps' noise.
CLOSER_LOOKS = ((0.07, 1.0), (0.3, 3.5))
TAIL_LOOKS = ((0.07, 0.65), (0.14, 0.7))  # likewise, if a group of long scores is so much in doubt
LAST_SEARCH_SHARE = 0.25  # of what is left, if they show a far group but not its place
PLACED_LOOK = 0.25  # of what is left, for that group's longest scores
TOP_LOOKS = ((0.3, 1.0), (0.35, 1.5))  # as `TAIL_LOOKS`, while what those lose is in doubt
LEAST_LEFT = 0.2  # with less, no far group is followed further
FULL_WEIGHT_SHARE = 0.6  # of what is left then, for a step that gives them full weight
LEAST_TAIL_SHARE, MOST_TAIL_SHARE = 0.001, 0.015  # after screening, a narrower radius might do
EVENING_SHARE = 0.02  # it suffices to measure where the scores vary most
AMPLE_RHO, AMPLE_EXTRAS_SHARE = 10.0, 0.1  # past this ρ, σ and marginal effects get this
# With few rows a stage needs more than its share to be reliable. It may take up to these.
MOST_COUNT_SHARE = 0.02
MOST_SCALES_SHARE = 0.55
MOST_WHITENING_SHARE = 0.2
LEFT_AFTER_ROUNDS = 0.5  # Nearly collinear columns get more rounds, while this much is left.
MOST_GRAM_SHARE = 0.28
MOST_LIMIT_SHARE = 0.08
MOST_ROUGH_STEP_SHARE = 0.08
MOST_CONVERGING_SHARE = 0.36  # of what is left when the rough steps begin
MOST_LEFT_RATIO = 1.6  # after dear stages, later shares are of at most this times what is left
LEAST_FIT_SHARE = 0.3  # of what is left, for a rough fit whose scales took more than planned
# Parts of a stage's own share.
PICK_OF_STEP = 0.2  # choosing a rough step's limit
PICK_OF_VARIANCE = 0.4  # choosing the cap on residuals
PICK_OF_MARGINS = 0.3  # choosing the limit on curvatures
FIRST_STEP_SHARE = 0.4  # the first of the two final steps; a GLM's second-order biases then cancel
FIRST_AIMED_STEP_SHARE = 0.25  # the same, for some of a linear model's terms

# General.
NORMAL_95 = 1.96  # derived
CLEAR_SDS = 2.5  # derived: noise passes this about once in 160
COUNT_NOISE = 0.05  # fitted: the count's noise, as a share of n, that no later step feels
ROUGH_COUNT = 0.15  # fitted: a count with more noise than this share of itself is taken again
FEW_COLUMNS = 10  # fitted: with no more, scattered gaps seldom spoil half of the rows
NOTABLE_VARIANCE = 0.5  # fitted: an allowance this large beside the rest is named in the summary

# Far groups.
FAR_GROUP_RANK = 13.0  # fitted: the least group, in noise scales of the whole budget
LEAST_GROUP = 8  # fitted: fewer units are never called a group
FAR_SUSPICION = 0.8  # fitted: the share of the least group at which a count is repeated
FAR_SPREADS = 8.0  # fitted: nearer groups in a predictor are reached by whitening alone
FAR_JUMPS = 3.0  # fitted: likewise, for a column that is mostly one value
REMOTE_REACHES = 8.0  # fitted: a group this many times further must be placed, or nothing is sure
NEAR_GROUPS = 2.0  # fitted: in least groups; a smaller one near in a predictor gets one histogram
FAR_GROUPS = 0.85  # fitted: likewise, the scores past the overshoot's reach that raise the limit
AMPLE_PLACE_SDS = 7.0  # derived: half its square exceeds the log odds against the farthest place
MOST_FAR_SEARCHES = 3  # derived: any more would leave nothing for the fit
APART_SPREADS, FAR_RESPONSE = 32.0, 100.0  # fitted: how far out a group is noted, in x and in y

# Placing a far group, by lognormal laws. All fitted.
FAR_SIGMAS = (0.15, 0.7, 1.4, 2.4, 4.5)  # the sds of a group's log sizes
STREWN_SIGMA, STREWN_CHANCE = 9.0, 0.3  # a group that may well be this wide has no place
USUAL_OCTAVES, REMOTE_OCTAVES = 3.0, 20.0  # how soon the prior falls, as the first count suggests
# A group's units over the count, which is noisy and may hold others too, each with its chance.
PLACED_SHARES = ((1.3, 0.2), (1.0, 0.5), (0.7, 0.2), (0.4, 0.1))
SCATTERED_ODDS = 0.3  # that far rows lie in no one column
BEYOND_PLACE = 0.4  # the share of a group that lies beyond its size
SAME_PLACE = 0.7  # two sizes are one place if their logarithms differ by this, and the wider sd
SURE_PLACE, SURE_NEAR_PLACE = 0.9, 0.7  # the chance at which a place is taken as found
CERTAIN_PLACE = 0.99  # short of this, far scores get the last search: noise may mimic them
SIGHTED_CHANCE = 0.9  # of a group of scores there, rather than a long tail
# Once it is placed: the widths of log length that are weighed, and how fast their prior falls.
SIGHTED_SIGMAS, WIDTH_POWER = (0.15, 0.5, 0.9, 1.4, 2, 2.7, 3.5, 4.5, 6.5, 10), 2.0
# And the skews, with the odds and the greatest width of each: light, lognormal and heavy tails.
SIGHTED_SKEWS = ((-0.5, 1.0, 10), (0.0, 1.0, 10), (0.45, 0.15, 1.4))
# Or it has two clusters: the chance of that, the widths of each, and how many of its own widths
# each lies from a gap between them. Without a gap, the pairs would pass for a wide law's tail.
TWO_CLUSTERS_CHANCE = 0.08
LOWER_SIGMAS, UPPER_SIGMAS, CLUSTER_GAP = (0.5, 1.4, 2.7), (0.3, 1.2), 2.0
LEAST_CLUSTER = 0.5  # in least groups: the sharp looks past a sighted group can see this few
SIGHTED_QUANTILE = 0.93  # of its loss under those laws: the interval allows for this much

# Whitening. An "edge" is the spectral norm of a Gram matrix's noise, over the matrix's size.
ROUGH_EDGE, GRAM_EDGE = 0.35, 0.25  # fitted: what rough and precise matrices aim for
EASY_EDGE = 0.3  # fitted: a radius may grow until the edge is this
RADIUS_GROWTH = 1.5  # fitted: but its square grows only as the root of what that would allow
MOST_SLOPE_NOISE = 0.09  # fitted: and only until each entry has this much noise, if that is sooner
HARMLESS_SLOPE_NOISE = 0.012  # derived: it changes a standard error by as little
HOPELESS_EDGE = 0.6  # fitted: past this, another round learns nothing
# After screening, light tails get a narrow radius. All fitted.
BEYOND_NARROW = 0.05  # the share of Gaussian rows that it leaves out
TAIL_SHARE = 0.002  # the share of Gaussian rows in the tail that is counted
HEAVY_TAIL = 0.017  # the share of units there from which the tail is heavy
TAIL_NOISE = 0.0075  # of that count, as a share of the units
SETTLED = (0.25, 3.0)  # fitted: a round that changes variances within this range is the last
FLOOR_SDS, MOST_FLOOR = 1.5, 0.5  # fitted: an eigenvalue is at least this many sds, up to this
SMALL_EIGENVALUE = 0.35  # fitted: below this share of the mean, one may really be zero
LEAST_EIGENVALUE = 1e-4  # derived: a round stretches at most a hundredfold
MOST_STRETCH = 1e9  # derived: further, and rounding error would look like data
MOST_ROUNDS = 8  # fitted
# Chosen for time: rough fits use one row in so many, if that leaves this many rows and this edge.
SAMPLE_PARTS, LEAST_SAMPLE, SAMPLE_EDGE = 8, 50_000, 0.05
LEAST_UNIT_SAMPLE = 20_000  # the same for units, whose several rows each take longer
MADE_UP_ROWS = (2000, 10)  # chosen for time: the least, and more for each column
# The scores' squared radius over the Gram matrix's: this times the latter per column, within this
# range. All fitted. A wider one makes the scores' slope steeper than the one that was measured.
WIDENING, WIDER_RADIUS = 0.35, (1.4, 2.5)
# The squared length of a rare level's jump is held to (columns + 2) times these. Both fitted.
GRAM_JUMP, SCORE_JUMP = 1.0, 2.2
MOST_JUMP_CURVATURE = 4.0  # fitted: the most by which a GLM's rough fit is trusted to lengthen one
SCORE_JUMP_OF_RADIUS = 0.06  # fitted: or to this share of the squared radius, if that is more
EVENING_NOISE, EVENING_LIMIT = 0.12, 3.0  # fitted: relative noise, at this many typical lengths

# Directions that the slope cannot tell from zero. The first two are fitted, the others chosen.
HARMLESS_SHARE = 0.08  # one is a rare level's if that can hold no more than this share of the rows
UNFITTED_BIAS = 0.5  # any other may bias a term by so many residual sds, over the term's own
THIN_VARIANCE = 1e-4  # or less in proportion, once its variance is shown to be under this
WRITTEN_SHARE = 0.5  # after screening, only if this much of it lies in written columns

# The slope that the final steps measure.
CARRIED_GRAM_SHARE = 0.3  # derived: about what their Gram matrices would cost alone
# Derived: after screening, asking for this share of the terms saves less than that Gram matrix.
NEARLY_ALL = 0.85
MOST_NEAR_LIMIT = 0.125  # fitted: with a larger share of the units at the limit, too few have room
TAPER = 2.0  # fitted: the units' worth that it lacks, for each one that is clipped
# The scores' squared radius over the Gram matrix's is this times the latter per column, within
# `WIDER_RADIUS`. It is at least so many times columns + 2, which spares rare levels.
CARRIED_WIDENING, LEAST_SCORE_RADIUS = 0.2, 2.5  # both fitted

# Weights.
LIGHT_GROUPS = 1.0  # fitted: up to this share of the least group, light units are a handful
# The prior on what each of them loses, in limits, is a t law in the logarithm. All fitted.
USUAL_LOSS, LOSS_SPREAD, LOSS_TAIL = 0.55, 1.2, 3.0
LOSS_LAW_ERROR = 0.12  # fitted: how far real totals stray from an exponential law's, relatively
LOSS_POWER = 0.5  # fitted: the laws' losses are averaged in this power
LOSS_REACH = 2.5  # fitted: a look counts a unit in full at this many typical losses
# The share of the loss that is taken to pull one way, and more over the root of the units. Fitted.
LOST_PULL, CHANCE_PULL = 0.55, 1.8
FULL_WEIGHT_GROUPS = 1.2  # fitted: from this many least groups, a step beats the allowance
FULL_LIMIT = 1.6  # fitted: their step clips at this many typical losses, so that it sees most
OVERSHOOT_POWER = 0.25  # fitted: of that loss in limits; clipping offsets the rest of the overshoot
SHIFT_CHANCE = 0.05  # fitted: how often noise alone is taken for their pull

# Rough Newton steps.
MOST_STEPS = 14  # derived: each gains about a digit, and a float has 16
STEP_NOISE = 0.03  # fitted: the share that a step's noise may add to the residual variance
GLM_LEFT = 0.7  # fitted: the least share of its way that a GLM's step is taken to leave
STEP_DRIFT = 0.3  # fitted: a change in a GLM's η that its curvature can be taken to ignore
LONGEST_MOVE = 1.0  # derived: a GLM's curvature changes at most e-fold over this much of η
ROUGH_RANK, ROUGH_ABOVE = 11.0, 0.04  # fitted: a step clips this rank, or this share if more
ROBUST_LIMIT = 1.5  # fitted: the search's steps clip at this many typical lengths
LEAST_SPREAD = 0.5  # fitted: of a response that is mostly one value, in its own spreads
LOST_SLOPE = 1.5  # fitted: a clipped unit's leverage, over the mean leverage
# Derived: a clipped Gaussian unit's |z|² exceeds the mean by 3 to 5, of which weights trim some.
CLIPPED_SQUARE = 3.0
LEAST_SLOPE = 2 / 3  # derived: no pick clips more than a third of the units
STEP_SHORTFALL = 0.1  # fitted: the share of its length by which clipping makes a step miss
MOSTLY_EXPLAINED = 0.4  # fitted: a step that removes this share of the variance earns another
OWN_SDS, LEAST_STEP = 2.0, 0.2  # fitted: shrinkage spares a move of this many sds, and this share

# The final limit and steps.
EVEN_INTEREST = 0.25  # chosen: the share of interest that all directions keep, beside the terms
# Fitted: a step's shortfall over its second-order term, and the least of its way that it goes.
MIXED_SLOPE, LEAST_PROGRESS = 3.0, 0.25
DISAGREEMENT_CHANCE = 0.02  # fitted: how often noise alone is taken for steps that disagree
LIMIT_RANK = 5.0  # fitted
# Fitted: in noise scales of that pick, the units that it is paid to have, and the least that will
# do. With fewer it may land below every score, which would leave a tight interval where it began.
LIMIT_ROWS, LEAST_LIMIT_ROWS = 12.0, 8.5
LOWER_RANKS = 4.0  # fitted: a second quantile has this many times as many units above it
TAIL_PRIOR_POWER = 3.0  # fitted: the prior on a limit falls as this power of it
TAIL_PRIOR = (0.27, 0.65)  # fitted: the median of the tail's index, and the sd of its logarithm
GROUP_CHANCE, GROUP_SIGMA = 0.2, 0.8  # fitted: of a group on top, and the sd of its log lengths
LIKELY_GROUP = 0.8  # fitted: from this chance of one, the weights get the sharpest looks
USUAL_LIMIT = 1.5  # fitted: the limit over the pick, before the tail is seen
LAW_ERROR = 0.2  # fitted: how far a real tail's totals stray from a lognormal's, relatively
# The share of the clipped mass that is taken to pull one way is this times the mean overshoot, in
# limits: a light tail's few units point every way, and a heavy tail's mostly one way. Fitted.
ALIGNMENT, ALIGNMENT_RANGE = 1.2, (0.4, 0.75)
SCREENED_ALIGNMENT = 0.24  # fitted: the same after screening, which takes the model as right
SAFETY_PRICE = 0.05  # fitted: the share of variance that is paid for a limit further out
WORST_PULL = 1.5  # fitted: the same share for the worst tail, whose size is also underrated
JUMP_LIMIT = 0.8  # fitted: the limit is at least this share of a rare response's score

# Separation.
USUAL_MOVE = 2.2  # fitted: in noise sds, a last move that only mends the noise of the rough steps
STALE_SLOPE = 1.5  # fitted: a slope's relative change for each unit by which η moves typically
SEPARATED_MOVE = 0.9  # derived: under separation every step moves η by about 1
FEW_EVENTS = 20  # fitted: with fewer, the summary says that normal intervals are rough
SEPARATION_SDS = 2.8  # derived: noise hides that move about once in 400
LOW_CURVATURE = 0.3  # fitted: a term's rows are extreme below this share of the usual curvature
RARE_EVENTS = 0.04  # fitted: and all rows are, below this curvature
UNSETTLED_MOVE, UNSETTLED_SDS = 2.0, 4.5  # fitted: a last move of η that shows no convergence

# σ and marginal effects.
MEDIAN_RANK = 40.0  # fitted: the median residual is then within a few percent
RESIDUAL_LIMIT = 1.3  # fitted: residuals are capped at this many times a high quantile
MOST_VARIANCE_NOISE = 0.25  # derived: σ is then within about an eighth
MOST_UNSEEN_VARIANCE = 0.16  # fitted: the share of the variance that may lie past the cap
HEAVY_RESIDUALS = 1.4  # fitted: a tail is heavy if that quantile is this many times a Gaussian's
MOST_LOST_SQUARES = 0.55  # fitted: the share of the scores' squares that may lie past the limit
GRADIENT_LENGTH = 0.5  # fitted: of the mean derivative's gradient, beside the derivative
