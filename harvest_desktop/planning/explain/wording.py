"""The one table that words findings. Each sentence says what is wrong, and then what to do."""

from harvest_desktop.planning.explain.findings import Code, RuleFinding
from harvest_desktop.text import QT_TR_NOOP, translated

TEXTS = {
    Code.RULE_LOSES_BATCH: QT_TR_NOOP(
        "Keeping the rule will probably lose the batch: by the first chance to harvest, {when}, {name} is "
        "at its limit with a chance of {risk}. {remedy}"
    ),
    Code.RULE_RISKS_BATCH: QT_TR_NOOP(
        "Keeping the rule may lose the batch: by the first chance to harvest, {when}, {name} is at its "
        "limit with a chance of {risk}. {remedy}"
    ),
    Code.EXCEPTION_SAVES: QT_TR_NOOP(
        "An exception, harvesting {when}, would save about {saving}, costs included. Call a supervisor."
    ),
    Code.EXCEPTION_SAVES_NOTHING: QT_TR_NOOP("An exception would save nothing. Call a supervisor."),
    Code.WINDOW_CLOSED: QT_TR_NOOP(
        "No open time is left in the harvest window. The nearest: {nearest}. Agree a time with a supervisor."
    ),
    Code.CALLED_WHILE_CLOSED: QT_TR_NOOP("{coming} {remedy}"),
    Code.NEXT_OPEN_TIME: QT_TR_NOOP("The next open time after that is {when}."),
    Code.BOOK_BEFORE_CLOSING: QT_TR_NOOP(
        "No harvest can start then. If it must not wait for its planned time, book an earlier one."
    ),
    Code.BOOKED_AFTER_CLOSING: QT_TR_NOOP(
        "The harvest is booked {when}. If it must not wait that long, move the booking."
    ),
    Code.HARVEST_BEFORE_CLOSING: QT_TR_NOOP("If it must not wait that long, harvest {when}."),
    Code.NO_CLOCK_TIME: QT_TR_NOOP(
        "This batch has no clock time, so the advice leaves the calendar aside. Give its inoculation time, "
        "or check that a harvest is possible then."
    ),
    Code.RISKY_HARVEST: QT_TR_NOOP(
        "Even at this harvest, {name} may have reached its limit: the chance is {risk}. Harvest as soon as "
        "you can, and measure it then."
    ),
    Code.RISKY_WAIT: QT_TR_NOOP(
        "Waiting pays on average, but loses the batch with a chance of {risk} {horizon}. Sample again "
        "sooner, or ask a supervisor whether that risk is acceptable."
    ),
    Code.BY_NEXT_SAMPLE: QT_TR_NOOP("by the next sample"),
    Code.BY_NEXT_CHANCE: QT_TR_NOOP("before the next chance to harvest, {when}"),
    Code.RISKY_WAIT_BY_RULE: QT_TR_NOOP(
        "By its limits alone, the batch is lost by the next sample with a chance of {risk}. Sample again "
        "sooner."
    ),
    Code.FEW_STEPS: QT_TR_NOOP(
        "{name} is near its limit, and its risk rests on only {count} steps between samples. Sample again "
        "sooner."
    ),
    # The board has room for two lines, so what to do comes early.
    Code.RUNNING_AWAY: QT_TR_NOOP(
        "{name} may be running away. {remedy} Earlier batches had at most {worst} at this age."
    ),
    Code.CRASHING: QT_TR_NOOP(
        "{name} may be crashing. {remedy} Earlier batches had at least {worst} at this age."
    ),
    Code.HARVEST_ON_TIME: QT_TR_NOOP("Do not let the harvest slip."),
    Code.SAMPLE_NOW: QT_TR_NOOP("If you do not harvest, sample again now."),
    Code.SAMPLE_AS_ADVISED: QT_TR_NOOP("The next sample has been brought forward. Do not miss it."),
    Code.OUTRUNNING: QT_TR_NOOP(
        "At this pace, {name} reaches its limit in about {hours} h, and the batch is lost before the next "
        "sample. Sample again within {sooner} h, or harvest."
    ),
    Code.PAST_LIMIT_AT_PACE: QT_TR_NOOP(
        "At its last pace, {name} has reached its limit already. Measure it now."
    ),
    Code.NEVER_MEASURED: QT_TR_NOOP("{name} has not been measured in this batch. Measure it now."),
    Code.NOT_MEASURED_LATELY: QT_TR_NOOP(
        "{name} was last measured at {age}, as {reading}, and may be anywhere by now. Measure it now."
    ),
    Code.LIMIT_NOT_MEASURED: QT_TR_NOOP(
        "{name} has not been measured in this batch, so its limit is not in the forecast or the risk. "
        "Measure it now."
    ),
    Code.LIMIT_NOT_FORECAST: QT_TR_NOOP(
        "{name} has too few values for a forecast, so its limit is not in the risk. Watch it yourself, and "
        "measure it in each sample."
    ),
    Code.YIELD_FROM_HISTORY: QT_TR_NOOP(
        "{name} has not been measured in this batch, so the advice takes it to go as in earlier ones. "
        "Measure it before you harvest."
    ),
    Code.CARRIED: QT_TR_NOOP(
        "{name} has no usable value in this sample. It is carried forward from {age}, with its uncertainty. "
        "Measure it now."
    ),
    Code.VOLUME_CARRIED: QT_TR_NOOP(
        "{name} was not measured with the latest {protein}, so the advice carries it forward as {volume}. "
        "Enter it if that is wrong."
    ),
    Code.NO_VOLUME: QT_TR_NOOP(
        "{name} has never been measured, so the amount of product is unknown. Enter it now."
    ),
    Code.PROBE_SILENT: QT_TR_NOOP(
        "The probe for {name} has been silent since {age}, so the advice goes by its readings until then. "
        "Check the probe and its file."
    ),
    Code.AT_BOUND: QT_TR_NOOP(
        "{name} is {reading}, so the advice takes it to be at that bound. Measure it in a range that fits."
    ),
    Code.VANISHED: QT_TR_NOOP(
        "{name} is {reading}, but was {before} at {age}. Measure it again. Until then it is carried forward "
        "from there, with its uncertainty."
    ),
    Code.CONTRADICTED: QT_TR_NOOP(
        "Later samples contradict the {value} at {age}: {name} is now {latest}. If that result was wrong, "
        "correct or void it, and the batch gets its advice back."
    ),
    Code.REPEATS_DISAGREE: QT_TR_NOOP(
        "Repeat results for {name} disagree ({values}). The advice uses {used}; void the wrong one."
    ),
    Code.SATURATED: QT_TR_NOOP(
        "{name} has stood at about {level} for {count} samples. The assay may be saturated, and the true "
        "level higher: measure a diluted sample."
    ),
    Code.VALUE_OFF: QT_TR_NOOP("{name} is {found}, where about {expected} was expected."),
    Code.UNLIKE_HISTORY: QT_TR_NOOP(
        "This batch is unlike earlier batches: {values} Check its latest values, and trust the advice less."
    ),
    Code.UNEXPECTED: QT_TR_NOOP("{values} Check its latest values, and trust the advice less."),
    Code.WRONG_UNIT: QT_TR_NOOP(
        "{values} That is about {factor} times off, so a wrong unit is likely. Check the unit of its "
        "values, and correct them before you act."
    ),
    Code.UNUSUAL: QT_TR_NOOP(
        "{name}: {found}, where good batches had {usual} at this age. Check the value, and the culture."
    ),
    Code.UNSEEN_AGE: QT_TR_NOOP(
        "No earlier batch was measured past {age}, so the forecast from here on is less sure. Sample more "
        "often."
    ),
    Code.GAIN_AT_UNSEEN_AGE: QT_TR_NOOP(
        "The gain of waiting counts on the batch growing until about {age}, and no earlier batch was "
        "measured past {oldest}. Do not plan on that gain; go sample by sample."
    ),
    Code.GIVING_UP: QT_TR_NOOP(
        "This gives the batch up, with little {name} made. It rests on a long forecast that running on will "
        "not pay, which can be wrong. Check the costs in the settings, and ask a supervisor first. {young}"
    ),
    Code.SLOW_STARTER: QT_TR_NOOP("A batch this young may only be starting slowly."),
    Code.TAIL_DRIVEN: QT_TR_NOOP(
        "With so few data, the gain of waiting rests on unlikely jumps in {name}. Trust it little, and go "
        "sample by sample."
    ),
    Code.ABOVE_RANGE: QT_TR_NOOP(
        "{name} is above the measuring range ({reading}) and may be at its limit of {limit} already. "
        "Measure a diluted sample at once; without that, harvest."
    ),
    Code.BELOW_RANGE: QT_TR_NOOP(
        "{name} is below the measuring range ({reading}) and may be at its limit of {limit} already. "
        "Measure it in a range that fits, at once; without that, harvest."
    ),
}


def in_words(finding: RuleFinding) -> str:
    facts = {
        name: " ".join(map(in_words, fact)) if isinstance(fact, tuple) else fact
        for name, fact in finding.facts.items()
    }
    return translated(TEXTS[finding.code]).format(**facts).strip()
