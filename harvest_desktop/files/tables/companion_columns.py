"""Columns that change the meaning of a value beside them: its unit, its qualifier and its status."""

import re
from functools import lru_cache

from harvest_desktop.files.cells import Cell, cell_text, is_blank
from harvest_desktop.files.options import Choice, Problem, Question, ReadOptions
from harvest_desktop.files.tables.layout import Column, Layout, role_name
from harvest_desktop.files.values.flags import (
    BOUND_TITLES,
    DROPS,
    KEEPS,
    KINDS,
    OPC_CODES,
    QUALITIES,
    is_bound,
    meaning,
)
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.files.values.titles import (
    LONGEST_TITLE,
    plain,
    split_title,
    substance,
    suggested_roles,
    vocabulary,
)
from harvest_desktop.files.values.units import hours_per, is_known
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

_KINDS = {
    "unit": vocabulary("unit units uom unit_of_measure einheit unite unidad"),
    "qualifier": vocabulary(
        "qualifier qual q flag flags operator op sign modifier prefix comparator relation censor censored "
        "censoring bound range"
    ).union(BOUND_TITLES),
    "status": vocabulary("status state validity qc qc_status qc_flag approval review verification")
    | QUALITIES
    | KEEPS
    | DROPS,
}
# What a title may have before such a word, and still be about any value or the whole row.
_GENERAL = vocabulary("result results value sample data test analysis review row record measurement reported")
_REMARKS = vocabulary("comment comments remark remarks note notes bemerkung kommentar anmerkung commentaire")
_BELOW = re.compile(
    r"(<|below|under)[ _]?(l?lo[dq]|limit|range|detection( limit)?)|(?<![a-z])b(lq|loq|dl)$", re.IGNORECASE
)
_ABOVE = re.compile(r"(>|above|over)[ _]?(u?loq|range)|(?<![a-z])alo?q$", re.IGNORECASE)
_NO_DILUTION = re.compile(r"1([.,]0*)?x?|1[:/]0?1|0|none|neat|undiluted", re.IGNORECASE)


@lru_cache(maxsize=4096)
def about(title: str) -> tuple[str, str, str]:
    """What a title is about, its kind, and the word for that: `Titer`, `unit`, `uom` for `Titer UoM`."""
    title = title[:LONGEST_TITLE]
    # A second column of one title is numbered by pandas and R.
    name = re.sub(r"[._ ]+\d+$", "", split_title(title)[0] if is_known(split_title(title)[1]) else title)
    name = _ABOVE.sub(" above range", _BELOW.sub(" below range", name))
    words = re.findall(r"[^\W_]+\+?", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", name))
    cuts = [(words[:n], words[n:]) for n in range(len(words))] + [(words[1:], words[:1])]
    for subject, ending in cuts:
        for kind, known in _KINDS.items():
            if (word := plain("".join(ending))) in known:
                rest = " ".join(each for each in subject if plain(each) not in ("of", "for"))
                return "" if plain(rest) in _GENERAL else rest, kind, word
    return "", "", plain(name)


def flag_word(column: Column) -> str:
    """What `meaning` needs to know of a column of flags."""
    _, kind, word = about(column.title)
    return OPC_CODES if kind == "status" and "192" in map(cell_text, column.sample) else word


def _is_unit(cell: Cell) -> bool:
    """Single letters are more often codes."""
    text = cell_text(cell)
    return is_known(text) and (len(text) > 1 or text in "%hd")


def _kind_by_content(column: Column) -> str:
    if column.mostly(_is_unit):
        return "unit"
    return "qualifier" if column.mostly(is_bound) else ""


def _has_bounds(column: Column) -> bool:
    word = about(column.title)[2]
    return any(meaning(cell_text(cell), word) in "<>" for cell in column.sample)


class _Companions:
    def __init__(self, layout: Layout, options: ReadOptions, product: Product | None) -> None:
        self._layout, self._options, self._product = layout, options, product
        measures = ("value",) if "value" in layout.roles else layout.channels
        self._owners = {role: layout.roles[role] for role in ("hours", *measures) if role in layout.roles}
        self._unnamed: dict[str, list[Column]] = {"unit": [], "qualifier": [], "status": []}
        self._kinds: list[Column] = []
        self._place = layout.sheet.place(layout.header)

    def _give(self, role: str, column: Column) -> None:
        if role not in self._options.columns:
            self._layout.roles.setdefault(role, column)

    def _named_by(self, subject: str) -> list[str]:
        roles = suggested_roles(subject, self._product)
        return [
            role
            for role, column in self._owners.items()
            if plain(subject) in (plain(role), plain(split_title(column.title)[0]))
            or (substance(subject) and substance(subject) == substance(column.title))
            or (role in roles and not (role == "impurity" and substance(subject)))
            or (role == "hours" and "time" in roles)
        ]

    def find(self) -> None:
        used = {column.index for column in self._layout.roles.values()}
        for column in self._layout.columns:
            if column.index in used or column.is_repeat:
                continue
            subject, kind, word = about(column.title)
            if word in QUALITIES and any(
                is_number(c) and not cell_text(c).isdecimal() for c in column.sample
            ):
                continue
            by_content = _kind_by_content(column)
            if plain(column.title) in KINDS:
                if not all(meaning(cell_text(cell), "sampletype") == "withdrawn" for cell in column.sample):
                    self._kinds.append(column)
            elif word in _REMARKS:
                self._layout.remarks.append(column)
            elif kind and subject and (named := self._named_by(subject)):
                for role in named if kind == "unit" or self._suits(column, kind, word) else ():
                    self._give(f"{role}_{kind}", column)
            elif kind and not subject and self._suits(column, kind, word):
                self._unnamed[by_content or kind].append(column)
            elif by_content and not (kind and subject):
                self._unnamed[by_content].append(column)
            elif "dilution" in plain(column.title) or plain(column.title) in ("df", "verdunnung"):
                self._warn_of_dilution(column)
            elif not kind and any(
                text.isalpha() and meaning(text) == "withdrawn" for text in map(cell_text, column.sample)
            ):
                self._layout.remarks.append(column)
        for kind, columns in self._unnamed.items():
            self._place_unnamed(kind, columns)
        for column in self._kinds:
            self._of_the_row(column)

    def _suits(self, column: Column, kind: str, word: str) -> bool:
        """An "Operator" is more often a person, and a "Unit" may be a vessel."""
        if kind == "unit":
            return not column.sample or any(
                is_known(cell_text(cell)) or "/" in str(cell) for cell in column.sample
            )
        if (
            kind == "status"
            or word.startswith(("flag", "qual", "censor", *BOUND_TITLES))
            or any(map(is_bound, column.sample))
        ):
            return True
        is_sometimes_empty = any(is_blank(cell) for _, cell in self._layout.cells(column))
        return is_sometimes_empty and all(meaning(cell_text(cell)) != "unknown" for cell in column.sample)

    def _warn_of_dilution(self, column: Column) -> None:
        if not all(_NO_DILUTION.fullmatch(cell_text(cell)) for cell in column.sample):
            text = tr("The results are taken to include the dilution under “{title}”.", title=column.key)
            self._layout.warnings.append(Problem(self._place, text))

    def _neighbour(self, column: Column, step: int, kind: str) -> Column | None:
        """The column of numbers on one side, past any other companions."""
        between = {each.index for columns in self._unnamed.values() for each in columns}
        between |= {c.index for role, c in self._layout.roles.items() if role.rpartition("_")[2] in _KINDS}
        columns, index = self._layout.columns, column.index + step
        while 0 <= index < len(columns) and (index in between or columns[index].is_repeat):
            index += step
        if not 0 <= index < len(columns):
            return None
        roles = {role for role, each in self._layout.roles.items() if each.index == index}
        if "hours" in roles:
            return (
                columns[index]
                if kind == "unit" and column.mostly(lambda c: bool(hours_per(str(c))))
                else None
            )
        is_measure = roles & self._owners.keys() or (not roles and columns[index].mostly(is_number))
        return columns[index] if is_measure else None

    def _owning(self, column: Column | None) -> list[str]:
        return [role for role, each in self._owners.items() if column and each.index == column.index]

    def _place_unnamed(self, kind: str, columns: list[Column]) -> None:
        if "value" in self._owners:
            for column in sorted(columns, key=lambda each: (not _has_bounds(each), not each.sample)):
                is_of_time = "hours" in self._owning(self._neighbour(column, -1, kind))
                role = f"hours_{kind}" if is_of_time else f"value_{kind}"
                if kind == "unit" or (kind == "qualifier" and role not in self._layout.roles):
                    self._give(role, column)
                else:
                    self._of_the_row(column)
            return
        sides = [[self._neighbour(column, step, kind) for column in columns] for step in (-1, 1)]
        is_repeated = len({about(column.title)[2] for column in columns}) < len(columns)
        if kind == "status" and not (is_repeated and all(sides[0])):
            for column in columns:
                self._of_the_row(column)
            return
        # Where each value has such a column, the ends of the row show on which side they stand.
        whole = [side for side in sides if all(side)]
        for number, column in enumerate(columns):
            near = [each for side in whole or sides if (each := side[number])]
            if kind == "unit":
                self._give_unit(column, near, is_alone=len(columns) == 1)
            elif not is_repeated and column.sample and not _has_bounds(column):
                self._of_the_row(column)
            else:
                self._give_qualifier(column, near, is_alone=len(columns) == 1)

    def _of_the_row(self, column: Column) -> None:
        if "status" not in self._options.columns:
            self._layout.roles.setdefault(
                f"status#{column.index}" if "status" in self._layout.roles else "status", column
            )

    def _lacking(self, kind: str) -> list[str]:
        settled = self._layout.roles.keys() | self._options.columns.keys()
        return [role for role in self._owners if role != "hours" and f"{role}_{kind}" not in settled]

    def _give_unit(self, column: Column, near: list[Column], *, is_alone: bool) -> None:
        bare = [role for role in self._lacking("unit") if not self._owners[role].unit]
        owner = next((each for each in near if not each.unit), None)
        if owner is None and is_alone and len(bare) == 1:
            owner = self._owners[bare[0]]
        owner = owner or next(iter(near), None)
        for role in self._owning(owner):
            self._give(f"{role}_unit", column)
        others = [
            role for role in bare if role not in self._owning(owner) and role not in self._options.units
        ]
        if is_alone and others and column.sample and "hours" not in self._owning(owner):
            text = tr(
                "The unit under “{title}” is not applied to the {role}.",
                title=column.key,
                role=tr(" or the ").join(map(role_name, others)),
            )
            self._layout.warnings.append(Problem(self._place, text))

    def _give_qualifier(self, column: Column, near: list[Column], *, is_alone: bool) -> None:
        lacking = self._lacking("qualifier")
        possible = [role for each in near for role in self._owning(each)] if near else lacking
        # At the end of a row, one column may be about any of the values before it.
        is_last = is_alone and near and near[-1].index < column.index
        possible = [role for role in (lacking if is_last else possible) if role in lacking]
        if len(near) == 1 and not (is_last and (possible[1:] or not self._owning(near[0]))):
            for role in self._owning(near[0]):
                self._give(f"{role}_qualifier", column)
        elif possible and column.sample:
            titles = {f"{role}_qualifier": self._owners[role].key for role in possible}
            choices = [
                Choice("columns", column.key, tr("of “{title}”", title=t), r) for r, t in titles.items()
            ]
            first = choices[0].role
            choices.append(Choice("columns", "", tr("not of “{title}”", title=titles[first]), first))
            raise Question(self._place, tr("Which values does “{title}” qualify?", title=column.key), choices)


def assign_columns_beside(layout: Layout, options: ReadOptions, product: Product | None) -> None:
    """Add the roles `KEY_unit`, `KEY_qualifier`, `KEY_status` and the whole row's `status`. May ask."""
    _Companions(layout, options, product).find()
