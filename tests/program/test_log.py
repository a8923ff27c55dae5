import logging

from harvest_desktop.program import log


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
