"""From a path or pasted text to cells. The kind of file is told from its content, not its name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from harvest_desktop.files.cells import MOST_BYTES, Source, without_collecting
from harvest_desktop.files.loading.delimited import decode, split_text
from harvest_desktop.files.options import Place, refusal
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def file_name(path: Path) -> str:
    """A name that is not valid in the system's encoding would fail wherever it is stored or shown."""
    return path.name.encode(errors="surrogateescape").decode(errors="replace") or str(path)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file for reading. What the system refuses becomes a message."""
    place = Place(file_name(path))
    try:
        if path.is_dir():
            raise refusal(place, tr("This is a folder, not a file."))
        with path.open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise refusal(Place(str(path)), tr("There is no such file.")) from None
    except OSError as error:
        raise refusal(place, tr("It cannot be opened: {cause}.", cause=error.strerror)) from None


def load_file(path: Path, encoding: str | None = None, watch: Watch = UNWATCHED) -> Source:
    with opened(path) as stream:
        if path.stat().st_size > MOST_BYTES:
            raise refusal(Place(file_name(path)), _too_large())
        content = stream.read(MOST_BYTES + 1)
    return load_bytes(file_name(path), content, encoding, watch)


@without_collecting()
def load_bytes(name: str, content: bytes, encoding: str | None = None, watch: Watch = UNWATCHED) -> Source:
    if len(content) > MOST_BYTES:
        raise refusal(Place(name), _too_large())
    if content.startswith(WORKBOOK_MARKS):
        from harvest_desktop.files.loading.workbook import load_workbook

        return load_workbook(name, content, watch)
    text, warnings = decode(name, content, encoding)
    return Source(name, (split_text(name, text, watch),), warnings)


def load_text(name: str, text: str, watch: Watch = UNWATCHED) -> Source:
    return load_bytes(name, text.encode("utf-8-sig", errors="replace"), watch=watch)


def _too_large() -> str:
    return tr("It is larger than {size} MB, the most that can be read. Split it.", size=MOST_BYTES // 10**6)
