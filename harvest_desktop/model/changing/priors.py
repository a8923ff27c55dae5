"""What is believed of any culture before its data are seen.

`python -m benchmarks.priors` chooses these figures on simulated cultures. Times are shares of a run, so a
rate of 2 means twice in a run. Spreads are shares of a usual batch's whole rise.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Priors:
    # Scales
    offset: float = 0.029  # added to every level, as a share of the usual top, so that zero has a logarithm
    least_rise: float = 0.2  # a flat series counts as rising this share of its top
    first_rise: float = 0.83  # the same with no earlier batch, where the rise may be yet to come
    resolution: float = 0.0037  # levels closer than this share of the top tell no explanation from another
    planned_top: float = 0.36  # with no grown batch to go by, the top is at least this share of the plan
    log_weight: float = 0.98  # against 1 for the square root
    linear_weight: float = 0.63

    # How much each explanation is believed, against 1 for "like the others"
    twin_weight: float = 0.98
    lag_weight: float = 0.32
    own_weight: float = 0.29
    steady_weight: float = 0.068
    runaway_weight: float = 0.024
    plan_weight: float = 1.4
    unseen_own_weight: float = 13.0  # earlier batches count this much less at ages that none of them reached
    kind_batches: float = 2.3  # these weights are worth as many batches

    # Evidence
    history_temper: float = 0.77  # the power to which earlier batches' likelihood is taken
    own_temper: float = 0.77  # and the running batch's
    switching: float = 1.3  # how often a batch changes its explanation
    open_mind: float = 0.14  # the share of a kind's weight that no history takes from its other habits

    # Likeness: earlier batches count more, the nearer they ran to this one in all that is measured
    likeness: float = 0.5  # the power to which a distance is taken
    likeness_floor: float = 0.14  # nearer than this share of the usual squared distance is all one
    likeness_memory: float = 3.6  # how soon earlier samples stop counting
    own_likeness: float = 0.32  # a series' own evidence counts less here, since its filters weigh that too
    likeness_of_curve: float = 0.5  # the power to which it weighs the usual curve

    # The spread of one step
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

    # Motion. The first four are variances per step, against 1 for the level's own noise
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

    # Crashes
    crashes: float = 0.05  # per batch that runs to the end
    percent_crashes: float = 0.2  # a percentage is mostly dead cells, which crash more often
    crash_batches: float = 3.5
    crash_jump: float = 1.2  # a log factor
    crash_spread: float = 1.0


PRIORS = Priors()
