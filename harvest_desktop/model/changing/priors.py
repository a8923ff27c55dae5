"""What is believed of any culture before its data are seen.

`python -m benchmarks.priors` chooses these figures on simulated cultures. Times are shares of a run, so a rate
of 2 means twice in a run. Spreads are shares of a usual batch's whole rise.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Priors:
    # Scales
    offset: float = 0.04  # added to every level, as a share of the usual top, so that zero has a logarithm
    least_rise: float = 0.24  # a flat series counts as rising this share of its top
    first_rise: float = 0.84  # the same with no earlier batch, where the rise may be yet to come
    resolution: float = 0.0058  # levels closer than this share of the top tell no explanation from another
    planned_top: float = 0.44  # with no grown batch to go by, the top is at least this share of the plan
    log_weight: float = 1.0  # against 1 for the square root
    linear_weight: float = 0.52

    # How much each explanation is believed, against 1 for "like the others"
    twin_weight: float = 0.97
    lag_weight: float = 0.34
    own_weight: float = 0.26
    steady_weight: float = 0.057
    runaway_weight: float = 0.022
    plan_weight: float = 1.4
    unseen_own_weight: float = 8.6  # earlier batches count this much less at ages that none of them reached
    kind_batches: float = 2.2  # these weights are worth as many batches

    # Evidence
    history_temper: float = 0.57  # the power to which earlier batches' likelihood is taken
    own_temper: float = 0.75  # and the running batch's
    switching: float = 1.8  # how often a batch changes its explanation

    # The spread of one step
    spread: float = 0.026
    own_spread: float = 0.028
    first_spread: float = 0.055  # with no earlier batch
    twin_spread: float = 0.6  # against that around the usual curve
    runaway_spread: float = 1.1  # against that of the own pace
    spread_steps: float = 2.2  # the prior spread is worth as many steps
    learned_steps: float = 8.0  # and the history's is, against the running batch's own
    surprise: float = 0.48  # how much of a squared surprise counts toward the spread
    forgetting: float = 4.2  # how soon the batch's own surprises are forgotten

    # How the spread changes with age
    rise_unrest: float = 0.4  # the share that goes with the usual curve's slope
    unrest_batches: float = 2.6  # that guess is worth as many batches
    unrest_power: float = 0.79
    own_unrest_power: float = 0.89
    unseen_unrest: float = 5.3  # at ages that no batch reached

    # Motion. The first four are variances per step, against 1 for the level's own noise
    assay: float = 1.8
    pace: float = 0.4
    share: float = 0.92
    own_pace: float = 3.2
    pace_fade: float = 4.0
    share_fade: float = 3.1
    slowing: float = 1.2  # of the own pace
    usual_slowing: float = 1.9  # of the usual curve past its end
    pull: float = 2.7  # toward the usual level, where there is one
    twin_pull: float = 0.75
    twin_shift: float = 0.039  # a twin may also be this much earlier or later
    lag: float = 0.073  # a batch may be like the others, but once or twice this much later or earlier
    first_pace: float = 1.4

    # Crashes
    crashes: float = 0.085  # per batch that runs to the end
    percent_crashes: float = 0.3  # a percentage is mostly dead cells, which crash more often
    crash_batches: float = 3.9
    crash_jump: float = 1.0  # a log factor
    crash_spread: float = 0.82


PRIORS = Priors()
