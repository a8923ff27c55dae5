import doctest
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from harvest_desktop import api
from harvest_desktop.bundled import MANUAL
from harvest_desktop.files.product_file import write_product
from harvest_desktop.plant.plant import Plant

RUNS = "batch,hours,protein,impurity\n7,0,1.5,2\n7,6,2.4,3.3\n7,12,4,5.1\n8,0,1.4,2.1\n8,6,,3.2\n"


@pytest.fixture
def files(tmp_path, monkeypatch, case_study):
    monkeypatch.chdir(tmp_path)
    write_product(case_study, Path("product.toml"))
    Path("runs.csv").write_text(RUNS)
    return "product.toml", "runs.csv"


def test_the_manuals_examples(files, harvest):
    page = (MANUAL / "python.md").read_text(encoding="utf-8")
    Path("product.toml").write_text(re.search("```toml\n(.*?)```", page, re.DOTALL)[1])
    Path("runs.csv").write_text("batch,hours,protein,ammonia\nA-1,0,0.2,1\nA-1,72,1.9,4\n")
    assert harvest("--data", "plant", "import", *files)[0] == 0
    examples = doctest.DocTestParser().get_doctest(page, {}, "python.md", None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert failed == 0 and tried > 10


def test_a_frame_gives_the_command_lines_advice(files, harvest):
    frame = pd.read_csv("runs.csv")
    advice = api.advise(files[0], frame, batch=frame["batch"][0])
    printed = api.Advice.from_json(json.loads(harvest("advise", *files, "--batch", 7, "--json")[1]))
    assert advice == printed and printed == advice and advice != api.advise(*files)
    assert f"{advice}\n" == harvest("advise", *files, "--batch", 7)[1]
    assert repr(pickle.loads(pickle.dumps(advice))) == str(advice)


def test_a_replay_has_every_scalar_key(files, harvest):
    frame = api.replay(*files).drop(columns="seconds")
    lines = [json.loads(line) for line in harvest("advise", *files, "--replay", "--json")[1].splitlines()]
    nested = {"seconds", "outlook", "booking"} | {
        key for key, value in lines[0].items() if isinstance(value, dict | list)
    }
    rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    assert rows == [{key: value for key, value in line.items() if key not in nested} for line in lines]


def test_a_backtest_has_the_command_lines_strategies(files, harvest):
    printed = json.loads(harvest("backtest", *files, "--history", 1, "--json")[1])["strategies"]
    expected = [
        {"batch": each["batch"], "strategy": name, "hours": each["hours"], "reward": each["reward"]}
        for name, score in printed.items()
        for each in score["batches"]
    ]
    assert len(expected) == 10 and api.backtest(*files, history=np.int64(1)).to_dict("records") == expected


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.astype({"protein": np.float32, "hours": np.int16, "batch": float}),
        lambda frame: frame.astype({"protein": np.float32}).astype({"protein": "category"}),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype({"batch": "category"}).set_index(["batch", "hours"]),
        lambda frame: frame.assign(hours=pd.to_timedelta(frame["hours"], unit="h")),
        lambda frame: frame.set_index(
            pd.Timestamp("2026-03-29", tz="Europe/Berlin")
            + pd.to_timedelta(frame.pop("hours").to_numpy(), unit="h")
        ),
        lambda frame: frame.melt(["batch", "hours"]).dropna(),
        lambda frame: (
            frame.assign(batch="Run " + frame["batch"].astype(str))
            .pivot(index="hours", columns="batch")
            .swaplevel(axis=1)
        ),
        lambda frame: frame.assign(batch="Run " + frame["batch"].astype(str)).pivot(
            index="hours", columns="batch"
        ),
        lambda _: pd.read_csv("runs.csv", dtype=str, header=None),
    ],
    ids=lambda _: "",
)
def test_frames_of_every_kind_are_read_as_their_file(files, change):
    pd.testing.assert_frame_equal(
        api.read_samples(change(pd.read_csv("runs.csv"))), api.read_samples("runs.csv")
    )


def test_errors_and_warnings_are_the_command_lines(files, harvest):
    Path("runs.csv").write_text(RUNS + "8,12,oops,4\n")
    with pytest.raises(api.HarvestError) as raised:
        api.advise(*files)
    assert harvest("advise", *files)[2] == f"harvest: {raised.value}\n"
    with pytest.warns(api.HarvestWarning) as caught:
        api.read_samples("runs.csv", skip_bad_rows=True)
    assert harvest("read", "runs.csv", "--skip-bad-rows")[2] == f"warning: {caught[0].message}\n"
    assert caught[0].filename == __file__
    with pytest.raises(api.HarvestError, match="one of day, month, year"):
        api.read_samples("runs.csv", date_order="dmy")


def test_records_need_what_an_export_needs(files, harvest):
    harvest("--data", "plant", "import", *files)
    with Plant.open(Path("plant")) as plant:
        plant.sign_in.turn_on("ann", "Ann", "a long password")
        plant.backups.save_as(Path("copy.sqlite3"))
    for place in ("plant", "copy.sqlite3"):
        for wrong in ({}, {"user": "ann", "password": "another"}):
            with pytest.raises(api.HarvestError, match="password"):
                api.read_records(place, "samples", **wrong)
        stored = api.read_records(place, "samples", user="ann", password="a long password")
        pd.testing.assert_frame_equal(stored.iloc[:, :4], api.read_samples("runs.csv"))
    assert stored["entered_at"].dt.year.min() > 2000
    with pytest.raises(api.HarvestError):
        api.read_records("elsewhere", "samples")
    assert not Path("elsewhere").exists()


def test_advice_from_a_file_loads_neither_pandas_nor_qt(files):
    script = (
        "import sys, harvest_desktop.cli.advise, harvest_desktop.api as api;"
        f"api.advise(*{files}); print(sys.modules.keys() & {{'pandas', 'PySide6'}})"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
