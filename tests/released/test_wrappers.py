"""The code that only earlier releases' names still reach gives what the present code gives."""

import math
from dataclasses import replace

import numpy as np
import pytest
import xlsxwriter

from harvest_desktop.model.batch import Reading
from harvest_desktop.model.series import Series
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import decide
from harvest_desktop.planning.solvers.sparse_sampling import solve
from harvest_desktop.released import cautions, planning, plant, survey
from harvest_desktop.released.changing.fit import fit
from harvest_desktop.watch import UNWATCHED
from tests.builders import batch, situation, with_prior


def test_cautions_are_the_advices_own(case_study):
    history = (batch((0, 1.5, 2), (6, 2.4, 3.2), (12, 3.9, 5.3), (18, 6.4, 8.6), name="H"),)
    request = Request(with_prior(case_study), history, batch((0, 1.5, 2), (6, 2.4, 3.3), (12, 3900, "")))
    context, advice = AdviceContext(request), advise(request)
    assert cautions.cautions_for(context, decide(context)) == list(advice.cautions) != []

    context = AdviceContext(replace(request, batch=batch((0, 1.5, 2), (6, 2.4, 3.3), (12, 0.39, ""))))
    decision = decide(context)
    whole = cautions.cautions_for(context, decision)
    assert cautions.of_solution(context, context.situation, decision.solution) == whole
    assert set() < set(cautions.doubts(context)) < set(cautions.of_forecast(context, False)) <= set(whole)
    assert cautions.cautions_of_the_rule(context, decision, None) == []
    assert "40%" in cautions.of_waiting_by_rule(0.4)[0] and cautions.of_waiting_by_rule(0.001) == []


def test_the_trees_of_two_channels_give_the_solvers_gain(case_study):
    here = situation(case_study, 0, 1.5, 2)
    trees = planning.channel_trees(here, None, np.random.default_rng(0), UNWATCHED)
    solution = solve(here)
    assert here.myopic_gain + planning.look_ahead(here, *trees) == pytest.approx(solution.waiting_gain, abs=2)
    assert "too early" in planning.too_young(case_study, solution)


def test_rewards_and_levels(case_study):
    protein, safe, impurity = np.array([20.0]), np.array([0.9]), np.array([27.0])
    by_hand = 10 * 20 * 0.9 - 27 - 880 * 0.1 - 2
    assert planning.expected_reward(case_study, 6, protein, safe, impurity) == pytest.approx(by_hand)
    assert planning.reward_ahead(case_study, 6, protein, safe, impurity, 5) == pytest.approx(by_hand - 5)
    runs = [batch((0, 1, 1), (12, 4, 1)), batch((0, 1, 1), (3, 2, 1))]
    assert planning.levels_at(runs, "protein", 6, 6) == pytest.approx([2])
    assert set(plant.level_columns(Reading(2), None).values()) >= {2, None}


def test_a_replay_sample_by_sample(case_study):
    request = Request(with_prior(case_study), (), batch((0, 1.5, 2), (6, 2.4, 3.3), (12, 25, 45)))
    stops = [planning.harvest_before(each, None, UNWATCHED) for each in planning.each_sample(request)]
    assert stops == [None, None, 12]


def test_the_first_releases_changing_growth_learns_a_slowing_curve():
    rng, hours = np.random.default_rng(0), np.arange(11) * 24.0

    def run(count):
        logs = 3 * (1 - np.exp(-hours / 80)) + rng.normal(0, 0.02, len(hours))
        return Series(tuple(hours[:count]), tuple(logs[:count]))

    fitted = fit(None, [run(11), run(11), run(11), run(6)], 24, 240)
    growth = fitted.growth()
    assert fitted.log_odds > 5 and 0 < growth.model_risk_share(24) < 1
    rises = [3 * (math.exp(-day * 0.3) - math.exp(-(day + 1) * 0.3)) for day in (5, 6)]
    assert growth.forecasts([24.0]).centre == pytest.approx(rises[0], abs=0.05)
    assert growth.after(24, np.array(rises[:1])).forecast(24).centre == pytest.approx(rises[1], abs=0.05)


def test_a_workbooks_survey(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "runs.xlsx") as book:
        sheet = book.add_worksheet("Runs")
        sheet.write_row(0, 0, ["hours", "viability"])
        sheet.write(1, 0, 24)
        sheet.write(1, 1, 0.95, book.add_format({"num_format": "0%"}))
    found = survey.survey_zip("runs.xlsx", (tmp_path / "runs.xlsx").read_bytes(), UNWATCHED)
    assert found == {"Runs": survey.Survey(2, 2, [(1, 1, survey.PERCENT)])}
    with pytest.raises(ValueError, match=r"."):
        survey.check_xls(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(40))
