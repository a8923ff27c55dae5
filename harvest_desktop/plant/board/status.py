"""A running batch's status: what people should do next, how urgent that is, and what else they owe."""

from dataclasses import dataclass
from enum import StrEnum

from harvest_desktop.plant.values import AlertGrounds, Urgency


class State(StrEnum):
    """The values are those of `harvest status --json`."""

    NO_SAMPLE = "no sample"
    CALCULATING = "calculating"
    NO_ADVICE = "no advice"
    CONTINUE = "continue"
    SAMPLE_DUE = "sample due"
    SAMPLE_OVERDUE = "sample overdue"
    AT_THE_LAB = "at the lab"
    RESULT_OVERDUE = "result overdue"
    AT_RISK = "at risk"
    HARVEST = "harvest"
    HARVEST_OVERDUE = "harvest overdue"
    FAILED = "failed"
    FINISHED = "finished"


class Cause(StrEnum):
    """What an alert is about. The values are stored."""

    NONE = ""
    NO_ADVICE = "no advice"
    SAMPLE = "sample"
    RISK = "risk"
    HARVEST = "harvest"
    FAILED = "failed"


@dataclass(frozen=True)
class Status:
    """The one instruction for a batch. All times are its ages, in hours.

    `due` is when the next thing is to be done, and `span` when an advised harvest may start. `out_of_date`
    says that the advice no longer fits the clock.
    """

    state: State
    headline: str
    detail: str = ""
    urgency: Urgency = Urgency.NONE
    due: float | None = None
    cause: Cause = Cause.NONE
    out_of_date: bool = False
    span: tuple[float, float] | None = None
    grounds: AlertGrounds = AlertGrounds.NONE
    # The chance of losing the batch before the next sample or the harvest.
    loss_risk: float | None = None
    # The age at which a sample is due, unless the harvest comes first.
    sample_due: float | None = None
    # What else is owed or worth knowing, each as a sentence.
    notes: tuple[str, ...] = ()
    # Whether the words above already give a risk.
    names_risk: bool = False

    @property
    def whole_detail(self) -> str:
        sentences = [each for each in (self.detail, *self.notes) if each]
        return " ".join(
            [*(each if each[-1] in ".?!" else f"{each}." for each in sentences[:-1]), *sentences[-1:]]
        )
