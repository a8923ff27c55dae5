"""Whether a verdict would stand with other costs, or with another growth model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from harvest_desktop.analysis.strategies import StrategyComparison
from harvest_desktop.analysis.verdict import FEWEST_RUNS, Gap, RunVerdict, answer_of, negligible_gap
from harvest_desktop.model.product import GrowthChoice, Product
from harvest_desktop.planning.sensitivity import cost_variants
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch


@dataclass(frozen=True)
class SecondLook:
    """`better_growth` is a growth model that would have earned clearly more than the one in use."""

    sentences: tuple[str, ...] = ()
    better_growth: GrowthChoice | None = None


def second_look(
    verdict: RunVerdict, replay: Callable[[Product, Watch], StrategyComparison], watch: Watch = UNWATCHED
) -> SecondLook:
    """The same runs again, with each other growth model and with each cost halved and doubled."""
    first, product = verdict.comparison, verdict.comparison.product
    models: dict[GrowthChoice, str] = {"constant": tr("One steady rate"), "changing": tr("Changes with age")}
    variants, others = cost_variants(product), [growth for growth in models if growth != product.growth]
    products = [
        *(variant.product for variant in variants),
        *(replace(product, growth=growth) for growth in others),
    ]
    if not first.runs:
        return SecondLook()
    again = [
        replay(each, watch.part(n / len(products), (n + 1) / len(products)))
        for n, each in enumerate(products)
    ]
    endings, changes, overturning = first.strategies["advice"].batches, [], []
    for variant, other in zip(variants, again, strict=False):
        pairs = zip(endings, other.strategies["advice"].batches, strict=True)
        if moved := sum(abs(a.hours - b.hours) > product.period_hours / 4 for a, b in pairs):
            changes.append(tr("in {count} if {case}", count=moved, case=variant.words))
        if answer_of(other) != verdict.answer:
            overturning.append(variant.words)
    sentences = [tr("If a cost were half or double, the advice would be the same in every run.")] * bool(
        variants
    )
    if changes:
        sentences = [
            tr(
                "Of {runs} runs, the advice would change {cases}.",
                runs=len(endings),
                cases="; ".join(changes),
            )
        ]
    if overturning:
        sentences.append(tr("The verdict would change if {cases}.", cases=tr(", or if ").join(overturning)))
    gaps = {
        growth: Gap.between(other.strategies["advice"].batches, endings)
        for growth, other in zip(others, again[len(variants) :], strict=True)
    }
    best = max(gaps, key=lambda growth: gaps[growth].mean)
    if len(endings) < FEWEST_RUNS or gaps[best].mean <= 2 * negligible_gap(first):
        return SecondLook(tuple(sentences))
    text = tr(
        "The growth model “{model}” would have made {gap} a batch against the one in use.",
        model=models[best],
        gap=gaps[best].words(product),
    )
    return SecondLook((*sentences, text), best)
