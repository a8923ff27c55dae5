"""The XML inside an xlsx or ods file, handed out piece by piece so that no sheet is held whole."""

import zipfile
from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from harvest_desktop.files.cells import MOST_UNPACKED_BYTES
from harvest_desktop.files.options import Place, refusal
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

_CHUNK = 1 << 15


@lru_cache(maxsize=256)
def local(tag: str) -> str:
    """Without its prefix, which each program chooses for itself."""
    return tag.rpartition(":")[2]


def child(element: Element, name: str) -> Element | None:
    return next((each for each in element if local(each.tag) == name), None)


def _refuse_entities(*_: object) -> None:
    raise ValueError("entity")


class Archive:
    def __init__(self, name: str, archive: zipfile.ZipFile, watch: Watch) -> None:
        self.name, self._archive, self._watch = name, archive, watch
        self.members = {
            member.filename.replace("\\", "/").casefold(): member for member in archive.infolist()
        }
        self._size = sum(member.file_size for member in archive.infolist())
        self._done = 0
        if self._size > MOST_UNPACKED_BYTES:
            message = tr(
                "This workbook unpacks to more than {size} MB, the most that can be read. Split it.",
                size=MOST_UNPACKED_BYTES // 10**6,
            )
            raise refusal(Place(name), message)

    def elements(self, path: str, *names: str) -> Iterator[Element]:
        """Each element of these names as it ends. It is emptied when the next one is asked for."""
        member = self.members.get(path.casefold())
        if member is None:
            return
        builder, ended = TreeBuilder(), []

        def end(tag: str) -> None:
            element = builder.end(tag)
            if local(tag) in names:
                ended.append(element)

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = builder.start, end
        parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, _refuse_entities
        with self._archive.open(member) as stream:
            chunk = None
            while chunk != b"":
                chunk = stream.read(_CHUNK)
                self._done += len(chunk)
                self._watch.report(min(1, self._done / self._size))
                parser.Parse(chunk, not chunk)
                for element in ended:
                    yield element
                    element.clear()
                ended.clear()
