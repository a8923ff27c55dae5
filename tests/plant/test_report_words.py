from dataclasses import replace

from pypdf import PdfReader

from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.board.urgency import board_rows
from harvest_desktop.plant.reporting.batch_report import batch_report
from harvest_desktop.plant.reporting.handover import handover_report
from harvest_desktop.plant.reporting.reports import settings_section
from harvest_desktop.plant.reporting.setting_words import settings_in_words
from harvest_desktop.plant.repositories.probes import block_of
from tests.builders import antibody
from tests.plant.board.reactors import at, draw, fed_batch
from tests.plant.simulated.cultures import ONE_LINE, product
from tests.records.helpers import BERLIN

pytest_plugins = ["tests.records.fixtures"]

EVERYTHING = ONE_LINE | {
    "min_hours": 96,
    "max_failure_risk": 0.1,
    "age_unit": "d",
    "learn_from": "group",
    "calendar__closed": ["2026-12-25"],
    "sampling": {
        "at": ["09:00"],
        "days": ["Mon", "Tue"],
        "from_hours": 48,
        "shortest_hours": 2,
        "longest_hours": 24,
        "from": "06:00",
        "until": "22:00",
    },
    "protein__volume": "cells",
    "attributes__viability__harvest_limit": 80,
    "attributes__viability__from_hours": 24,
    "attributes__ammonia__at_limit": "harvest",
    "attributes__ammonia__every_hours": 48,
    "attributes__ammonia__cost": 2,
    "attributes__capacitance": {"probe": True},
    "costs__exception_cost": 900,
    "costs__sample_cost": 5,
}


def text_of(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def test_every_setting_has_a_title():
    words = settings_in_words(product(**EVERYTHING))
    assert [key for key, (title, _) in words.items() if title == key] == []
    assert words["sampling.days"] == ("Sampling days", "Mon, Tue")


def test_a_report_has_no_key_of_the_product_file(empty, time, tmp_path):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 3)
    time.move(hours=24)
    empty.samples.void(draw(empty, batch, ["protein"], viability=91).id, "Wrong tube")
    changed = product(max_hours=336, attributes__viability__lower_limit=65, calendar__days=["Mon", "Tue"])
    empty.products.revise(empty.products.all()[0].id, replace(changed, lead_hours=6), "Agreed")
    text = text_of(batch_report(empty, batch, tmp_path / "batch.pdf"))
    for words in ("Viability, Lower limit: 60 → 65", "Lead time: 4 h → 6 h", "Fri → Mon, Tue"):
        assert words in text
    assert not any(raw in text for raw in ("attributes.", "_", "['", "protein", "viability:"))


def test_the_board_and_the_hand_over_name_a_probe_that_the_clock_shows_silent(empty, time, tmp_path):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 3, attributes__cells__probe=True)
    readings = block_of(range(70 * 3600, 72 * 3600 + 1, 600), [5.0] * 13)
    empty.probes.add_to_batch(batch, "B-R1", "cells", readings, "historian.csv")
    assert not board_rows(with_advice(empty), time())[0].silent_probes
    time.move(hours=12)
    [row] = board_rows(with_advice(empty), time())
    assert "probe for Viable cells has been silent" in row.cautions[-1]
    text = text_of(handover_report(empty, [row], 8, tmp_path / "sheet.pdf"))
    assert all(words in text for words in (*row.cautions, "Handed over by", "Taken over by"))


def test_a_report_states_the_rule_both_limits_and_the_worth_of_the_amount(empty):
    product = antibody(
        protein__volume="cells",
        attributes__cells={"name": "Volume", "unit": "L"},
        attributes__viability__at_limit="fail",
        attributes__viability__lower_limit=55,
        attributes__viability__harvest_limit=70,
    )
    _, words, _ = settings_section(empty, empty.products.add(product).id, BERLIN)
    for part in (
        "The plant's rule is to harvest from day 12 to day 14, Mon to Fri, 06:00 to ",
        "lost at Viability 55%. Viability 70% calls for harvest.",
        "One g of Titer × Volume is worth",
    ):
        assert part in words.text
