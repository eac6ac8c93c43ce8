"""Every constant of the search. They set power and honesty, and none bears on privacy.

"Derived" constants follow from Gaussian data. "Fitted" ones were chosen by simulation, on the
designs in `benchmarks/accuracy` that are named: "wide" for the Gaussian intervals, "selection"
for the Gaussian selections, "real" for the real columns, and "blocks" and "crowds" for the
correlated blocks and the confounders that are not held out. The rest are conventions.
"""

from typing import NamedTuple


class Codes(NamedTuple):
    per_correlation: float  # a score's mean over n, for each unit of correlation with the probe
    sd: float  # a null score's, over √n


class Limits(NamedTuple):
    edge: float
    rows_per_column: int
    always: int


class CrowdPrior(NamedTuple):
    present: float  # the chance that a crowd predicts a term, and that one predicts only y
    confounds: float  # the chance that the first kind goes with the residual too
    least_shares: tuple[float, float]  # of the term and of the residual, if it goes with both


# --- How scores behave. All derived.
CLIPPED_CODES = Codes(0.566, 0.69)
MEDIAN_CODES = Codes(0.3, 0.415)
PROBE_SLOPE = 0.75  # of the response's squashed probe, in a small effect over the residual's sd
EVEN_CUT_SD = 0.83  # of a code that is ±1, each in half of the rows
CHAINED_VARIANCE = 1.5  # of a score on differenced rows, each of which shares half with the next


# --- Shares of a call's budget. What a part leaves unspent goes to the final fit.
FIT_SEARCH = 0.3  # fitted on wide, real and crowds
# It takes less, down to the last, if that pays for so many picks this weak. Fitted on real.
AMPLE_PICKS, AMPLE_CORRELATION, LEAST_FIT_SEARCH = 16, 0.12, 0.2
# It takes more, up to the last, to pay for so many picks this strong. Fitted on wide.
PLAIN_PICKS, PLAIN_CORRELATION, MOST_FIT_SEARCH = 4, 0.5, 0.5
# The first look for a crowd: least, and most, which falls as this power of the number of terms.
LOOK, LOOK_TERMS_POWER = (0.02, 0.13), 0.2  # fitted on wide and crowds
SECOND_LOOK = 0.04  # It gets this much more than the first, if that leaves doubt; fitted on real
MOST_FOR_PROBE_SIZE = 0.01
MOST_FOR_CHECK = 0.25  # of what is left, for any one of those releases
MOST_FOR_AGREEMENT = 0.45  # after the fit, of what those leave; fitted on real and crowds
SELECT_SEARCH = 0.58  # near misses included; fitted on real
RIVAL_CHECK = 0.07  # fitted on real and blocks
ESTIMATE_SEARCH, ESTIMATE_SEARCH_GIVEN_SPARSITY = 0.65, 0.5  # fitted on wide
ESTIMATE_WHOLE_FIT = 0.6  # for the rough fit of all columns, when there is no need to search
ESTIMATE_FILL, ESTIMATE_REFIT = 0.3, 0.2  # of what is left, to reach a given size and to refit
SPLIT_SEARCH = 0.79  # of the screening rows' budget, near misses included; fitted on selection
SPLIT_RIVAL_CHECK = 0.05  # taken from that share; fitted on blocks
# What `plan` expects a screened fit's solver, and the near misses, to be left. Fitted on planning.
PLANNED_FIT, PLANNED_PICKS = 0.55, 0.36
PLANNED_ROUND = 0.7  # and the share of the search that its decisive round has for picks
PLANNED_ALLOWANCE = 0.28  # and the allowance for confounders, where the check is hopeless

# Shares of the search's budget, for its working regression. All fitted on wide.
FIRST_SCALES, SCALES_PER_TERM = 0.02, 0.002
SCALES_PER_PICK, MOST_FOR_SCALES = 0.001, 0.16
SCALES_PER_RARE_PICK = 0.008  # fitted on real
COUNT = (0.0005, 0.005)  # least and most, as below
GRAM = (0.01, 0.05)
STEP = (0.005, 0.03)
MOST_FOR_SPREAD = 0.02
MORE_PER_TERM = 0.15  # Each further term raises the most by this much, as the check needs its fit.
MOST_OF_REMAINING = 0.2  # for any one such release

# --- The working regression
SPREAD_NOISE = 0.045  # With a noisier pick, over n, the residual spread keeps its last value.
COUNT_NOISE = 0.05  # of the complete rows, over n
GRAM_EDGE = 0.4  # the spectral noise aimed at, and above `HOPELESS_EDGE` no second try helps
HOPELESS_EDGE = 0.6
STEP_RHO = 150  # times (columns/rows)²: derived, so that noise adds 3% to the residual variance
STILL_FALLING = 0.6  # Steps go on while the residual spread falls to less than this of itself.
BLOWN_UP = 3.0  # More columns never raise the spread, and its noise seldom does by this much.
MOST_GRAMS, MOST_STEPS, MOST_REFITS = 2, 3, 12
LEAST_COMPLETE = 0.3  # Columns are added only while this share of rows would stay complete.
PRUNED_BELOW = 2.0  # A column goes if its squared z is under this, as by Akaike's criterion.
BIC_NOISE_PRICE = 4.0  # noise variances that DP-BIC charges a column; fitted on wide

# How many columns the search may collect: what this share of the budget could fit.
FIT_CAPACITY = 0.5  # fitted on wide
SELECT_CAPACITY = 0.6  # fitted on selection
NEAR_MISS_CAPACITY = 0.1  # Doubtful columns get less room; fitted on selection at correlation 0.9.
FACTOR_CAPACITY = 2  # A factor, which comes whole, may take the model to this many times that.

# --- When to screen at all. An "edge" is a Gram matrix's spectral noise over its size.
MOST_COLUMNS = 200  # in a fit that screening could replace; more take long and gain little
WHOLE_GRAM_SHARE, SEARCHED_GRAM_SHARE = 0.25, 0.3  # of the budget, when the edges below are judged
# For fitting every column as a control, for reporting every column, and for a search's columns:
# the largest edge, the fewest rows for each column, and the columns that are always allowed.
# All fitted on wide.
WHOLE = Limits(0.35, 10, 3)
ALL_TERMS = Limits(0.6, 5, 10)
SEARCHED = Limits(0.55, 8, 4)
FEWEST_ROWS_PER_TERM = 4  # even for those that are always allowed
# A split screens on half of the rows at this many columns or fewer, on so much more for each
# e-fold in the columns, and on no more than the last. Fitted on selection.
EVEN_SPLIT_COLUMNS, SPLIT_GROWTH, MOST_SPLIT = 100, 0.035, 0.67

# --- Rounds. All fitted on wide and real.
FIRST_CORRELATION = 0.35  # The first round looks for correlations about this strong.
SURE_ODDS = 3.0  # log odds by which such a column then beats all the null ones
STOP_ODDS = 1.5  # log odds that a round stops rather than picks a column of pure noise
FINEST = 0.3  # Gumbel noise below this share of the sampling noise buys nothing more.
ROUND_SHARE = 0.7  # of what the search has left, the most that a round spends on picks
LEAST_ROUND = 0.01  # of the budget
FIRST_PICKS, LEAST_PICKS = 4, 2  # that a round must be able to afford
MOST_PICKS = 8  # in a round, or twice the model's size if that is more
WORTH_RETRYING = 0.75  # After running dry, a round needs at most this share of the noise.
CENTRING_PICKS = 0.5  # Centring the probes costs as much as this many picks,
CLIPPED_CENTRING = 0.3  # times this for clipped codes, whose means are small.
CENTRING_SDS = 1.5  # Cuts lose this many times the centring's error beyond a pick's noise.

# --- Near misses, twins and groups
NEAR_MISSES, NEAR_MISSES_PER_COLUMN = 10, 0.6  # fitted on real and selection
SPLIT_NEAR_MISSES = 6  # when fewer rows are left to test them; fitted on selection
WATCHED = 15  # The neighbours of this many of the weakest columns are watched.
HEAD_START = 0.09  # the weight of a near miss's score against those; fitted on selection
TWIN_SHARE = 0.3  # of the near misses' budget
TWIN_ODDS = 12.0  # twice the log odds by which a twin is told from columns half as correlated
# Correlations above which a column's neighbours join it. They cost power, and a false discovery
# rate can absorb a few stand-ins, where every interval should cover. Fitted on selection.
TWIN_TO_SELECT, TWIN_TO_FIT = 0.8, 0.55
ROUGH_WALD_MARGIN = 4.0  # on the variance of a group without robust errors: twice in the sd
GROUP_CORRELATION = 0.4  # of two estimates, in size, from which they are tested as a group

# --- The look for rivals
RIVAL_LOOK = 0.7  # of the rival check's budget; the rest names the rivals
RIVAL_CENTRING = 0.25  # of the look's, if its probes need centring
RIVAL_WIDTH = 1.3  # in sds, where a probe is clipped: nearly linear, as a weak signal's part is
RIVALS, RIVAL_SOFTNESS = 24, 0.3  # So many count together, with this softness in noise scales.
STAND_INS_TO_FIT = 0.025  # the share of chosen terms that may be stand-ins with no allowance
# The chance of a stand-in. These are fitted by likelihood on real, selection and blocks.
MOST_STAND_IN = 0.6  # however close the rivals
RIVAL_ODDS, RIVAL_SLOPE = 2.0, 1.33  # the log odds at a tie, and their fall for each noise scale
RIVAL_SAMPLING = 0.5  # of a score's sampling sd, which adds to the noise between close columns
MOST_SOFTNESS = 0.15  # of the own score, so that unrelated rivals reach under half of it
DILUTION = 0.28  # a power of the variance inflation

# --- The check for confounders. A "noise" is that of the first look, as a correlation. Unless it
# is derived, each constant is fitted on wide, real and crowds together.
# Over a score's sampling error: the noise aimed at, and the most without a warning.
LOOK_NOISE, SHARP_NOISE = 0.3, 0.5
MOST_SHARP_NOISE = 0.0125  # however large that error is
LEAST_FLOOR = 0.01  # That error counts as at least this: weaker correlations are not looked for.
SMALL_PROBE = 0.85  # A term's probe under this size blunts the look.
HOPELESS_NOISE = 0.045  # With more, the search has left even strong columns out.
LEAST_LEFT = 0.5  # of the budget, for so noisy a look to be taken again
LOOK_CUT_WEIGHT = 0.55  # derived: a common indicator then scores as a Gaussian column does
FEW = 4  # The look reads so many top scores on each side,
DEPTH_BY_NOISE, MOST_DEPTH = 0.022, 48  # and on the term's side this over its squared noise.
LOOK_WEIGHTS = (0.4, 1.0, 0.28)  # of the term's few, the term's many, and the response's few
DEPTHS = (1, 3, 8, 20, 50, 120, 300)  # A later reading is at one of these.
PROBE_SIZE_NOISE, PROBE_SIZE_SPREAD = 0.015, 0.2  # of a probe's mean square: aimed at, and a priori
# The prior. Where the readings cannot settle a doubt, it is lenient, and the call has warned.
SHARP_PRIOR = CrowdPrior(0.26, 0.5, (0.0, 0.0))
BLUNT_PRIOR = CrowdPrior(0.32, 0.25, (0.15, 0.05))
HOPELESS_PRIOR = CrowdPrior(0.48, 0.5, (0.0, 0.0))
LARGEST_CROWD, SIZE_POWER = 512, 0.25  # Sizes double up to the first, with weights falling so.
CROWD_SHARES = (0.02, 1.5, 14)  # a side's sum of squared correlations: least, most, and steps
LARGE_SHARE, LARGE_CONFOUNDS = 0.45, 0.7  # So large a share of a term confounds with this chance.
# The likelihood.
CHANCE_MARGIN = 1.05  # Null scores spread this much wider than Gaussian ones.
STRENGTH_SD = 0.6  # derived: of the strength of k null columns, in sds of a score over √k
CROWD_MISFIT = 0.1  # how far a real crowd's reading strays from an even one's, relatively
SHARED_LUCK = 0.7  # of those two variances, between readings at different depths
# The bias.
UNDERRATED = 1.2  # A crowd explains this much more of a term than its squashed scores say,
MOST_EXPLAINED = 0.8  # but no more than this,
CLOSE_NEIGHBOUR, CLOSE_EXPLAINED = 0.32, 0.5  # or with correlations above the first, the second.
CROWD_MARGIN = 0.8  # added to the bias, relatively, from `LARGE_SHARE` on
BIAS_CHANCE = 0.05  # derived: the bias that is exceeded so often is allowed for by a 95% interval
# Under the sharp prior, crowds that no reading can exclude hold up to half this chance of a bias.
SHARP_ALARM_CHANCE = 0.12
MOST_BIAS_CHANCE = 0.25  # for the worst of many terms
ALLOWANCES = (0.0, 1.5)  # their range, in residual sds for each sd of the term
HOPELESS_ALLOWANCES = (0.2, 0.55)  # Readings that are mostly noise may move it no further.
ALLOWANCES_AFTER_PICK = (0.2, 0.37)  # The same, if the search took out the strongest column.
# What is worth measuring.
CHANCE_TO_MEASURE = 0.03  # of a bias over a standard error
FIT_NOISE = 80.0  # a term's privacy variance, times n²ρ
DOUBT_AFTER_AGREEMENT = 0.3  # the allowance's usual square, over the variance of the bias measured
