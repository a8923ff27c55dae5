"""From a file's entries to its batches, each with hours since inoculation."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import groupby

from harvest_desktop.files.options import Place, Problem, note
from harvest_desktop.files.tables.batch_ids import near_twins
from harvest_desktop.files.tables.entries import Entry, FileBatch
from harvest_desktop.files.tables.layout import role_name
from harvest_desktop.keyed import Keyed
from harvest_desktop.model.product import MOST_HOURS
from harvest_desktop.text import figure, tr
from harvest_desktop.watch import Watch

_LONGEST_LIKELY_HOURS = 24 * 200
# Repeats that lie within this share of the highest differ as those of any assay do.
USUAL_SCATTER = 0.1
# The tests of one sample are run one after the other, and may each have a time of their own.
_SAMPLE_LASTS_HOURS = 3
_MOST_REPEATS = 20


def gather(file: str, entries: list[Entry], problems: list[Problem], watch: Watch) -> list[FileBatch]:
    """Batches in order of first appearance. What is wrong or doubtful is added to `problems`."""
    grouped: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.batch:
            grouped.setdefault(entry.batch, []).append(entry)
    batches = []
    for number, (name, rows) in enumerate(grouped.items()):
        watch.report(number / len(grouped))
        batch = _batch(name, rows, file, problems)
        if batch.entries:
            batches.append(batch)
            problems += _doubts(batch, file)
    place = Place(file)
    if any(batch.start_assumed for batch in batches):
        problems.append(note(place, start_assumed_text()))
    problems += near_twins(file, list(grouped))
    return batches


def with_results_joined(entries: list[Entry], samples: Mapping[int, str]) -> list[Entry]:
    """Rows that hold different results of one sample become one entry. `samples` has their ids by row."""
    joined: list[Entry] = []
    places: dict[tuple[str, str, float], list[int]] = defaultdict(list)
    analysed: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        if entry.hours is None and (sample := samples.get(entry.row)):
            first = analysed.setdefault((entry.batch, sample), entry)
            if abs(entry.when - first.when) > _SAMPLE_LASTS_HOURS:
                analysed[entry.batch, sample] = entry
            elif entry.drawn != first.drawn:
                entry = entry._replace(drawn=first.drawn)
        same = places[entry.product, entry.batch, entry.when]
        free = next(
            (at for at in same[-_MOST_REPEATS:] if joined[at].readings.keys().isdisjoint(entry.readings)),
            None,
        )
        if free is None:
            same.append(len(joined))
            joined.append(entry)
        else:
            joined[free] = joined[free]._replace(readings=Keyed({**joined[free].readings, **entry.readings}))
    return joined


def start_assumed_text() -> str:
    return tr("It gives no inoculation time, so hours count from each batch's first sample.")


def _batch(name: str, entries: list[Entry], file: str, problems: list[Problem]) -> FileBatch:
    def fail(entry: Entry, text: str) -> None:
        problems.append(Problem(Place(file, entry.sheet, entry.row), text, is_error=True))

    stated = next((entry.inoculated for entry in entries if entry.inoculated), None)
    implied = (
        e.drawn - timedelta(seconds=round(e.hours * 3600)) for e in entries if e.drawn and e.hours is not None
    )
    start: datetime | None = stated or next(implied, None)
    assumed = start is None and all(entry.hours is None for entry in entries)
    if assumed:
        start = min(entry.drawn for entry in entries if entry.drawn)
    timed = []
    for entry in entries:
        if entry.inoculated and entry.inoculated != stated:
            fail(
                entry, tr("Its inoculation time differs from that in an earlier row of batch {id}.", id=name)
            )
        elif entry.hours is not None:
            timed.append(entry)
        elif not (start and entry.drawn):
            fail(entry, tr("It has a clock time, but the batch's other rows have only hours."))
        elif 0 <= (hours := (entry.drawn - start).total_seconds() / 3600) <= MOST_HOURS:
            timed.append(entry._replace(hours=hours))
        else:
            fail(entry, tr("Its time is before the inoculation of batch {id}, or years after it.", id=name))
    timed.sort(key=lambda entry: entry.hours or 0)
    bioreactor = next((entry.bioreactor for entry in entries if entry.bioreactor), "")
    states_hours = any(entry.hours is not None for entry in entries)
    return FileBatch(name, tuple(timed), start, assumed, states_hours, bioreactor)


def _doubts(batch: FileBatch, file: str) -> list[Problem]:
    """Repeat measurements that disagree, and an age that suggests a wrong date."""
    problems = []
    for hours, same_time in groupby(batch.entries, key=lambda entry: entry.hours or 0):
        repeats = list(same_time)
        for role in dict.fromkeys(role for e in repeats for role in e.readings) if repeats[1:] else ():
            readings = [reading for entry in repeats if (reading := entry.reading(role))]
            if len(set(readings)) > 1:
                key = repeats[0].key
                text = tr(
                    "Conflict: {sample} has differing repeats of the {role}: {values}. All are kept.",
                    sample=key.sample
                    if key
                    else tr("{id} at {hours} h", id=batch.id, hours=figure(hours, 4)),
                    role=role_name(role),
                    values=", ".join(r.bound + f"{r.value:.6g}" for r in readings[:10]),
                )
                values = [reading.value for reading in readings]
                agree = min(values) >= max(values) * (1 - USUAL_SCATTER)
                agree = agree and len({reading.bound for reading in readings}) == 1
                problems.append(Problem(Place(file, repeats[-1].sheet, repeats[-1].row), text, is_note=agree))
    last = batch.entries[-1]
    if (last.hours or 0) > _LONGEST_LIKELY_HOURS:
        text = tr(
            "Batch {id} lasts {days} days. Is a time wrong?", id=batch.id, days=figure((last.hours or 0) / 24)
        )
        problems.append(Problem(Place(file, last.sheet, last.row), text))
    return problems
