"""Whether the ids tell the batches apart: vessels that share one, and ids that a spreadsheet has damaged."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import groupby, pairwise

from harvest_desktop.files.cells import Cell, cell_at, cell_text, some_of
from harvest_desktop.files.options import Place, Problem
from harvest_desktop.files.tables.entries import Entry
from harvest_desktop.files.tables.layout import Layout, ask_column
from harvest_desktop.text import tr

_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_AS_A_DATE = re.compile(rf"\d\d?[-. ]+{_MONTH}|{_MONTH}[-. ]+\d\d", re.IGNORECASE)
_ROUNDED = re.compile(r"\d([.,]\d+)?e\+\d\d+|#{3,}|#[A-Z/0]+[!?]|#N/A", re.IGNORECASE)
# A spreadsheet keeps fifteen digits of a number.
_FIRST_INEXACT = 1e15


def apart_by_vessel(file: str, entries: list[Entry], problems: list[Problem]) -> list[Entry]:
    """Vessels that run at the same time under one id are a batch each."""
    vessels: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    latest: dict[tuple[str, str], str] = {}
    for number, entry in enumerate(entries):
        ids = entry.product, entry.batch
        latest[ids] = entry.bioreactor.casefold() or latest.get(ids, "")
        if entry.batch and latest[ids]:
            vessels[ids][latest[ids]].append(number)
    entries = list(entries)
    for (_, batch), rows in vessels.items():
        if len(rows) < 2:
            continue
        firsts = [entries[numbers[0]] for numbers in rows.values()]
        times = ([entries[number].when for number in numbers] for numbers in rows.values())
        spans = sorted((min(each), max(each)) for each in times)
        place = Place(file, firsts[1].sheet, firsts[1].row)
        values = {"id": batch, "vessels": some_of([first.bioreactor for first in firsts])}
        starts_differ = len({first.inoculated for first in firsts} - {None}) > 1
        if starts_differ or any(two[0] < one[1] or two[0] == one[0] for one, two in pairwise(spans)):
            for first, numbers in zip(firsts, rows.values(), strict=True):
                for number in numbers:
                    entries[number] = entries[number]._replace(batch=f"{batch} ({first.bioreactor})")
            text = tr("{id} runs in several vessels, and each is read as a batch: {vessels}.", **values)
            # One sample alone in a vessel is more likely a slip of the pen.
            problems.append(Problem(place, text, is_note=min(map(len, rows.values())) > 1))
        else:
            text = tr("Batch {id} moves from vessel to vessel ({vessels}). Is it one batch?", **values)
            problems.append(Problem(place, text))
    return entries


def _damage(cell: Cell) -> str:
    if _ROUNDED.fullmatch(cell_text(cell)) or (isinstance(cell, float) and cell >= _FIRST_INEXACT):
        return tr(
            "The batch id “{id}” has been damaged by a spreadsheet, so several batches may share it.",
            id=cell_text(cell),
        )
    if isinstance(cell, date) or _AS_A_DATE.fullmatch(cell_text(cell)):
        return tr("The batch id “{id}” is a date. Did a spreadsheet make it one?", id=cell_text(cell))
    return ""


def damaged_ids(layout: Layout) -> Iterator[Problem]:
    seen: set[Cell] = {""}
    for index, cell in layout.cells(layout.roles["batch"]) if "batch" in layout.roles else ():
        if cell not in seen and index not in layout.sheet.hidden_rows:
            seen.add(cell)
            if text := _damage(cell):
                yield Problem(layout.sheet.place(index), text)


def near_twins(file: str, ids: list[str]) -> Iterator[Problem]:
    spellings: dict[str, str] = {}
    for name in ids:
        bare = re.sub(r"(?<![\d.])0+(?=\d)|\.0+$|\s", "", name.casefold())
        if (other := spellings.setdefault(bare, name)) == name:
            continue
        if other.casefold() == name.casefold():
            text = tr(
                "“{one}” and “{other}” differ only in letter case, and are read as two batches.",
                one=other,
                other=name,
            )
        else:
            text = tr(
                "“{one}” and “{other}” differ only in zeros or spaces, and are read as two batches.",
                one=other,
                other=name,
            )
        yield Problem(Place(file), text)


def require_one_batch(layout: Layout, entries: list[Entry]) -> None:
    """Ask before several batches, under a title that is not known, are taken for one."""
    times_repeat = len({(entry.hours, entry.drawn) for entry in entries}) < len(entries)
    candidates = []
    rows = {layout.sheet.row_number(index): row for index, row in enumerate(layout.sheet.rows) if row}
    for column in layout.unused() + [c for role, c in layout.roles.items() if role == "bioreactor"]:
        ids = [cell_text(cell_at(rows[entry.row], column.index)) for entry in entries]
        distinct = len(set(ids) - {""})
        leads_in_blocks = column.index == 0 and len(list(groupby(filter(None, ids)))) == distinct
        is_vessel = column is layout.roles.get("bioreactor")
        if 1 < distinct <= (len(ids) + 1) / 2 and (times_repeat or leads_in_blocks or is_vessel):
            candidates.append(column)
    if sample := layout.roles.get("sample"):
        # A sample has one time, so what comes again at other times names a run.
        timed = {(cell_text(cell_at(rows[entry.row], sample.index)), entry.when) for entry in entries}
        times = Counter(name for name, _ in timed)
        if len(times) > 1 and 2 * sum(count > 1 for count in times.values()) >= len(times):
            candidates.append(sample)
    if candidates:
        text = tr("No column is known to name the batch, yet the rows seem to be of several.")
        raise ask_column(layout, "batch", text, candidates, or_none=True)
