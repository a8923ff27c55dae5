"""Kinds of batch on which advice is easily unsafe or absurd. All values are made up."""

from dataclasses import replace

import numpy as np
import pytest

from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise, replay
from harvest_desktop.planning.briefing import brief
from tests.builders import batch, with_prior

PRODUCT = Product(
    "Made up", 24, 288, Channel("Titer", "g/L", 12), Channel("Lactate", "g/L", 20), Costs(3000, 20, 300, 8000)
)
DAYS = np.arange(13)
TITER = 5 / (1 + np.exp(-0.65 * (DAYS - 7)))
LACTATE = 1.5 + 0.9 * DAYS


def run(titers, lactates):
    return batch(*((24.0 * day, *values) for day, values in enumerate(zip(titers, lactates, strict=False))))


def earlier(titers=TITER, lactates=LACTATE, count=4, variety=0.06):
    rng = np.random.default_rng(4)

    def varied(curve):
        return (
            curve * np.exp(variety * rng.standard_normal() + 0.03 * rng.standard_normal(len(curve)))
        ).tolist()

    return tuple(run(varied(titers), varied(lactates)) for _ in range(count))


def on(titers, lactates, history=(), product=PRODUCT):
    return advise(Request(product, history, run(titers, lactates)))


def says(advice, *words):
    return any(all(word in caution for word in words) for caution in advice.cautions)


def test_an_ordinary_batch_gets_no_caution():
    given = list(replay(Request(PRODUCT, earlier(), run(TITER, LACTATE))))
    assert [caution for advice in given for caution in advice.cautions] == []
    assert {advice.running_away for advice in given} == {None}
    assert {advice.action for advice in given[:11]} == {"continue"}


@pytest.mark.parametrize("last", [(11.5, 16.5), (10, 13, 17)])
def test_a_runaway_is_not_forecast_to_turn_round(last):
    plateau = np.minimum(LACTATE, 9)
    request = Request(PRODUCT, earlier(lactates=plateau, count=9), run(TITER, [*plateau[:8], *last]))
    briefing = brief(request)
    assert (briefing.advice.action, briefing.advice.failure_risk > 0.15) == ("harvest", True)
    assert briefing.fans["impurity"].median[-1] > last[-1]
    assert says(briefing.advice, "running away", "sample again now")


@pytest.mark.parametrize("height", [1.0, 1.3])
def test_a_hump_that_earlier_batches_got_over_is_no_runaway(height):
    hump = np.array([0.5, 2, 6, 12, 11, 8, 5, 3, 2, 2, 2, 2, 2])
    given = replay(
        Request(PRODUCT, earlier(lactates=hump, count=3, variety=0.2), run(TITER[:7], height * hump))
    )
    assert {advice.action for advice in given} == {"continue"}


@pytest.mark.parametrize("seed", range(6))
def test_an_ordinary_first_batch_is_not_thrown_away(seed):
    rng = np.random.default_rng(seed)
    titers = (
        4 / (1 + np.exp(-rng.uniform(0.5, 0.9) * (DAYS - rng.uniform(6, 9)))) * np.exp(rng.normal(0, 0.1, 13))
    )
    lactates = (rng.uniform(0.05, 1) + rng.uniform(0.7, 1.4) * DAYS) * np.exp(rng.normal(0, 0.06, 13))
    given = replay(Request(PRODUCT, (), run(titers[:8].round(2), lactates)))
    assert {advice.action for advice in given} == {"continue"}


def test_a_slow_starter_is_not_given_up():
    late = np.concatenate([np.full(3, TITER[0] / 2), TITER[:4]])
    assert {a.action for a in replay(Request(PRODUCT, earlier(), run(late, LACTATE)))} == {"continue"}


@pytest.mark.parametrize("growth", ["auto", "constant", "changing"])
@pytest.mark.parametrize("nothing", [0, "", "<0.05"])
@pytest.mark.parametrize("count", [0, 4])
def test_no_product_yet_is_no_reason_to_harvest(growth, nothing, count):
    history = earlier(np.maximum(DAYS - 2, 0) * 0.45, np.full(13, 13.0), count, 0.02)
    advice = on([nothing] * 2, [13, 13.2], history, replace(PRODUCT, growth=growth))
    assert advice.action == "continue"
    assert (advice.basis == "model") == bool(count and growth != "constant")


def test_an_empty_batch_over_the_assays_range_is_measured_again():
    advice = on([0, 0], [3, ">10"])
    assert (advice.action, says(advice, "diluted")) == ("continue", True)


@pytest.mark.parametrize(
    ("lactates", "action"), [(np.full(13, 13.0), "continue"), (1 + 2.2 * DAYS, "harvest")]
)
def test_a_history_of_the_impurity_alone_overrules_the_60_percent(lactates, action):
    history = tuple(run([""] * 13, [s.impurity for s in each.samples]) for each in earlier(lactates=lactates))
    advice = on([""] * 8 + [3], lactates, history)
    assert (advice.action, advice.basis) == (action, "rule of thumb")


def test_past_the_history_the_median_does_not_speed_up_and_the_limit_does_not_matter():
    speeding = 0.02 + 0.045 * DAYS**2
    history, running = earlier(speeding[:9], LACTATE[:9], 2), run(speeding[:7], LACTATE)
    briefings = [
        brief(Request(replace(PRODUCT, protein=Channel("Titer", "g/L", limit)), history, running))
        for limit in (12, 1e6)
    ]
    gains = [briefing.advice.waiting_gain for briefing in briefings]
    assert gains[1] == pytest.approx(gains[0], rel=0.05)
    assert gains[0] < 3000 * speeding[-1]
    fan = briefings[0].fans["protein"]
    last, *later = np.diff(np.interp(np.arange(168, 289, 24), fan.hours, fan.median))
    assert max(later) <= last
    assert says(briefings[0].advice, "no earlier batch was measured past day 8")


@pytest.mark.parametrize("lactates", [(18.9, 18.9, 18.9), (19, 18.9, 19)])
def test_a_flat_line_near_the_limit_earns_no_confidence(lactates):
    advice = on([0.6, 1, 1.6], lactates)
    assert advice.failure_risk > 0.05 and says(advice, "saturated", "diluted")


def test_a_high_risk_that_pays_comes_with_a_caution(case_study):
    product = with_prior(replace(case_study, costs=replace(case_study.costs, failure_cost=60)))
    advice = advise(Request(product, (), batch((24, 10, 27))))
    assert (advice.action, advice.failure_risk > 0.15) == ("continue", True)
    assert says(advice, "loses the batch", "Sample again sooner")


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_wrong_unit_is_named_for_as_long_as_it_lasts(factor, count):
    given = list(replay(Request(PRODUCT, earlier(count=count), run(factor * TITER[:6], LACTATE))))
    assert all(says(advice, "Titer", "1000 times", "unit") for advice in given)
    assert not says(on([*(factor * TITER[:2]), *TITER[2:6]], LACTATE, earlier(count=count)), "unit")


@pytest.mark.parametrize(
    ("lactates", "warned"), [((3, 9), True), ((0, 11), True), ((0.1, 1.5), False), ((8, 9), False)]
)
def test_a_pace_that_loses_the_batch_is_named_before_there_is_a_model(lactates, warned):
    assert says(on([0.1, 0.2], lactates), "lost before the next sample", "Sample again") == warned


@pytest.mark.parametrize("count", [0, 4])
@pytest.mark.parametrize("first", [1.5, ""])
def test_an_impurity_that_goes_unmeasured_is_asked_for(count, first):
    assert says(on(TITER, [first, "", "", ""], earlier(count=count)), "Lactate", "Measure it now")
    assert not says(on(TITER, [first, "", "", 4.2], earlier(count=count)), "Measure it now")


def test_a_failure_names_its_sample_and_what_contradicts_it():
    spiked, lost = (on(TITER, [1.5, 2.4, 33, 4.2, last], earlier()) for last in (5.1, 35))
    assert (spiked.action, "33 g/L at day 2" in spiked.reason) == ("failed", True)
    assert says(spiked, "contradict", "5.1 g/L", "void") and not says(lost, "contradict")


@pytest.mark.parametrize("recorded", [24, ">20", ">30"])
def test_earlier_crashes_count_however_they_were_recorded(recorded):
    history = tuple(run(pace * TITER, [*(pace * LACTATE[:8]), recorded]) for pace in (0.95, 1, 1.05))
    advice = on(TITER, LACTATE[:8], history)
    assert (advice.action, advice.failure_risk > 0.5) == ("harvest", True)


def test_a_quick_resample_that_confirms_a_runaway_does_not_clear_it():
    plateau = np.minimum(LACTATE, 7)
    history, first = earlier(lactates=plateau), run(TITER, [*plateau[:8], 10, 15])
    again = replace(first, samples=first.samples + batch((217.5, TITER[9], 14.8)).samples)
    before, after = (advise(Request(PRODUCT, history, each)) for each in (first, again))
    assert after.failure_risk > 0.6 * before.failure_risk > 0.1
    assert says(after, "running away") and not says(after, "saturated")


def test_a_first_batch_that_still_looks_exponential_is_not_expected_to_stay_so():
    gains = [
        on(
            0.03 * 1.7 ** DAYS[:8], LACTATE, product=replace(PRODUCT, protein=Channel("Titer", "g/L", limit))
        ).waiting_gain
        for limit in (30, 3000)
    ]
    assert gains[1] == pytest.approx(gains[0], rel=0.15)


def test_one_dud_does_not_condemn_the_next_batch():
    given = replay(Request(PRODUCT, earlier(np.full(9, 0.05), count=1), run(TITER[:6], LACTATE)))
    assert {advice.action for advice in given} == {"continue"}


def test_a_change_of_unit_within_a_first_batch_stays_named():
    for count in (5, 6, 7):
        assert says(on([*TITER[:4], *(1000 * TITER[4:count])], LACTATE), "1000 times", "unit")


def test_a_lag_is_no_saturated_assay():
    lagging = np.maximum(0.02, DAYS - 6.0)
    assert on(lagging[:7], LACTATE, earlier(lagging)).cautions == ()


@pytest.mark.parametrize("count", [0, 3])
def test_samples_far_past_the_latest_harvest_still_have_a_forecast(count):
    advice = on(TITER, LACTATE, earlier(count=count), replace(PRODUCT, max_hours=72))
    assert advice.action == "harvest"
    assert advice.expected["impurity"].median == pytest.approx(LACTATE[-1], rel=0.15)
