import json
import re

import pytest

from harvest_desktop.analysis.simulation import boundaries
from harvest_desktop.analysis.simulation.questions import QUESTIONS, question_title
from harvest_desktop.files.product_file import write_product

RATES = ("--start", "1.5,2", "--growth", "0.488,0.488", "--spread", "0.144,0.144")


@pytest.fixture
def product(case_study, tmp_path):
    write_product(case_study, tmp_path / "product.toml")
    return tmp_path / "product.toml"


@pytest.fixture
def study(harvest, product):
    def run(*arguments):
        status, out, err = harvest("study", product, *arguments, "--json")
        assert (status, err) == (0, "")
        return json.loads(out)

    return run


@pytest.fixture
def short_look_ahead(monkeypatch):
    monkeypatch.setattr(boundaries, "_MOST_PERIODS_LEFT", 2)


def test_json_has_every_strategy_with_its_keys(study):
    found = study(*RATES, "--history", 3, "--batches", 40)["strategies"]
    assert list(found) == [
        "perfect_information",
        "common_practice",
        "ignoring_model_risk",
        "myopic",
        "plain_sparse_sampling",
        "recommended",
    ]
    for result in found.values():
        assert {"mean", "standard_error", "sd", "failure_rate", "mean_hours"} <= set(result)
        assert result["mean_hours"] == pytest.approx(
            sum(h["hours"] * h["share"] for h in result["harvest_hours"])
        )
    best = found["perfect_information"]
    assert best["mean"] == pytest.approx(178.3, abs=3 * best["standard_error"])


def test_batches_depend_on_the_seed_and_not_on_the_strategies_chosen(study):
    def myopic(names, *more):
        found = study(*RATES, "--batches", 30, "--strategies", names, *more)["strategies"]
        assert list(found) == names.split(",")
        return found["myopic"]["mean"]

    assert myopic("myopic") == pytest.approx(myopic("recommended,myopic"))
    assert myopic("myopic") != pytest.approx(myopic("myopic", "--seed", 1))


def test_rates_from_a_sample_table_can_be_overridden(study, tmp_path):
    table = tmp_path / "samples.csv"
    table.write_text("batch,hours,protein,impurity\nA,0,1,2\nA,6,2,3\nA,12,4,4.5\n")
    found = study("--from", table, "--spread", "0.1,0.2", "--batches", 2, "--strategies", "myopic")
    assert (found["history"], found["spread"]) == (2, [0.1, 0.2])
    assert found["start"] + found["growth"] == pytest.approx([1, 2, 0.6931, 0.4055], abs=1e-4)


@pytest.mark.usefixtures("short_look_ahead")
@pytest.mark.parametrize("question", QUESTIONS)
def test_each_question_prints_and_writes(harvest, product, tmp_path, question):
    pdf = tmp_path / "study.pdf"
    status, out, _ = harvest("study", product, *RATES, "--batches", 2, "--question", question, "--pdf", pdf)
    assert status == 0
    assert out.startswith(question_title(question))
    assert "one steady growth rate" in " ".join(out.split())
    assert pdf.read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (RATES[:4], "Give --spread"),
        ((*RATES, "--start", "1.5"), "--start takes two numbers"),
        ((*RATES, "--growth", "nan,1"), "--growth takes two numbers"),
        ((*RATES, "--start", "1.5,50"), "Impurity must start above 0 and below its limit of 50"),
        ((*RATES, "--spread", "-1,1"), "spread of Protein"),
        ((*RATES, "--batches", 1), "needs 2 to"),
        ((*RATES, "--history", -1), "history must be"),
        ((*RATES, "--seed", -1), "seed"),
        ((*RATES, "--strategies", "best"), "no strategy “best”"),
        ((*RATES, "--strategies", "myopic", "--question", "shift"), "--strategies goes with"),
        ((*RATES, "--pdf", "no/such/folder.pdf"), "no such folder"),
    ],
)
def test_bad_input_names_its_cause(harvest, product, arguments, cause):
    status, out, err = harvest("study", product, *arguments)
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.usefixtures("short_look_ahead")
def test_paper_sets_ours_beside_theirs(harvest, tmp_path):
    status, out, _ = harvest("paper", tmp_path / "paper.pdf", "--batches", 2)
    assert status == 0
    assert re.search(r"Ignoring model risk +3 .* 132\.0 ± 22\.2", out)
    assert re.search(r"Plain sparse sampling +4 .* 34\.9 ± 2\.3", out)
    assert re.search(r"Perfect information +15 +1000 +290\.78 .* 294\.8 ± 16\.2", out)
    assert "17.34 g" in out
    assert (tmp_path / "paper.pdf").read_bytes().startswith(b"%PDF")
