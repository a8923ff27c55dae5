import sys

import pytest

from harvest_desktop.program.folder import default_folder


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_an_installer_can_name_the_data_folder(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "harvest.exe"))
    (tmp_path / "data-folder.txt").write_text(f"{tmp_path / 'Gär'}\r\n", encoding=encoding)
    assert default_folder().name == "Harvest Desktop"
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert default_folder() == tmp_path / "Gär"
