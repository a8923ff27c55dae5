"""Runs beside each other: named in a row above the titles, in the titles, or in a column of their own."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from harvest_desktop.files.cells import Row, cell_at, cell_text, is_blank, merged, some_of
from harvest_desktop.files.options import Problem
from harvest_desktop.files.shapes.blocks import Block, captioned_id, has_role, is_timing, name_of, names_batch
from harvest_desktop.files.tables.beside import about
from harvest_desktop.files.tables.layout import Column, Layout
from harvest_desktop.files.tables.timing import stated_start
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.files.values.times import is_date
from harvest_desktop.files.values.titles import KEYWORD_RANK, split_title, substance, suggested_roles
from harvest_desktop.files.values.units import is_known
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

# Headings of groups of columns that are not runs: repeats, statistics, methods and moments.
_NO_RUN = re.compile(
    r"\b(before|after|pre|post|raw|corrected|calculated|cumulative|mean|average|sd|std|min|max|measured|online"
    r"|offline|hplc|elisa|octet|cedex|flex2?|rep(licate|eat)?s?|dilut\w+|undiluted|old|new|target|feed\w*)(\b|\d)"
    r"|^(d|t|day|tag|od|a(?=\d{3}$)) ?\d+$|^\d+ ?(h|d|x|nm)$|^\d+:\d+$",
    re.IGNORECASE,
)
_LIKE_AN_ID = re.compile(r"(?=.*\d)(?!\d$)[\w+#/.-]+")
_GAP = re.compile(r"[\s_:|,()\[\]]+|(?<=\w)[-./](?=[^\W\d])|(?<=[^\W\d]{2})[-./](?=\d)| [-/] ")

# Columns by the label of their run.
_Runs = dict[str, list[Column]]


def _run_id(text: str) -> str:
    return captioned_id([text]) or (
        text
        if _LIKE_AN_ID.fullmatch(text)
        and not substance(text)
        and not _NO_RUN.search(text)
        and not is_known(text)
        else ""
    )


def _is_known_title(title: str, product: Product | None) -> bool:
    ranks = suggested_roles(title, product)
    return min(ranks.values(), default=KEYWORD_RANK) < KEYWORD_RANK or bool(substance(title))


def _retitled(column: Column, title: str, unit: str = "") -> Column:
    unit = unit or split_title(title)[1]
    return replace(column, title=title, unit=column.unit if is_known(column.unit) and not unit else unit)


def _splits(column: Column) -> Iterator[tuple[str, str]]:
    """Each way to cut a title, less its unit, into what is measured and a label."""
    name, unit = split_title(column.title)
    text = column.title
    if is_known(unit):
        without = re.sub(
            rf"( in )?([(\[] *{re.escape(unit)} *[)\]]|(?<!\w){re.escape(unit)}(?!\w))", " ", text, count=1
        )
        text = name if without == text else without
    for gap in _GAP.finditer(text):
        one, two = (part.strip(" _:|,-()[]") for part in (text[: gap.start()], text[gap.end() :]))
        if one and two:
            yield from ((one, two), (two, one))


def _named_in_titles(columns: list[Column], product: Product | None) -> _Runs:
    """`K1 Titer (g/L)`, `Titer K1`, `titer_run_2`."""
    fitting = {
        c.index: [(stem, run) for stem, label in _splits(c) if (run := _run_id(label))] for c in columns
    }
    known = {
        at: [pair for pair in pairs if _is_known_title(pair[0], product)] for at, pairs in fitting.items()
    }
    known = {at: sorted(pairs, key=lambda pair: -len(pair[0])) for at, pairs in known.items()}
    labels = {pairs[0][1] for pairs in known.values() if pairs}
    labels = labels or {run for c in columns if is_known(c.unit) for _, run in fitting[c.index][:1]}
    runs: _Runs = defaultdict(list)
    for column in columns:
        for stem, run in [
            pair for pair in (*known[column.index], *fitting[column.index]) if pair[1] in labels
        ][:1]:
            unit = column.unit if is_known(column.unit) else ""
            runs[run].append(replace(column, title=f"{stem} ({unit})" if unit else stem, unit=unit))
    return runs


def _headings(row: Row, columns: list[Column]) -> list[str]:
    return [cell_text(merged(cell_at(row, column.index), "beside")) for column in columns]


def _repeating_groups(columns: list[Column]) -> list[list[Column]]:
    """The columns from the first that stands several times, cut wherever a title comes again."""
    counted = [
        c
        for c in columns
        if c.title
        and not c.is_repeat
        and about(c.title)[:2] not in (("", "unit"), ("", "qualifier"), ("", "status"))
    ]
    counts = Counter(map(name_of, counted))
    groups: list[list[Column]] = []
    for column in columns:
        is_counted = column in counted and counts[name_of(column)] > 1
        if is_counted and (not groups or name_of(column) in map(name_of, groups[-1])):
            groups.append([])
        if groups:
            groups[-1].append(column)
    return groups


def _named_above(columns: list[Column], lines: list[Row]) -> _Runs:
    """A run's name over each of its columns, or over any one of them."""
    groups = _repeating_groups(columns)
    if len(groups) < 2:
        return {}
    grouped = [column for group in groups for column in group if column.title]
    if all(any(map(names_batch, group)) for group in groups):
        return {f"#{number}": group for number, group in enumerate(groups)}
    for row in reversed(lines):
        own = _headings(row, grouped)
        runs: _Runs = defaultdict(list)
        if all(own) and len(set(own)) > 1 and not any(map(is_date, own)):
            for column, text in zip(grouped, own, strict=True):
                runs[captioned_id([text]) or text].append(column)
            if all(len(set(map(name_of, each))) == len(each) for each in runs.values()) and set(
                Counter(frozenset(map(name_of, each)) for each in runs.values()).values()
            ) != {1}:
                return runs
        labels = []
        for group in groups:
            span = columns[: columns.index(group[-1]) + 1] if group is groups[0] else group
            texts = list(dict.fromkeys(filter(None, _headings(row, span))))
            is_plain = len(texts) == 1 and not is_date(texts[0]) and ":" not in texts[0]
            labels.append(captioned_id(list(texts)) or (texts[0] if is_plain else ""))
        if all(labels) and len(set(labels)) == len(labels) and not any(map(is_known, labels)):
            return dict(zip(labels, groups, strict=True))
    if all(
        any(map(is_timing, group)) and not all(is_timing(c) for c in group if c.title) for group in groups
    ):
        return {f"?{number}": group for number, group in enumerate(groups, 1)}
    return {}


def _named_as_titles(
    layout: Layout, columns: list[Column], lines: list[Row], product: Product | None
) -> _Runs:
    """`Hours, K1, K2`, with what is measured in a line above, or in the name of the sheet or file."""
    measured = [column for column in columns if column.title and not is_timing(column)]
    if not measured or any(_is_known_title(column.title, product) for column in measured):
        return {}
    whole = [layout.sheet.name, PurePath(layout.sheet.file).stem]
    runs: _Runs = defaultdict(list)
    for row in (*reversed(lines), *([name] for name in whole if all(_run_id(c.title) for c in measured))):
        headings = [(at, cell_text(cell)) for at, cell in enumerate(row) if not is_blank(cell)]
        headings = [
            (at, text)
            for at, text in headings
            if not has_role(replace(measured[0], title=text), "hours", "time", "date", "batch")
        ]
        if any(_is_known_title(text, product) or "protein" in suggested_roles(text) for _, text in headings):
            for column in (c for c in measured if not c.sample or c.mostly(is_number)):
                title = next((text for at, text in reversed(headings) if at <= column.index), headings[0][1])
                runs[captioned_id([column.title]) or column.title].append(_retitled(column, title))
            return runs
    return {}


def _are_runs(runs: _Runs, product: Product | None) -> bool:
    """Several, which measure the same thing."""
    counts = Counter(
        name for each in runs.values() for name in {name_of(c) for c in each if c.title and not is_timing(c)}
    )
    return max(counts.values(), default=0) > 1 and not any(
        _NO_RUN.search(label) or _is_known_title(label, product) or "/" in split_title(label)[1]
        for label in runs
    )


def side_by_side(layout: Layout, block: Block, above: range, product: Product | None) -> list[Block]:
    """A block for each run; none if the table is not of this shape."""
    columns, lines = block.columns, layout.sheet.rows[above.start : above.stop]
    if sum(map(names_batch, columns)) == 1 or not any(
        is_timing(c) or any(is_timing(replace(c, title=stem)) for stem, _ in _splits(c)) for c in columns
    ):
        return []
    ways = (
        lambda: _named_above(columns, lines),
        lambda: _named_in_titles(columns, product),
        lambda: _named_as_titles(layout, columns, lines, product),
    )
    runs = next((runs for way in ways if _are_runs(runs := way(), product)), {})
    taken = {column.index for each in runs.values() for column in each}
    shared = [c for c in columns if c.index not in taken and c.title]
    timing = [c for each in runs.values() for c in each if is_timing(c)]
    if len(set(map(name_of, timing))) == len(timing):
        shared += timing
        runs = {label: [c for c in each if c not in timing] for label, each in runs.items()}
    stem, blocks, doubtful = layout.sheet.name or PurePath(layout.sheet.file).stem, [], []
    place = layout.sheet.place(block.rows.start - 1)
    for label, own in runs.items():
        if all(column.is_hidden for column in own if column.title):
            layout.warnings.append(Problem(place, tr("The columns of {id} are hidden: left out.", id=label)))
            continue
        name = (
            ""
            if label.startswith("#") and any(map(names_batch, own))
            else re.sub(r"^\?", lambda _: f"{stem} ", label)
        )
        doubtful += [name] if name and (label.startswith("?") or not re.search(r"\d|^[A-Z]$", name)) else []
        start = stated_start([row[own[0].index : own[-1].index + 1] for row in lines])
        start = start or (None if any(map(is_timing, own)) else stated_start(lines))
        # Measurements that stand once, beside runs that share their times, are of no run.
        common = [c for c in shared if is_timing(c) or not c.mostly(is_number)]
        blocks.append(replace(block, columns=common + own, label=name, start=start[1] if start else ""))
    if ids := [each.label for each in blocks if each.label]:
        text = tr("The runs stand side by side, and are read as the batches {ids}.", ids=some_of(ids))
        layout.warnings.append(Problem(place, text, is_note=not doubtful))
    return blocks
