"""Cross-checks of a table's times: against each other, against the order of rows, against the product."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from statistics import fmean, median

from harvest_desktop.files.options import Place, Problem
from harvest_desktop.files.tables.entries import Entry
from harvest_desktop.files.tables.grouping import USUAL_SCATTER
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.product import Product
from harvest_desktop.text import figure, tr

# Planned ages are often written beside the true clock times, and a clock change adds an hour.
_LEAST_DISAGREEMENT, _MOST_AGREEMENT = 1.1, 6.0
_HOURS_A_DAY = 24


def by_batch(entries: Iterable[Entry]) -> list[list[Entry]]:
    grouped: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        grouped[entry.product, entry.batch].append(entry)
    return list(grouped.values())


def _place(file: str, entry: Entry) -> Place:
    return Place(file, entry.sheet, entry.row)


def ages_against_clock(file: str, rows: list[Entry], *, by_the_day: bool) -> Iterator[Problem]:
    """Of one batch. `by_the_day`: the ages or the clock times are only exact to a day."""
    both = [(e, e.hours, e.drawn.timestamp() / 3600) for e in rows if e.drawn and e.hours is not None]
    if not both:
        return
    steps = [two - one for one, two in pairwise(sorted({clock for *_, clock in both}))]
    slack = min(_MOST_AGREEMENT, max(_LEAST_DISAGREEMENT, median(steps or [_HOURS_A_DAY]) / 4))
    slack = slack + _HOURS_A_DAY if by_the_day else slack
    inoculated = next((entry.inoculated for entry in rows if entry.inoculated), None)
    start = inoculated.timestamp() / 3600 if inoculated else both[0][2] - both[0][1]
    for entry, hours, clock in both:
        if abs(clock - start - hours) > slack:
            text = tr(
                "Hours and clock times of batch {id} disagree: its age here is {hours} h, but {clock} h "
                "by the clock. The hours are used.",
                id=entry.batch,
                hours=figure(hours, 4),
                clock=figure(clock - start, 4),
            )
            yield Problem(_place(file, entry), text)
            return


def _is_only_unsorted(rows: list[Entry]) -> bool:
    """Stated ages that are evenly spread, and along which the protein rises, are one run in any order."""
    if any(entry.hours is None for entry in rows):
        return False
    ordered = sorted(rows, key=lambda entry: entry.when)
    steps = [two.when - one.when for one, two in pairwise(ordered)]
    levels = [reading.value for entry in ordered if (reading := entry.reading(PROTEIN))]
    return bool(levels) and levels == sorted(levels) and 4 * min(steps) >= max(steps)


def order_of_times(file: str, rows: list[Entry]) -> Iterator[Problem]:
    """Of one batch. Newest first is an order too, and one repeat may be added at the end."""
    firsts = [next(same) for _, same in groupby(rows, key=lambda entry: entry.when)]
    times = [entry.when for entry in firsts]
    distinct = list(dict.fromkeys(times))
    levels = [reading.value for entry in firsts if (reading := entry.readings.get(PROTEIN))]
    is_newest_first = sorted(distinct) == distinct[::-1] and levels[:1] >= levels[-1:]
    if len(times) - len(distinct) < 2 and (sorted(distinct) == distinct or is_newest_first):
        return
    entry = next(two for one, two in pairwise(firsts) if two.when < one.when)
    if _is_only_unsorted(firsts):
        yield Problem(
            _place(file, entry), tr("The rows of batch {id} are sorted by age.", id=entry.batch), is_note=True
        )
    elif entry.hours is None:
        text = tr(
            "Time runs backwards in batch {id}. Is a time wrong, is AM or PM missing, or are these two runs?",
            id=entry.batch,
        )
        yield Problem(_place(file, entry), text)
    else:
        text = tr(
            "Time runs backwards in batch {id}. Is an age wrong, or are these two runs?", id=entry.batch
        )
        yield Problem(_place(file, entry), text)


def long_gaps(file: str, rows: list[Entry]) -> Iterator[Problem]:
    """Of one batch: a first or last sample that lies weeks from the others, as a wrong month puts it."""
    ordered = sorted({entry.when: entry for entry in rows}.values(), key=lambda entry: entry.when)
    if len(ordered) < 4:
        return
    for odd, nearest, farthest in (
        (ordered[-1], ordered[-2], ordered[0]),
        (ordered[0], ordered[1], ordered[-1]),
    ):
        gap = abs(odd.when - nearest.when)
        if gap > max(14 * _HOURS_A_DAY, 2 * abs(nearest.when - farthest.when)):
            text = tr(
                "This sample lies {days} days from the others of batch {id}. Is its time wrong?",
                days=figure(gap / _HOURS_A_DAY),
                id=odd.batch,
            )
            yield Problem(_place(file, odd), text)


def twin_samples(file: str, rows: list[Entry]) -> Iterator[Problem]:
    """Of one batch: samples that keep coming minutes apart with different levels are of two vessels."""
    series = sorted((e.when, r.value, n) for n, e in enumerate(rows) if (r := e.readings.get(PROTEIN)))
    if len(series) < 4:
        return
    near = min(1, (series[-1][0] - series[0][0]) / len(series) / 10)
    twins = [
        two[2]
        for one, two in pairwise(series)
        if 0 < two[0] - one[0] < near and abs(two[1] - one[1]) > USUAL_SCATTER * max(one[1], two[1])
    ]
    if len(twins) > max(1, len(series) / 5):
        text = tr(
            "Batch {id} has pairs of samples minutes apart that differ. If they are of two vessels, choose "
            "the column that names the bioreactor.",
            id=rows[0].batch,
        )
        yield Problem(_place(file, rows[twins[0]]), text)


def pace(batches: list[list[Entry]], product: Product) -> str:
    """What is odd about the sampling interval, as when days or minutes are taken for hours; else nothing."""
    ages = [sorted({entry.hours for entry in rows if entry.hours is not None}) for rows in batches]
    steps = [two - one for times in ages for one, two in pairwise(times)]
    if len(steps) < 2:
        return ""
    step, last = fmean(steps), max(times[-1] for times in ages if times)
    is_too_fast = step < product.period_hours / 8 and last * _HOURS_A_DAY <= 2 * product.max_hours
    is_too_slow = step > 8 * product.period_hours and last > 3 * product.max_hours
    if not (is_too_fast or is_too_slow):
        return ""
    return tr(
        "The samples are {step} h apart and end at {last} h, but the product's period is {period} h. "
        "Are the ages in another unit?",
        step=figure(step),
        last=figure(last),
        period=figure(product.period_hours),
    )
