from dataclasses import replace

from harvest_desktop.program import self_test


def test_it_passes_and_files_a_dated_report_without_touching_the_records(harvest, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, _ = harvest("--data", tmp_path / "data", "--self-test")
    [report] = tmp_path.iterdir()
    assert (status, "FAIL" in out) == (0, False)
    assert report.match("harvest-self-test-20??-??-??-??????.txt")
    assert out.startswith(report.read_text(encoding="utf-8"))


def test_a_wrong_advice_fails_it(harvest, tmp_path, monkeypatch):
    advise = self_test.advise
    monkeypatch.setattr(self_test, "advise", lambda request: replace(advise(request), waiting_gain=140))
    assert harvest("--self-test", "--report", tmp_path / "r.txt")[0] == 1
    assert "FAIL  Reference advice: 140 against the exact 151.84" in (tmp_path / "r.txt").read_text("utf-8")
