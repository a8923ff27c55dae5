import logging

from harvest_desktop.program import log
from tests.records.helpers import python


def test_the_log_rotates(tmp_path, monkeypatch):
    monkeypatch.setattr(log, "LARGEST_BYTES", 500)
    file = log.start_log(tmp_path)
    try:
        for number in range(100):
            logging.getLogger("harvest_desktop").error("fault %d", number)
    finally:
        log.stop_log()
    assert "fault 99" in file.read_text()
    assert len(list(file.parent.iterdir())) == log.FILES_KEPT


def test_each_running_program_has_a_log_of_its_own(tmp_path):
    code = """
import pathlib, sys
from harvest_desktop.program.log import start_log
print(start_log(pathlib.Path(sys.argv[1])).name, flush=True); input()
"""
    with python(code, tmp_path) as first:
        names = [first.stdout.readline().strip(), log.start_log(tmp_path).name]
        first.kill()
    names.append(log.start_log(tmp_path).name)
    log.stop_log()
    assert names == ["harvest.log", "harvest-2.log", "harvest.log"]
