"""Several limits, a window and a calendar, against an exact solver and against what a plant would expect."""

from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.deadline import price_of
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.planning.solvers.sparse_sampling import solve
from tests.builders import antibody, readings
from tests.planning.exact_limits import exact_gain, problem, random_problem

BERLIN = ZoneInfo("Europe/Berlin")
FRIDAY = datetime(2026, 11, 6, 8, tzinfo=BERLIN)
SHIFTS = {"days": ["Mon", "Tue", "Wed", "Thu", "Fri"], "from": "06:00", "until": "14:00"}
# From an independent solver: periods, failure cost, protein, two attributes, and the gain of waiting.
QUOTED = [
    (4, 200, (14.67, 0.24), (17.62, 0.24, 0.12, "fail", 1), (29.75, 0.16, 0.16, "fail", 1), 39.03),
    (2, 200, (4.68, 0.24), (85.43, -0.21, 0.11, "fail", 0), (150.51, -0.44, 0.13, "fail", 0), 11.82),
    (7, 880, (11.16, 0.22), (25.57, 0.2, 0.15, "fail", 0), (111.94, -0.27, 0.12, "harvest", 0), 42.66),
    (4, 200, (8.05, 0.35), (83.37, -0.3, 0.13, "harvest", 0), (23.21, 0.24, 0.09, "fail", 1), 65.44),
    (5, 200, (3.36, 0.32), (18.1, 0.21, 0.14, "fail", 1), (69.75, -0.26, 0.13, "fail", 0), -57.76),
    (5, 880, (4.65, 0.49), (6.44, 0.39, 0.08, "fail", 0), (144.35, -0.26, 0.11, "harvest", 0), 224.62),
    (4, 880, (12.32, 0.33), (101.36, -0.43, 0.09, "fail", 0), (94.6, -0.18, 0.08, "fail", 0), 46.76),
    (5, 880, (3.12, 0.37), (15.23, 0.3, 0.18, "fail", 0), (169.41, -0.4, 0.14, "harvest", 0), 39.26),
    (5, 200, (2.93, 0.32), (29.89, 0.34, 0.1, "fail", 0), (189.09, -0.45, 0.09, "harvest", 0), -0.29),
]


def near(exact):
    return pytest.approx(exact, rel=0.03, abs=1.5)


@pytest.mark.parametrize(("periods", "failure_cost", "protein", "a", "b", "gain"), QUOTED)
def test_two_limits_give_the_quoted_gains(periods, failure_cost, protein, a, b, gain):
    attributes = {
        key: (*each[:3], {"at_limit": each[3], "cost": each[4]}) for key, each in (("a", a), ("b", b))
    }
    request = problem(periods, failure_cost, protein, attributes)
    found = advise(request).waiting_gain
    assert (found, found > 0) == (near(gain), gain > 0)
    assert exact_gain(request, 50) == pytest.approx(gain, abs=0.25)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"count": 3},
        {"calendar": SHIFTS, "start": FRIDAY - timedelta(hours=22)},
        {"calendar": SHIFTS, "start": FRIDAY, "min_hours": 12, "costs": {"exception_cost": 30}},
        {"calendar": SHIFTS, "start": FRIDAY - timedelta(hours=26), "max_failure_risk": 0.02},
        {"lead_hours": 2, "harvest_step_hours": 2, "min_hours": 9},
    ],
    ids=["two", "three", "calendar", "exceptions", "cap", "lead time"],
)
def test_random_problems_agree_with_an_exact_solver(settings):
    rng = np.random.default_rng(12)
    for _ in range(3):
        request = random_problem(rng, **settings)
        situation = AdviceContext(request).situation
        solution = solve(situation)
        found = solution.waiting_gain + (0 if situation.stage.delays else solution.harvest.reward)
        assert found == near(exact_gain(request, 24 if "count" in settings else 48))


def test_the_quick_decision_of_a_replay_is_the_advice():
    rng, actions = np.random.default_rng(5), set()
    for fee in (0, 5, 30, 200) * 4:
        request = random_problem(
            rng, calendar=SHIFTS, start=FRIDAY, min_hours=12, costs={"exception_cost": fee}
        )
        advice = advise(request)
        assert harvest_delay(AdviceContext(request)) == advice.harvest_in_hours
        actions.add(advice.action)
    assert actions == {"continue", "harvest"}


def on(day, drawn=FRIDAY, product=None, **levels):
    """The request at one sample, drawn at that time on that day of the run."""
    levels = {"protein": 3, "viability": 90, "ammonia": 5} | levels
    start = drawn and (drawn.astimezone(ZoneInfo("UTC")) - timedelta(days=day)).astimezone(BERLIN)
    batch = Batch("B", (Sample(24 * day, readings=readings(**levels)),), start=start)
    return Request(product or antibody(), (), batch)


def test_friday_knows_that_the_next_chance_is_monday():
    product = antibody(max_hours=400)
    friday = advise(on(12, product=product, ammonia=9.3))
    assert (friday.action, friday.harvest_at) == ("harvest", "2026-11-06T14:00:00+01:00")
    assert friday.reason.startswith("Ammonia will probably reach 12 mmol/L on ")
    assert "Harvest on Friday, by 14:00." in friday.reason
    assert friday.short_reason.endswith("After Friday, the next harvest shift is on Monday.")
    assert advise(on(12, FRIDAY - timedelta(days=2), product, ammonia=9.3)).action == "continue"


def test_a_limit_that_calls_for_harvest_overrides_the_window_and_takes_the_next_open_time():
    advice = advise(on(9, FRIDAY + timedelta(days=1), viability=69))
    assert (advice.action, advice.harvest_at, advice.risks["viability"]) == (
        "harvest",
        "2026-11-09T06:00:00+01:00",
        1,
    )
    assert (
        advise(on(2, product=antibody(attributes__viability__from_hours=96), viability=60)).action
        == "continue"
    )
    assert advise(on(9, ammonia=12)).action == "failed"


@pytest.mark.parametrize(
    ("calendar", "drawn", "harvest_at"),
    [
        (
            {"days": ["Sun"], "from": "22:00", "until": "06:00"},
            "2026-11-09 03:00",
            "2026-11-09T03:00:00+01:00",
        ),
        (
            {"days": ["Mon"], "from": "22:00", "until": "06:00"},
            "2026-11-09 03:00",
            "2026-11-09T22:00:00+01:00",
        ),
        (SHIFTS | {"closed": ["2026-11-09"]}, "2026-11-07 08:00", "2026-11-10T06:00:00+01:00"),
        (SHIFTS, "2026-10-24 08:00", "2026-10-26T06:00:00+01:00"),
        (SHIFTS, "2026-03-28 08:00", "2026-03-30T06:00:00+02:00"),
    ],
    ids=["in a night shift", "before one", "closed day", "clocks back", "clocks forward"],
)
def test_the_next_open_time_is_by_the_wall_clock(calendar, drawn, harvest_at):
    moment = datetime.fromisoformat(drawn).replace(tzinfo=BERLIN)
    assert advise(on(9, moment, antibody(calendar=calendar), viability=69)).harvest_at == harvest_at


def test_a_rule_that_will_lose_the_batch_says_so_and_an_exception_saves_it():
    kept = advise(on(10, ammonia=10.5))
    assert (kept.action, kept.exception_saving > 10_000) == ("continue", True)
    assert any(
        "will probably lose the batch" in text and "would save about" in text for text in kept.cautions
    )
    broken = advise(on(10, product=antibody(costs__exception_cost=1500), ammonia=10.5))
    assert (broken.action, broken.exception) == ("harvest", True)


def test_a_closed_window_names_the_nearest_time_and_a_batch_with_no_clock_is_told_so():
    late = advise(on(13, FRIDAY + timedelta(days=1)))
    assert late.harvest_at == "2026-11-09T06:00:00+01:00" and "No open time is left" in late.reason
    undated = advise(on(14, None))
    assert (undated.harvest_in_hours, undated.harvest_at) == (0, None)
    assert any("no clock time" in text for text in undated.cautions)


def test_safe_hours_are_where_the_closed_form_risk_passes_five_percent():
    hours = advise(on(10, ammonia=9.5)).safe_hours
    d = hours / 24
    assert np.log(12 / 9.5) - 0.1 * d == pytest.approx(1.6525 * 0.03 * np.sqrt(d * (1 + d / 200)), rel=0.01)
    assert advise(on(13, ammonia=2)).safe_hours is None


def test_an_attribute_measured_long_ago_keeps_its_own_uncertainty():
    fresh = on(10, ammonia=8.1)
    samples = (
        Sample(144, readings=readings(ammonia=8.1 * np.exp(-0.4))),
        Sample(240, readings=readings(protein=3, viability=90)),
    )
    stale = replace(fresh, batch=replace(fresh.batch, samples=samples))
    assert advise(stale).safe_hours < advise(fresh).safe_hours - 6


def test_a_product_with_no_limit_is_decided_by_time_and_cost():
    free = {"attributes": None, "calendar": None, "min_hours": None}
    assert advise(on(5, product=antibody(**free))).action == "continue"
    assert advise(on(5, product=antibody(**free, costs__period_cost=5000))).action == "harvest"


def test_a_harvest_may_wait_as_long_as_that_costs_under_two_percent():
    request = on(12, product=antibody(calendar=None), ammonia=10.6)
    advice, situation = advise(request), AdviceContext(request).situation
    assert advice.action == "harvest" and 0 < advice.harvest_by_hours <= advice.safe_hours
    costs = [price_of(situation, advice, 288 + advice.harvest_by_hours + more).cost for more in (0, 3)]
    assert costs[0] <= 0.021 * advice.harvest_reward < costs[1]


def test_a_batch_that_the_weekend_will_lose_is_no_close_call():
    product = antibody(min_hours=192, max_hours=360)
    advice = advise(on(11, FRIDAY + timedelta(days=2), product, ammonia=11.9))
    assert (advice.action, advice.close_call) == ("harvest", False)
    assert "close call" not in advice.reason
    assert ["Call a supervisor" in caution for caution in advice.cautions] == [True]


@pytest.mark.parametrize("seed", range(6))
def test_two_limits_on_one_attribute_agree_with_an_exact_solver(seed):
    rng = np.random.default_rng(seed)
    growth = float(rng.uniform(0.15, 0.3) * (-1) ** seed)
    nearer = {"harvest_limit": 50 * np.exp(-growth * rng.uniform(2.5, 3.5))}
    attributes = {"a": (50 * np.exp(-4.5 * growth), growth, 0.1, nearer)}
    if seed > 3:
        attributes["b"] = (12, 0.3, 0.12, {})
    settings = {"lead_hours": 2, "harvest_step_hours": 2} if seed % 3 == 0 else {}
    request = problem(7, 400, (3, 0.35), attributes, **settings)
    assert advise(request).waiting_gain == near(exact_gain(request))
    if seed <= 3:
        attributes["a"] = (*attributes["a"][:3], {})
        assert exact_gain(problem(7, 400, (3, 0.35), attributes, **settings)) > exact_gain(request) + 3


def test_the_nearer_limit_calls_for_harvest_and_the_other_loses_the_batch():
    product = antibody(
        attributes__viability__at_limit=None,
        attributes__viability__lower_limit=60,
        attributes__viability__harvest_limit=80,
        calendar=None,
        min_hours=None,
    )

    def at(viability):
        sample = Sample(240, readings=readings(protein=2, viability=viability, ammonia=2))
        return advise(Request(product, (), Batch("B", (sample,))))

    assert [at(level).action for level in (90, 79, 59)] == ["continue", "harvest", "failed"]
    assert "80%, which calls for harvest" in at(79).reason
    assert at(90).nearest_limit_hours == pytest.approx(24 * np.log(90 / 80) / 0.03, rel=0.05)
    assert at(81).loss_risk < 0.001
