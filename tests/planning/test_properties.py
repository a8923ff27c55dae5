"""What must hold for the advice on any culture, tried on seeded simulated ones."""

import string
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.family import KEY, trial
from harvest_desktop.analysis.strategies import compare_strategies
from harvest_desktop.model.batch import Reading
from harvest_desktop.model.product import OPEN_COSTS
from harvest_desktop.planning.advice import Request, request_for
from harvest_desktop.planning.advisor import advise, replay
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.planning.explain.findings import Code
from harvest_desktop.planning.explain.wording import TEXTS
from harvest_desktop.planning.replay import steps

# Short runs with a few earlier ones. Those that go beyond are far worse than all of those.
FLOOR, CEILINGS, FLOORS_BEYOND = 6, (5, 56), (538, 1184)


def test_the_cultures_are_what_they_are_taken_for():
    assert not any(trial(seed).limited.lower for seed in CEILINGS)
    for case in map(trial, (FLOOR, *FLOORS_BEYOND)):
        assert case.limited.lower and case.limited.is_percent and case.history
    for case in map(trial, FLOORS_BEYOND):
        own, *others = (max(100 - r.value for _, r in run.measured(KEY)) for run in (case.run, *case.history))
        assert own > 2 * max(others)


@pytest.mark.parametrize("seed", [FLOOR, CEILINGS[1], *FLOORS_BEYOND])
def test_a_replay_is_the_live_advice_at_every_sample(seed):
    case = trial(seed)
    request = Request(case.product, case.history, case.run)
    live = [advise(replace(request, batch=case.run.until(hours))) for hours in case.run.times]
    assert list(replay(request)) == live
    for step, advice in zip(steps(request), live, strict=True):
        assert (harvest_delay(step.context) is None) == (advice.action == "continue") or advice.close_call


def as_dead_cells(run):
    def mirrored(sample):
        return replace(sample, readings={**sample.readings, KEY: Reading(100 - sample.reading(KEY).value)})

    return replace(run, samples=tuple(map(mirrored, run.samples)))


@pytest.mark.parametrize("seed", [FLOOR, *FLOORS_BEYOND])
def test_a_viability_floor_is_a_ceiling_on_dead_cells(seed):
    case = trial(seed)
    dead = replace(case.limited, limit=100 - case.limited.limit, lower=False)
    product = replace(case.product, attributes=(dead, *case.product.attributes[1:]))
    floor = replay(Request(case.product, case.history, case.run))
    ceiling = replay(Request(product, tuple(map(as_dead_cells, case.history)), as_dead_cells(case.run)))
    for one, other in zip(floor, ceiling, strict=True):
        assert one.action == other.action or one.close_call
        assert (one.failure_risk or 0) == pytest.approx(other.failure_risk or 0, rel=1e-3, abs=1e-6)
        # Each tree merges its futures by the log of its own level, and so errs in its own way.
        assert (one.waiting_gain or 0) == pytest.approx(other.waiting_gain or 0, rel=0.04, abs=1)


@pytest.mark.parametrize("seed", CEILINGS)
def test_limits_that_are_far_away_change_nothing(seed):
    case = trial(seed)
    batch, product = case.run.until(case.run.times[4]), replace(case.product, growth="changing")

    def advice(protein_limit, limit):
        attributes = (replace(case.limited, unit="g/L", limit=limit), *product.attributes[1:])
        changed = replace(
            product, protein=replace(product.protein, limit=protein_limit), attributes=attributes
        )
        return advise(Request(changed, case.history, batch))

    near, far = advice(10, 1e4 * case.limited.limit), advice(1000, 1e4 * case.limited.limit)
    assert near.failure_risk < 1e-6
    assert far.waiting_gain == pytest.approx(near.waiting_gain, rel=0.03, abs=1)


def test_a_replay_knows_a_late_result_only_once_it_has_come():
    case = trial(CEILINGS[0])
    product = replace(case.product, protein=replace(case.product.protein, lab_hours=40))
    known = [step.context.request.batch for step in steps(Request(product, case.history, case.run))]
    for batch in known:
        late = [each for each in batch.samples if batch.samples[-1].hours - each.hours < 40]
        assert not any(each.reading("protein") for each in late) and all(each.reading(KEY) for each in late)
    assert known[-1].samples[-4].reading("protein") == case.run.samples[-4].reading("protein") is not None


def test_every_finding_has_its_words():
    assert set(TEXTS) == set(Code)
    for text in TEXTS.values():
        assert all(
            name.isidentifier() for _, name, _, _ in string.Formatter().parse(text) if name is not None
        )


def test_dates_give_the_order_of_a_files_batches():
    case, monday = trial(FLOOR), datetime(2026, 1, 5, 9, tzinfo=UTC)
    runs = [
        replace(run, start=monday + timedelta(weeks=n)) for n, run in enumerate((*case.history, case.run))
    ]
    assert request_for(case.product, runs[::-1], None, "") == Request(
        case.product, tuple(runs[:-1]), runs[-1]
    )
    assert request_for(case.product, runs[::-1], runs[2].id, "").history == tuple(runs[:2])


def test_a_backtests_assumed_costs_owe_nothing_to_later_runs():
    case = trial(CEILINGS[1])
    product = replace(case.product, costs=OPEN_COSTS)

    def hundredfold(sample):
        return replace(sample, readings={**sample.readings, "protein": Reading(100 * (1 + sample.hours))})

    later = [
        replace(case.run, id=f"L{n}", samples=tuple(map(hundredfold, case.run.samples))) for n in range(4)
    ]
    without, with_later = (
        [
            each.hours
            for each in compare_strategies(product, [*case.history, *more]).strategies["advice"].batches
        ]
        for more in ([], later)
    )
    assert with_later[: len(without)] == without
