"""From an analyzer's results to samples: which analytes count, and which results belong together."""

from datetime import datetime, timedelta
from itertools import zip_longest
from operator import itemgetter
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.files.analyzers.export import (
    CEDEX,
    CELL_COUNTERS,
    DATE_ONLY,
    DEAD_CELLS,
    AnalyteResult,
    Export,
)
from harvest_desktop.files.options import Choice, Problem, Question, ReadOptions, SampleKey, refusal
from harvest_desktop.files.tables.entries import Entry, Targets
from harvest_desktop.files.tables.layout import role_name
from harvest_desktop.files.values.times import moment
from harvest_desktop.files.values.titles import plain, substance, suggested_roles, weighed_as
from harvest_desktop.files.values.units import converter
from harvest_desktop.model.batch import ChannelKey, Reading
from harvest_desktop.model.product import Product
from harvest_desktop.text import amount, tr

# Results under one id belong to one sample for this long; after that the id has been used again.
# A Cedex queues its tests and reruns; the others measure a sample in minutes.
_CEDEX_SAMPLE_LASTS = timedelta(hours=3)
_SAMPLE_LASTS = timedelta(minutes=45)
_USUAL = {"protein": ("IgG", "Mouse IgG", "Fab"), "impurity": ("Ammonia", "NH4+")}


def analytes(export: Export) -> list[str]:
    return list(dict.fromkeys(result.analyte for result in export.results))


def choose_analyte(export: Export, role: ChannelKey, options: ReadOptions, product: Product | None) -> str:
    """The analyte for a channel; empty if the export has none."""
    present = analytes(export)
    if role in options.columns:
        wanted = options.columns[role]
        for result in export.results if wanted else ():
            same = substance(wanted) and substance(wanted) == substance(result.analyte)
            if same or plain(wanted) in (plain(result.analyte), plain(result.code)):
                return result.analyte
        if wanted and not substance(wanted):
            message = tr(
                "It has no results for “{name}”, only for {names}.", name=wanted, names=", ".join(present)
            )
            raise refusal(export.sheet.place(), message)
        return ""
    if product:
        ranked = [(suggested_roles(analyte, product).get(role, 2), analyte) for analyte in present]
        if fitting := [pair for pair in ranked if pair[0] < 2]:
            return min(fitting, key=itemgetter(0))[1]
        if role not in _USUAL or substance(product.channel(role).name):
            return ""
    usual = (DEAD_CELLS,) if export.instrument in CELL_COUNTERS and role == "impurity" else _USUAL[role]
    found = [analyte for analyte in usual if analyte in present]
    if role == "impurity" and product and plain(product.impurity.name) not in ("impurity", "impurities"):
        # Another substance in the same unit would pass for the product's impurity unnoticed.
        found = [a for a in present if "impurity" in suggested_roles(a)]
        doubtful = bool(found)
    else:
        doubtful = len(found) > 1
    if doubtful:
        choices = [Choice("columns", analyte, "", role) for analyte in found]
        raise Question(
            export.sheet.place(),
            tr(
                "Which analyte is the {role}?",
                role=product.channel(role).name if product else role_name(role),
            ),
            [*choices, Choice("columns", "", tr("the file has none"), role)],
        )
    return found[0] if found else ""


def held_back(export: Export, results: list[AnalyteResult]) -> list[Problem]:
    """Warnings about results that are not used, or are used in spite of a flag."""
    problems = []
    for result in results:
        values = {"analyte": result.analyte, "sample": result.sample}
        if result.held:
            text = tr("{analyte} of {sample} is held back for review: {why}.", why=result.held, **values)
        elif result.flag == DATE_ONLY:
            text = tr("{analyte} of {sample} has a date but no time of day, so midnight is taken.", **values)
        elif export.instrument == CEDEX and set(result.flag) & set("cpqr"):
            text = tr(
                "{analyte} of {sample} has the flag “{flag}”: a calibration, control or result was accepted "
                "with a remark.",
                flag=result.flag,
                **values,
            )
        else:
            continue
        problems.append(Problem(export.sheet.place(result.row - 1), text))
    return problems


def sample_lasts(export: Export) -> timedelta:
    return _CEDEX_SAMPLE_LASTS if export.instrument == CEDEX else _SAMPLE_LASTS


def samples_of(export: Export) -> dict[SampleKey, list[AnalyteResult]]:
    lasts = sample_lasts(export)
    latest: dict[tuple[str, str, str], SampleKey] = {}
    samples: dict[SampleKey, list[AnalyteResult]] = {}
    # Overlapping exports that were joined hold the same result twice.
    distinct = {result._replace(row=0): result for result in reversed(export.results)}
    for result in sorted(
        distinct.values(), key=lambda result: (result.time.replace(tzinfo=None), result.row)
    ):
        ids, wall = (result.sample, result.batch, result.vessel), result.time.replace(tzinfo=None)
        key = latest.get(ids)
        if key is None or wall - key.analysed > (lasts if result.sample else timedelta()):
            key = latest[ids] = SampleKey(*ids, wall)
        samples.setdefault(key, []).append(result)
    return dict(sorted(samples.items(), key=lambda item: min(result.row for result in item[1])))


def _confirm_unit(export: Export, role: ChannelKey, result: AnalyteResult, target: str) -> Question:
    choices = []
    for unit in dict.fromkeys((result.unit, target, "mmol/L", "g/L")):
        try:
            convert = converter(unit, target, weighed_as(result.analyte))
        except InputError:
            continue
        value = result.reading.value if result.reading else 0
        outcome = tr("{value} is {amount}", value=f"{value:g}", amount=amount(convert(value), target))
        choices.append(Choice("units", unit, outcome, role))
    text = tr(
        "The file gives no unit for {analyte}; this analyzer usually reports {unit}.",
        analyte=result.analyte,
        unit=result.unit,
    )
    return Question(export.sheet.place(), text, choices)


def export_entries(
    export: Export,
    chosen: dict[ChannelKey, str],
    options: ReadOptions,
    targets: Targets,
    zone: ZoneInfo,
    default_batch: str,
    problems: list[Problem],
) -> list[Entry]:
    """One entry a sample, and one more at the same time for each repeat measurement."""
    problems += held_back(export, [result for result in export.results if result.analyte in chosen.values()])
    for role in chosen:
        assumed = next((r for r in export.results if r.analyte == chosen[role] and r.unit_assumed), None)
        if assumed and role not in options.units and targets.units[role]:
            raise _confirm_unit(export, role, assumed, targets.units[role])

    def fail(result: AnalyteResult, error: InputError) -> None:
        problems.append(Problem(export.sheet.place(result.row - 1), f"{result.analyte}: {error}", True))

    def readings(role: ChannelKey, results: list[AnalyteResult]) -> list[tuple[int, Reading]]:
        found = []
        for result in results:
            if result.analyte == chosen[role] and result.reading and not result.held:
                unit = options.units.get(role, result.unit) if result.unit_assumed else result.unit
                value, bound = result.reading.value, result.reading.bound
                try:
                    found.append(
                        (result.row, targets.reading(role, value, bound, unit, weighed_as(result.analyte)))
                    )
                except InputError as error:
                    fail(result, error)
        return found

    def analysed(result: AnalyteResult) -> datetime:
        return moment(result.time, zone, options, lambda: export.sheet.place(result.row - 1))

    entries = []
    for key, results in samples_of(export).items():
        repeats = list(zip_longest(*(readings(role, results) for role in chosen)))
        batch, drawn = options.assignments.get(key, (key.batch or default_batch, None))
        try:
            drawn = drawn or (analysed(results[0]) if repeats else None)
        except Question:
            raise
        except InputError as error:
            fail(results[0], error)
            continue
        for repeat in repeats:
            found = {role: pair for role, pair in zip(chosen, repeat, strict=True) if pair}
            entry = Entry(
                batch=batch,
                hours=None,
                drawn=drawn,
                readings={role: reading for role, (_, reading) in found.items()},
                sheet=export.sheet.name,
                row=next(row for row, _ in found.values()),
                bioreactor=key.vessel,
                key=key,
                zone=zone,
            )
            entries.append(entry)
    return entries
