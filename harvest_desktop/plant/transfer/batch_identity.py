"""Whether a file's batch is the one that another file has brought under the same name."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from harvest_desktop.files.options import Choice, Place, Question, ReadOptions
from harvest_desktop.files.reader import Understood
from harvest_desktop.files.tables.batch_names import file_stem
from harvest_desktop.files.tables.entries import FileBatch
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Readings
from harvest_desktop.model.clock import hours_between
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.import_matching import SAME_DRAW_PERIODS
from harvest_desktop.plant.values import StoredSample
from harvest_desktop.text import tr

_FEWEST_IN_A_RUN = 3


class IdentityQuestion(Question):
    """Whether two files hold the same batch."""


class _Row(NamedTuple):
    """A sample that came from a file. Its time is in minutes since the inoculation."""

    minute: int
    readings: Readings
    file: str
    is_stored: bool


def _shared(own: list[_Row], known: list[_Row], is_assumed: bool) -> int:
    """How many rows the two have in common. Values that would be offered as corrections count too."""
    at: dict[int, list[_Row]] = {}
    for row in known:
        at.setdefault(row.minute, []).append(row)

    def is_same(row: _Row, other: _Row) -> bool:
        is_asked_about = not is_assumed or (other.is_stored and other.file == row.file)
        both = row.readings.keys() & other.readings.keys()
        return is_asked_about or (
            bool(both) and all(row.readings[key] == other.readings[key] for key in both)
        )

    return sum(
        any(is_same(row, other) for near in (-1, 0, 1) for other in at.get(row.minute + near, ()))
        for row in own
    )


def _may_be_two_runs(own: list[_Row], known: list[_Row], is_assumed: bool) -> bool:
    if not is_assumed:
        # An id that both files state is doubted only where each has its own course of the protein.
        own, known = ([row for row in rows if PROTEIN in row.readings] for rows in (own, known))
        if min(len(own), len(known)) < _FEWEST_IN_A_RUN:
            return False
    if not (own and known) or 2 * _shared(own, known, is_assumed) > min(len(own), len(known)):
        return False
    first, last = min(row.minute for row in known), max(row.minute for row in known)
    if not is_assumed:
        return 2 * sum(first <= row.minute <= last for row in own) > len(own)
    # A file that is saved anew for each day's results goes on where it ended.
    goes_on = own[0].minute > last and all(row.is_stored and row.file == own[0].file for row in known)
    return not goes_on


def _not_awaited(rows: list[_Row], samples: Sequence[StoredSample], product: Product) -> list[_Row]:
    """A result that the batch is waiting for is no sign of another run."""
    waiting, hours = [each for each in samples if each.awaited], SAME_DRAW_PERIODS * product.period_hours
    return [
        row
        for row in rows
        if not any(
            abs(s.hours - row.minute / 60) <= hours and s.awaited & row.readings.keys() for s in waiting
        )
    ]


def _question(found: Understood, batch: FileBatch, other: str, taken: set[str]) -> Question:
    choices = [Choice("same_names", "join", tr("both hold batch {id}", id=batch.id))]
    stem = file_stem(found.source)
    if not batch.id.startswith(stem):
        choices.append(Choice("same_names", "apart", tr("this one is {id}", id=f"{stem} {batch.id}")))
    elif batch.name_assumed and len(found.batches) == 1:
        free = next(name for n in count(2) if (name := f"{batch.id} ({n})").casefold() not in taken)
        choices.append(Choice("batch_id", free, tr("this is another batch")))
    text = tr(
        "Its samples would join those of batch “{id}” from {other}, though they may be of another run. "
        "Is it the same batch?",
        id=batch.id,
        other=other,
    )
    return IdentityQuestion(Place(found.source.name), text, choices)


@needs(Permission.VIEW)
def identity_questions(
    plant: Plant, product: Product, files: Sequence[Understood]
) -> Iterator[tuple[int, Question]]:
    """Each file, by its place in `files`, that would merge with another unasked."""
    stored = plant.products.find(product.name)
    batches = {batch.name.casefold(): batch for batch in (plant.batches.all(stored.id) if stored else ())}
    known: dict[str, list[_Row]] = {}
    for number, found in enumerate(files):
        options, questions = found.options or ReadOptions(), []
        for batch in () if found.export or found.stop else found.batches:
            name, target = batch.id.casefold(), batches.get(batch.id.casefold())
            samples = plant.samples.of(target.id) if target else []
            if name not in known:
                known[name] = [
                    _Row(round(each.hours * 60), each.readings, each.source, True)
                    for each in samples
                    if each.source
                ]
            if len(files) == 1 and not known[name]:
                continue
            # Clock times count from the stored inoculation.
            start = None if batch.states_hours or not target else target.inoculated_at
            ages = (
                hours_between(start, e.drawn) if start and e.drawn else e.hours or 0 for e in batch.entries
            )
            own = [
                _Row(round(age * 60), entry.readings, found.source.name, False)
                for age, entry in zip(ages, batch.entries, strict=True)
            ]
            is_settled = options.same_names == "join" or options.batch_id == batch.id
            is_by_clock = batch.start_assumed and not start and not batch.name_assumed
            unasked = own if batch.name_assumed else _not_awaited(own, samples, product)
            if not (is_settled or is_by_clock) and _may_be_two_runs(unasked, known[name], batch.name_assumed):
                questions.append(_question(found, batch, known[name][0].file, batches.keys() | known.keys()))
            known[name] += own
        yield from ((number, question) for question in questions[:1])
