"""A product drafted from a laboratory's own file: its runs, its titer and its likely attributes."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from harvest_desktop.analysis.drafting import draft_schedule, rise, stopped_by, with_ceiling, with_floor
from harvest_desktop.files.analyzers.results import analytes
from harvest_desktop.files.cells import Source
from harvest_desktop.files.options import (
    COLUMN_ROLES,
    ROW_ROLES,
    Choice,
    Place,
    Question,
    ReadOptions,
    refusal,
)
from harvest_desktop.files.product_file import product_to_toml
from harvest_desktop.files.reader import Understood, file_stem, understand
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.files.values.titles import plain, split_title, substance, suggested_roles
from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.batch import ROLES, Batch
from harvest_desktop.model.channel import Attribute, Channel, key_from, path_of
from harvest_desktop.model.product import MOST_ATTRIBUTES, MOST_LIMITS, Product
from harvest_desktop.planning.assumptions import assumed_costs
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

# What gets an upper limit, the likeliest first; then what is only charted.
_BY_PRODUCTS = ("impurity", "hcp", "ammonia", "acetate", "lactate", "ldh", "dead cells")
_WANTED = ("viability", *_BY_PRODUCTS, "viable cells")
_MOST_DRAFTED, _MOST_TITERS_TRIED = 5, 24
_NO_TITER = re.compile(
    r"^(x|v|od\d*|[cd][cd]w\d*|wcw)$|biomass|dryweight|optical|volume|weight|feed|base|added|sample|time|std|stdev|index|number"
)
_FEWEST_POINTS = 2
_ROW_ROLES = tuple(role for role in (*COLUMN_ROLES, *ROW_ROLES) if role not in ROLES)


@dataclass(frozen=True)
class Measured:
    """A column of the file, or an analyte. `key` names it in the reader's options."""

    key: str
    name: str
    unit: str
    kind: str
    titer_rank: int | None


@dataclass(frozen=True)
class Suggestion:
    """`options` read the file for this product. `titers` are the columns that could be the protein."""

    product: Product
    options: ReadOptions
    found: Understood
    batches: tuple[Batch, ...]
    titers: tuple[Measured, ...]
    is_titer_guessed: bool


def _measured(key: str, title: str, unit: str) -> Measured:
    roles = suggested_roles(title)
    name = title.strip() if substance(title) and not unit else split_title(title)[0] or key
    return Measured(
        key, name, unit, substance(title) or (IMPURITY if IMPURITY in roles else ""), roles.get(PROTEIN)
    )


def _what_is_measured(source: Source, options: ReadOptions) -> list[Measured]:
    survey = understand(
        source,
        replace(
            options, columns={**dict.fromkeys(ROLES, ""), **_of_rows(options)}, units=_hours_unit(options)
        ),
    )
    if survey.export:
        units = {result.analyte: result.unit for result in survey.export.results}
        return [_measured(name, name, units[name]) for name in analytes(survey.export)]
    if not survey.layouts:
        raise survey.stop or refusal(Place(source.name), tr("It holds no samples."))
    columns = (
        column
        for layout in survey.layouts
        for column in layout.unused()
        if column.title and column.mostly(is_number)
    )
    return list({column.key: _measured(column.key, column.title, column.unit) for column in columns}.values())


def _of_rows(options: ReadOptions) -> dict[str, str]:
    """The chosen columns that are not measurements."""
    return {role: title for role, title in options.columns.items() if role in _ROW_ROLES}


def _hours_unit(options: ReadOptions) -> dict[str, str]:
    return {role: unit for role, unit in options.units.items() if role == "hours"}


def _alone(source: Source, options: ReadOptions, column: Measured) -> list[Batch]:
    """That column's runs, as if it were the protein. Questions about the rows are passed on."""
    columns = {**_of_rows(options), PROTEIN: column.key, IMPURITY: ""}
    found = understand(
        source, replace(options, columns=columns, units=_hours_unit(options), skip_bad_rows=True)
    )
    if isinstance(found.stop, Question) and found.stop.choices[0].role not in ROLES:
        raise found.stop
    return [] if found.stop else found.plain()


def _is_curve(batches: list[Batch]) -> bool:
    return any(len(batch.measured(PROTEIN)) >= _FEWEST_POINTS for batch in batches)


def _named(columns: list[Measured], wanted: str, source: Source) -> Measured:
    for form in (str, plain):
        if found := next(
            (each for each in columns if form(wanted) in (form(each.key), form(each.name))), None
        ):
            return found
    names = ", ".join(each.key for each in columns[:12])
    raise refusal(
        Place(source.name),
        tr("There is no column of numbers “{title}”. It has: {names}.", title=wanted, names=names),
    )


def _titer(
    source: Source, options: ReadOptions, columns: list[Measured], watch: Watch
) -> tuple[Measured, bool]:
    """By its title or, as a guess, the column that rises most as a product does."""
    if wanted := options.columns.get(PROTEIN):
        return _named(columns, wanted, source), False
    # Beside a titer, "Protein" is often the total protein.
    titled = sorted(
        (each for each in columns if each.titer_rank is not None),
        key=lambda each: (plain(each.name) == PROTEIN, each.titer_rank),
    )
    if found := next((each for each in titled if _is_curve(_alone(source, options, each))), None):
        return found, False
    scores = {}
    for each in [c for c in columns if not c.kind and c.unit != "%" and not _NO_TITER.search(plain(c.name))][
        :_MOST_TITERS_TRIED
    ]:
        watch.check()
        batches = _alone(source, options, each)
        top = max((reading.value for batch in batches for _, reading in batch.measured(PROTEIN)), default=0)
        scores[each] = round(rise(batches, PROTEIN), 1), top
    if not scores or not max(scores.values())[0]:
        message = tr("No column looks like a titer. Which is the product?")
        if not columns:
            raise refusal(Place(source.name), tr("It has no column of measurements."))
        raise Question(
            Place(source.name),
            message,
            [Choice("columns", each.key, "", PROTEIN) for each in columns[:_MOST_TITERS_TRIED]],
        )
    return max(scores, key=scores.__getitem__), True


def _attributes(
    source: Source, options: ReadOptions, columns: list[Measured], watch: Watch
) -> Iterator[tuple[str, Measured]]:
    """Those that were asked for, under their keys; then the first column of each likely kind."""
    asked = {key: title for key, title in options.columns.items() if key not in (PROTEIN, *_ROW_ROLES)}
    taken = {key: _named(columns, title, source) for key, title in asked.items() if title}
    yield from taken.items()
    for kind in _WANTED:
        fitting = (each for each in columns if each.kind == kind)
        if kind not in {*asked, *(each.kind for each in taken.values())} and len(taken) < _MOST_DRAFTED:
            watch.check()
            if found := next((each for each in fitting if _is_curve(_alone(source, options, each))), None):
                key = (
                    key_from(found.name, {*taken, *asked})
                    if kind == IMPURITY
                    else key_from(kind, {*taken, *asked})
                )
                taken[key] = found
                yield key, found


def _with_limits(product: Product, kinds: dict[str, str], asked: set[str], batches: list[Batch]) -> Product:
    """A floor for viability, and a ceiling for the likeliest by-product and for any that was asked for."""
    main = next((key for kind in _BY_PRODUCTS for key in kinds if kinds[key] == kind), None)
    attributes: list[Attribute] = []
    for each in product.attributes:
        values = [reading.value for batch in batches for _, reading in batch.measured(each.key)]
        if values and sum(other.has_limit for other in attributes) < MOST_LIMITS:
            if kinds[each.key] == "viability" and max(values) > 1:
                each = with_floor(replace(each, unit=each.unit or "%"), batches, product.period_hours)
            elif each.key == main or (each.key in asked and kinds[each.key] in ("", *_BY_PRODUCTS)):
                each = with_ceiling(each, batches)
        attributes.append(replace(each, from_hours=min(each.from_hours, product.max_hours)))
    return replace(product, attributes=tuple(attributes))


def suggest(source: Source, options: ReadOptions, watch: Watch = UNWATCHED) -> Suggestion:
    """Raises a `Question` where the file can be read in several ways."""
    columns = _what_is_measured(source, options)
    titer, is_guess = _titer(source, options, columns, watch)
    watch.report(0.4)
    others = dict(_attributes(source, options, [each for each in columns if each is not titer], watch))
    names = [each.name.casefold() for each in others.values()]
    attributes = [
        Attribute(
            each.name if names.count(each.name.casefold()) == 1 else each.key,
            options.units.get(key, each.unit),
            1.0 if key == IMPURITY else math.inf,
            key=key,
        )
        for key, each in list(others.items())[:MOST_ATTRIBUTES]
    ]
    protein, asked = Channel(titer.name, options.units.get(PROTEIN, titer.unit)), set(options.columns)
    chosen = {PROTEIN: titer, **others}
    options = replace(
        options, columns={**_of_rows(options), **{key: each.key for key, each in chosen.items()}}
    )
    watch.report(0.7)
    runs = [batch for batch in _alone(source, options, titer) if len(batch.times) > 1]
    if not runs:
        raise refusal(
            Place(source.name), tr("No run in it has samples at two times, so it shows no schedule.")
        )
    period, earliest, latest = draft_schedule(runs)
    product = Product(file_stem(source), period, latest, protein, attributes=attributes, min_hours=earliest)
    found = understand(source, options, product, watch.part(0.8, 1))
    batches = found.plain()
    product = _with_limits(product, {key: each.kind for key, each in others.items()}, asked, batches)
    product = replace(product, costs=assumed_costs(product, batches))
    titers = tuple(each for each in columns if each is titer or each not in others.values())
    return Suggestion(product, options, found, tuple(batches), titers, is_guess)


def commented_toml(suggestion: Suggestion) -> str:
    """The product file, with a comment on each line that was assumed."""
    product, batches, count = suggestion.product, suggestion.batches, len(suggestion.batches)
    comments = {
        "period_hours": tr("assumed: the usual time between samples"),
        "min_hours": tr("assumed: a little before the shortest runs end"),
        "max_hours": tr("assumed: where the longest runs end"),
        "costs.period_cost": tr("assumed: what one period is worth, so that the usual harvest is sensible"),
        "costs.failure_cost": tr("assumed: half a usual batch"),
        "costs.protein_value": tr("assumed: all counts in the protein's unit, not in money"),
        "costs.assumed": tr("remove this line once the costs are your own"),
    }
    if suggestion.is_titer_guessed:
        comments["protein.name"] = tr("assumed: no title says titer, and this column rises as a product does")
    for each in product.limited:
        stopped = tr(
            "it would have stopped {count} of {runs} runs", count=len(stopped_by(each, batches)), runs=count
        )
        why = (
            tr("assumed: under where runs usually end")
            if each.lower
            else tr("assumed: above all that any run reached")
        )
        comments[f"{path_of(each.key)}.{'lower_limit' if each.lower else 'limit'}"] = f"{why}; {stopped}"
    lines, section = (
        [tr("# Drafted from {count} runs. Check each line that says “assumed”.", count=count)],
        "",
    )
    for line in product_to_toml(product).splitlines():
        section = line.strip("[]").replace('"', "") + "." if line.startswith("[") else section
        comment = comments.get(section + line.partition(" = ")[0])
        lines.append(f"{line}  # {comment}" if comment else line)
    return "\n".join(lines) + "\n"
