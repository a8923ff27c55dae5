"""Which slip of the hand would explain a surprising sample: a swap, a decimal mark, a unit, another batch."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations

from harvest_desktop.model.batch import LARGEST_READING, ChannelKey, Reading, Readings, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.explain.plausibility import Expectation, doubts_about, expectations
from harvest_desktop.text import tr

# In spreads: what is surprising as typed, and what is ordinary once mended.
_SURPRISING, _ORDINARY = 2.0, 2.5
# In logs: how much likelier the values must be once mended. Slips are rare.
_CLEARLY_LIKELIER = 3.5
_SHIFTS = (-1, 1, -2, 2, -3, 3, -6, 6)

Expected = Mapping[ChannelKey, Expectation]


@dataclass(frozen=True)
class EntryError:
    """The sample as it was probably meant: with these `readings`, or under `batch`."""

    text: str
    mend: str
    readings: Readings
    misfit: float
    batch: int | None = None


@dataclass(frozen=True)
class Neighbour:
    """Another running batch, at the sample's clock time."""

    id: int
    name: str
    request: Request
    hours: float
    _known: dict[ChannelKey, Expectation | None] = field(default_factory=dict, compare=False, repr=False)

    def expects(self, readings: Readings) -> Expected:
        """What is expected of these values there. Each is forecast once, however many samples ask."""
        plain = [key for key, reading in readings.items() if not reading.bound]
        if new := {key: readings[key] for key in plain if key not in self._known}:
            self._known.update(
                dict.fromkeys(new) | expectations(self.request, Sample(self.hours, readings=new))
            )
        return {key: found for key in plain if (found := self._known[key])}


def _fit(expected: Expected, readings: Readings) -> tuple[float, float]:
    """The largest surprise, and the misfit of all values together."""
    surprises = [each.surprise(readings[role].value) for role, each in expected.items()]
    return max((z for z, _ in surprises), default=0.0), sum(misfit for _, misfit in surprises)


def _mends(product: Product, expected: Expected, typed: Readings) -> Iterator[tuple[str, str, Readings]]:
    for one, other in combinations(expected, 2):
        names = {"one": product.channel(one).name, "other": product.channel(other).name}
        text = tr("{one} and {other} seem to be the wrong way round.", **names)
        yield text, tr("S&wap them"), {**typed, one: typed[other], other: typed[one]}
    for role, usual in expected.items():
        channel, value = product.channel(role), typed[role].value
        for shift in () if usual.allows(value) or value * 1e6 >= LARGEST_READING else _SHIFTS:
            meant = Reading(float(f"{value * 10.0**shift:.12g}"))
            if abs(shift) < 3:
                text = tr("The decimal mark of {name} seems to have slipped.", name=channel.name)
            else:
                text = tr(
                    "{name} seems to be in another unit than {unit}.",
                    name=channel.name,
                    unit=channel.unit or "–",
                )
            yield (
                text,
                tr("&Use {value}", value=channel.written(meant).replace("&", "&&")),
                {**typed, role: meant},
            )


def check_sample(
    request: Request, sample: Sample, neighbours: Callable[[], Iterable[Neighbour]]
) -> tuple[list[str], EntryError | None]:
    """What is doubtful about the sample, and the likeliest slip behind that."""
    expected, typed = expectations(request, sample), sample.readings
    doubts, (surprise, misfit) = doubts_about(request, sample, expected), _fit(expected, typed)
    if surprise < _SURPRISING:
        return doubts, None
    slips = []
    for text, mend, readings in _mends(request.product, expected, typed):
        changed = {role: each for role, each in expected.items() if readings[role] != typed[role]}
        if changed and _fit(changed, readings)[0] < _ORDINARY:
            slips.append(EntryError(text, mend, readings, _fit(expected, readings)[1]))
    for other in neighbours():
        theirs = other.expects(typed)
        # Only a forecast is sharp enough to tell one batch from another.
        if theirs.keys() == expected.keys() and any(each.spread for each in theirs.values()):
            off, there = _fit(theirs, typed)
            if off < _ORDINARY:
                text = tr("These values fit {batch} far better.", batch=other.name)
                mend = tr("Store &under {batch}", batch=other.name.replace("&", "&&"))
                slips.append(EntryError(text, mend, typed, there, other.id))
    best = min(slips, key=lambda slip: slip.misfit, default=None)
    return doubts, best if best and misfit - best.misfit > _CLEARLY_LIKELIER else None
