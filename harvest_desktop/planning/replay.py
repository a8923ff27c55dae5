"""The one loop that replays a policy on a run, for past advice, backtests, studies and benchmarks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol

from harvest_desktop.model.batch import Batch, ChannelKey, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import REPEAT_WITHIN_PERIODS
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.commitments import Commitments
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.watch import UNWATCHED, Watch

# People wait this share of a period for a sample's results before they decide without them.
_PATIENCE_PERIODS = 0.25
_TINY_HOURS = 1e-9

# The hours until the batch ends, or None to go on to the next sample.
Policy = Callable[[AdviceContext, Watch], float | None]


class Run(Protocol):
    """A culture that can be sampled, whether recorded or simulated."""

    @property
    def first_hours(self) -> float:
        """The age of its first sample."""

    def sampled_at(self, hours: float) -> Batch:
        """The batch with every sample up to this one, with results that are still to come too."""

    def next_hours(self, context: AdviceContext) -> float | None:
        """The age of the sample after this context's, or None where the run has no more."""


class Record:
    """A run whose samples fall where they were recorded, whatever the advice asks for."""

    def __init__(self, product: Product, batch: Batch) -> None:
        probes = {*product.keys} - {*product.sampled}
        samples = (s for s in batch.samples if not (s.readings and probes.issuperset(s.readings)))
        self._batch, self.times = batch, sorted({sample.hours for sample in samples}) or batch.times[-1:]

    @property
    def first_hours(self) -> float:
        return self.times[0]

    def sampled_at(self, hours: float) -> Batch:
        return self._batch.until(hours)

    def next_hours(self, context: AdviceContext) -> float | None:
        return next((hours for hours in self.times if hours > context.age_hours), None)


class Simulation:
    """A run that is sampled when the advice asks, and last at `end_hours`. `batch` has its samples."""

    first_hours = 0.0

    def __init__(self, batch: Batch, sample: Callable[[float], Sample], end_hours: float = math.inf) -> None:
        self.batch, self._sample, self._end = batch, sample, end_hours

    def sampled_at(self, hours: float) -> Batch:
        self.batch = replace(self.batch, samples=(*self.batch.samples, self._sample(hours)))
        return self.batch

    def next_hours(self, context: AdviceContext) -> float | None:
        step, age = context.stage.step_hours, context.age_hours
        if step is None or age >= self._end:
            return None
        return self._end if age + step > self._end - step / 4 else age + step


def _arrival(product: Product, sample: Sample, key: ChannelKey) -> float:
    """The age at which a result became known: by the records, or else after its usual wait."""
    if sample.arrived and key in sample.arrived:
        return sample.arrived[key]
    return sample.hours + ((product.channel(key).lab_hours or 0) if key in product.keys else 0)


def known_at_last_sample(product: Product, batch: Batch) -> tuple[Batch, float]:
    """The batch with late results as awaited, and the age at which its latest sample could be judged."""
    age = batch.samples[-1].hours
    if not any(each.lab_hours for each in product.channels) and not any(s.arrived for s in batch.samples):
        return batch, age
    latest = (_arrival(product, s, key) for s in batch.samples if s.hours == age for key in s.readings)
    now = max([age, *(each for each in latest if each <= age + _PATIENCE_PERIODS * product.period_hours)])

    def as_known(sample: Sample) -> Sample:
        late = {key for key in sample.readings if _arrival(product, sample, key) > now + _TINY_HOURS}
        known = {key: reading for key, reading in sample.readings.items() if key not in late}
        return replace(sample, readings=known, awaited=sample.awaited | late) if late else sample

    return replace(batch, samples=tuple(map(as_known, batch.samples))), now


@dataclass(frozen=True)
class ReplayStep:
    """What was known at one sample, and the age of the next.

    `harvest_hours` is the age of the policy's harvest, from the step at which it stood on.
    """

    context: AdviceContext
    coming_hours: float | None
    harvest_hours: float | None


def steps(
    request: Request, policy: Policy | None = None, run: Run | None = None, watch: Watch = UNWATCHED
) -> Iterator[ReplayStep]:
    """Each sample of a run, by default of the request's batch as it was recorded. The history is fitted once.

    A harvest stands unless the next sample comes first and brings a newer decision. Notice runs from the
    first of an unbroken series of decisions to harvest, as it does in a plant.
    """
    product, quiet = request.product, Watch(should_stop=watch.should_stop)
    run = run or Record(product, request.batch)
    hours: float | None = run.first_hours
    context, harvest, ready = None, None, None
    while hours is not None:
        watch.check()
        batch, now = known_at_last_sample(product, run.sampled_at(hours))
        waited = now - hours >= REPEAT_WITHIN_PERIODS * product.period_hours
        if ready is not None or waited:
            ready = now + product.lead_hours if ready is None else max(ready, now)
        agreed = request.commitments if ready is None else Commitments(ready)
        context = AdviceContext(replace(request, batch=batch, commitments=agreed), context)
        delay = policy(context, quiet) if policy and harvest is None else None
        coming = run.next_hours(context)
        if delay is not None and (coming is None or hours + delay <= coming or delay <= context.lead_hours):
            harvest = hours + delay
        ready = hours + context.lead_hours if delay is not None and product.lead_hours else None
        yield ReplayStep(context, coming, harvest)
        hours = coming


def last_step(
    request: Request, policy: Policy = harvest_delay, run: Run | None = None, watch: Watch = UNWATCHED
) -> ReplayStep:
    """The step at which the policy's harvest stood, or else the run's last."""
    for step in steps(request, policy, run, watch):
        if step.harvest_hours is not None:
            break
    return step
