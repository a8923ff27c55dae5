"""The studies by name, for the command line and the window."""

from collections.abc import Callable, Sequence

from harvest_desktop.analysis.simulation import boundaries, known_rates, rewards
from harvest_desktop.analysis.simulation.finding import StudyFinding
from harvest_desktop.analysis.simulation.scenario import Design, Scenario
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

COMPARING: dict[str, Callable[[Scenario, Design, Sequence[str], Watch], StudyFinding]] = {
    "strategies": rewards.strategies,
    "history": rewards.history,
    "prior": rewards.prior,
    "costs": rewards.costs,
}
_OTHERS: dict[str, Callable[[Scenario, Design, Watch], StudyFinding]] = {
    "sampling": known_rates.sampling,
    "boundary": boundaries.boundary,
    "shift": boundaries.shift,
    "myopic": known_rates.myopia,
}
QUESTIONS = (*COMPARING, *_OTHERS)


def question_title(question: str) -> str:
    return {
        "strategies": tr("What does each strategy earn?"),
        "history": tr("What is more history worth?"),
        "prior": tr("What if the prior is wrong?"),
        "costs": tr("What if value or costs change?"),
        "sampling": tr("What if we sample more often?"),
        "boundary": tr("How sure is the harvest boundary?"),
        "shift": tr("What moves the harvest boundary?"),
        "myopic": tr("Is one sample ahead enough?"),
    }[question]


def answer(
    question: str, scenario: Scenario, design: Design, names: Sequence[str] = (), watch: Watch = UNWATCHED
) -> StudyFinding:
    """`names` picks the strategies of a question in `COMPARING`; none means the question's usual ones."""
    if question in COMPARING:
        return COMPARING[question](scenario, design, names, watch)
    return _OTHERS[question](scenario, design, watch)
