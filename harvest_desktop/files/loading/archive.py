"""The XML inside an xlsx or ods file, handed out piece by piece so that no sheet is held whole."""

import zipfile
from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from harvest_desktop.files.cells import MOST_UNPACKED_BYTES, PastLimit
from harvest_desktop.files.options import Place, refusal
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

_CHUNK = 1 << 15
# A row is held whole while it is read. One that fills all of a sheet's columns takes about 2 MB.
MOST_ELEMENT_BYTES = 4_000_000
# Real sheets unpack to between 5 and 50 times their size.
MOST_EXPANSION, _SMALL_BYTES = 200, 10_000_000

Names = tuple[str, ...]


@lru_cache(maxsize=256)
def local(tag: str) -> str:
    """Without its prefix, which each program chooses for itself."""
    return tag.rpartition(":")[2]


def child(element: Element, name: str) -> Element | None:
    return next((each for each in element if local(each.tag) == name), None)


def _refuse_entities(*_: object) -> None:
    raise ValueError("entity")


def _take_out(parent: Element, has_ended: bool, names: Names, around: Names, found: list[Element]) -> int:
    """Move what has ended from the tree to `found`, or drop it. Returns how many elements that were."""
    # The last child of an element that has not ended may not have ended either.
    count = ended = len(parent) if has_ended else max(0, len(parent) - 1)
    for number, element in enumerate(parent):
        tag = local(element.tag)
        if tag not in names and len(element):
            count += _take_out(element, number < ended, names, around, found)
        if number < ended and (tag in names or tag in around):
            found.append(element)
    del parent[:ended]
    return count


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
        if self._size > max(_SMALL_BYTES, MOST_EXPANSION * sum(m.compress_size for m in archive.infolist())):
            message = tr(
                "This workbook unpacks to more than {count} times its size, the most that can be read.",
                count=MOST_EXPANSION,
            )
            raise refusal(Place(name), message)

    def elements(self, path: str, *names: str, around: str | Names = ()) -> Iterator[Element]:
        """Each element of these names, whole. One named `around` comes after those inside it, and empty."""
        member = self.members.get(path.casefold())
        if member is None:
            return
        outer = (around,) if isinstance(around, str) else around
        # The parser builds the tree without calling Python, and what has ended is taken out after a chunk.
        builder, parser = TreeBuilder(), expat.ParserCreate()
        document = builder.start("document", {})
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
        parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, _refuse_entities
        with self._archive.open(member) as stream:
            chunk, held = None, 0
            while chunk != b"":
                chunk = stream.read(_CHUNK)
                self._done += len(chunk)
                self._watch.report(min(1, self._done / self._size))
                parser.Parse(chunk, not chunk)
                found: list[Element] = []
                held = 0 if _take_out(document, not chunk, names, outer, found) else held + len(chunk)
                if held > MOST_ELEMENT_BYTES:
                    text = tr(
                        "A row or a text in it takes more than {size} MB, the most that can be read.",
                        size=MOST_ELEMENT_BYTES // 10**6,
                    )
                    raise PastLimit(text)
                if self._done > 2 * self._size:
                    raise ValueError("many sheets name one part")
                yield from found
