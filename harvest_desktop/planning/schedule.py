"""When the coming samples fall, and when a harvest can follow each."""

import math
from dataclasses import dataclass

from harvest_desktop.model.product import Product

_SHORTEST_STEP_PERIODS = 0.25
_TINY_HOURS = 1e-9


@dataclass(frozen=True)
class Stage:
    """A sample: its age, the delays after which to harvest (earliest first), and the hours to the next."""

    age_hours: float
    delays: tuple[float, ...]
    step_hours: float | None

    @property
    def hours_ahead(self) -> list[float]:
        """The times worth pricing: now, each delay, then the next sample."""
        return [0.0, *filter(None, (*self.delays, self.step_hours))]

    @property
    def harvest_rows(self) -> range:
        """Where the delays stand in `hours_ahead`."""
        first = 1 if self.delays[0] else 0
        return range(first, first + len(self.delays))


def earliest_harvest(product: Product, age_hours: float) -> float:
    """The lead time, rounded up to the harvest step where that still fits before the latest harvest."""
    step, lead = product.harvest_step_hours, product.lead_hours
    if step is None or step >= product.period_hours:
        return lead
    rounded = round(math.ceil(lead / step - _TINY_HOURS) * step, 9)
    return rounded if age_hours + rounded <= product.max_hours else lead


def stage_at(product: Product, age_hours: float) -> Stage:
    """The last sample falls one lead time before `max_hours`, so that its harvest is not late."""
    period = product.period_hours
    earliest = earliest_harvest(product, age_hours)
    left = product.max_hours - product.lead_hours - age_hours
    if left < _SHORTEST_STEP_PERIODS * period - _TINY_HOURS:
        return Stage(age_hours, (earliest,), None)
    step_hours = left if left < (1 + _SHORTEST_STEP_PERIODS) * period - _TINY_HOURS else period
    later: list[float] = []
    if step := product.harvest_step_hours:
        before = min(period, step_hours + product.lead_hours) - _TINY_HOURS
        multiples = (round(k * step, 9) for k in range(1, math.ceil(period / step)))
        later = [delay for delay in multiples if earliest < delay < before]
    return Stage(age_hours, (earliest, *later), step_hours)


def stages_from(product: Product, age_hours: float) -> list[Stage]:
    stages = [stage_at(product, age_hours)]
    while (step := stages[-1].step_hours) is not None:
        stages.append(stage_at(product, stages[-1].age_hours + step))
    return stages
