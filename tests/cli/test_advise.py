import json
import subprocess
import sys

import pytest

from harvest_desktop.files.product_file import write_product

KEYS = {
    "batch",
    "hours",
    "action",
    "basis",
    "reason",
    "harvest_in_hours",
    "waiting_gain",
    "standard_error",
    "myopic_gain",
    "failure_risk",
    "growth",
    "expected",
    "seconds",
}


@pytest.fixture
def files(case_study, tmp_path):
    write_product(case_study, tmp_path / "product.toml")
    rows = [
        "A,0,1.5,2",
        "A,6,2.5,3.1",
        "A,12,3.9,5.4",
        "A,18,6.6,8.5",
        "Bµ,0,1.5,2",
        "Bµ,6,2.3,3.3",
        "Bµ,12,3.8,5.1",
    ]
    (tmp_path / "runs.csv").write_text("\n".join(["batch,hours,protein,impurity", *rows]), encoding="utf-8")
    return tmp_path / "product.toml", tmp_path / "runs.csv"


def test_json_has_the_contracts_keys(harvest, files):
    status, out, _ = harvest("advise", *files, "--json")
    advice = json.loads(out)
    assert (status, advice["batch"], advice["hours"], advice["action"]) == (0, "Bµ", 12, "continue")
    assert advice.keys() >= KEYS
    assert advice["expected"]["protein"].keys() == {"median", "low", "high"}


def test_replay_learns_only_from_what_came_before(harvest, files):
    _, out, _ = harvest("advise", *files, "--batch", "A", "--replay", "--json")
    assert [json.loads(line)["basis"] for line in out.splitlines()] == ["rule of thumb"] * 2 + ["model"] * 2


def test_bad_input_is_one_plain_message(harvest, files):
    assert harvest("advise", *files, "--batch", "C") == (
        2,
        "",
        f"harvest: {files[1]}: no batch “C”. It has: A, Bµ.\n",
    )
    status, _, error = harvest("backtest", *files)
    assert status == 2 and "needs at least 4; there are 2" in error


def test_it_needs_no_qt_and_writes_utf8(files):
    script = "import sys; sys.modules['PySide6'] = None; from harvest_desktop.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", script, "advise", *files], capture_output=True, check=True)
    assert done.stdout.decode().startswith("Bµ at 12 h: CONTINUE, next sample in 6 h")


@pytest.mark.parametrize("name", ["ecoli-pdna", "imperial-cho"])
def test_real_runs_meet_their_targets(harvest, shared, name):
    folder = shared / "data" / name
    models = json.loads(harvest("backtest", folder / "product.toml", folder / "samples.csv", "--json")[1])[
        "models"
    ]
    assert (
        models["auto"]["protein_error"]
        <= (0.06 if name == "ecoli-pdna" else 0.08)
        < 0.25
        < models["constant"]["protein_error"]
    )
    assert 0.83 <= models["auto"]["coverage"] <= 0.97
    if name == "ecoli-pdna":
        assert models["constant"]["reward_share"] == pytest.approx(0.89, abs=0.005)
        assert models["auto"]["reward_share"] >= 0.92
