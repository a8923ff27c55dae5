"""What a qualifier, a status or a remark says of the result beside it."""

import re
from functools import lru_cache
from typing import Literal

from harvest_desktop.files.cells import Cell, cell_text
from harvest_desktop.files.values.titles import plain, vocabulary

Meaning = Literal["<", ">", "fine", "withdrawn", "doubtful", "unknown"]

_LONGEST_FLAG = 300
_AN_EDGE = r"(\W*|.*(range|limit|lo[dq]|detect|quanti|curve|\d).*)"
_BELOW = re.compile(
    r"[<≤].*|(lt|le|u|n\.?d\.?|blq|bql|bloq|bdl|bld|blod)"
    r"|(less than|not detected|non-?detect)\b.*|(below|under)" + _AN_EDGE
)
_ABOVE = re.compile(r"[>≥].*|(gt|ge|alq|aql|aloq)|(greater|more) than\b.*|(above|over)" + _AN_EDGE)
_OF_A_SPECIFICATION = re.compile("spec|target|review|investigation")
_WITHDRAWN = re.compile(
    r"\b(retract\w*|reject\w*|invalid\w*|cancell?ed|void(ed)?|deleted|exclude[d]?|supersede[d]?|withdrawn"
    r"|discard(ed)?|outlier|obsolete|ignore[d]?|error|(do not|don't|not to be) used?|not valid|not used"
    r"|ung[uü]e?ltig|verworfen|storniert|zur[uü]e?ckgezogen|annul[eé]+|rejet[eé]+)\b"
)
_DENIED = re.compile(r"\b(no|not|never|non|without)[ -](an? )?$")
_DOUBTFUL = re.compile(
    r"\b(fail\w*|oo[st]|suspect\w*|questionable|pending|prelim\w*|provisional|unverified|unapproved"
    r"|contaminat\w*|wrong|bad|re-?test\w*|hold|aborted|not (verified|approved|ok)|to be verified"
    r"|under (review|investigation))\b"
)
_FINE = vocabulary(
    "eq ok okay pass passed valid verified approved accepted authorised authorized released published final "
    "complete completed done reviewed reported good normal none na nan null measured detected in_range "
    "running active inoculated harvest harvested finished ended in_spec gultig freigegeben no n false 0"
)
_YES, _NO = vocabulary("yes y true 1 x ja wahr oui"), vocabulary("no n false 0 nein falsch non")
# Titles under which a yes keeps a row, and under which it takes the row out.
KEEPS = vocabulary("valid is_valid good is_good use used include included ok accept accepted keep gultig")
DROPS = vocabulary(
    "invalid exclude excluded outlier is_outlier void voided rejected retracted deleted ignore"
)
BOUND_TITLES: dict[str, Meaning] = {"belowrange": "<", "aboverange": ">"}
_NO_CULTURE = vocabulary("qc blank standard std calibrator calibration control qc_sample")
QUALITIES = vocabulary("quality quality_code opc_quality data_quality qualitat")
# A column of OPC quality codes, in which 192 to 219 are good.
OPC_CODES = "opc codes"
OPC_GOOD = range(192, 220)
_BAD = re.compile(r"bad(?!ge)|schlecht")
_UNCERTAIN = re.compile(
    r"uncertain|questionable|suspect|doubtful|stale|(comm|i/o|sensor|device)\W*(fail|timeout)"
)
KINDS = vocabulary("sample_type sample_kind probenart probentyp")


def is_bound(cell: Cell) -> bool:
    return cell_text(cell) in ("<", "<=", "≤", "=", ">", ">=", "≥")


@lru_cache(maxsize=1024)
def meaning(text: str, title: str = "") -> Meaning:
    """Of a cell's text, under the plain form of a title's last word or of all of it."""
    text = text[:_LONGEST_FLAG].casefold()
    word = plain(text)
    if title in KEEPS | DROPS and word in _YES | _NO:
        return "fine" if (word in _YES) == (title in KEEPS) else "withdrawn"
    if title in BOUND_TITLES and word in _YES | _NO:
        return BOUND_TITLES[title] if word in _YES else "fine"
    if title == OPC_CODES and text.isdecimal():
        return "fine" if len(text) == 3 and int(text) in OPC_GOOD else "withdrawn"
    if _BAD.match(text) or (title in QUALITIES and _UNCERTAIN.match(text)):
        return "withdrawn"
    if title in KINDS:
        return "withdrawn" if word in _NO_CULTURE else "fine"
    if not _OF_A_SPECIFICATION.search(text):
        if _BELOW.fullmatch(text):
            return "<"
        if _ABOVE.fullmatch(text):
            return ">"
    if (found := _WITHDRAWN.search(text)) and not _DENIED.search(text[: found.start()]):
        return "withdrawn"
    if (found := _DOUBTFUL.search(text)) and not _DENIED.search(text[: found.start()]):
        return "doubtful"
    return "fine" if word in _FINE or text in ("", "=", "-", "–") else "unknown"
