"""Which run each column of a table belongs to, by each of the ways in which people say so."""

import re
import string
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from harvest_desktop.files.cells import Row, cell_at, cell_text, is_blank, merged
from harvest_desktop.files.shapes.blocks import captioned_id, has_role, is_timing, name_of, names_batch
from harvest_desktop.files.tables.companion_columns import about
from harvest_desktop.files.tables.entries import channel_roles
from harvest_desktop.files.tables.layout import TIME_ROLES, Column
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.files.values.times import is_date
from harvest_desktop.files.values.titles import KEYWORD_RANK, split_title, substance, suggested_roles
from harvest_desktop.files.values.units import is_known
from harvest_desktop.model.product import Product

# Headings of groups of columns that are not runs: repeats, statistics and methods.
_NO_RUN = re.compile(
    r"\b(before|after|pre|post|raw|corrected|calculated|cumulative|mean|average|sd|std|min|max|measured|online"
    r"|offline|hplc|elisa|octet|cedex|flex2?|rep(licate|eat)?s?|dilut\w+|undiluted|old|new|target)(\b|\d)"
    r"|^(od ?\d+|a ?(260|280|600)|\d+ ?(x|nm)|\d+:\d+)$",
    re.IGNORECASE,
)
_A_MOMENT = re.compile(r"(d|day|tag) ?\d+|\d+ ?[hd]|t0", re.IGNORECASE)
_LIKE_AN_ID = re.compile(r"(?=.*\d)(?!\d$)[\w+#/.-]+|[A-Z]")
_GAP = re.compile(r"[\s_:|,()\[\]]+|(?<=\w)[-./](?=[^\W\d])|(?<=[^\W\d]{2})[-./](?=\d)| [-/] ")
_FORMULA = re.compile("C?O2|CH4|H2O2?|NO3|[PS]O4")
_BRACKETED = re.compile(r"( in )?[(\[]([^()\[\]]*)[)\]]")

# Each run's name and columns. The name is empty where nothing outside its columns gives one.
Runs = list[tuple[str, list[Column]]]


def _is_unit(text: str) -> bool:
    """A capital letter alone is a run, though D could be days and M moles a litre."""
    return is_known(text) and not re.fullmatch("[A-Z]", text)


def _run_id(text: str) -> str:
    is_id = _LIKE_AN_ID.fullmatch(text) and not (substance(text) or _is_unit(text))
    return captioned_id([text]) or (text if is_id else "")


def _is_known_title(title: str, product: Product | None) -> bool:
    ranks = suggested_roles(title, product)
    return min(ranks.values(), default=KEYWORD_RANK) < KEYWORD_RANK or bool(substance(title))


def are_runs(runs: Runs, product: Product | None) -> bool:
    """Whether several of them measure the same thing, under names that could be a run's."""
    measured = ({name_of(c) for c in columns if c.title and not is_timing(c)} for _, columns in runs)
    if max(Counter(name for names in measured for name in names).values(), default=0) < 2:
        return False
    return not any(
        _NO_RUN.search(name)
        or (_A_MOMENT.fullmatch(name) and not any(map(is_timing, columns)))
        or (name[1:] and _is_known_title(name, product) and not captioned_id([name]))
        or "/" in split_title(name)[1]
        for name, columns in runs
    )


def _cuts(column: Column) -> Iterator[tuple[Column, str]]:
    """Each way to take a run's id out of the title: the column as it would be without, and the id."""
    text, unit = column.title, "" if _run_id(column.unit) else column.unit
    for brackets in _BRACKETED.finditer(text):
        if not _run_id(brackets[2]):
            text, unit = text.replace(brackets[0], " "), unit or split_title("x " + brackets[0])[1]
    for gap in _GAP.finditer(text):
        one, two = (part.strip(" _:|,-()[]") for part in (text[: gap.start()], text[gap.end() :]))
        for stem, label in ((one, two), (two, one)):
            name, own_unit = split_title(stem)
            if stem and (run := _run_id(label.removesuffix(unit).removesuffix(" in ").strip(" _,"))):
                stated = own_unit or unit
                yield replace(column, title=f"{name} ({stated})" if stated else name, unit=stated), run


def named_in_titles(columns: list[Column], product: Product | None) -> Runs:
    """`K1 Titer (g/L)`, `Titer K1`, `titer_run_2`. Known titles show which words are the ids."""
    cuts = [sorted(_cuts(column), key=lambda cut: -len(cut[0].title)) for column in columns]
    known = [[cut for cut in each if _is_known_title(cut[0].title, product)] for each in cuts]
    ids = {each[0][1] for each in known if each}
    ids = ids or {each[0][1] for each in cuts if each and is_known(each[0][0].unit)}
    runs = defaultdict(list)
    for column, likely, possible in zip(columns, known, cuts, strict=True):
        if cut := next((cut for cut in (*likely, *possible) if cut[1] in ids), None):
            runs[cut[1]].append(cut[0])
        elif suggested_roles(column.title, product).keys() & set(channel_roles(product)) and column.mostly(
            is_number
        ):
            # Beside one ammonia, two titers are repeats.
            return []
    # Protein A, G and L are ways to measure a titer.
    if runs.keys() <= {"A", "G", "L"} or (not any(known) and _are_subscripts(list(runs))):
        return []
    return list(runs.items())


def _are_subscripts(ids: list[str]) -> bool:
    """Whether these stand for quantities, as in `c_P`, `c_X` and `q_O2`. Runs are lettered from A on."""
    letters = "".join(sorted(name for name in ids if name.isalpha()))
    return not string.ascii_uppercase.startswith(letters) or any(map(_FORMULA.fullmatch, ids))


def _repeating_groups(columns: list[Column]) -> list[list[Column]]:
    """The columns from the first title that stands several times, cut wherever a title comes again."""
    # A bare "Unit" or "Flag" comes again after every value.
    names = [
        "" if c.is_repeat or (about(c.title)[1] and not about(c.title)[0]) else name_of(c) for c in columns
    ]
    counts = Counter(filter(None, names))
    groups: list[list[Column]] = []
    seen: set[str] = set()
    for name, column in zip(names, columns, strict=True):
        if counts[name] > 1 and (not groups or name in seen):
            groups.append([])
            seen.clear()
        if groups:
            groups[-1].append(column)
            seen.add(name)
    return groups


def _headings(row: Row, columns: list[Column]) -> list[str]:
    return [cell_text(merged(cell_at(row, column.index), "beside")) for column in columns]


def _named_over_each(row: Row, columns: list[Column]) -> Runs:
    runs = defaultdict(list)
    for column, text in zip(columns, _headings(row, columns), strict=True):
        if not text or is_date(text) or _is_unit(text):
            return []
        runs[captioned_id([text]) or text].append(column)
    kinds = [frozenset(map(name_of, each)) for each in runs.values()]
    is_tidy = sum(map(len, kinds)) == len(columns) and len(set(kinds)) < len(kinds)
    return list(runs.items()) if is_tidy else []


def _name_over(row: Row, span: list[Column]) -> str:
    headings = zip(_headings(row, span), span, strict=True)
    texts = list(dict.fromkeys(text for text, column in headings if text not in ("", column.title)))
    is_plain = len(texts) == 1 and not (is_date(texts[0]) or _is_unit(texts[0]) or ":" in texts[0])
    return captioned_id(list(texts)) or (texts[0] if is_plain else "")


def in_repeating_groups(columns: list[Column], lines: list[Row]) -> Runs:
    """Named by a column of each group, or in a line above: over each of its columns, or over any one."""
    groups = _repeating_groups(columns)
    if len(groups) < 2:
        return []
    if all(any(map(names_batch, group)) for group in groups):
        return [("", group) for group in groups]
    # The first run's name may stand over the column of times that all share.
    spans = [columns[: columns.index(groups[0][-1]) + 1], *groups[1:]]
    for row in reversed(lines):
        if runs := _named_over_each(row, [column for group in groups for column in group if column.title]):
            return runs
        names = [_name_over(row, span) for span in spans]
        if all(names) and len(set(names)) == len(names):
            return list(zip(names, groups, strict=True))
    is_apart = all(any(is_timing(c) or has_role(c, "bioreactor") for c in group) for group in groups)
    return [("", group) for group in groups] if is_apart else []


def named_as_titles(
    columns: list[Column], lines: list[Row], names: list[str], product: Product | None
) -> Runs:
    """`Hours, K1, K2`, with what is measured in a line above, or else in one of the sheet's `names`."""
    measured = [c for c in columns if c.title and not is_timing(c) and (not c.sample or c.mostly(is_number))]
    if not measured or any(_is_known_title(column.title, product) for column in measured):
        return []
    are_ids = all(_run_id(column.title) for column in measured)
    named: list[Row] = [[name] for name in names if are_ids]
    for row in lines[::-1] + named:
        texts = ((at, cell_text(cell)) for at, cell in enumerate(row) if not is_blank(cell))
        headings = [
            (at, text)
            for at, text in texts
            if not suggested_roles(text).keys() & {"batch", "product", *TIME_ROLES}
        ]
        if any(_is_known_title(text, product) or "protein" in suggested_roles(text) for _, text in headings):
            runs = defaultdict(list)
            for column in measured:
                title = next((text for at, text in reversed(headings) if at <= column.index), headings[0][1])
                unit = (column.unit if is_known(column.unit) else "") or split_title(title)[1]
                name = (
                    split_title(column.title)[0] if is_known(split_title(column.title)[1]) else column.title
                )
                runs[captioned_id([name]) or name].append(replace(column, title=title, unit=unit))
            return list(runs.items())
    return []
