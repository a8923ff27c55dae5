import ast
import os
import shutil
import sys
from pathlib import Path

import pytest

import harvest_desktop
from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.files.output import replacing
from harvest_desktop.files.output.pdf import Text, write_pdf
from harvest_desktop.files.output.writing import Table, save
from harvest_desktop.files.product_file import write_product
from harvest_desktop.program.self_test import run_self_test
from tests.records.helpers import PRODUCT, files_in

pytest_plugins = ["tests.records.fixtures"]

WRITERS = {
    "table": lambda path: save([Table("t", ["a"], [["x"]])], path),
    "report": lambda path: write_pdf(path, "t", "f", [Text("x")]),
    "product": lambda path: write_product(PRODUCT, path),
    "self-test": lambda path: run_self_test("harvest", [], path),
}
posix = pytest.mark.skipif(sys.platform == "win32", reason="links and pipes need POSIX")


@pytest.fixture(params=WRITERS)
def write(request, monkeypatch):
    monkeypatch.setattr(replacing, "RETRY_PAUSES", (0, 0, 0))
    return WRITERS[request.param]


def test_no_output_replaces_records_under_any_name(write, filled, tmp_path):
    folder, daily = filled.folder, filled.backups.make_daily()
    filled.backups.save_as(named := tmp_path / "copy.csv")
    (damaged := folder / "before-restore-1.sqlite3").write_bytes(b"\xa5" * 900)
    targets = [filled.file, daily, named, damaged, daily.parent / ".." / filled.file.name]
    targets += [folder / name for name in ("HARVEST.SQLITE3", "harvest.sqlite3.", "backup-status.json")]
    targets += [Path(f"{filled.file}-journal"), Path(f"{named}-journal")]
    if sys.platform != "win32":
        (tmp_path / "soft.pdf").symlink_to(damaged)
        (tmp_path / "hard.pdf").hardlink_to(filled.file)
        (tmp_path / "door").symlink_to(folder)
        targets += [tmp_path / "soft.pdf", tmp_path / "hard.pdf", tmp_path / "door" / filled.file.name]
    before = files_in(tmp_path)
    for target in targets:
        with pytest.raises(HarvestError, match=r"plant's records|must end in"):
            write(target)
    assert files_in(tmp_path) == before


def test_records_that_appear_while_writing_are_spared(filled, tmp_path):
    with pytest.raises(InputError, match="plant's records"), replacing.replacing(tmp_path / "a") as draft:
        draft.write_text("text")
        filled.backups.save_as(tmp_path / "a")
    assert (tmp_path / "a").read_bytes().startswith(b"SQLite")


@pytest.mark.parametrize(("refusals", "is_written"), [(2, True), (99, False)])
def test_a_held_file_is_tried_again_and_no_part_stays(write, tmp_path, monkeypatch, refusals, is_written):
    def held(real, times):
        left = iter(range(times))

        def attempt(path, *arguments):
            if path.suffix == ".part" and path.exists() and next(left, None) is not None:
                raise PermissionError(13, "In use")
            return real(path, *arguments)

        return attempt

    (file := tmp_path / "out.csv").write_text("old" * 500)
    monkeypatch.setattr(Path, "replace", held(Path.replace, refusals))
    monkeypatch.setattr(Path, "unlink", held(Path.unlink, 2))
    if is_written:
        write(file)
    else:
        with pytest.raises(InputError, match="open in another program"):
            write(file)
    assert (list(tmp_path.iterdir()), file.read_bytes() != b"old" * 500) == ([file], is_written)


@posix
def test_a_link_is_followed_and_a_pipe_or_folder_is_left(tmp_path):
    (link := tmp_path / "latest").symlink_to(real := tmp_path / ("ü" * 120))
    replacing.write_text(link, "new")
    assert (link.is_symlink(), real.read_text()) == (True, "new")
    os.mkfifo(pipe := tmp_path / "pipe")
    for target in (pipe, tmp_path, tmp_path / "missing" / "file"):
        with pytest.raises(InputError):
            replacing.write_text(target, "new")
    assert (pipe.is_fifo(), len(list(tmp_path.iterdir()))) == (True, 3)


def test_a_database_with_a_damaged_schema_is_still_known(filled, tmp_path):
    filled.close()
    shutil.copy(filled.file, copy := tmp_path / "copy")
    copy.write_bytes(data := copy.read_bytes()[:5000])
    with pytest.raises(InputError, match="plant's records"):
        replacing.write_text(copy, "text")
    assert copy.read_bytes() == data


def test_the_package_writes_only_to_drafts():
    found = []
    for file in Path(harvest_desktop.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call):
                name, text = getattr(call.func, "attr", getattr(call.func, "id", "")), ast.unparse(call)
                opens = name == "open" and any(f"'{mode}'" in text for mode in ("w", "wb", "a", "x"))
                writes = isinstance(call.func, ast.Attribute) and name.startswith(
                    ("write_text", "write_bytes")
                )
                if (opens or writes) and not any(word in text for word in ("draft", "os.devnull")):
                    found.append(f"{file.name}: {text}")
    assert found == []
