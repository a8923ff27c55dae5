"""Products that are drafted from made-up runs, and the checks that a draft makes of itself."""

import tomllib
from dataclasses import replace
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from harvest_desktop.analysis.draft_checks import replay_draft
from harvest_desktop.files.loading.sources import load_bytes
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.plant.transfer.draft_columns import ProductQuestion
from harvest_desktop.plant.transfer.suggesting import adding, doubts, replay_warning, suggest
from harvest_desktop.watch import UNWATCHED
from tests.analysis.lab_file import lab_rows
from tests.files.helpers import table, workbook


def runs(titles, row, ages=range(0, 96, 12), names="ABC"):
    """`row(hours)` gives the values."""
    lines = (",".join(map(str, [name, h, *row(h)])) for name in names for h in ages)
    return "\n".join([f"Run,Hours,{titles}", *lines])


def draft(content, options=ReadOptions(zone=ZoneInfo("UTC")), **answers):  # noqa: B008
    return suggest(
        load_bytes("runs", content.encode() if isinstance(content, str) else content), options, **answers
    )


def test_the_product_is_asked_for_with_the_likeliest_column_first():
    content = runs("Feed (mL/h),Malate (g/L),Valine (g/L),RQ", lambda h: (h, h / 900, h / 9 + 1, 1 + h % 5))
    with pytest.raises(ProductQuestion) as asked:
        draft(content)
    assert asked.value.choices[0].value == "Valine (g/L)"
    assert [len(each) for each in asked.value.curves.values()] == [3] * 4


def test_a_column_of_zeros_is_not_the_product():
    assert draft(runs("mAb (g/L),Titre", lambda h: (0, h + 1))).product.protein.name == "Titre"


def test_subscripts_are_not_runs():
    content = "t [h],C_x [g/L],C_s [g/L],C_p [g/L]\n0,1,30,0.1\n10,3,20,0.6\n20,9,5,2"
    assert len(draft(content, ReadOptions(columns={"protein": "C_p [g/L]"})).batches) == 1


def test_the_window_includes_an_early_peak():
    found = draft(runs("Titer", lambda h: [max(0.5, 9 - abs(h - 36) / 6)]))
    assert found.product.min_hours <= 36 and not any("peak" in text for text in doubts(found))


@pytest.mark.parametrize("period", [5, 10, 12, 18])
def test_the_period_is_the_usual_interval(period):
    assert (
        draft(runs("Titer", lambda h: [1 + h], range(0, 8 * period, period))).product.period_hours == period
    )


def test_the_routine_times_and_days_come_from_the_clock_times():
    days = (datetime(2026, 6, 1, 8, 50) + timedelta(days=day, minutes=7 * (day % 4)) for day in range(22))
    rows = [f"A,{day:%Y-%m-%d %H:%M},{day.day}" for day in days if day.weekday() != 6]
    sampling = draft("\n".join(["Run,Sample time,Titer", *rows])).product.sampling
    assert (sampling.at, sampling.days) == ((time(9),), frozenset(range(6)))


@pytest.mark.parametrize(("unit", "volume"), [("g/L", "volume"), ("kg", None)])
def test_a_concentration_is_multiplied_by_the_volume(unit, volume):
    product = draft(runs(f"Titer ({unit}),Working volume (L)", lambda h: (1 + h, 2 + h / 50))).product
    assert (product.volume, product.channel("volume").unit) == (volume, "L")


def test_any_unused_column_can_be_added_and_none_is_lost():
    content = runs(
        "Titer,Lactate (g/L),Lactate (mM),Stirrer", lambda h: (1 + h, 1 + h / 90, 11 + h / 8, 300 + h)
    )
    found, options = draft(content), ReadOptions()
    assert [each.key for each in found.unused] == ["Lactate (mM)", "Stirrer"]
    for each in found.unused:
        options = options.answered(adding(found, each))
    assert draft(content, options).product.keys == ("protein", "lactate", "lactate_2", "stirrer")


@pytest.mark.parametrize(
    "content",
    [
        runs(
            "Titer (g/L),Titer (mg/L),NH3 (mg/L),NH3 (mM)",
            lambda h: (1 + h, 1000 + 1000 * h, 17 + h, 1 + h / 17),
        ).encode(),
        workbook(
            R1=table("Hours,Titer (g/L),Acetate (g/L)\n0,1,1\n24,2,2\n48,4,3"),
            R2=table("Hours,Titer (mg/L),Acetate (mg/L)\n0,900,900\n24,2100,1800\n48,4200,2900"),
        ),
    ],
    ids=["two units", "a unit a sheet"],
)
def test_a_draft_reads_its_own_file_with_no_question(harvest, tmp_path, content):
    (file := tmp_path / "runs").write_bytes(content)
    (product := tmp_path / "product.toml").write_text(harvest("suggest", file)[1], "utf-8")
    status, rows, _ = harvest("read", file, "--product", product)
    assert status == 0 and rows.splitlines()[1].split(",")[1:4] == [
        "0",
        "1",
        "17" if b"NH3" in content else "1",
    ]


def test_crashed_runs_are_asked_about_and_can_count_as_lost(harvest, tmp_path):
    (file := tmp_path / "runs.csv").write_text("\n".join(",".join(map(str, row)) for row in lab_rows()))
    assert "Viability crashed in 1 of 6 runs: F4. Do they count as lost?" in harvest("suggest", file)[2]
    viability = tomllib.loads(harvest("suggest", file, "--crashed", "lost")[1])["attributes"]["viability"]
    assert (viability["lower_limit"], viability["harvest_limit"], "at_limit" in viability) == (40, 80, False)


def test_a_replay_that_does_much_worse_than_what_was_done_says_so():
    found = draft(runs("Titer", lambda h: [1 + h]))
    assert replay_warning(found.replay) == ""
    hasty = replace(found.product, min_hours=12, max_hours=24)
    assert "gives away" in replay_warning(replay_draft(hasty, found.batches, UNWATCHED))
