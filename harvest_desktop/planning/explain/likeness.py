"""The sentences that name a batch's look-alikes, how they ended, and the value that sets it apart."""

import statistics
from collections.abc import Sequence

from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.resemblance import GoodRange, Resemblance, compared
from harvest_desktop.text import figure, tr

# The look-alikes are a reason for the advice once they count this much more than other batches.
_TELLING_LIFT = 1.3


def _names(batches: Sequence[Batch]) -> str:
    *first, last = (batch.id for batch in batches)
    return tr("{first} and {last}", first=", ".join(first), last=last) if first else last


def _endings(product: Product, batches: Sequence[Batch]) -> str:
    ends = {id(batch): product.first_at_limit(batch) for batch in batches}
    lost, good = [b for b in batches if ends[id(b)]], [b for b in batches if not ends[id(b)]]
    parts = []
    if lost:
        age = product.age(round(statistics.median(end[1] for end in ends.values() if end)))
        text = (
            tr("{names}, which were lost at about {age}")
            if lost[1:]
            else tr("{names}, which was lost at {age}")
        )
        parts.append(text.format(names=_names(lost), age=age))
    if good:
        age = product.age(round(statistics.median(batch.samples[-1].hours for batch in good)))
        parts.append(tr("{names}, which ran safely to {age}", names=_names(good), age=age))
    return tr(", and ").join(parts)


def usual_in_words(comparison: GoodRange) -> str:
    low, high = figure(comparison.low, 2), comparison.channel.amount(comparison.high, 2)
    return high if low == figure(comparison.high, 2) else tr("{low} to {high}", low=low, high=high)


def _what_sets_it_apart(context: AdviceContext, found: Resemblance) -> str:
    comparison, product = compared(context, found.key), context.measured.product
    if comparison is None or comparison.outside_since is None:
        return tr("It is most like them in {name}.", name=product.channel(found.key).name)
    text = (
        tr("{name}: {level}, and high since {age}; good batches had {usual}.")
        if comparison.level > comparison.high
        else tr("{name}: {level}, and low since {age}; good batches had {usual}.")
    )
    return text.format(
        name=comparison.channel.name,
        level=comparison.channel.amount(comparison.level),
        age=product.age(round(comparison.outside_since)),
        usual=usual_in_words(comparison),
    )


def likeness_in_words(context: AdviceContext, found: Resemblance) -> str:
    endings = _endings(context.product, [batch for batch, _ in found.batches])
    return tr("It runs like {batches}.", batches=endings) + " " + _what_sets_it_apart(context, found)


def is_a_reason(context: AdviceContext, found: Resemblance) -> bool:
    """Whether the forecast leans clearly on batches that were lost, and at an age that is still to come."""
    ends = ((context.product.first_at_limit(batch), weight) for batch, weight in found.batches)
    lost = sum(
        weight for end, weight in ends if end and end[1] > context.age_hours - context.product.period_hours
    )
    return found.lift >= _TELLING_LIFT and lost > sum(weight for _, weight in found.batches) / 2
