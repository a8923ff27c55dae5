"""The sentence that the operator reads."""

from harvest_desktop.model.batch import ROLES, Reading
from harvest_desktop.model.changing.explanations import Kind
from harvest_desktop.model.changing.mixture import MixedGrowth
from harvest_desktop.model.course import Learned
from harvest_desktop.model.learning import FEWEST_RATES
from harvest_desktop.model.product import RULE_OF_THUMB_SHARE, Product
from harvest_desktop.planning.decision import WORRYING_RISK, Decision, Ground
from harvest_desktop.planning.evidence import Evidence
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.sparse_sampling import Solution
from harvest_desktop.text import amount, figure, percent, tr, translated

_LEAST_NAMED = 0.1


def reason_for(evidence: Evidence, decision: Decision) -> str:
    product, solution = evidence.product, decision.solution
    match decision.ground:
        case Ground.LOST:
            return _lost(evidence)
        case Ground.PROTEIN_AT_LIMIT:
            return protein_at_limit(product)
        case Ground.OUT_OF_TIME:
            return out_of_time(product)
        case Ground.OVER_THE_CAP:
            return over_the_cap(product, decision.failure_risk or 0.0)
        case Ground.ABOVE_RANGE:
            reading = evidence.latest_reading("impurity")
            assert reading
            return above_range(product, reading)
        case Ground.RULE_OF_THUMB:
            return rule_of_thumb(evidence, decision.action == "harvest")
        case Ground.IMPURITY_ALONE:
            return _by_impurity_alone(evidence, decision.failure_risk or 0.0)
        case Ground.EMPTY:
            return _empty(evidence)
        case Ground.MODEL:
            assert solution and evidence.situation
            return from_model(evidence.situation, solution, decision.close_call)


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


def failed(product: Product) -> str:
    channel = product.impurity
    limit = amount(channel.limit, channel.unit, 6)
    return tr("{name} has reached its limit of {limit}: the batch is lost.", name=channel.name, limit=limit)


def _lost(evidence: Evidence) -> str:
    sample, unit = evidence.first_at_limit, evidence.product.impurity.unit
    assert sample
    found = tr(
        "It was {value} at {hours} h.",
        value=f"{sample.impurity} {unit}".strip(),
        hours=figure(sample.hours, 5),
    )
    return f"{failed(evidence.product)} {found}"


def protein_at_limit(product: Product) -> str:
    channel = product.protein
    limit = amount(channel.limit, channel.unit, 6)
    return tr(
        "{name} has reached its limit of {limit}, so waiting adds nothing.", name=channel.name, limit=limit
    )


def out_of_time(product: Product) -> str:
    return tr(
        "The latest harvest is at {hours} h, which leaves no time for another sample.",
        hours=figure(product.max_hours, 6),
    )


def above_range(product: Product, reading: Reading) -> str:
    channel = product.impurity
    return tr(
        "{name} is above the measuring range ({reading}) and may be at its limit of {limit} already. "
        "Measure a diluted sample at once; without that, harvest.",
        name=channel.name,
        reading=reading,
        limit=amount(channel.limit, channel.unit, 6),
    )


def _what_the_model_needs(evidence: Evidence) -> str:
    unlearned = [role for role in ROLES if evidence.learned[role].model is None]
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
    missing = (evidence.product.channel(role).name for role in ROLES if not evidence.has_level(role))
    return tr(
        "The model needs a value above zero for {names} in this batch.", names=tr(" and ").join(missing)
    )


def rule_of_thumb(evidence: Evidence, harvests: bool) -> str:
    channel, reading = evidence.product.impurity, evidence.latest_reading("impurity")
    share = percent(RULE_OF_THUMB_SHARE)
    if reading is None:
        rule = tr(
            "Rule of thumb: nothing calls for a harvest, but {name} has not been measured.", name=channel.name
        )
    elif harvests:
        rule = tr("Rule of thumb: {name} is above {share} of its limit.", name=channel.name, share=share)
    else:
        rule = tr(
            "Rule of thumb: {name} was not found above {share} of its limit.", name=channel.name, share=share
        )
    return f"{rule} {_what_the_model_needs(evidence)}"


def _by_impurity_alone(evidence: Evidence, risk: float) -> str:
    rule = tr(
        "Rule of thumb: harvest once the risk of losing the batch by the next sample is over {most}. "
        "It is {risk}.",
        most=f"{WORRYING_RISK:.0%}",
        risk=percent(risk),
    )
    return f"{rule} {_what_the_model_needs(evidence)}"


def _empty(evidence: Evidence) -> str:
    return tr(
        "Rule of thumb: {impurity} is high, but next to no {protein} has been found, "
        "so a harvest would save nothing.",
        impurity=evidence.product.impurity.name,
        protein=evidence.product.protein.name,
    )


def over_the_cap(product: Product, risk: float) -> str:
    return tr(
        "Waiting for the next sample has a failure risk of {risk}; the most allowed is {cap}.",
        risk=percent(risk),
        cap=percent(product.max_failure_risk or 1),
    )


def size_of_gain(product: Product, solution: Solution) -> str:
    return amount(float(f"{abs(solution.waiting_gain):.2g}"), product.costs.currency)


def from_model(situation: Situation, solution: Solution, close_call: bool) -> str:
    product, at_next = situation.product, situation.at_next_sample
    gain = size_of_gain(product, solution)
    if solution.waits:
        if close_call:
            return tr("A close call: waiting for the next sample is worth only about {gain} more.", gain=gain)
        if len(situation.options) > 1:
            return tr(
                "Waiting for the next sample is worth about {gain} more than any harvest before it.",
                gain=gain,
            )
        return tr("Waiting is worth about {gain} more than harvesting now.", gain=gain)
    if solution.waiting_gain > 0:
        return over_the_cap(product, at_next.failure_risk)
    if close_call:
        return tr("A close call: waiting for the next sample would lose only about {gain}.", gain=gain)
    # A batch that waits must also last the lead time after that sample.
    risk = situation.harvests_after([at_next.hours + product.lead_hours])[0].failure_risk
    lost = (risk - solution.harvest.failure_risk) * (product.costs.failure_cost + solution.harvest.reward)
    if risk > 0.5 or lost > abs(solution.waiting_gain) / 2:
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
