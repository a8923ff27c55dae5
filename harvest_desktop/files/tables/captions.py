"""Lines that name a batch or a vessel, such as `Batch: K1`, `Run K1` or `Batch | K1`."""

import re

from harvest_desktop.files.cells import Row, cell_text, is_blank
from harvest_desktop.files.values.titles import LONGEST_TITLE, suggested_roles

_CAPTIONED = re.compile(
    r"(.+?) *[:=#] *(.+)|([^\W\d]+(?: (?:id|no\.?|nr\.?|number))?)[ _]+(\S+)", re.IGNORECASE
)


def captions(cells: Row) -> dict[str, str]:
    """The ids in a line, under the roles `batch` and `bioreactor`."""
    texts = [cell_text(cell)[:LONGEST_TITLE] for cell in cells if not is_blank(cell)]
    parts = [part for text in texts for part in re.split(" *[,;|] +", text)]
    found: dict[str, str] = {}
    for part, following in zip(parts, [*parts[1:], ""], strict=False):
        pairs = [(part, following)]
        if split := _CAPTIONED.fullmatch(part):
            pairs.append((split[1] or split[3], split[2] or split[4]))
        for caption, name in pairs:
            for role in suggested_roles(caption).keys() & {"batch", "bioreactor"}:
                # "Run summary" is a heading, and "Reactor 1" is better kept whole.
                is_loose = caption != part and split is not None and not split[1]
                if name and not (is_loose and name.isalpha() and len(name) > 2 and not name.isupper()):
                    found.setdefault(
                        role, part if is_loose and role == "bioreactor" and name.isdigit() else name
                    )
    return found
