"""The numerical study of Wang, Xie, Martagan, Akcay and van Ravenstein, beside their published figures."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from harvest_desktop.analysis.simulation import boundaries, known_rates, rewards
from harvest_desktop.analysis.simulation.finding import StudyFinding
from harvest_desktop.analysis.simulation.scenario import Design, Scenario
from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

CASE_STUDY = Scenario(
    Product(
        "Case study",
        6,
        48,
        Channel("Protein", "g", 30),
        Channel("Impurity", "g", 50),
        Costs(10, 1, 2, 880),
        "constant",
    ),
    start=(1.5, 2.0),
    growth=(0.488, 0.488),
    spread=(0.144, 0.144),
)

Published = dict[str, tuple[float, float]]  # by strategy: mean and standard deviation

_PAPER_BATCHES = 100
# The paper's "RL with MR" is its tree with ten draws per node.
_TREE = "plain_sparse_sampling"
_COLUMNS = ("common_practice", "ignoring_model_risk", "myopic", _TREE, "perfect_information")
_TABLE_1 = {
    3: ((97.40, 318.19), (132.00, 221.68), (151.22, 166.14), (159.16, 128.76), (177.23, 125.86)),
    10: ((97.40, 318.19), (143.47, 196.39), (168.21, 166.31), (171.63, 126.68), (177.23, 125.86)),
    20: ((97.40, 318.19), (153.98, 165.79), (175.34, 127.74), (176.30, 126.26), (177.23, 125.86)),
}
_TABLE_2 = {
    0.25: (122.60, 221.07),
    0.5: (147.57, 166.15),
    1: (159.16, 128.76),
    2: (127.22, 69.10),
    4: (34.86, 23.42),
}
_TABLE_3 = {
    (5, 400): ((29.68, 142.86), (66.22, 58.89), (67.84, 59.08), (71.28, 33.90), (72.20, 34.01)),
    (10, 400): ((140.60, 184.12), (155.00, 135.88), (175.80, 122.88), (181.34, 110.70), (185.71, 87.15)),
    (15, 400): ((251.51, 226.89), (298.34, 140.28), (285.80, 173.85), (299.47, 123.00), (314.25, 105.63)),
    (5, 880): ((-13.52, 279.42), (61.42, 102.12), (60.88, 102.09), (71.28, 33.90), (71.80, 33.87)),
    (10, 880): _TABLE_1[10],
    (15, 880): ((208.31, 358.48), (268.61, 227.41), (273.80, 228.98), (281.01, 194.74), (295.97, 152.93)),
    (5, 1000): ((-24.32, 313.76), (60.22, 113.53), (59.49, 113.49), (71.28, 33.90), (71.33, 34.23)),
    (10, 1000): ((86.60, 352.19), (139.87, 215.71), (165.18, 181.73), (170.43, 137.03), (176.03, 136.27)),
    (15, 1000): ((197.51, 392.07), (246.12, 246.75), (270.20, 247.66), (271.32, 209.92), (294.77, 162.50)),
}
_DECISIONS = (4, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 50)


def _beside(finding: StudyFinding, published: Callable[[dict[str, Any]], Published]) -> StudyFinding:
    """Adds the paper's mean with its standard error, its SD, and the distance in standard errors."""
    (table,) = finding.tables
    added = []
    for case in finding.data["cases"]:
        for name, ours in case["strategies"].items():
            if name not in (theirs := published(case)):
                added.append(["", "", ""])
                continue
            mean, sd = theirs[name]
            error = sd / math.sqrt(_PAPER_BATCHES)
            apart = (ours["mean"] - mean) / math.hypot(error, ours["standard_error"])
            added.append([f"{mean:.1f} ± {error:.1f}", f"{sd:.1f}", f"{apart:+z.1f}"])
    table = replace(
        table,
        titles=[*table.titles, tr("Paper"), tr("Paper SD"), tr("Apart")],
        rows=[[*row, *more] for row, more in zip(table.rows, added, strict=True)],
    )
    note = tr(
        "The paper's figures rest on {count} batches. “Apart” is ours less theirs, in standard errors: "
        "within 2 is sampling noise.",
        count=_PAPER_BATCHES,
    )
    return replace(finding, tables=[table], note=f"{finding.note} {note}")


def reproduce(batches: int, seed: int, watch: Watch = UNWATCHED) -> Iterator[tuple[str, StudyFinding]]:
    """Each table and figure with its title."""
    ten, three = Design(10, batches, seed), Design(3, batches, seed)
    everyone = (*_COLUMNS, "recommended")
    yield (
        tr("Table 1: reward by strategy and size of history"),
        _beside(
            rewards.history(CASE_STUDY, ten, (), watch.part(0, 0.15)),
            lambda case: dict(zip(_COLUMNS, _TABLE_1[case["history"]], strict=True)),
        ),
    )
    yield (
        tr("Table 2: a prior that is wrong by a factor"),
        _beside(
            rewards.prior(CASE_STUDY, three, (_TREE, "recommended"), watch.part(0.15, 0.35)),
            lambda case: {_TREE: _TABLE_2[case["factor"]]},
        ),
    )
    yield (
        tr("Table 3: protein value and failure cost"),
        _beside(
            rewards.costs(CASE_STUDY, ten, everyone, watch.part(0.35, 0.75), (400 / 880, 1, 1000 / 880)),
            lambda case: dict(
                zip(_COLUMNS, _TABLE_3[case["protein_value"], case["failure_cost"]], strict=True)
            ),
        ),
    )
    yield tr("Figure: harvest times"), rewards.strategies(CASE_STUDY, three, (), watch.part(0.75, 0.8))
    yield (
        tr("Figure: the harvest boundary by size of history"),
        boundaries.boundary(CASE_STUDY, three, watch.part(0.8, 0.97)),
    )
    yield (
        tr("Figure: the harvest boundary by forecast parameter"),
        boundaries.shift(CASE_STUDY, ten, watch.part(0.97, 0.98)),
    )
    yield (
        tr("Figure: the frequency of decisions"),
        known_rates.sampling(CASE_STUDY, ten, watch.part(0.98, 1), [count / 8 for count in _DECISIONS]),
    )
    yield tr("The condition for the myopic rule"), known_rates.myopia(CASE_STUDY, ten, watch)
