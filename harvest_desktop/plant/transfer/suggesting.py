"""A product drafted from a laboratory's own file: its runs, its titer and its likely attributes."""

import math
from dataclasses import dataclass, replace

from harvest_desktop.analysis.draft_checks import DraftReplay, collapses, replay_draft, viability_crashes
from harvest_desktop.analysis.drafting import (
    draft_sampling,
    draft_schedule,
    peaks_outside,
    stopped_by,
    with_ceiling,
    with_floor,
    with_loss_limit,
)
from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Source, some_of
from harvest_desktop.files.options import ROW_ROLES, Choice, Place, ReadOptions, refusal
from harvest_desktop.files.product_file import product_to_toml
from harvest_desktop.files.reader import Understood, understand
from harvest_desktop.files.tables.batch_names import file_stem
from harvest_desktop.files.values.units import is_concentration
from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.channel import Attribute, Channel, key_from, path_of
from harvest_desktop.model.product import MOST_ATTRIBUTES, MOST_LIMITS, Product
from harvest_desktop.planning.assumptions import assumed_costs
from harvest_desktop.plant.transfer.draft_columns import BY_PRODUCTS, VOLUME, FileColumns, row_options
from harvest_desktop.plant.transfer.draft_columns import Measured as Measured
from harvest_desktop.text import figure, tr
from harvest_desktop.watch import UNWATCHED, Watch

_MOST_NAMED = 6


@dataclass(frozen=True)
class Suggestion:
    """A drafted product, with what its checks found.

    `options` read the file for it, and `needs` are those of them without which it would be read otherwise.
    `titers` are the columns that could be the protein. `crashed` are the runs whose viability crashed, and
    `collapsed` the other runs that lost most of their cells or their product.
    """

    product: Product
    options: ReadOptions
    found: Understood
    batches: tuple[Batch, ...]
    titers: tuple[Measured, ...]
    is_titer_guessed: bool
    unused: tuple[Measured, ...] = ()
    needs: tuple[Choice, ...] = ()
    crashed: tuple[str, ...] = ()
    collapsed: tuple[str, ...] = ()
    replay: DraftReplay | None = None


def _bare_product(
    source: Source, options: ReadOptions, titer: Measured, others: dict[str, Measured]
) -> Product:
    """Its channels, with a schedule that stands in until the file has been read."""
    names = [each.name.casefold() for each in others.values()]
    attributes = [
        Attribute(
            each.name if names.count(each.name.casefold()) == 1 else each.key,
            options.units.get(key, each.unit),
            1.0 if key == IMPURITY else math.inf,
            key=key,
        )
        for key, each in others.items()
    ]
    protein = Channel(titer.name, options.units.get(PROTEIN, titer.unit))
    # A yield that is weighed, or counted, is an amount already.
    has_volume = VOLUME in others and (
        not protein.unit or is_concentration(protein.unit) or VOLUME in options.columns
    )
    return Product(
        file_stem(source), 1, 1, protein, attributes=attributes, volume=VOLUME if has_volume else None
    )


def _scheduled(product: Product, runs: list[Batch]) -> Product:
    period, earliest, latest = draft_schedule(runs, product.volume)
    return replace(product, period_hours=period, min_hours=earliest, max_hours=latest)


def _with_limits(
    product: Product, kinds: dict[str, str], asked: set[str], batches: list[Batch], good: list[Batch]
) -> Product:
    """A floor for viability, and a ceiling for the likeliest by-product and for any that was asked for."""
    main = next((key for kind in BY_PRODUCTS for key in kinds if kinds[key] == kind), None)
    attributes: list[Attribute] = []
    for each in product.attributes:
        values = [reading.value for batch in good for _, reading in batch.measured(each.key)]
        can_have_ceiling = (
            kinds[each.key] in ("", "biomass", "dead cells", *BY_PRODUCTS) and each.key != VOLUME
        )
        if values and sum(other.has_limit for other in attributes) < MOST_LIMITS:
            if kinds[each.key] == "viability" and max(values) > 1:
                each = with_floor(replace(each, unit=each.unit or "%"), good, product.period_hours)
            elif each.key == main or (each.key in asked and can_have_ceiling):
                each = with_ceiling(each, batches)
        attributes.append(replace(each, from_hours=min(each.from_hours, product.max_hours)))
    return replace(product, attributes=tuple(attributes))


def _with_loss(product: Product, key: str, batches: list[Batch], good: list[Batch]) -> Product:
    crashed = [batch for batch in batches if batch not in good]
    attributes = (
        with_loss_limit(each, crashed, good) if each.key == key and each.lower else each
        for each in product.attributes
    )
    return replace(product, attributes=tuple(attributes))


def _needs(
    source: Source, options: ReadOptions, product: Product, batches: list[Batch], watch: Watch
) -> list[Choice]:
    """Nothing if the product finds its own columns in the file. Otherwise those that it must be told."""
    found = understand(source, replace(row_options(options), units=options.units), product, watch)
    try:
        if found.plain() == batches:
            return []
    except InputError:
        pass
    return [Choice("columns", options.columns[key], role=key) for key in product.keys]


def suggest(
    source: Source,
    options: ReadOptions,
    watch: Watch = UNWATCHED,
    *,
    crashed_are_lost: bool = False,
    limit_added: bool = True,
) -> Suggestion:
    """Raises a `Question` where the file can be read in several ways, or does not say which is the product.

    With `limit_added`, an attribute that the options add gets an upper limit, if it could be a by-product.
    """
    columns = FileColumns(source, options, watch.part(0, 0.3))
    titer, is_guess = columns.product()
    others = dict(list(columns.attributes(titer))[:MOST_ATTRIBUTES])
    runs = [batch for batch in columns.runs(titer) if len(batch.times) > 1]
    if not runs:
        raise refusal(
            Place(source.name), tr("No run in it has samples at two times, so it shows no schedule.")
        )
    product = _scheduled(_bare_product(source, options, titer, others), runs)
    asked = set(options.columns) if limit_added else set()
    chosen = {key: each.key for key, each in {PROTEIN: titer, **others}.items()}
    options = replace(options, columns={**row_options(options).columns, **chosen})
    found = understand(source, options, product, watch.part(0.3, 0.4))
    batches = found.plain()
    product = _scheduled(product, batches if any(len(batch.times) > 1 for batch in batches) else runs)
    product = replace(product, sampling=draft_sampling(batches, product.period_hours, product.max_hours))

    kinds = {key: each.kind for key, each in others.items()}
    viability = next((key for key in kinds if kinds[key] == "viability"), "")
    crashed = viability_crashes(batches, viability)
    good = [batch for batch in batches if batch.id not in crashed]
    product = _with_limits(product, kinds, asked, batches, good)
    if crashed and crashed_are_lost:
        product = _with_loss(product, viability, batches, good)
    product = replace(product, costs=assumed_costs(product, batches))
    growing = [PROTEIN, *(key for key in kinds if kinds[key] in ("viable cells", "biomass"))]
    collapsed = dict.fromkeys(
        name for key in growing for name in collapses(batches, key) if name not in crashed
    )
    return Suggestion(
        product,
        options,
        found,
        tuple(batches),
        tuple(columns.all),
        is_guess,
        unused=tuple(each for each in columns.all if each not in (titer, *others.values())),
        needs=tuple(_needs(source, options, product, batches, watch.part(0.4, 0.5))),
        crashed=tuple(crashed),
        collapsed=tuple(collapsed),
        replay=replay_draft(product, batches, watch.part(0.5, 1)),
    )


def adding(suggestion: Suggestion, column: Measured) -> Choice:
    """The answer that makes an unused column an attribute."""
    taken = {*suggestion.product.keys, IMPURITY, *ROW_ROLES}
    return Choice("columns", column.key, role=key_from(column.name, taken))


def crash_question(suggestion: Suggestion) -> str:
    return tr(
        "Viability crashed in {count} of {total} runs: {runs}. Do they count as lost?",
        count=len(suggestion.crashed),
        total=len(suggestion.batches),
        runs=some_of(suggestion.crashed, _MOST_NAMED),
    )


def replay_warning(replay: DraftReplay | None) -> str:
    """Empty unless the advice does much worse than what was done."""
    if not (replay and replay.is_much_worse):
        return ""
    return tr(
        "Replayed on {count} of these runs, this draft's advice gives away {share}% of a batch against what "
        "was done. Check the product's column, the limits and the harvest window before you rely on it.",
        count=replay.runs,
        share=figure(100 * replay.shortfall, 2),
    )


def doubts(suggestion: Suggestion) -> list[str]:
    """What the draft's own checks found, the gravest first."""
    product, batches = suggestion.product, suggestion.batches
    said = [replay_warning(suggestion.replay)]
    if outside := peaks_outside(product, batches):
        text = tr(
            "The harvest window does not include the peak of: {runs}.", runs=some_of(outside, _MOST_NAMED)
        )
        said.append(text)
    if suggestion.collapsed:
        text = tr(
            "These runs lost most of their cells or their product, and may have crashed: {runs}. If they "
            "count as lost, set a limit that they reach, or correct their outcomes after the import.",
            runs=some_of(suggestion.collapsed, _MOST_NAMED),
        )
        said.append(text)
    if bare := sum(not batch.measured(PROTEIN) for batch in batches):
        text = tr(
            "Runs with no {name}, which the verdict leaves out: {count}.",
            name=product.protein.name,
            count=bare,
        )
        said.append(text)
    return list(filter(None, said))


def commented_toml(suggestion: Suggestion) -> str:
    """The product file, with a comment on each line that was assumed."""
    product, batches, count = suggestion.product, suggestion.batches, len(suggestion.batches)
    comments = {
        "period_hours": tr("assumed: the usual time between samples"),
        "min_hours": tr("assumed: before the earliest peak, and before the shortest runs end"),
        "max_hours": tr("assumed: where the longest runs end"),
        "protein.volume": tr("assumed: the yield is the titer times this volume"),
        "sampling.at": tr("assumed: when most samples were drawn"),
        "sampling.days": tr("assumed: no run was sampled on the other days"),
        "sampling.from_hours": tr("assumed: no run was sampled between its inoculation and this age"),
        "costs.period_cost": tr("assumed: what one period is worth, so that the usual harvest is sensible"),
        "costs.failure_cost": tr("assumed: half a usual batch"),
        "costs.protein_value": tr("assumed: all counts in the protein's unit, not in money"),
        "costs.assumed": tr("remove this line once the costs are your own"),
    }
    if suggestion.is_titer_guessed:
        comments["protein.name"] = tr("assumed: no title says titer, and nothing else is measured")
    for each in product.limited:
        stopped = tr(
            "it would have stopped {count} of {runs} runs", count=len(stopped_by(each, batches)), runs=count
        )
        why = tr("assumed: above all that any run reached")
        if each.lower:
            usual = comments[f"{path_of(each.key)}.harvest_limit"] = tr(
                "assumed: under where runs usually end"
            )
            why = tr("assumed: above where the crashed runs end") if each.fails else usual
        comments[f"{path_of(each.key)}.{'lower_limit' if each.lower else 'limit'}"] = f"{why}; {stopped}"
    lines, section = (
        [tr("# Drafted from {count} runs. Check each line that says “assumed”.", count=count)],
        "",
    )
    lines += [f"# {' '.join(text.split())}" for text in doubts(suggestion)]
    for line in product_to_toml(product).splitlines():
        section = line.strip("[]").replace('"', "") + "." if line.startswith("[") else section
        comment = comments.get(section + line.partition(" = ")[0])
        lines.append(f"{line}  # {comment}" if comment else line)
    return "\n".join(lines) + "\n"
