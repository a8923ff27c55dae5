"""Values with no limit, volumes and probes, on simulated cultures of which some crash on day 10."""

from dataclasses import replace
from datetime import UTC, datetime, time

import numpy as np
import pytest

from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.model.probes import half_hour_medians
from harvest_desktop.model.product import Attribute, Channel, Costs, Product
from harvest_desktop.model.sampling import Sampling
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise

VIABILITY = Attribute("Viability", "%", 60, key="viability", lower=True)
PLAIN = Product(
    "mAb", 24, 312, Channel("Titer", "g/L"), costs=Costs(1000, 0, 40, 2000), attributes=[VIABILITY]
)
DAYS = np.arange(14)


def culture(name, crashes):
    rng = np.random.default_rng(list(name.encode()))

    def noisy(levels, spread=0.03):
        return levels * np.exp(rng.normal(0, 0.06) + rng.normal(0, spread, len(DAYS)))

    columns = {
        "protein": noisy(4 / (1 + np.exp(-0.5 * (DAYS - 8)))),
        "viability": 100 - np.where(crashes & (DAYS >= 10), 75, noisy(2 + 0.06 * DAYS**2)),
        "lactate": noisy(np.where(crashes & (DAYS >= 6), 0.3, 12 - 0.5 * DAYS)),
        "noise": np.exp(rng.normal(0, 0.3, len(DAYS))),
        "constant": np.full(len(DAYS), 37.0),
        "volume": 10 + 0.8 * DAYS,
    }
    columns |= {"copy": 3 * columns["lactate"], "titer_again": 1000 * columns["protein"]}
    rows = (
        {key: Reading(float(each[day])) for key, each in columns.items()}
        for day in DAYS[: 11 if crashes else 14]
    )
    return Batch(name, tuple(Sample(24.0 * day, readings=row) for day, row in enumerate(rows)))


HISTORY = tuple(culture(f"{'Bad' if n % 3 == 0 else 'Good'}_{n}", n % 3 == 0) for n in range(10))


def measuring(*keys):
    return replace(PLAIN, attributes=(VIABILITY, *(Attribute(key.capitalize(), "", key=key) for key in keys)))


def on_day(day, product, crashes=False, history=HISTORY):
    return advise(Request(product, history, culture("X", crashes).until(24 * day)))


def test_a_value_that_foretold_earlier_crashes_decides_and_is_named():
    blind = on_day(9, PLAIN)
    good, bad = (on_day(9, measuring("lactate"), crashes) for crashes in (False, True))
    assert good.failure_risk < blind.failure_risk / 2 and bad.failure_risk > 1.5 * blind.failure_risk
    assert (good.action, bad.action) == ("continue", "harvest")
    assert [each.failed for each in bad.resembles] == [True] * 3
    assert {each.failed for each in good.resembles} == {False}
    assert all(each.batch in bad.reason for each in bad.resembles) and "Lactate: 0.3" in bad.reason
    assert "low since day 6" in bad.reason and (bad.unusual, good.unusual) == (("lactate",), ())
    assert 0 < sum(each.weight for each in bad.resembles) <= 1


@pytest.mark.parametrize("useless", ["noise", "constant", "copy", "titer_again"])
@pytest.mark.parametrize("crashes", [False, True])
def test_noise_a_constant_or_a_copy_changes_next_to_nothing(useless, crashes):
    without, given = (on_day(9, measuring("lactate", *more), crashes) for more in ((), (useless,)))
    assert given.failure_risk == pytest.approx(without.failure_risk, rel=0.03)
    assert given.waiting_gain == pytest.approx(without.waiting_gain, abs=0.005 * without.harvest_reward)


def test_a_sudden_fall_in_a_value_with_no_limit_is_pointed_out():
    batch = culture("X", False).until(24 * 8)
    fallen = replace(batch.samples[-1], readings={**batch.samples[-1].readings, "lactate": Reading(0.9)})
    advice = advise(
        Request(measuring("lactate"), HISTORY, replace(batch, samples=(*batch.samples[:-1], fallen)))
    )
    assert advice.unusual == ("lactate",)
    assert [(each.code, each.key) for each in advice.findings] == [("unusual", "lactate")]
    assert "Lactate: 0.9" in advice.cautions[0]


def test_the_amount_decides_and_a_missing_volume_is_carried():
    product = replace(measuring("volume"), volume="volume", costs=Costs(50, 0, 40, 2000))
    good = tuple(each for each in HISTORY if "Good" in each.id)
    advice, batch = on_day(8, product, history=good), culture("X", False).until(24 * 8)
    titer, volume = (batch.samples[-1].readings[key].value for key in ("protein", "volume"))
    assert advice.harvest_reward == pytest.approx(50 * titer * volume)
    assert advice.expected["protein"].median == pytest.approx(titer, rel=0.15)
    assert advice.expected["amount"].median == pytest.approx(titer * volume, rel=0.15)
    assert advice.outlook.amount / advice.outlook.protein == pytest.approx(10 + advice.outlook.hours / 30)

    lacking = replace(batch.samples[-1], readings={**batch.samples[-1].readings, "volume": None})
    carried = advise(Request(product, good, replace(batch, samples=(*batch.samples[:-1], lacking))))
    assert carried.harvest_reward == pytest.approx(advice.harvest_reward, rel=0.01)
    assert [each.code for each in carried.findings] == ["volume_carried"]


def ammonia(hours):
    return 1.5 + 7.5 * (np.asarray(hours) / 312) ** 2


def with_ammonia(batch, ages=(), levels=()):
    daily = (
        replace(s, readings={**s.readings, "ammonia": Reading(float(ammonia(s.hours)))})
        for s in batch.samples
    )
    more = (
        Sample(age, readings={"ammonia": Reading(level)}) for age, level in zip(ages, levels, strict=True)
    )
    return replace(batch, samples=(*daily, *more))


@pytest.mark.parametrize(("probe", "minutes"), [(True, 10), (False, 10), (False, 60)])
def test_dense_readings_do_not_make_the_advice_jumpy_and_one_spike_loses_nothing(probe, minutes):
    product = replace(
        PLAIN, attributes=(VIABILITY, Attribute("Ammonia", "mM", 10, key="ammonia", probe=probe))
    )
    good = tuple(with_ammonia(each) for each in HISTORY if "Good" in each.id)
    ages = np.arange(200, 263, minutes / 60)
    levels = ammonia(ages) * np.random.default_rng(0).normal(1, 0.02, len(ages))
    if minutes < 30:
        levels[-40] = 14
    whole = with_ammonia(culture("X", False), ages.tolist(), levels.tolist())
    daily = advise(Request(product, good, with_ammonia(culture("X", False).until(240))))
    for cut in (244, 251, 256.5, 262):
        advice = advise(Request(product, good, whole.until(cut)))
        assert advice.action == daily.action == "continue"
        assert advice.risks["ammonia"] < 2 * daily.risks["ammonia"]
        assert advice.hours + advice.next_sample_in_hours == pytest.approx(264) or not probe
        assert not advice.cautions or not probe


def test_a_probe_is_no_sample_and_its_silence_is_said():
    product = replace(PLAIN, attributes=(VIABILITY, Attribute("Ammonia", "mM", key="ammonia", probe=True)))

    def read_until(last, day):
        ages = np.arange(0, last, 1 / 6)
        batch = replace(
            culture("X", False).until(24 * day), probes={"ammonia": half_hour_medians(ages, ammonia(ages))}
        )
        return advise(Request(product, HISTORY, batch))

    live, silent, owed = read_until(130, 5), read_until(100, 5), read_until(150, 5)
    assert live.hours + live.next_sample_in_hours == pytest.approx(144) and not live.findings
    assert [(each.code, each.key) for each in silent.findings] == [("probe_silent", "ammonia")]
    assert owed.next_sample_in_hours < 1


def with_latest(batch, **levels):
    readings = {**batch.samples[-1].readings, **{k: v and Reading(v) for k, v in levels.items()}}
    latest = replace(batch.samples[-1], readings={key: each for key, each in readings.items() if each})
    return replace(batch, samples=(*batch.samples[:-1], latest))


@pytest.mark.parametrize(("limit", "codes"), [(200, ([], [])), (15, (["carried"], ["unlike_history"]))])
def test_a_missing_or_low_value_is_a_caution_only_where_its_limit_is_in_reach(limit, codes):
    product = replace(PLAIN, attributes=[Attribute("Lactate", "", limit, key="lactate")])
    good, batch = tuple(each for each in HISTORY if "Good" in each.id), culture("X", False).until(24 * 4)
    for level, expected in zip((None, 1.0), codes, strict=True):
        advice = advise(Request(product, good, with_latest(batch, lactate=level)))
        assert [each.code for each in advice.findings] == expected


def test_a_nutrient_that_runs_out_is_unusual_and_no_wrong_unit():
    advice = advise(
        Request(measuring("lactate"), HISTORY[1:3] * 2, with_latest(HISTORY[4].until(96), lactate=0.002))
    )
    assert [each.code for each in advice.findings] == ["unusual"]


@pytest.mark.parametrize("day", [7, 9])
def test_a_batch_that_runs_beside_this_one_does_not_stand_in_for_its_look_alikes(day):
    product, beside = measuring("lactate"), replace(culture("X", True).until(24 * day), id="Beside")
    alone, together = (on_day(day, product, True, HISTORY + more) for more in ((), (beside,)))
    assert [each.batch for each in together.resembles] == [each.batch for each in alone.resembles]
    assert together.action == alone.action
    assert together.outlook.reward == pytest.approx(alone.outlook.reward, rel=0.05)
    assert together.failure_risk == pytest.approx(alone.failure_risk, rel=0.25)


def test_the_short_reason_is_the_coming_limit_with_no_second_risk():
    advice = on_day(9, measuring("lactate"), crashes=True)
    assert advice.short_reason == "Viability will probably reach 60% at about day 9.9."
    assert advice.short_reason in advice.reason and "the risk of losing" in advice.reason
    assert advice.reason_limit == "viability"


@pytest.mark.parametrize("crashes", [False, True])
def test_look_alikes_are_told_once_in_the_reason_or_beside_it(crashes):
    advice = on_day(8, measuring("lactate"), crashes)
    assert advice.likeness_matters == (advice.likeness in advice.reason) == crashes
    assert advice.remarks == ([] if crashes else [advice.likeness])


@pytest.mark.parametrize(
    ("day", "factor", "codes"), [(1, 2.8, []), (1, 10, ["unlike_history"]), (6, 3, ["unlike_history"])]
)
def test_a_high_titer_is_no_caution_while_next_to_nothing_has_been_made(day, factor, codes):
    good, batch = tuple(each for each in HISTORY if "Good" in each.id), culture("X", False).until(24 * day)
    level = factor * max(each.samples[day].reading("protein").value for each in good)
    advice = advise(Request(PLAIN, good, with_latest(batch, protein=level)))
    assert [each.code for each in advice.findings] == codes


@pytest.mark.parametrize(("shortest", "remedy"), [(None, "sample again now"), (2, "brought forward")])
def test_a_runaway_asks_for_one_sample_time(shortest, remedy):
    ammonia = Attribute("Ammonia", "", 55, key="lactate")
    product = replace(
        PLAIN, attributes=[ammonia], sampling=Sampling(shortest_hours=shortest), costs=Costs(1000, 0, 40, 0)
    )
    good, batch = tuple(each for each in HISTORY if "Good" in each.id), culture("X", False).until(24 * 6)
    rising = with_latest(batch.until(24 * 5), lactate=16).samples
    batch = with_latest(replace(batch, samples=(*rising, batch.samples[-1])), lactate=30)
    advice = advise(Request(product, good, batch))
    assert advice.running_away == "lactate" and advice.early_sample == bool(shortest)
    [caution] = [text for text in advice.cautions if "running away" in text]
    assert remedy in caution


@pytest.mark.parametrize("day", [4, 5, 6, 7])
def test_a_healthy_batch_gets_no_extra_sample_long_before_its_window(day):
    sampling, costs = Sampling(at=(time(9),), shortest_hours=3), Costs(1000, 0, 40, 2000, exception_cost=300)
    product, start = (
        replace(PLAIN, min_hours=264, sampling=sampling, costs=costs),
        datetime(2026, 11, 2, 9, tzinfo=UTC),
    )
    good = tuple(each for each in HISTORY if "Good" in each.id)
    advice = advise(Request(product, good, replace(culture("X", False).until(24 * day), start=start)))
    assert (advice.next_sample_in_hours, advice.extra_sample) == (24, False)
