"""The styles of an xlsx workbook, and the rules that apply them on a condition."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from harvest_desktop.files.cells import area_of, column_letters
from harvest_desktop.files.loading.archive import Archive, child, local
from harvest_desktop.files.loading.conditional import Rule
from harvest_desktop.files.loading.formats import (
    BUILT_IN_FORMATS,
    NumberLook,
    TextLook,
    changes_meaning,
    number_look,
    text_look,
)

TRUE = ("1", "true")
_OPERATORS = {
    "lessThan": ("<",),
    "lessThanOrEqual": ("<=",),
    "greaterThan": (">",),
    "greaterThanOrEqual": (">=",),
    "equal": ("=",),
    "notEqual": ("<>",),
    "between": (">=", "<="),
}


class CellStyle(NamedTuple):
    look: NumberLook = float
    struck: bool = False
    text_look: TextLook | None = None


def is_struck(font: Element | None) -> bool:
    strike = None if font is None else child(font, "strike")
    return strike is not None and strike.get("val", "1") in TRUE


class XlsxStyles:
    """`of_cells` is keyed as a cell names its style."""

    def __init__(self, archive: Archive, path: str, from_1904: bool) -> None:
        self._from_1904, self._conditional = from_1904, list[CellStyle]()
        codes, fonts, formats, used = dict(BUILT_IN_FORMATS), [], [], list[tuple[int, int]]()
        for element in archive.elements(
            path, "numFmt", "font", "xf", "dxf", around=("cellStyleXfs", "cellXfs")
        ):
            match local(element.tag):
                case "numFmt":
                    codes[int(element.attrib["numFmtId"])] = element.get("formatCode", "")
                case "font":
                    fonts.append(is_struck(element))
                case "xf":
                    formats.append((int(element.get("numFmtId", 0)), int(element.get("fontId", 0))))
                case "dxf":
                    self._conditional.append(self._differential(element))
                case section:
                    used, formats = formats if section == "cellXfs" else used, []
        self.of_cells = {
            str(number): CellStyle(
                number_look(codes.get(code, ""), from_1904),
                any(fonts[font : font + 1]),
                text_look(codes.get(code, "")),
            )
            for number, (code, font) in enumerate(used)
        }

    def _differential(self, element: Element) -> CellStyle:
        stated = child(element, "numFmt")
        code = "" if stated is None else stated.get("formatCode", "")
        return CellStyle(number_look(code, self._from_1904), is_struck(child(element, "font")))

    def rules(self, formatting: Element) -> Iterator[Rule]:
        """Those of a `conditionalFormatting` element that do more than colour a cell."""
        listed = child(formatting, "sqref")
        references = formatting.get("sqref", "") if listed is None else listed.text or ""
        rules = (each for each in formatting if local(each.tag) == "cfRule")
        for rule in sorted(rules, key=lambda each: int(each.get("priority", 0))):
            own, number = child(rule, "dxf"), int(rule.get("dxfId", len(self._conditional)))
            styles = self._conditional[number : number + 1] if own is None else [self._differential(own)]
            is_telling = any(style.struck or changes_meaning(style.look) for style in styles)
            if is_telling and (areas := list(map(area_of, references.split()))):
                top, left = min(area[0] for area in areas), min(area[2] for area in areas)
                comparisons = _comparisons(rule, f"{column_letters(left)}{top + 1}")
                yield Rule(areas, (top, left), comparisons, styles[0].look, styles[0].struck)


def _comparisons(rule: Element, cell: str) -> list[str]:
    """A rule of another kind gives one that cannot be read, so that it is reported."""
    formulas = [each.text or "" for each in rule if local(each.tag) in ("formula", "f")]
    signs = _OPERATORS.get(rule.get("operator", ""), ())
    if rule.get("type") == "cellIs" and signs and len(signs) == len(formulas):
        return [cell + sign + formula for sign, formula in zip(signs, formulas, strict=True)]
    return formulas[:1] if rule.get("type") == "expression" and formulas else [""]
