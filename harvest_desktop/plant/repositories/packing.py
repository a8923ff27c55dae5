"""An advice's inputs as text, and one text as its difference from another, so that storage grows linearly."""

import json
from collections.abc import Callable
from datetime import datetime
from typing import Any

from harvest_desktop.keyed import IMPURITY, PROTEIN, Keyed
from harvest_desktop.model.batch import ROLES, Batch, Reading, Sample
from harvest_desktop.plant.repositories.batch_index import zone_named

# Texts are compared piece by piece, and a piece is about one sample.
_BETWEEN = "],["
# A whole text follows this many differences, or more where it is long, so that none takes long to read.
_FEWEST_DIFFERENCES, _PIECES_A_DIFFERENCE = 50, 10

# The text that is stored in a row.
Stored = Callable[[int], str]


def _pack_sample(sample: Sample) -> list[object]:
    row = [float(sample.hours), *(str(sample.reading(role) or "") for role in ROLES)]
    others = {role: str(reading) for role, reading in sample.readings.items() if role not in ROLES}
    return [*row, dict(sorted(others.items()))] if others else row


def _unpack_sample(hours: float, protein: str, impurity: str, others: dict[str, str] | None = None) -> Sample:
    texts = {PROTEIN: protein, IMPURITY: impurity, **(others or {})}
    return Sample(hours, readings=Keyed((role, Reading.parse(text)) for role, text in texts.items()))


def pack(batch: Batch) -> list[object]:
    packed = [batch.id, float(batch.weight), list(map(_pack_sample, batch.samples))]
    start = batch.start
    return [*packed, start.isoformat(), getattr(start.tzinfo, "key", "")] if start else packed


def unpack(packed: list[Any]) -> Batch:
    name, weight, rows, *clock = packed
    start = datetime.fromisoformat(clock[0]) if clock else None
    if start and clock[1]:
        start = start.astimezone(zone_named(clock[1]))
    return Batch(name, tuple(_unpack_sample(*row) for row in rows), weight, start)


def _pieces(row: int, stored: Stored) -> tuple[list[str], int]:
    """Of that row's whole text, and how many differences it took."""
    steps = []
    while (text := stored(row)).startswith("{"):
        difference = json.loads(text)
        if not difference["base"] < row:
            raise ValueError(row)
        row = difference["base"]
        steps.append(difference["pieces"])
    pieces = text.split(_BETWEEN)
    for step in reversed(steps):
        base, pieces = pieces, []
        for part in step:
            pieces += [part] if isinstance(part, str) else base[part[0] : part[1]]
    return pieces, len(steps)


def whole_text(row: int, stored: Stored) -> str:
    return _BETWEEN.join(_pieces(row, stored)[0])


def shortened(text: str, base_row: int | None, stored: Stored) -> str:
    """The text itself or, where that is far shorter, its difference from an earlier row's."""
    if base_row is None:
        return text
    (base, depth), pieces = _pieces(base_row, stored), text.split(_BETWEEN)
    if depth >= max(_FEWEST_DIFFERENCES, len(pieces) // _PIECES_A_DIFFERENCE):
        return text
    places, parts = {piece: place for place, piece in enumerate(base)}, list[Any]()
    for piece in pieces:
        if parts and not isinstance(run := parts[-1], str) and base[run[1] : run[1] + 1] == [piece]:
            run[1] += 1
        else:
            parts.append([places[piece], places[piece] + 1] if piece in places else piece)
    difference = json.dumps({"base": base_row, "pieces": parts}, separators=(",", ":"))
    return difference if 2 * len(difference) < len(text) else text
