"""Every tuned figure of the changing model.

`python -m benchmarks.priors` chooses the `Priors` on simulated cultures, and `python -m benchmarks.ablation`
shows what each mechanism earns. Times are shares of a run, so a rate of 2 means twice in a run. Spreads are
shares of a usual batch's whole rise. The constants below the class are set by judgement.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Priors:
    """The hyperparameters. Unrest is the variance multiplier by age, and a twin copies one earlier run."""

    # Scales (6)
    offset: float = 0.029  # added to every level, as a share of the usual top, so that zero has a logarithm
    least_rise: float = 0.2  # a flat series counts as rising this share of its top
    first_rise: float = 0.83  # the same with no earlier batch, where the rise may be yet to come
    resolution: float = 0.0037  # levels closer than this share of the top tell no component from another
    planned_top: float = 0.36  # with no grown batch to go by, the top is at least this share of the plan
    log_weight: float = 0.98  # against 1 for the square root
    linear_weight: float = 0.63

    # How much each kind of component is believed, against 1 for the mean curve (17)
    twin_weight: float = 0.98
    lag_weight: float = 0.32
    own_weight: float = 0.29
    steady_weight: float = 0.068
    runaway_weight: float = 0.024
    plan_weight: float = 1.4
    unseen_own_weight: float = 13.0  # earlier batches count this much less at ages that none of them reached
    kind_batches: float = 2.3  # these weights are worth as many batches

    # Tempering and fixed share (14, 15, 17)
    history_temper: float = 0.77  # the power to which earlier batches' likelihood is taken
    own_temper: float = 0.77  # and the running batch's
    switching: float = 1.3  # how often a batch changes its component
    open_mind: float = 0.14  # the share of a kind's weight that no history takes from its other members

    # Similarity (18): earlier batches count more, the nearer they ran to this one in all that is measured
    likeness: float = 0.5  # the power to which a distance is taken
    likeness_floor: float = 0.14  # nearer than this share of the usual squared distance is all one
    likeness_memory: float = 7.0  # how soon earlier samples stop counting
    own_likeness: float = 0.32  # a series' own evidence counts less here, since its filters weigh that too
    likeness_of_curve: float = 0.5  # the power to which it weighs the usual curve

    # The spread of one step (12)
    spread: float = 0.029
    own_spread: float = 0.02
    first_spread: float = 0.055  # with no earlier batch
    twin_spread: float = 0.62  # against that around the usual curve
    runaway_spread: float = 0.95  # against that of the own pace
    spread_steps: float = 2.0  # the prior spread is worth as many steps
    learned_steps: float = 6.2  # and the history's is, against the running batch's own
    surprise: float = 0.48  # how much of a squared surprise counts toward the spread
    forgetting: float = 4.3  # how soon the batch's own surprises are forgotten

    # How the spread changes with age
    rise_unrest: float = 0.35  # the share that goes with the usual curve's slope
    unrest_batches: float = 3.1  # that guess is worth as many batches
    unrest_power: float = 0.99
    own_unrest_power: float = 0.87
    unseen_unrest: float = 5.5  # at ages that no batch reached

    # Dynamics (8). The first four are variances per step, against 1 for the level's own noise
    assay: float = 2.2
    pace: float = 0.53
    share: float = 0.9
    own_pace: float = 3.6
    pace_fade: float = 2.8
    share_fade: float = 3.5
    slowing: float = 1.2  # of the own pace
    by_product_slowing: float = 2.5  # times as much for what is not the product, which may level off or fall
    usual_slowing: float = 2.2  # of the usual curve past its end
    pull: float = 2.6  # toward the usual level, where there is one
    twin_pull: float = 0.51
    twin_shift: float = 0.031  # a twin may also be this much earlier or later
    lag: float = 0.06  # a batch may be like the others, but once or twice this much later or earlier
    first_pace: float = 1.4

    # Crashes (16)
    crashes: float = 0.05  # per batch that runs to the end
    percent_crashes: float = 0.2  # a percentage is mostly dead cells, which crash more often
    crash_batches: float = 3.5
    crash_jump: float = 1.2  # a log factor
    crash_spread: float = 1.0

    # This many times above the highest level seen, every scale becomes a straight line (6)
    knee: float = 3.0

    # A wrong latest result: its chance, its spread as a log factor, and the most that it is believed
    outlier_chance: float = 0.003
    outlier_spread: float = 2.0
    most_outlier_weight: float = 0.8

    # Values with no limit (19). Odds are against one that tells nothing, before the history is seen
    signal_odds: float = 0.5  # that one tells earlier batches' futures apart as a value with a limit does
    strong_signal_odds: float = 0.1  # that it does so this many times as strongly
    strong_signal: float = 2.5
    signal_temper: float = 1.5  # the power to which the history's evidence is taken
    signal_floor: float = 0.02  # their own `likeness_floor`, so that a rare kind of batch can stand out
    signal_strength: float = 1.0  # scales them all

    # More of the hazard (16)
    unwatched_hazard: float = 0.05  # further crashes per run, while over a period passes with no sample
    likeness_of_hazard: float = 1.5  # the power to which similarity weighs the earlier crashes


PRIORS = Priors()

# The latest runs give the mean curve, some older notable ones are added, and the very latest are scored.
LATEST_RUNS, NOTABLE_RUNS, SCORED_RUNS = 20, 6, 8
# A product is run in the hope that it earns this many times the cost of its time. So few runs that made
# under this share of that do not yet refute the hope.
PLANNED_RETURN, FEW_DUDS, DUD_SHARE = 3.0, 2, 0.1
# An earlier run crashed if one step multiplied its level by the first factor, to the second times the usual.
CRASH_FACTOR, CRASH_BEYOND = 2.0, 1.5
# The mean curve's last slope is taken over this share of a run, and its variance is smoothed over this.
LAST_SLOPE_OVER, VARIANCE_SMOOTHING = 0.15, 0.04
# A batch's similarity counts in full once it shows this share of what a usual run still has ahead.
SHOWN_AHEAD = 0.5
# A forecast has all of a new assay's error after this share of a period. A limit's risk needs it sooner.
ASSAY_FADES_IN, LIMIT_ASSAY_FADES_IN = 0.5, 0.15
# A lone value this many times off both its neighbours is set aside.
SPIKE_FACTOR = 2.5
# `<x` is a level where x is under this share of the highest value, and an earlier `>x` is x times this.
FAINT_SHARE, OVERFLOW_FACTOR = 0.15, 1.25
# A product's own prior counts as at most this many times the weight of the mean curve.
MOST_PRIOR_WEIGHT = 10.0

# How "auto" chooses. A prior states one steady rate, which stands until the data are this many to one
# against it. Without one, the steady rate gets a head start in log odds, and 1 more for each of the first
# few earlier runs, because its rivals have been fitted to those.
ODDS_AGAINST_A_PRIOR, HEAD_START, MOST_RUNS_AHEAD = 20.0, 1.5, 3
# Growth must stand out from its noise over this share of a run. One steady rate never stops, so it also
# needs the protein's limit within this factor of what has been seen.
GROWTH_SEEN_OVER, LIMIT_IN_SIGHT = 0.08, 10.0

# A value counts in full once its autocorrelation is this far above what noise would reach by chance.
PERSISTENCE_SPAN = 0.25
# It also counts as the F ratio of its mean curve goes from the first figure to the second.
SHAPE_RATIOS = (5.0, 10.0)
# Up to the first correlation with a value that already counts it is new, and from the second on a copy.
COPY_CORRELATIONS = (0.85, 0.97)
