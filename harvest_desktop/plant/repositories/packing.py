"""An advice's inputs as text, and one text as its difference from another, so that storage grows linearly."""

import json
from collections.abc import Callable
from datetime import datetime
from typing import Any

from harvest_desktop.keyed import IMPURITY, PROTEIN, Keyed
from harvest_desktop.model.batch import ROLES, Batch, Reading, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.commitments import NO_COMMITMENTS, Commitments, LineUse
from harvest_desktop.plant.repositories.batch_index import zone_named

# Texts are compared piece by piece, and a piece is about one sample.
_BETWEEN = "],["
_AWAITED = "awaited"
# A whole text follows this many differences, or more where it is long, so that none takes long to read.
_FEWEST_DIFFERENCES, _PIECES_A_DIFFERENCE = 50, 10

# The text that is stored in a row.
Stored = Callable[[int], str]


def _pack_sample(sample: Sample) -> list[object]:
    row = [float(sample.hours), *(str(sample.reading(role) or "") for role in ROLES)]
    others = {role: str(reading) for role, reading in sample.readings.items() if role not in ROLES}
    others |= dict.fromkeys(sample.awaited - sample.readings.keys(), _AWAITED)
    return [*row, dict(sorted(others.items()))] if others else row


def _unpack_sample(hours: float, protein: str, impurity: str, others: dict[str, str] | None = None) -> Sample:
    texts = {PROTEIN: protein, IMPURITY: impurity, **(others or {})}
    awaited = frozenset(role for role, text in texts.items() if text == _AWAITED)
    readings = Keyed((role, Reading.parse(text)) for role, text in texts.items() if role not in awaited)
    return Sample(hours, readings=readings, awaited=awaited)


def pack(batch: Batch, commitments: Commitments = NO_COMMITMENTS) -> list[object]:
    """A batch as JSON values. Probes and commitments come last, and only where there are any."""
    packed: list[object] = [batch.id, float(batch.weight), list(map(_pack_sample, batch.samples))]
    if start := batch.start:
        packed += [start.isoformat(), getattr(start.tzinfo, "key", "")]
    more: dict[str, object] = {"probes": dict(sorted(batch.probes.items()))} if batch.probes else {}
    if commitments != NO_COMMITMENTS:
        more["commitments"] = [commitments.ready_hours, commitments.booked_hours, commitments.line_taken]
    return [*packed, more] if more else packed


def _more(packed: list[Any]) -> dict[str, Any]:
    return packed[-1] if isinstance(packed[-1], dict) else {}


def unpack(packed: list[Any]) -> Batch:
    name, weight, rows, *clock = packed[:-1] if _more(packed) else packed
    start = datetime.fromisoformat(clock[0]) if clock else None
    if start and clock[1]:
        start = start.astimezone(zone_named(clock[1]))
    probes = {key: tuple(map(tuple, series)) for key, series in _more(packed).get("probes", {}).items()}
    return Batch(name, tuple(_unpack_sample(*row) for row in rows), weight, start, probes)


def unpack_request(product: Product, history: list[Any], batch: list[Any]) -> Request:
    ready, booked, taken = _more(batch).get("commitments", (None, None, ()))
    commitments = Commitments(ready, booked, tuple(LineUse(*use) for use in taken))
    return Request(product, tuple(map(unpack, history)), unpack(batch), commitments)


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
