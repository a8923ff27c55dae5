"""Findings: what a rule has noticed about an advice, as a code with its facts. `wording` words them."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto

from harvest_desktop.model.batch import ChannelKey


class Code(StrEnum):
    """The codes of `findings` in an advice's JSON. Scripts rely on them, so none is ever renamed."""

    # The window and the calendar
    RULE_LOSES_BATCH = auto()
    RULE_RISKS_BATCH = auto()
    WINDOW_CLOSED = auto()
    CALLED_WHILE_CLOSED = auto()
    NO_CLOCK_TIME = auto()
    # Risk
    RISKY_HARVEST = auto()
    RISKY_WAIT = auto()
    RISKY_WAIT_BY_RULE = auto()
    FEW_STEPS = auto()
    RUNNING_AWAY = auto()
    CRASHING = auto()
    OUTRUNNING = auto()
    PAST_LIMIT_AT_PACE = auto()
    # Values that are missing
    NEVER_MEASURED = auto()
    NOT_MEASURED_LATELY = auto()
    LIMIT_NOT_MEASURED = auto()
    LIMIT_NOT_FORECAST = auto()
    YIELD_FROM_HISTORY = auto()
    CARRIED = auto()
    VOLUME_CARRIED = auto()
    NO_VOLUME = auto()
    PROBE_SILENT = auto()
    # Values that are in doubt
    ABOVE_RANGE = auto()
    BELOW_RANGE = auto()
    AT_BOUND = auto()
    VANISHED = auto()
    CONTRADICTED = auto()
    REPEATS_DISAGREE = auto()
    SATURATED = auto()
    UNLIKE_HISTORY = auto()
    UNEXPECTED = auto()
    WRONG_UNIT = auto()
    UNUSUAL = auto()
    # The forecast
    UNSEEN_AGE = auto()
    GAIN_AT_UNSEEN_AGE = auto()
    GIVING_UP = auto()
    TAIL_DRIVEN = auto()
    # Parts of other findings
    EXCEPTION_SAVES = auto()
    EXCEPTION_SAVES_NOTHING = auto()
    HARVEST_BEFORE_CLOSING = auto()
    BOOK_BEFORE_CLOSING = auto()
    BOOKED_AFTER_CLOSING = auto()
    NEXT_OPEN_TIME = auto()
    SLOW_STARTER = auto()
    HARVEST_ON_TIME = auto()
    BY_NEXT_SAMPLE = auto()
    BY_NEXT_CHANCE = auto()
    SAMPLE_NOW = auto()
    SAMPLE_AS_ADVISED = auto()
    VALUE_OFF = auto()


@dataclass(frozen=True)
class RuleFinding:
    """One thing to point out. `key` is the value that it concerns, and `facts` fill its wording.

    A fact can be a tuple of further findings, which are worded in its place.
    """

    code: Code
    key: ChannelKey | None
    facts: Mapping[str, object]


def finding(code: Code, key: ChannelKey | None = None, /, **facts: object) -> RuleFinding:
    return RuleFinding(code, key, facts)
