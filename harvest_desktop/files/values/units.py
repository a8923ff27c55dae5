"""Units of measure: recognising their spellings and converting between them."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

from harvest_desktop.errors import InputError
from harvest_desktop.text import tr

_PREFIXES = {"k": 3, "": 0, "d": -1, "m": -3, "u": -6, "n": -9, "p": -12}
# Spelling to (kind, size in grams, moles, litres and so on).
_SIMPLE: dict[str, tuple[str, Fraction]] = {
    prefix + symbol: (kind, Fraction(10) ** power)
    for symbol, kind in (("g", "mass"), ("mol", "amount"), ("l", "volume"), ("u", "units"), ("iu", "units"))
    for prefix, power in _PREFIXES.items()
} | {
    "mcg": ("mass", Fraction(1, 10**6)),
    **dict.fromkeys(("cells", "cell", "vc", "c", "zellen"), ("cells", Fraction(1))),
    **dict.fromkeys(("m3", "m^3"), ("volume", Fraction(1000))),
    "eu": ("endotoxin", Fraction(1)),
    "osm": ("osmoles", Fraction(1)),
    "mosm": ("osmoles", Fraction(1, 1000)),
}
_WHOLE: dict[str, tuple[str, Fraction]] = {
    "%": ("percent", Fraction(1)),
    "percent": ("percent", Fraction(1)),
    "pct": ("percent", Fraction(1)),
    "fraction": ("percent", Fraction(100)),
    "ppm": ("mass/mass", Fraction(1, 10**6)),
    "ppb": ("mass/mass", Fraction(1, 10**9)),
    "od": ("optical density", Fraction(1)),
    "mm": ("amount/volume", Fraction(1, 1000)),
    "um": ("amount/volume", Fraction(1, 10**6)),
    "nm": ("amount/volume", Fraction(1, 10**9)),
    "m": ("amount/volume", Fraction(1)),
    # One katal is a mole a second; one unit is a micromole a minute.
    "ukat/l": ("units/volume", Fraction(60)),
}
_HOURS = {
    word: hours
    for words, hours in (
        ("h hr hrs hour hours stunden heures horas", 1.0),
        ("d day days tag tage jour jours dias", 24.0),
        ("min mins minute minutes minuten", 1 / 60),
        ("s sec secs second seconds", 1 / 3600),
    )
    for word in words.split()
}
NITROGEN = "ammonia nitrogen"
# A mass that counts only the nitrogen, as in `mg N/L` or `mg/L as N`.
_OF_NITROGEN = re.compile(r"(?<=g)[ -]?(nh[34]-?)?n(?= ?/)|(?<=l) (as )?(nh[34]-?)?n$", re.IGNORECASE)
_GRAMS_PER_MOLE = {
    "ammonia": "17.03",
    "ammonium": "18.039",
    NITROGEN: "14.007",
    "lactate": "90.08",
    "glucose": "180.16",
    "glutamine": "146.14",
    "glutamate": "147.13",
    "acetate": "60.05",
}
_POWER = re.compile(r"\(?[x×*]?(?:10\^?|1?e\+?)(\d{1,2})\)?")
_POWER_AT_THE_END = re.compile(r"(.+?)(\([x×*]?(?:10\^?|1?e\+?)\d{1,2}\)|[x×*]10\^?\d{1,2})")


def _spelling(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold().replace("μ", "u").replace("−", "-")
    text = re.sub(r"[ _]per[ _]|_", "/", text.strip(" []"))
    text = re.sub(r"[ ·*.⋅]+([a-z]+)\^?-1$", r"/\1", text)
    text = re.sub(r"lit(er|re)s?", "l", re.sub(r"grams?", "g", text)).replace("milli", "m")
    return text.replace("mons", "mon").replace("mon", "10^6").replace("micro", "u").replace(" ", "")


@lru_cache(maxsize=1024)
def _measure(unit: str) -> tuple[str, Fraction] | None:
    text, scale = _spelling(_OF_NITROGEN.sub("", unit)), Fraction(1)
    if text in _WHOLE:
        return _WHOLE[text]
    if last := _POWER_AT_THE_END.fullmatch(text):
        text = last[2] + last[1]
    if power := _POWER.match(text):
        text, scale = text[power.end() :], Fraction(10) ** int(power[1])
        text = "cells" + text if text.startswith("/") else text
    above, slash, below = text.partition("/")
    # A lone C is more likely a temperature, or a column's letter.
    if above in ("c", "vc") and not slash:
        return None
    if above not in _SIMPLE or (slash and below not in _SIMPLE):
        return None
    kind, size = _SIMPLE[above]
    if slash:
        return f"{kind}/{_SIMPLE[below][0]}", scale * size / _SIMPLE[below][1]
    return kind, scale * size


def hours_per(unit: str) -> float | None:
    return _HOURS.get(unit.casefold().strip(" .[]()"))


def smaller_units(unit: str, substance: str) -> list[str]:
    """The two most usual units in which the same level is a larger number."""
    found = []
    for each in ("mg/L", "µmol/L", "µg/L", "ng/L", "cells/mL", "cells/L", "U/L", "mU/L", "mg", "µg", "ppb"):
        with suppress(InputError):
            found += [each] * (converter(each, unit, substance)(1) < 1)
    return found[:2]


def is_concentration(unit: str) -> bool:
    measure = _measure(unit)
    return measure is not None and measure[0].endswith("/volume")


def is_volume(unit: str) -> bool:
    measure = _measure(unit)
    return measure is not None and measure[0] == "volume"


def is_known(unit: str) -> bool:
    return _measure(unit) is not None or hours_per(unit) is not None


@lru_cache(maxsize=256)
def converter(
    unit: str, target: str, substance: str = "", target_substance: str = ""
) -> Callable[[float], float]:
    """From `unit` to `target`. The substances, as `titles.weighed_as` names them, link grams and moles."""
    own = NITROGEN if _OF_NITROGEN.search(unit) else substance
    other = NITROGEN if _OF_NITROGEN.search(target) else target_substance or substance
    # People call ammonium ammonia, so a mass stays as it is unless just one of the two is of nitrogen.
    is_same = (own == NITROGEN) == (other == NITROGEN)
    if not unit or not target or (is_same and _spelling(unit) == _spelling(target)):
        return float
    source, wanted = _measure(unit), _measure(target)
    if source is None:
        raise InputError(
            tr("The unit “{unit}” is not known, so it cannot become {target}.", unit=unit, target=target)
        )
    if wanted and {own, other} <= _GRAMS_PER_MOLE.keys() and not (is_same and source[0] == wanted[0]):
        source, wanted = _by_amount(*source, own), _by_amount(*wanted, other)
    if wanted is None or source[0] != wanted[0]:
        raise InputError(tr("The unit “{unit}” cannot be converted to {target}.", unit=unit, target=target))
    factor = float(source[1] / wanted[1])
    # Fifteen digits drop the binary dust: 1357 mg/L becomes exactly 1.357 g/L.
    return float if factor == 1 else lambda value: float(f"{value * factor:.15g}")


def _by_amount(kind: str, size: Fraction, substance: str) -> tuple[str, Fraction]:
    if kind.startswith("mass"):
        return kind.replace("mass", "amount", 1), size / Fraction(_GRAMS_PER_MOLE[substance])
    return kind, size
