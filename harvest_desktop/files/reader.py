"""The one reader behind the import dialog and every command that takes a file."""

from dataclasses import dataclass, field, replace

from harvest_desktop.errors import InputError
from harvest_desktop.files.analyzers.export import Export
from harvest_desktop.files.analyzers.instruments import read_export
from harvest_desktop.files.analyzers.results import choose_analyte, export_entries
from harvest_desktop.files.cells import Sheet, Source, cell_text, is_blank, without_collecting
from harvest_desktop.files.options import Choice, Place, Problem, Question, ReadOptions, note, refusal
from harvest_desktop.files.shapes.reshaping import reshaped
from harvest_desktop.files.tables.batch_ids import apart_by_vessel, require_one_batch
from harvest_desktop.files.tables.batch_names import default_names
from harvest_desktop.files.tables.batch_names import file_stem as file_stem
from harvest_desktop.files.tables.column_kinds import assign_roles, require_roles
from harvest_desktop.files.tables.entries import Entry, FileBatch, Targets, channel_roles
from harvest_desktop.files.tables.fillers import without_fillers
from harvest_desktop.files.tables.footer import without_footer
from harvest_desktop.files.tables.grouping import gather, with_results_joined
from harvest_desktop.files.tables.layout import MOST_TITLES, Layout, find_layout, role_name
from harvest_desktop.files.tables.level_checks import check_levels
from harvest_desktop.files.tables.product_rows import apart_by_product, rows_of_product
from harvest_desktop.files.tables.table import TableReader
from harvest_desktop.files.values.titles import roles_named
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.clock import local_zone
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch


@dataclass
class Understood:
    """All that was made of a file, as far as reading got. `stop` is the question or refusal that ended it."""

    source: Source
    layouts: list[Layout] = field(default_factory=list)
    export: Export | None = None
    analytes: dict[ChannelKey, str] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    batches: list[FileBatch] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    stop: InputError | None = None
    options: ReadOptions | None = None

    def require(self) -> "Understood":
        """Itself if it can be used; otherwise raises the question or the first error."""
        if self.stop:
            raise self.stop
        require_no_errors(self.problems)
        return self

    def plain(self) -> list[Batch]:
        return [batch.batch() for batch in self.require().batches]


def require_no_errors(problems: list[Problem]) -> None:
    errors = [problem for problem in problems if problem.is_error]
    if len(errors) > 1:
        rows = ", ".join(str(error.place.row) for error in errors[1:6]) + (" …" if errors[6:] else "")
        raise InputError(tr("{first} More rows have errors: {rows}.", first=errors[0], rows=rows))
    if errors:
        raise InputError(str(errors[0]))


@without_collecting()
def understand(
    source: Source, options: ReadOptions, product: Product | None = None, watch: Watch = UNWATCHED
) -> Understood:
    """Read the samples, in the product's units if there is one. Only cancelling raises."""
    found = Understood(source, problems=list(source.warnings), options=options)
    targets = Targets(product)
    try:
        sheets = chosen_sheets(source, options)
        found.export = find_export(sheets, options, watch.part(0, 0.5))
        assumed: set[str] = set()
        if found.export:
            _read_results(found, found.export, options, product, targets)
        else:
            assumed = _read_tables(found, sheets, options, product, targets, watch.part(0, 0.8))
        if options.starts:
            found.entries = [
                entry._replace(inoculated=options.starts[entry.batch])
                if entry.batch in options.starts
                else entry
                for entry in found.entries
            ]
        batches = gather(source.name, found.entries, found.problems, watch.part(0.8, 1))
        found.batches = [replace(each, name_assumed=True) if each.id in assumed else each for each in batches]
        found.problems += check_levels(source.name, found.batches, product, options, targets)
        if options.skip_bad_rows:
            found.problems = [_skipped(problem) for problem in found.problems]
        if not found.entries and not any(problem.is_error for problem in found.problems):
            raise refusal(Place(source.name), tr("It holds no samples."))
    except InputError as error:
        found.stop = error
    for (role, unit), target in targets.converted.items():
        text = tr(
            "The {role} is converted from {unit} to {target}.", role=role_name(role), unit=unit, target=target
        )
        found.problems.append(note(Place(source.name), text))
    found.problems = list(dict.fromkeys(found.problems))
    return found


def _skipped(problem: Problem) -> Problem:
    return (
        Problem(problem.place, tr("Left out. {cause}", cause=problem.text)) if problem.is_error else problem
    )


def chosen_sheets(source: Source, options: ReadOptions) -> list[Sheet]:
    if not options.sheets or not any(sheet.name for sheet in source.sheets):
        return [sheet for sheet in source.sheets if not sheet.hidden]
    by_name = {cell_text(sheet.name).casefold(): sheet for sheet in source.sheets}
    for name in options.sheets:
        if cell_text(name).casefold() not in by_name:
            names = ", ".join(sheet.name for sheet in source.sheets)
            message = tr("There is no sheet “{name}”. It has: {names}.", name=name, names=names)
            raise refusal(Place(source.name), message)
    return [by_name[name] for name in dict.fromkeys(cell_text(name).casefold() for name in options.sheets)]


def find_export(sheets: list[Sheet], options: ReadOptions, watch: Watch = UNWATCHED) -> Export | None:
    exports = [export for sheet in sheets if (export := read_export(sheet, options, watch))]
    if len(exports) > 1:
        raise _ask_sheet([export.sheet for export in exports], tr("Several sheets hold analyzer results."))
    return exports[0] if exports else None


def _ask_sheet(sheets: list[Sheet], text: str) -> Question:
    return Question(Place(sheets[0].file), text, [Choice("sheets", (sheet.name,)) for sheet in sheets])


def _read_results(
    found: Understood, export: Export, options: ReadOptions, product: Product | None, targets: Targets
) -> None:
    place = export.sheet.place()
    found.problems += export.problems
    for role in channel_roles(product):
        found.analytes[role] = choose_analyte(export, role, options, product)
    for role, analyte in found.analytes.items():
        if analyte:
            text = tr("{analyte} is read as the {role}.", analyte=analyte, role=role_name(role))
        else:
            text = tr("It has no results for the {role}.", role=role_name(role))
        found.problems.append(note(place, text))
    default = options.batch_id if options.batch_id is not None else file_stem(found.source)
    zone = options.zone or local_zone()
    found.entries = export_entries(export, found.analytes, options, targets, zone, default, found.problems)
    named = [
        n for n, e in enumerate(found.entries) if e.key and e.key.batch and e.key not in options.assignments
    ]
    apart = apart_by_vessel(place.file, [found.entries[number] for number in named], found.problems)
    for number, entry in zip(named, apart, strict=True):
        found.entries[number] = entry
    if not found.entries and export.results and not any(problem.is_error for problem in found.problems):
        names = ", ".join(dict.fromkeys(result.analyte for result in export.results))
        wanted = tr(" or the ").join(map(role_name, found.analytes))
        message = tr(
            "It has no usable results for the {wanted}. Its analytes: {names}.", wanted=wanted, names=names
        )
        raise refusal(place, message)
    unnamed = (e for e in found.entries if e.key and not e.key.batch and e.key not in options.assignments)
    if options.batch_id is None and any(unnamed):
        found.problems.append(
            Problem(place, tr("Samples without a batch id are read as batch {id}.", id=default))
        )


def _require_few_titles(layout: Layout) -> None:
    if layout.columns and not all(map(is_blank, layout.sheet.rows[layout.header][MOST_TITLES:])):
        text = tr("The table has more than {count:,} columns, the most that can be read.", count=MOST_TITLES)
        raise refusal(layout.sheet.place(layout.header), text)


def _sample_tables(
    found: Understood, sheets: list[Sheet], options: ReadOptions, product: Product | None
) -> list[tuple[Layout, InputError | None]]:
    """Each sheet that holds samples, with what stands in the way of reading it."""
    surveyed: list[tuple[Layout, InputError | None]] = []
    for sheet in sheets:
        layout = find_layout(sheet, options, product)
        try:
            _require_few_titles(layout)
            layout = reshaped(layout, options, product)
            assign_roles(layout, options, product)
            surveyed.append((layout, None))
        except InputError as error:
            surveyed.append((layout, error))
    filled = [pair for pair in surveyed if pair[0].sheet.rows]
    if options.sheets or len(filled) == 1:
        return surveyed if options.sheets else filled
    tables = [pair for pair in filled if pair[0].holds_samples]
    if not tables:
        tables = [pair for pair in filled if pair[0].is_timed]
        if not filled:
            raise refusal(Place(found.source.name), tr("The file is empty."))
        if not tables:
            raise _ask_sheet([layout.sheet for layout, _ in filled], tr("No sheet is known to hold samples."))
    read = {layout.sheet.name for layout, _ in tables}
    if left := [sheet.name for sheet in found.source.sheets if sheet.rows and sheet.name not in read]:
        text = tr(
            "Sheets that are hidden or hold no sample table are left out: {names}.", names=", ".join(left)
        )
        unseen = (find_layout(s, options, product) for s in found.source.sheets if s.hidden)
        could_matter = any(len(roles_named((c.title for c in each.columns), product)) > 1 for each in unseen)
        found.problems.append(Problem(Place(found.source.name), text, is_note=not could_matter))
    return tables


def _table_entries(
    found: Understood,
    layout: Layout,
    name: str,
    options: ReadOptions,
    product: Product | None,
    targets: Targets,
    watch: Watch,
) -> list[Entry]:
    found.problems += layout.warnings
    layout = rows_of_product(without_footer(layout, found.problems), options, product, found.problems)
    # Without a product, an export of several keeps each row in its own unit.
    targets = Targets(None, convert=False) if "product" in layout.roles and not product else targets
    reader = TableReader(layout, options, product, targets, options.zone or local_zone())
    entries = reader.entries(name, watch)
    found.problems += reader.problems
    if "batch" not in layout.roles and "batch" not in options.columns and not options.batch_id:
        require_one_batch(layout, entries)
    return entries


def _read_tables(
    found: Understood,
    sheets: list[Sheet],
    options: ReadOptions,
    product: Product | None,
    targets: Targets,
    watch: Watch,
) -> set[str]:
    """Returns the batch names that no column gives."""
    tables = _sample_tables(found, sheets, options, product)
    found.layouts = [layout for layout, _ in tables]
    read = {"", *(layout.sheet.name for layout in found.layouts)}
    found.problems = [problem for problem in found.problems if problem.place.sheet in read]
    names = default_names(found.source, found.layouts, options, product)
    measured: dict[tuple[str, str], set[ChannelKey]] = {}
    is_split, entries, assumed = False, list[Entry](), set[str]()
    # Where each sheet has other analytes, none is asked for those of the others.
    held = [role for layout in found.layouts for role in layout.channels if role in layout.roles]
    elsewhere = held if len(set(held)) == len(held) else []
    for number, ((layout, obstacle), name) in enumerate(zip(tables, names, strict=True)):
        if obstacle:
            raise obstacle
        require_roles(layout, options, product, elsewhere)
        found.problems += _guesses(layout, options, number)
        part = watch.part(number / len(tables), (number + 1) / len(tables))
        own = _table_entries(found, layout, name, options, product, targets, part)
        assumed |= layout.numbered if "batch" in layout.roles else {name}
        channels = layout.roles.keys() & set(layout.channels)
        for ids in {(entry.product, entry.batch) for entry in own}:
            # A sheet for each analyte is one table; the same analyte twice may be a copy or a correction.
            if measured.setdefault(ids, set()) & channels and not options.sheets:
                text = tr("Batch {id} stands in more than one sheet.", id=ids[1])
                raise _ask_sheet([layout.sheet for layout in found.layouts], text)
            is_split = is_split or bool(measured[ids])
            measured[ids] |= channels
        entries += own
    entries = with_results_joined(entries, {}) if is_split else entries
    entries = apart_by_product(found.source.name, entries, found.problems)
    found.entries = without_fillers(found.source.name, entries, options, product, found.problems)
    return _kept_apart(found, assumed) if options.same_names == "apart" else assumed


def _kept_apart(found: Understood, assumed: set[str]) -> set[str]:
    """Put the file's name before each batch's. Returns the assumed names as they are then."""
    stem = file_stem(found.source)
    names = {
        name: name if name.startswith(stem) else f"{stem} {name}" for name in {e.batch for e in found.entries}
    }
    found.entries = [entry._replace(batch=names[entry.batch]) for entry in found.entries]
    return {names[name] for name in assumed & names.keys()}


def _guesses(layout: Layout, options: ReadOptions, number: int) -> list[Problem]:
    guessed = [
        tr("“{title}” as the {role}", title=column.title, role=role_name(role))
        for role, column in layout.roles.items()
        if role in ("batch", *layout.channels)
        and role not in options.columns
        and role.casefold() not in column.title.casefold()
    ]
    text = tr("Read {columns}.", columns=", ".join(guessed))
    return [note(layout.sheet.place(layout.header), text)] if guessed and number == 0 else []
