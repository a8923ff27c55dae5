import pytest
from pypdf import PdfReader

from tests.records.helpers import running_batch

pytest_plugins = ["tests.records.fixtures"]


def text_of(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def test_a_batch_report_has_advice_decisions_corrections_and_signatures(harvest, filled, tmp_path):
    assert harvest("--data", filled.folder, "report", tmp_path / "b.pdf", "--batch", "B-1")[0] == 0
    text = text_of(tmp_path / "b.pdf")
    for part in (
        "Because.",
        "Reactor needed",
        "Typing slip",
        "VOID",
        "Reviewed current",
        "ended: 2026-10-25 13:00",
    ):
        assert part in text
    assert filled.audit.seal()[:12] in text


def test_a_period_report_counts_only_its_days(harvest, filled, tmp_path):
    report = ("--data", filled.folder, "report", tmp_path / "p.pdf")
    assert harvest(*report)[0] == 0
    assert "1 of 2 finished batches failed" in text_of(tmp_path / "p.pdf")
    assert harvest(*report, "--from", "2026-10-25", "--to", "2026-10-25")[0] == 0
    assert "None of 1 finished batches failed" in text_of(tmp_path / "p.pdf")


def test_names_stay_text(harvest, empty, tmp_path):
    name = "<b>Ä&amp;</b><img src=x>"
    running_batch(empty, name)
    assert harvest("--data", empty.folder, "report", tmp_path / "b.pdf", "--batch", name)[0] == 0
    assert f"Batch report: {name}" in text_of(tmp_path / "b.pdf")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["r.pdf", "--batch", "nope"], "no batch “nope”"),
        (["r.pdf", "--product", "nope"], "no product “nope”"),
        (["r.pdf", "--from", "25.10.2026"], "not a date"),
        (["r.pdf", "--from", "2030-01-01"], "nothing to report"),
        (["r.sqlite3"], "must end in .pdf"),
        (["missing/r.pdf"], "r.pdf"),
    ],
)
def test_refusals_name_their_cause(harvest, filled, tmp_path, arguments, cause):
    file, *options = arguments
    status, _, error = harvest("--data", filled.folder, "report", tmp_path / file, *options)
    assert (status, cause in error, (tmp_path / file).exists()) == (2, True, False)
