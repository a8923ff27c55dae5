"""`harvest-desktop` as a process of its own."""

import os
import subprocess
import sys
from dataclasses import replace
from textwrap import dedent
from types import SimpleNamespace

import pyqtgraph
import pytest

from harvest_desktop.errors import HarvestError
from harvest_desktop.model.product import MOST_PERIODS
from harvest_desktop.plant.plant import Plant
from harvest_desktop.program.log import stop_log
from harvest_desktop.ui import no_window
from harvest_desktop.ui.self_test import window_checks
from tests.builders import with_prior
from tests.records.helpers import PRODUCT


def run(script, *arguments, environment=None, folder=None):
    command = [sys.executable, "-c", dedent(script), *map(str, arguments)]
    return subprocess.run(
        command, env=environment, cwd=folder, capture_output=True, encoding="utf-8", timeout=300
    )


START = "from harvest_desktop.ui.start import main; main()"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a screen")
def test_with_no_screen_it_says_what_to_use(tmp_path):
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "XDG_SESSION_TYPE")
    ended = run(
        START, "--data", tmp_path, environment={k: v for k, v in os.environ.items() if k not in unset}
    )
    assert ended.returncode == 2
    assert "There is no screen" in ended.stderr and "`harvest` command" in ended.stderr


def test_the_window_starts_without_the_libraries_that_are_slow_to_load():
    ended = run("import sys, harvest_desktop.ui.application; print(*sys.modules)")
    assert {"scipy", "highspy", "reportlab", "pandas", "PySide6"} & {*ended.stdout.split()} == {"PySide6"}


def test_without_qt_it_says_what_to_install(tmp_path):
    ended = run(f"import sys; sys.modules['PySide6.QtWidgets'] = None; {START}", "--data", tmp_path)
    assert (ended.returncode, "Traceback" in ended.stderr) == (2, False)
    assert "install" in ended.stderr.casefold()
    assert "Qt cannot be loaded" in (tmp_path / "logs/harvest.log").read_text(encoding="utf-8")


def test_without_qt_or_a_terminal_windows_shows_a_message_of_its_own(tmp_path, monkeypatch):
    shown = []
    user32 = SimpleNamespace(MessageBoxW=lambda _owner, text, *_: shown.append(text))
    monkeypatch.setattr(no_window, "ctypes", SimpleNamespace(windll=SimpleNamespace(user32=user32)))
    monkeypatch.setattr(no_window, "sys", SimpleNamespace(platform="win32", stderr=sys.stderr))
    for unattended in (True, False):
        no_window.say_without_qt(no_window.why_no_qt(ImportError("DLL load failed")), tmp_path, unattended)
    stop_log()
    [text] = shown
    assert all(words in text for words in ("DLL load failed", "Windows 10 version 1809", "harvest.log"))


def test_the_self_test_fails_where_no_curve_is_drawn(tmp_path, monkeypatch):
    check = dict(window_checks())["Chart"]
    assert "a line is drawn" in check(tmp_path)
    monkeypatch.setattr(pyqtgraph.PlotCurveItem, "paint", lambda *_: None)
    with pytest.raises(HarvestError, match="across 0 of"):
        check(tmp_path)


def test_the_self_test_passes_with_no_standard_streams(tmp_path):
    ended = run(f"import sys; sys.stdout = sys.stderr = None; {START}", "--self-test", folder=tmp_path)
    [report] = tmp_path.iterdir()
    assert "PASSED: 14 of 14" in report.read_text(encoding="utf-8")
    assert ended.returncode == 0


def test_a_warning_and_an_uncaught_error_reach_the_log_and_the_operator(tmp_path):
    script = """
        import sys, warnings
        from PySide6.QtCore import QTimer
        from harvest_desktop.ui import application, start

        def fault():
            warnings.warn("a fit warned")
            raise KeyError("a slot broke")

        def look(app):
            if box := app.qt.activeModalWidget():
                print(box.text(), file=sys.__stdout__)
                box.accept()
                app.qt.exit()

        def run(app, *arguments, real=application.Application.run):
            QTimer.singleShot(0, fault)
            QTimer(app, interval=20, timeout=lambda: look(app)).start()
            return real(app, *arguments)

        application.Application.run = run
        sys.stdout = sys.stderr = None
        start.main()
    """
    ended = run(script, "--data", tmp_path)
    log = (tmp_path / "logs/harvest.log").read_text(encoding="utf-8")
    assert (ended.returncode, "a slot broke" in ended.stdout) == (0, True)
    assert "a fit warned" in log and "Traceback" in log


def test_closing_in_mid_calculation_twenty_times(tmp_path):
    with Plant.open(tmp_path) as plant:
        slowest = replace(with_prior(PRODUCT), max_hours=6 * MOST_PERIODS, harvest_step_hours=1)
        batch = plant.batches.start(plant.products.add(slowest).id, "B", "R1", None)
    script = """
        import sys, threading
        from pathlib import Path
        from harvest_desktop.plant.plant import Plant
        from harvest_desktop.ui.application import Application
        from harvest_desktop.plant.board import advising
        from tests.ui.gestures import type_in

        def endless(request, watch, real=advising._brief):
            while True:
                working.set()
                real(request, watch)

        working, advising._brief = threading.Event(), endless
        app = Application(["harvest-desktop"])
        for number in range(20):
            window = app.open_window(Plant.open(Path(sys.argv[1])))
            window.batches.entry.fields.time.setFocus()
            type_in(window, f"{number + 1} h", str(1.05**number), str(1.05**number))
            working.clear()
            while not working.wait(0.005):
                app.qt.processEvents()
            window.close()
            assert not window.batches.desk.worker._job.isRunning()
        app.close()
    """
    ended = run(script, tmp_path)
    assert (ended.returncode, ended.stderr) == (0, "")
    with Plant.open(tmp_path) as plant:
        assert len(plant.samples.of(batch.id)) == 20
        assert plant.audit.verify().intact
