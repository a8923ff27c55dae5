"""What the window draws beside an advice: each channel's forecast fan."""

from dataclasses import dataclass

import numpy as np

from harvest_desktop.keyed import PROTEIN, Keyed
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.advisor import advise_on
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.sensitivity import what_would_change
from harvest_desktop.planning.situation import Situation
from harvest_desktop.watch import UNWATCHED, Watch

_FAN_CHANCES = (0.05, 0.25, 0.5, 0.75, 0.95)
_FAN_POINTS = 50


@dataclass(frozen=True)
class Fan:
    """The median with its 50% and 90% intervals, if no further sample is seen."""

    hours: Array
    lowest: Array
    low: Array
    median: Array
    high: Array
    highest: Array


@dataclass(frozen=True)
class Briefing:
    """`situation` is there only where the model decided, and so a harvest map has a meaning."""

    advice: Advice
    fans: dict[ChannelKey, Fan]
    situation: Situation | None
    # What any harvest time can be priced from.
    forecast: Situation | None = None
    # Where costs are assumed: whether the advice depends on them.
    on_costs: str = ""


def fans_of(evidence: AdviceContext) -> dict[ChannelKey, Fan]:
    """The fans of the values as they are measured, so of the titer and not of its amount."""
    fans, courses = {}, evidence.courses
    if evidence.measured.product.volume:
        courses = Keyed({**courses, PROTEIN: evidence.course_as_measured(PROTEIN)})
    for role, course in courses.items():
        if course.hours < evidence.product.max_hours:
            # Denser at the start, where the fan opens like a square root.
            hours = (
                course.hours
                + (evidence.product.max_hours - course.hours) * np.linspace(0, 1, _FAN_POINTS) ** 1.5
            )
            fans[role] = Fan(hours, *np.array([course.quantiles(age, _FAN_CHANCES) for age in hours]).T)
    return fans


def brief(request: Request, watch: Watch = UNWATCHED) -> Briefing:
    evidence = AdviceContext(request)
    advice = advise_on(evidence, watch)
    unknown = advice.action == "failed" or any(map(evidence.is_out_of_range, request.product.failing))
    situation = evidence.situation if advice.basis == "model" else None
    on_costs = ""
    if situation and advice.assumed_costs:
        on_costs = what_would_change(
            evidence.request, advice.action == "harvest", Watch(should_stop=watch.should_stop)
        )
    return Briefing(
        advice,
        {} if unknown else fans_of(evidence),
        situation if situation and situation.limits else None,
        None if unknown else evidence.situation,
        on_costs,
    )
