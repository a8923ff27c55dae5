"""Drafting a product from a file, and judging the advice on its runs."""

import json
import tomllib
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from harvest_desktop.analysis.checks.findings import CheckVerdict
from harvest_desktop.analysis.checks.groups import check_groups
from harvest_desktop.analysis.replaying import Ending
from harvest_desktop.analysis.second_look import second_look
from harvest_desktop.analysis.simulation.own_questions import ask_own_runs
from harvest_desktop.analysis.simulation.own_runs import OwnRuns
from harvest_desktop.analysis.strategies import (
    STRATEGIES,
    StrategyComparison,
    StrategyScore,
    compare_strategies,
)
from harvest_desktop.analysis.verdict import Gap, verdict_of
from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.model.product import OPEN_COSTS, Channel, Costs, Product
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.assumptions import assumed_costs, group_of
from harvest_desktop.planning.briefing import brief
from harvest_desktop.watch import UNWATCHED
from tests.analysis.lab_file import lab_rows
from tests.builders import antibody, batch, readings

SHORT = Product("P", 6, 24, Channel("Protein", "g", 100), Channel("Impurity", "g", 10), Costs(10, 0, 1, 50))


def run(name, *impurities):
    return batch(*((6 * k, 1 + k, level) for k, level in enumerate(impurities)), name=name)


def test_each_strategy_ends_where_it_says():
    runs = [
        run("A", 1, 2, 7, 12, 13),
        run("B", 1, 2, 3, 4, 7),
        run("C", 1, 7, 11, 12, 13),
        run("D", 1, 1, 1, 1, 1, 1),
    ]
    found = compare_strategies(
        SHORT, runs, 2, harvests={"B": Sample(27, readings=readings(protein=6, impurity=8))}
    )
    ends = {
        name: [(each.hours, each.reward) for each in score.batches]
        for name, score in found.strategies.items()
    }
    assert ends["as_run"] == [(24, -53), (27, 55.5), (24, -52), (30, 55)]
    assert ends["hindsight"] == [(12, 28), (27, 55.5), (6, 19), (30, 55)]
    assert ends["fixed_day"][1:3] == [(12, 28), (12, -52)]
    assert ends["plant_rule"][2] == (6, 19)
    assert all(
        mine[1] <= best[1]
        for name in STRATEGIES
        for mine, best in zip(ends[name], ends["hindsight"], strict=True)
    )


def test_a_record_that_ends_early_is_counted_as_cut_short_and_later_runs_change_nothing():
    runs = [run(name, 1, 1.1, 1.2) for name in "ABC"]
    found = compare_strategies(SHORT, runs)
    assert found.strategies["advice"].cut_short == 3 and "In 3 of 3 runs" in verdict_of(found).remarks[0]
    more = compare_strategies(SHORT, [*runs, run("D", 1, 9, 20)])
    assert all(more.strategies[name].batches[:3] == found.strategies[name].batches for name in STRATEGIES)


def judged(gaps, product=SHORT):
    def score(rewards):
        return StrategyScore(tuple(Ending("B", 24, float(reward), False, 5) for reward in rewards))

    scores = dict.fromkeys(STRATEGIES, score([100] * len(gaps))) | {"advice": score(100 + np.array(gaps))}
    return StrategyComparison(product, 3, (Batch("B"),) * len(gaps), scores)


@pytest.mark.parametrize(
    ("gaps", "answer"),
    [
        ([9, 11, 10, 12, 8], "better"),
        ([9, 11, 10], "too few"),
        ([40, -20, 10, 0, -5], "too few"),
        ([0.5, 0.4, 0.5, 0.6, 0.5], "no better"),
        ([-30, 20, 0, 0, 0], "no better"),
        ([-9, -11, -10, -12, -8], "worse"),
    ],
)
def test_the_verdict_says_no_more_than_the_runs_show(gaps, answer):
    assert verdict_of(judged(gaps)).answer == answer


@pytest.mark.parametrize(
    ("gaps", "words", "is_chance"),
    [
        ([-30, 20, 0, 0, -10], "a simple rule is ahead, but within chance", True),
        ([-9, -11, -10, -12, -8], "a simple rule earns more", False),
    ],
)
def test_a_rules_lead_is_told_from_chance(gaps, words, is_chance):
    verdict = verdict_of(judged(gaps))
    assert verdict.headline.endswith(words) and not verdict.clearly_best
    assert ("That difference is within chance." in verdict.sentences) == is_chance


def test_the_interval_is_students():
    scores = judged([9, 11, 10, 12, 8]).strategies
    gap = Gap.between(scores["advice"].batches, scores["as_run"].batches)
    assert (gap.mean, gap.high - gap.mean) == (10, pytest.approx(2.1318 * np.sqrt(2.5 / 5), rel=1e-4))


def test_a_growth_model_that_earns_more_is_offered():
    second = second_look(
        verdict_of(judged([0] * 6)), lambda product, _: judged([15 * (product.growth == "constant")] * 6)
    )
    assert (
        second.better_growth == "constant" and "“One steady rate” would have made +15" in second.sentences[-1]
    )


def test_assumed_costs_make_the_usual_harvest_the_best_and_are_marked():
    runs = [
        batch(*((6 * k, level, 1) for k, level in enumerate((0, 4, 7, 9, 10))), name=name) for name in "ABC"
    ]
    product = replace(SHORT, costs=OPEN_COSTS)
    assert assumed_costs(product, runs) == Costs(1, 0, 0.5, 5, assumed=True)
    assert {each.hours for each in compare_strategies(product, runs).strategies["hindsight"].batches} == {24}
    briefing = brief(Request(product, tuple(runs), replace(runs[0].until(6), id="D")))
    assert (
        briefing.advice.assumed_costs
        and " g more" in briefing.advice.reason
        and "assumed" in briefing.advice.reason
    )
    assert "the same if a cost were half or double" in briefing.on_costs


def test_groups_that_differ_are_pointed_out_and_can_be_kept_apart():
    assert list(map(group_of, ["HiF+_2", "lean rep 3", "rich-b", "A-0412"])) == ["HiF+", "lean", "rich", "A"]
    runs = [
        batch(*((6 * k, top * (1 + k) + n / 10, 1) for k in range(4)), name=f"{name}_{n}")
        for name, top in (("lean", 1), ("rich", 3))
        for n in range(3)
    ]
    apart = replace(SHORT, learn_from="group")
    assert [check_groups(each, runs).verdict for each in (SHORT, apart)] == [
        CheckVerdict.LOOK,
        CheckVerdict.HANDLED,
    ]
    assert check_groups(SHORT, runs[:3]) is None
    new = replace(runs[0].until(6), id="lean_9")
    assert [advise(Request(each, tuple(runs), new)).history_batches for each in (SHORT, apart)] == [6, 3]


def test_a_drafted_product_is_taken_as_it_is_and_leads_to_a_verdict(harvest, tmp_path):
    (file := tmp_path / "runs.csv").write_text("\n".join(",".join(map(str, row)) for row in lab_rows()))
    status, text, _ = harvest("suggest", file)
    draft = tomllib.loads(text)
    assert (status, draft["period_hours"], draft["max_hours"], draft["protein"]["unit"]) == (
        0,
        24,
        144,
        "mg/L",
    )
    viability, ammonia = (draft["attributes"][key] for key in ("viability", "ammonia"))
    assert (viability["at_limit"], viability["lower_limit"], ammonia["limit"] > 7) == ("harvest", 80, True)
    assert "stopped 1 of 6 runs" in text and all(
        "# assumed" in line for line in text.splitlines() if line.startswith(("period_", "failure_"))
    )
    (tmp_path / "p.toml").write_text(text)
    assert json.loads(harvest("advise", tmp_path / "p.toml", file, "--json")[1])["assumed_costs"]
    found = json.loads(harvest("backtest", tmp_path / "p.toml", file, "--json")[1])["strategies"]
    assert tuple(found) == STRATEGIES and {len(each["batches"]) for each in found.values()} == {6}
    assert found["as_run"]["reward"] == pytest.approx(
        sum(each["reward"] for each in found["as_run"]["batches"])
    )


def test_a_titer_with_no_such_title_is_asked_for(harvest, tmp_path):
    rows = [f"{name},{h},{h * 2 + 1},{30 - h},{h / 50},{h / 4}" for name in "AB" for h in (0, 8, 16, 24)]
    (file := tmp_path / "f.csv").write_text(
        "\n".join(["Run,Hours,OD600,Glucose (g/L),Formate (g/L),Lysine (g/L)", *rows])
    )
    status, _, message = harvest("suggest", file)
    assert status == 2 and 'Which is the product? Add --column "protein=Lysine (g/L)" or' in message
    assert (
        tomllib.loads(harvest("suggest", file, "--column", "protein=Formate", "--column", "od=OD600")[1])[
            "attributes"
        ]["od"]["limit"]
        == 80
    )


def test_what_if_simulates_the_plants_own_runs_with_its_calendar():
    product = antibody(min_hours=48, max_hours=96, attributes__cells=None)
    runs = [
        Batch(
            name,
            tuple(
                Sample(24 * k, readings=readings(protein=1 + k * pace, viability=99 - k, ammonia=1 + k))
                for k in range(5)
            ),
        )
        for name, pace in zip("ABC", (0.9, 1, 1.1), strict=True)
    ]
    played = OwnRuns(product, runs).play(replace(product, calendar=None), 9, 2, UNWATCHED)
    assert np.mean([each.protein for each in played["as_run"]]) == pytest.approx(5, rel=0.08)
    later = OwnRuns(product, runs).play(replace(product, calendar=None), 1, 2, UNWATCHED, first=8)
    assert later["advice"] == played["advice"][8:]
    finding = ask_own_runs("calendar", product, runs, 10)
    weekdays, _, any_hour = finding.data["means"]["as_run"]
    assert weekdays < any_hour and "Simulated" in finding.note


def test_the_verdict_itself_says_when_the_shifts_were_not_applied():
    runs = [run(name, 1, 2, 3, 4, 5) for name in "AB"]
    with_shifts = replace(SHORT, calendar=antibody().calendar)
    said = [verdict_of(compare_strategies(each, runs, 2)).sentences[-1] for each in (with_shifts, SHORT)]
    assert ["shifts were not applied" in each for each in said] == [True, False]


@pytest.mark.parametrize(("day", "is_said"), [(2, False), (6, True)], ids=["Tuesday", "Saturday"])
def test_the_verdict_says_when_runs_ended_outside_the_shifts_for_free(day, is_said):
    runs = [replace(run(name, 1, 2, 3, 4, 5), start=datetime(2026, 11, day, 9, tzinfo=UTC)) for name in "AB"]
    verdict = verdict_of(compare_strategies(replace(SHORT, calendar=antibody().calendar), runs, 2))
    assert any("outside the harvest shifts: 2" in each for each in verdict.remarks) == is_said
