"""Whether a historian calls a reading good. Whatever it does not call good is left out."""

import re
from collections import Counter

from harvest_desktop.files.cells import Cell, cell_text
from harvest_desktop.files.options import Choice, Place, Question, ReadOptions
from harvest_desktop.files.tables.companion_columns import about
from harvest_desktop.files.tables.layout import Column
from harvest_desktop.files.values.flags import DROPS, OPC_GOOD, meaning
from harvest_desktop.files.values.titles import plain
from harvest_desktop.text import tr

_GOOD = re.compile(r"(quality)?(good|gut|ok|raw|interpolated|calculated)")
_CODE = re.compile(r"-?\d{1,10}|0x[0-9a-f]{1,8}", re.IGNORECASE)
_YES, _NO = ("true", "yes", "wahr", "ja"), ("false", "no", "falsch", "nein")
_OPC_GOOD_CODE = "192"
_MOST_CHOICES = 4


def _code(text: str) -> int | None:
    return int(text, 16 if "x" in text.casefold() else 10) if _CODE.fullmatch(text) else None


class QualityJudge:
    """Judges one column's cells. Other numeric codes than OPC's are asked about: 0 can mean either."""

    def __init__(self, column: Column, options: ReadOptions, place: Place) -> None:
        self._column, self._place, self._good_code = column, place, options.good_code
        word = about(column.title)[2]
        self._yes_is_bad = word in DROPS or "questionable" in word
        self._is_yes_or_no = self._yes_is_bad or meaning("0", word) != "fine"
        self._codes = Counter(code for c in column.sample if (code := _code(cell_text(c))) is not None)
        if any(code in OPC_GOOD for code in self._codes):
            self._good_code = _OPC_GOOD_CODE

    def is_good(self, cell: Cell) -> bool:
        """May ask."""
        text = cell_text(cell).casefold()
        code = _code(text)
        if text in (*_YES, *_NO) or (self._is_yes_or_no and code in (0, 1)):
            return (text in _YES or code == 1) != self._yes_is_bad
        if code is None:
            is_fine = meaning(text, "quality") == "fine"
            return is_fine or (bool(_GOOD.match(plain(text))) and meaning(text, "quality") == "unknown")
        if self._good_code is None and code in OPC_GOOD:
            self._good_code = _OPC_GOOD_CODE
        if self._good_code is None:
            raise self._question(code)
        return code in OPC_GOOD if self._good_code == _OPC_GOOD_CODE else code == _code(self._good_code)

    def _question(self, code: int) -> Question:
        seen = [str(each) for each, _ in (self._codes + Counter([code])).most_common(_MOST_CHOICES)]
        choices = [Choice("good_code", each) for each in seen]
        choices.append(Choice("good_code", _OPC_GOOD_CODE, tr("as in OPC, where 0 is bad")))
        text = tr("Which code under “{title}” marks a good reading?", title=self._column.key)
        return Question(self._place, text, choices)
