"""Arguments as Windows' shells hand them over: with no pattern expanded."""

import pytest

from harvest_desktop.cli import main
from harvest_desktop.files.product_file import write_product
from tests.records.helpers import PRODUCT, last_entry

pytest_plugins = ["tests.records.fixtures"]


@pytest.fixture
def run(harvest, empty, tmp_path, monkeypatch):
    monkeypatch.setattr(main, "SHELL_EXPANDS", False)
    monkeypatch.chdir(tmp_path)
    write_product(PRODUCT, tmp_path / "product.toml")
    for name in ("runs[1]", "runs1", "runs2"):
        (tmp_path / f"{name}.csv").write_text(f"batch,hours,protein,impurity\n{name},0,1,2\n")
    return lambda *arguments: harvest("--data", empty.folder, *arguments)


@pytest.mark.parametrize(
    ("given", "batches"),
    [("runs[1].csv", ["runs[1]"]), ("runs?.csv", ["runs1", "runs2"]), ("runs[2-5].csv", ["runs2"])],
)
def test_only_a_name_that_is_no_file_is_a_pattern(run, empty, given, batches):
    assert run("import", "*.toml", given)[0] == 0
    assert [batch.name for batch in empty.batches.all()] == batches


@pytest.mark.parametrize("reason", ["~5% dilution error", "%PATH%", "runs*"])
def test_a_reason_and_a_file_to_write_stay_as_typed(run, empty, tmp_path, reason):
    assert run("backup", "runs[2].csv")[0] == run("restore", "runs[2].csv", "--reason", reason)[0] == 0
    assert (last_entry(empty).reason, (tmp_path / "runs2.csv").read_text()[:5]) == (reason, "batch")


def test_a_pattern_for_one_file_must_fit_only_one(run):
    status, _, err = run("read", "runs*.csv")
    assert (status, "several files" in err) == (2, True)
