"""The sentence that the operator reads."""

from dataclasses import dataclass

from harvest_desktop.keyed import IMPURITY
from harvest_desktop.model.batch import ChannelKey, Reading
from harvest_desktop.model.changing.components import Kind
from harvest_desktop.model.changing.mixture import MixedGrowth
from harvest_desktop.model.channel import Attribute, Channel
from harvest_desktop.model.course import Learned
from harvest_desktop.model.forecaster import FEWEST_RATES
from harvest_desktop.model.product import RULE_OF_THUMB_SHARE, Product
from harvest_desktop.planning.advice import WORRYING_RISK
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Decision, Ground
from harvest_desktop.planning.explain import rule
from harvest_desktop.planning.explain.missing_values import out_of_range
from harvest_desktop.planning.explain.when import When
from harvest_desktop.planning.explain.wording import in_words
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.sparse_sampling import Solution
from harvest_desktop.text import amount, figure, percent, tr, translated

_LEAST_NAMED = 0.1
_NEAR_PERIODS = 2


@dataclass(frozen=True)
class Reason:
    """`short` is for an operator, who sees the time and the risk above it. It tells when `limit` comes."""

    whole: str
    short: str
    limit: Attribute | None = None


def reason_of(context: AdviceContext, decision: Decision, names_the_limit: bool = True) -> Reason:
    booking = _of_booking(context, decision)
    if decision.ground is Ground.BOOKED:
        limit, coming = _near_limit(context)
        whole = _joined(booking, coming)
        return Reason(whole, whole, limit)
    cause, time = _cause(context, decision), rule.harvest_time(context, decision)
    is_driven = names_the_limit if decision.ground is Ground.MODEL else decision.ground is Ground.NOT_YET
    limit, driver = _driver(context, decision) if is_driven else (None, "")
    if decision.ground is Ground.MODEL:
        assumed = tr("That rests on assumed costs.") if context.product.costs.assumed else ""
        whole = _joined(booking, driver, time, cause, assumed)
    else:
        # The first chance under the rule is beside the point once people have agreed a time.
        is_agreed = booking and decision.ground is Ground.NOT_YET
        whole = _joined(booking, "" if is_agreed else cause, time, driver)
    if decision.harvest_in_hours is None:
        return Reason(whole, whole, limit)
    limit, cause = _short_cause(context, decision, cause)
    line = rule.line_is_taken(context, decision.harvest_in_hours) if context.schedule.has_rule else ""
    closed = rule.closed_after(context, decision.harvest_in_hours) if limit and not line else ""
    # The board itself says to move a booking that comes too late, with its risk as the clock then stands.
    is_late = decision.booking and context.age_hours + decision.harvest_in_hours < decision.booking.hours + 1
    return Reason(whole, _joined("" if is_late else booking, cause, line, closed), limit)


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _coming(context: AdviceContext, limit: Attribute, within_hours: float) -> tuple[Attribute | None, str]:
    words = rule.coming_limit(context, limit, within_hours)
    return limit if words else None, words


def _near_limit(context: AdviceContext, waiting_hours: float = 0.0) -> tuple[Attribute | None, str]:
    """The first limit that will probably be reached within that wait, or within a couple of periods."""
    within = max(waiting_hours, _NEAR_PERIODS * context.product.period_hours)
    found = (
        _coming(context, each, within) for each in (*context.prospects.failing, *context.prospects.calling)
    )
    return next((each for each in found if each[0]), (None, ""))


def _short_cause(context: AdviceContext, decision: Decision, cause: str) -> tuple[Attribute | None, str]:
    """The limit that a harvest comes before, in place of the figures behind it."""
    product, situation, solution = context.product, context.situation, decision.solution
    if not (decision.ground is Ground.MODEL and situation and solution):
        return None, cause
    limit, why = _near_limit(context, _whole_wait(situation))
    if decision.close_call and not limit:
        why = tr("{name} now gains only about what time and risk cost.", name=product.protein.name)
    # A close call and a cap on the risk are reasons of their own.
    return limit, _joined(why, cause) if decision.close_call or solution.waiting_gain > 0 or not why else why


def _of_booking(context: AdviceContext, decision: Decision) -> str:
    if (booking := decision.booking) is None:
        return ""
    when, age = rule.when_of(context), context.age_hours
    booked = when.at(booking.hours - age)
    if booking.likely_hours is not None:
        return tr(
            "Keep the harvest that is booked {booked} for now. It will probably have to move {way}, and the "
            "next sample comes in time to decide.",
            booked=booked,
            way=tr("earlier") if booking.likely_hours < booking.hours else tr("later"),
        )
    if booking.keep:
        return tr("Keep the harvest that is booked {booked}. No other time is clearly better.", booked=booked)
    if booking.move_to_hours is None:
        return tr(
            "The harvest that was booked {booked} can no longer start then. Book it anew.", booked=booked
        )
    values = {"booked": booked, "better": when.at(booking.move_to_hours - age)}
    text = tr("Move the harvest that is booked {booked}: it is better {better}.", **values)
    if booking.move_to_hours < booking.hours and (booking.failure_risk or 0) > WORRYING_RISK:
        risk = percent(booking.failure_risk or 0)
        return f"{text} " + tr("The booked time risks the batch: {risk}.", risk=risk)
    if booking.gain and booking.gain > 0:
        return f"{text} " + tr("That gains about {gain}.", gain=context.product.money(booking.gain, 2))
    return text


def _cause(evidence: AdviceContext, decision: Decision) -> str:
    product, solution, limit = evidence.product, decision.solution, decision.limit
    match decision.ground:
        case Ground.LOST | Ground.CALLED:
            assert limit
            return _at_its_limit(evidence, limit)
        case Ground.PROTEIN_AT_LIMIT:
            return protein_at_limit(product)
        case Ground.OUT_OF_TIME:
            return rule.last_chance(evidence) or _joined(
                out_of_time(product), _after_notice(evidence, decision)
            )
        case Ground.NOT_YET:
            return rule.not_yet(evidence)
        case Ground.OVER_THE_CAP:
            return over_the_cap(product, _risk_of_waiting(evidence))
        case Ground.ABOVE_RANGE:
            reading = limit and evidence.latest_reading(limit.key)
            assert limit and reading
            return above_range(product, reading, limit.key)
        case Ground.RULE_OF_THUMB:
            return rule_of_thumb(evidence, decision.action == "harvest", limit)
        case Ground.LIMITS_ALONE:
            return _by_limits_alone(evidence)
        case Ground.EMPTY:
            return _empty(evidence, limit or evidence.nearest_limit)
        case Ground.MODEL | Ground.BOOKED:
            assert solution and evidence.situation
            return from_model(evidence.situation, solution, decision.close_call)


def _after_notice(context: AdviceContext, decision: Decision) -> str:
    is_past = context.age_hours + (decision.harvest_in_hours or 0) > context.product.max_hours + 1 / 60
    if not (is_past and context.lead_hours):
        return ""
    text = tr(
        "The harvest falls after that only because it needs {hours} h of notice. Start sooner if you can."
    )
    return text.format(hours=figure(context.product.lead_hours))


def _risk_of_waiting(evidence: AdviceContext) -> float:
    return float(evidence.prospects.loss([evidence.waiting_hours or 0])[0])


def _driver(context: AdviceContext, decision: Decision) -> tuple[Attribute | None, str]:
    """The limit behind a harvest, or the one that a batch is heading for, with its sentence."""
    product, prospects, situation = context.product, context.prospects, context.situation
    if not (situation and (solution := decision.solution) and prospects.nearest):
        return None, ""
    if decision.action == "continue":
        is_plain = product.weighed[1:] == (IMPURITY,) and not context.schedule.has_rule
        return (None, "") if is_plain else _coming(context, prospects.nearest, product.max_hours)
    wait = _whole_wait(situation)
    if not (prospects.failing and (solution.waiting_gain > 0 or _is_for_the_risk(situation, solution))):
        return _coming(context, prospects.nearest, wait)
    worst = max(prospects.failing, key=lambda each: prospects.chances(each, [wait])[0])
    return worst, rule.coming_limit(context, worst, wait) or tr(
        "The risk that {name} reaches {limit} before the next chance to harvest is {risk}.",
        risk=percent(float(prospects.chances(worst, [wait])[0])),
        name=worst.name,
        limit=worst.amount(worst.limit, 6),
    )


def growth_reason(learned: Learned) -> str | None:
    """Why this growth model is in use and, where it has several explanations, which are believed."""
    why = learned.why and translated(learned.why)
    if not (learned.course and isinstance(growth := learned.course.growth, MixedGrowth)):
        return why
    words = {
        Kind.OTHERS: tr("like the earlier batches"),
        Kind.TWIN: tr("like one of them in particular"),
        Kind.OWN: tr("on its own pace"),
        Kind.STEADY: tr("at one steady rate"),
        Kind.PLAN: tr("on its way to a yield that pays"),
        Kind.RUNAWAY: tr("taking a sudden turn"),
        Kind.WILD: tr("with a wrong latest result"),
    }
    shares = sorted(growth.shares().items(), key=lambda item: -item[1])
    likeliest = ", ".join(
        f"{words[kind]} {percent(share)}" for kind, share in shares if share >= _LEAST_NAMED
    )
    return f"{why} " + tr("How this batch is going: {likeliest}.", likeliest=likeliest)


def failed(product: Product, role: ChannelKey = IMPURITY) -> str:
    channel = product.channel(role)
    limit = channel.amount(channel.limit, 6)
    return tr("{name} has reached its limit of {limit}: the batch is lost.", name=channel.name, limit=limit)


def _at_its_limit(evidence: AdviceContext, channel: Channel) -> str:
    first = channel.first_reached(evidence.request.batch)
    assert first
    found = tr(
        "It was {value} at {age}.", value=channel.written(first[1]), age=evidence.product.age(first[0], 5)
    )
    if channel.fails:
        return f"{failed(evidence.product, channel.key)} {found}"
    limit = channel.amount(channel.limit, 6)
    called = tr(
        "{name} has reached its limit of {limit}, which calls for harvest.", name=channel.name, limit=limit
    )
    return f"{called} {found}"


def protein_at_limit(product: Product) -> str:
    channel = product.protein
    limit = channel.amount(channel.limit, 6)
    return tr(
        "{name} has reached its limit of {limit}, so waiting adds nothing.", name=channel.name, limit=limit
    )


def out_of_time(product: Product) -> str:
    return tr(
        "The latest harvest is at {age}, which leaves no time for another sample.",
        age=product.age(product.max_hours, 6),
    )


def above_range(product: Product, reading: Reading, role: ChannelKey = IMPURITY) -> str:
    return in_words(out_of_range(product.channel(role), reading))


def what_the_model_needs(evidence: AdviceContext) -> str:
    roles = [role for role in evidence.product.weighed if role not in evidence.courses]
    unlearned = [role for role in roles if evidence.learned[role].model is None]
    if unlearned:
        return tr(
            "The model needs {count} more usable sample(s) of {names}, "
            "earlier batches, or a prior in the settings.",
            count=max(
                FEWEST_RATES - evidence.learned[role].rates + (not evidence.has_level(role))
                for role in unlearned
            ),
            names=tr(" and ").join(evidence.product.channel(role).name for role in unlearned),
        )
    missing = (evidence.product.channel(role).name for role in roles)
    return tr(
        "The model needs a value above zero for {names} in this batch.", names=tr(" and ").join(missing)
    )


def rule_of_thumb(evidence: AdviceContext, harvests: bool, high: Channel | None = None) -> str:
    channels = [high] if high else list(evidence.product.failing)
    measured = [each for each in channels if evidence.latest_reading(each.key)]
    values = {
        "name": tr(" and ").join(each.name for each in measured or channels),
        "share": percent(RULE_OF_THUMB_SHARE),
    }
    is_upper = len(measured) == 1 and not measured[0].lower
    if not channels:
        rule = tr("Rule of thumb: nothing calls for a harvest.")
    elif not measured:
        rule = tr("Rule of thumb: nothing calls for a harvest, but {name} has not been measured.", **values)
    elif harvests and is_upper:
        rule = tr("Rule of thumb: {name} is above {share} of its limit.", **values)
    elif harvests:
        rule = tr("Rule of thumb: {name} has come more than {share} of the way to its limit.", **values)
    elif is_upper:
        rule = tr("Rule of thumb: {name} was not found above {share} of its limit.", **values)
    else:
        rule = tr("Rule of thumb: nothing was found more than {share} of the way to its limit.", **values)
    return f"{rule} {what_the_model_needs(evidence)}"


def _by_limits_alone(evidence: AdviceContext) -> str:
    values = {"most": f"{WORRYING_RISK:.0%}", "risk": percent(_risk_of_waiting(evidence))}
    if evidence.stage.committed_hours:
        rule = tr(
            "Rule of thumb: harvest once the risk of losing the batch by the next chance is over {most}. "
            "It is {risk}.",
            **values,
        )
    else:
        rule = tr(
            "Rule of thumb: harvest once the risk of losing the batch by the next sample is over {most}. "
            "It is {risk}.",
            **values,
        )
    return f"{rule} {what_the_model_needs(evidence)}"


def _empty(evidence: AdviceContext, channel: Channel | None) -> str:
    assert channel
    values = {"name": channel.name, "protein": evidence.product.protein.name}
    if channel.lower:
        return tr(
            "Rule of thumb: {name} is low, but next to no {protein} has been found, "
            "so a harvest would save nothing.",
            **values,
        )
    return tr(
        "Rule of thumb: {name} is high, but next to no {protein} has been found, "
        "so a harvest would save nothing.",
        **values,
    )


def over_the_cap(product: Product, risk: float) -> str:
    return tr(
        "Waiting for the next sample has a failure risk of {risk}; the most allowed is {cap}.",
        risk=percent(risk),
        cap=percent(product.max_failure_risk or 1),
    )


def size_of_gain(product: Product, solution: Solution) -> str:
    return amount(float(f"{abs(solution.waiting_gain):.2g}"), product.reward_unit)


def _whole_wait(situation: Situation) -> float:
    """A batch that waits must also last until it can be harvested after that sample."""
    return situation.stage.committed_hours or situation.at_next_sample.hours + situation.product.lead_hours


def _risk_by_the_next_chance(situation: Situation) -> float:
    if situation.stage.committed_hours or not situation.product.lead_hours:
        return situation.at_next_chance.failure_risk
    return situation.harvests_after([_whole_wait(situation)])[0].failure_risk


def _is_for_the_risk(situation: Situation, solution: Solution) -> bool:
    risk, at_stake = (
        _risk_by_the_next_chance(situation),
        situation.product.costs.failure_cost + solution.harvest.reward,
    )
    return risk > 0.5 or (risk - solution.harvest.failure_risk) * at_stake > abs(solution.waiting_gain) / 2


def from_model(situation: Situation, solution: Solution, close_call: bool) -> str:
    product = situation.product
    gain = size_of_gain(product, solution)
    if solution.waits:
        if close_call:
            return tr("A close call: waiting for the next sample is worth only about {gain} more.", gain=gain)
        if len(situation.options) > 1 or (situation.schedule.has_rule and solution.harvest.hours):
            return tr(
                "Waiting for the next sample is worth about {gain} more than any harvest before it.",
                gain=gain,
            )
        if solution.harvest.exception:
            return tr("Waiting is worth about {gain} more than an exception to harvest now.", gain=gain)
        return tr("Waiting is worth about {gain} more than harvesting now.", gain=gain)
    if solution.waiting_gain > 0:
        return over_the_cap(product, situation.at_next_chance.failure_risk)
    if situation.schedule.has_rule and solution.harvest.failure_risk > 0.5:
        return tr("Waiting longer would be no safer.")
    if close_call:
        return tr("A close call: waiting for the next sample would lose only about {gain}.", gain=gain)
    if _is_for_the_risk(situation, solution):
        risk = _risk_by_the_next_chance(situation)
        if committed := situation.stage.committed_hours:
            return tr(
                "Waiting would lose about {gain}: the next chance is {when}, "
                "and the risk of losing the batch by then is {risk}.",
                gain=gain,
                when=When(product, situation.start, situation.age_hours).at(committed),
                risk=percent(risk),
            )
        if product.lead_hours:
            return tr(
                "Waiting for the next sample would lose about {gain}: "
                "the risk of losing the batch before it could then be harvested is {risk}.",
                gain=gain,
                risk=percent(risk),
            )
        return tr(
            "Waiting for the next sample would lose about {gain}: "
            "the risk of losing the batch by then is {risk}.",
            gain=gain,
            risk=percent(risk),
        )
    return tr(
        "Waiting for the next sample would lose about {gain}: "
        "{name} is not expected to grow enough to pay for it.",
        gain=gain,
        name=product.protein.name,
    )
