"""The columns of a laboratory's file as a draft sees them: which is the product, and which go with it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from harvest_desktop.analysis.drafting import rise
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
from harvest_desktop.files.reader import understand
from harvest_desktop.files.shapes.viability import DERIVED_VIABILITY
from harvest_desktop.files.tables.layout import Column
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.files.values.titles import plain, split_title, substance, suggested_roles
from harvest_desktop.files.values.units import is_concentration, is_known, is_volume
from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.batch import ROLES, Batch
from harvest_desktop.model.channel import key_from
from harvest_desktop.model.product import MOST_ATTRIBUTES
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

VOLUME = "volume"
# What can get an upper limit, the likeliest first.
BY_PRODUCTS = ("impurity", "hcp", "ammonia", "acetate", "lactate", "ldh")
_WANTED = ("viability", VOLUME, *BY_PRODUCTS, "viable cells", "biomass", "glucose")
_MOST_DRAFTED, _MOST_OFFERED = 7, 60
_BIOMASS = re.compile(r"od(\d{3}(nm)?)?|[cd][cd]w|wcw|biomass|(cell)?dry(cell)?weight|opticaldensity|c?x")
_RATE_OR_SHARE, _TRACE_SHARE = re.compile(r"%|/ ?(h|hr|min|s|d|day)\b"), 0.1
_ROW_ROLES = tuple(role for role in (*COLUMN_ROLES, *ROW_ROLES) if role not in ROLES)


@dataclass(frozen=True)
class Measured:
    """A column of the file, or an analyte. `key` names it in the reader's options."""

    key: str
    name: str
    unit: str
    kind: str
    titer_rank: int | None


class ProductQuestion(Question):
    """Which column is the product. `curves` has each choice's runs, with its values as the protein."""

    def __init__(self, place: Place, text: str, curves: Mapping[Measured, list[Batch]]) -> None:
        super().__init__(place, text, [Choice("columns", each.key, "", PROTEIN) for each in curves])
        self.curves = curves


def _measured(key: str, title: str, unit: str) -> Measured:
    roles, (name, own_unit) = suggested_roles(title), split_title(title)
    is_whole = substance(title) and not (unit or own_unit)
    kind = substance(title) or (IMPURITY if IMPURITY in roles else "")
    if _BIOMASS.fullmatch(plain(name)):
        kind = "biomass"
    elif plain(name) == "v" and is_volume(unit):
        kind = VOLUME
    return Measured(key, title.strip() if is_whole else name or key, unit, kind, roles.get(PROTEIN))


def _identity(column: Column, seen: list[str]) -> str:
    """The same for the columns of several sheets that differ only in their units."""
    name = plain(split_title(column.title)[0]) if is_known(column.unit) else column.key
    seen.append(name)
    return f"{name}#{seen.count(name)}"


def row_options(options: ReadOptions) -> ReadOptions:
    """Without what is said about measurements."""
    return replace(
        options,
        columns={role: title for role, title in options.columns.items() if role in _ROW_ROLES},
        units={role: unit for role, unit in options.units.items() if role == "hours"},
    )


class FileColumns:
    """What a file measures. Any method may raise a `Question` about its rows."""

    def __init__(self, source: Source, options: ReadOptions, watch: Watch) -> None:
        self._source, self._options, self._watch = source, options, watch
        self._runs: dict[Measured, list[Batch]] = {}
        self.all = self._survey()

    def _with(self, **columns: str) -> ReadOptions:
        options = row_options(self._options)
        return replace(options, columns={**dict.fromkeys(ROLES, ""), **options.columns, **columns})

    def _survey(self) -> list[Measured]:
        watch = Watch(should_stop=self._watch.should_stop)
        survey = understand(self._source, self._with(viability=DERIVED_VIABILITY), watch=watch)
        if not any(column.key == DERIVED_VIABILITY for each in survey.layouts for column in each.columns):
            survey = understand(self._source, self._with(), watch=watch)
        if survey.export:
            units = {result.analyte: result.unit for result in survey.export.results}
            return [_measured(name, name, units[name]) for name in analytes(survey.export)]
        asked = survey.stop.choices[0].role if isinstance(survey.stop, Question) else PROTEIN
        if not survey.layouts or asked not in ROLES:
            raise survey.stop or refusal(Place(self._source.name), tr("It holds no samples."))
        found: dict[str, Measured] = {}
        for layout in survey.layouts:
            seen: list[str] = []
            for column in (*layout.unused(), *(c for c in layout.columns if c.key == DERIVED_VIABILITY)):
                if column.title and column.mostly(is_number):
                    found.setdefault(
                        _identity(column, seen), _measured(column.key, column.title, column.unit)
                    )
        return list(found.values())

    def runs(self, column: Measured) -> list[Batch]:
        """That column's runs, as if it were the protein."""
        if column not in self._runs:
            options = self._with(protein=column.key)
            options = replace(options, skip_bad_rows=True, held_values=options.held_values or "keep")
            found = understand(self._source, options, watch=Watch(should_stop=self._watch.should_stop))
            if isinstance(found.stop, Question) and found.stop.choices[0].role not in ROLES:
                raise found.stop
            self._runs[column] = [] if found.stop else found.plain()
        return self._runs[column]

    def is_curve(self, column: Measured) -> bool:
        """Whether some run has it at two times, and not as 0."""
        series = ([reading.value for _, reading in run.measured(PROTEIN)] for run in self.runs(column))
        return any(len(values) > 1 and any(values) for values in series)

    def named(self, wanted: str) -> Measured:
        for form in (str, plain):
            fitting = (each for each in self.all if form(wanted) in (form(each.key), form(each.name)))
            if found := next(fitting, None):
                return found
        names = ", ".join(each.key for each in self.all[:12])
        text = tr("There is no column of numbers “{title}”. It has: {names}.", title=wanted, names=names)
        raise refusal(Place(self._source.name), text)

    def product(self) -> tuple[Measured, bool]:
        """The product's column, and whether it was taken for want of another. Asks unless a title says it."""
        if wanted := self._options.columns.get(PROTEIN):
            return self.named(wanted), False
        titled = [each for each in self.all if each.titer_rank is not None and self.is_curve(each)]
        # Beside a titer, "Protein" is often the total protein.
        titled = [each for each in titled if plain(each.name) != PROTEIN] or titled
        if len({plain(each.name) for each in titled}) == 1:
            return titled[0], False
        if titled:
            raise self._ask(titled, tr("Several columns are called a titer. Which is the product?"))
        if len(self.all) == 1 and not self.all[0].kind:
            return self.all[0], True
        raise self._ask(self.all, tr("No column is called a titer. Which is the product?"))

    def _ask(self, columns: list[Measured], text: str) -> Exception:
        curves = {}
        offered = sorted(columns, key=lambda each: not is_concentration(each.unit))[:_MOST_OFFERED]
        for number, each in enumerate(offered):
            self._watch.report(number / len(offered))
            if self.is_curve(each):
                curves[each] = self.runs(each)
        if not curves:
            return refusal(Place(self._source.name), tr("It has no column of measurements."))

        tops = {
            each: max(reading.value for run in runs for _, reading in run.measured(PROTEIN))
            for each, runs in curves.items()
        }

        def likeness(each: Measured) -> tuple[bool, bool, float]:
            """Only for the order of the choices: rates, shares and traces go last."""
            is_substance = each.kind in ("", "igg", *BY_PRODUCTS) and not _RATE_OR_SHARE.search(each.unit)
            most = max(top for other, top in tops.items() if other.unit == each.unit)
            return is_substance, tops[each] > _TRACE_SHARE * most, rise(curves[each], PROTEIN)

        ranked = sorted(curves, key=likeness, reverse=True)
        return ProductQuestion(Place(self._source.name), text, {each: curves[each] for each in ranked})

    def attributes(self, titer: Measured) -> Iterator[tuple[str, Measured]]:
        """Those that were asked for, under their keys, among the first column of each likely kind."""
        asked = {k: title for k, title in self._options.columns.items() if k not in (PROTEIN, *_ROW_ROLES)}
        taken = {key: self.named(title) for key, title in asked.items() if title}
        taken = {key: each for key, each in taken.items() if each != titer}
        drafted: dict[str, Measured] = {}
        for kind in (kind for kind in _WANTED if key_from(kind, ()) not in asked):
            fitting = (each for each in self.all if each.kind == kind and each != titer)
            has_room = len(drafted) < min(_MOST_DRAFTED, MOST_ATTRIBUTES - len(taken))
            if has_room and (found := next(filter(self.is_curve, fitting), None)):
                key = key_from(found.name if kind == IMPURITY else kind, {*drafted, *taken})
                drafted |= {} if key in asked or found in taken.values() else {key: found}
        yield from (drafted | taken).items()
