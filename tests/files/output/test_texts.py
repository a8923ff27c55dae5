"""Text comes out as it went in, or not at all."""

import openpyxl
import pytest

from harvest_desktop.errors import HarvestError
from harvest_desktop.files.output import pdf_direction
from harvest_desktop.files.output.pdf import Grid, Text, write_pdf
from harvest_desktop.files.output.writing import Table, save

ONE, TWO, THREE = "אחת", "שתיים", "שלוש"


@pytest.mark.parametrize("text", ["x" * 32_768, "🧪" * 16_384], ids=["letters", "pictures"])
def test_a_workbook_refuses_text_that_it_would_cut(tmp_path, text):
    with pytest.raises(HarvestError, match=r"Row 3 of “notes”.*CSV"):
        save([Table("notes", ["reason"], [["short"], [text]])], tmp_path / "a.xlsx")
    assert list(tmp_path.iterdir()) == []
    save([Table("notes", ["reason"], [[text]])], tmp_path / "a.csv")
    assert text in (tmp_path / "a.csv").read_text(encoding="utf-8")


def test_a_workbook_keeps_long_text_markup_and_every_digit(tmp_path):
    values = ["x" * 32_767, "<r>a & b</r>", 0.1 + 0.2]
    save([Table("notes", ["a", "b", "c"], [values])], tmp_path / "a.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values)[1] == tuple(values)


@pytest.mark.parametrize(
    ("typed", "seen"),
    [
        (f"Batch 21 by {ONE} {TWO}.", f"Batch 21 by {TWO[::-1]} {ONE[::-1]}."),
        (f"{ONE} ({TWO}) 12.5", f"12.5 ({TWO[::-1]}) {ONE[::-1]}"),
        (f"It is lost at {ONE} 12 mmol/L.", f"It is lost at {ONE[::-1]} 12 mmol/L."),
        (f"Titer ({ONE}) 12 h", f"Titer ({ONE[::-1]}) 12 h"),
        (f"{ONE} 70% calls for harvest.", f"{ONE[::-1]} 70% calls for harvest."),
        (f"\u2067{ONE}\u2069", ONE[::-1]),
        # Beh three times: final, medial and initial form.
        ("\u0628\u0628\u0628", "\ufe90\ufe92\ufe91"),
        ("Lösung (a)", "Lösung (a)"),
    ],
)
def test_letters_are_set_in_the_order_that_they_are_seen(typed, seen):
    assert pdf_direction.as_seen(typed) == seen


def test_a_long_reason_is_read_from_the_top_over_several_pages(tmp_path, monkeypatch):
    drawn, markup, draw = [], pdf_direction.markup, pdf_direction.TwoWayText.draw

    def noting(flowable):
        with monkeypatch.context() as patch:
            patch.setattr(
                pdf_direction, "markup", lambda line, bold: drawn.append(line) or markup(line, bold)
            )
            flowable.wrap(flowable.width, flowable.height)
        draw(flowable)

    monkeypatch.setattr(pdf_direction.TwoWayText, "draw", noting)
    reason = " ".join([ONE, *[TWO] * 400, THREE])
    write_pdf(tmp_path / "a.pdf", "t", "f", [Text("Report"), Grid(["Who", "Why"], [3, 1], [["Sue", reason]])])
    assert len(drawn) > 50
    assert " ".join(line[::-1] for line in drawn) == reason
