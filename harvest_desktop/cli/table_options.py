"""The options of every command that takes a table, and the reading itself."""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from harvest_desktop.cli.output import note, progress, warn
from harvest_desktop.errors import InputError
from harvest_desktop.files.loading.sources import load_file
from harvest_desktop.files.options import COLUMN_ROLES, Problem, ReadOptions, time_zone
from harvest_desktop.files.reader import Understood, understand
from harvest_desktop.files.tables.entries import channel_roles
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

_MOST_WARNINGS = 50


def _pairs(_: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """Which roles there are depends on the product, so they are checked with the file."""
    found = {}
    for pair in given:
        role, equals, value = pair.partition("=")
        if not equals:
            message = tr(
                "{flag} takes {form}, not “{given}”.",
                flag=parameter.opts[0],
                form=parameter.metavar,
                given=pair,
            )
            raise InputError(message)
        found[role.strip().lower()] = value.strip()
    return found


def _zone(_: click.Context, __: click.Parameter, name: str | None) -> ZoneInfo | None:
    return time_zone(name) if name else None


_OPTIONS = (
    click.option(
        "--sheet", "sheets", multiple=True, metavar="NAME", help="Read this sheet; may be repeated."
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="ROLE=TITLE",
        callback=_pairs,
        help=f"The column or analyte for a role ({', '.join(COLUMN_ROLES)}) or an attribute's key. "
        "TITLE#2 is the second of that title, #7 the seventh column, and nothing means that there is none.",
    ),
    click.option(
        "--unit",
        "units",
        multiple=True,
        metavar="ROLE=UNIT",
        callback=_pairs,
        help="The unit that a column is in, such as protein=mg/L or hours=d.",
    ),
    click.option("--day-first", is_flag=True, help="03/04/2026 is 3 April."),
    click.option("--month-first", is_flag=True, help="03/04/2026 is 4 March."),
    click.option("--year-first", is_flag=True, help="26/04/03 is 3 April 2026."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, for 1,357."),
    click.option("--encoding", metavar="NAME", help="The encoding of a text file, such as cp1251."),
    click.option("--zone", metavar="NAME", callback=_zone, help="The time zone of the file's clock times."),
    click.option(
        "--repeated-hour",
        type=click.Choice(["first", "second"]),
        help="Which is meant by a time that occurs twice when the clocks go back.",
    ),
    click.option(
        "--swapped-dates",
        type=click.Choice(["mend", "keep"]),
        help="What to do where a spreadsheet seems to have swapped day and month.",
    ),
    click.option(
        "--held-values",
        type=click.Choice(["drop", "keep"]),
        help="What to do where each result seems to be repeated until the next.",
    ),
    click.option(
        "--zeros",
        type=click.Choice(["drop", "keep"]),
        help="What to do where 0 seems to mean “not measured”.",
    ),
    click.option(
        "--same-names",
        type=click.Choice(["join", "apart"]),
        help="Whether batches that two files call by one name are the same.",
    ),
    click.option("--good-code", metavar="N", help="The quality code that a historian gives a good reading."),
    click.option("--header-row", type=click.IntRange(min=1), metavar="N", help="The row of the titles."),
    click.option("--batch-id", "default_batch", metavar="ID", help="The batch of rows that name none."),
    click.option("--rows-of", metavar="PRODUCT", help="Which product's rows to read from a file of several."),
    click.option(
        "--skip-bad-rows", is_flag=True, help="Leave out rows with errors, with a warning for each."
    ),
)
_PASSED_ON = (
    "sheets",
    "columns",
    "units",
    "decimal",
    "encoding",
    "zone",
    "repeated_hour",
    "swapped_dates",
    "held_values",
    "zeros",
    "same_names",
    "good_code",
    "header_row",
    "rows_of",
    "skip_bad_rows",
)


def table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, which gets them as one `options` argument."""

    @functools.wraps(command)
    def with_options(*arguments: Any, **given: Any) -> None:
        orders: list[Any] = [order for order in ("day", "month", "year") if given.pop(f"{order}_first")]
        if len(orders) > 1:
            raise InputError(tr("Give only one of --day-first, --month-first and --year-first."))
        values = {name: given.pop(name) for name in _PASSED_ON}
        values["batch_id"] = given.pop("default_batch")
        command(*arguments, options=ReadOptions(date_order=orders[0] if orders else None, **values), **given)

    decorated: Callable[..., None] = with_options
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def print_warnings(problems: Iterable[Problem | str]) -> None:
    """Notes first, so that the warnings stand nearest to the result."""
    notes: list[str] = []
    warnings: list[str] = []
    for problem in problems:
        (notes if isinstance(problem, Problem) and problem.is_note else warnings).append(str(problem))
    for line in notes[:_MOST_WARNINGS]:
        note(line)
    if len(notes) > _MOST_WARNINGS:
        note(tr("{count} more notes are not shown.", count=len(notes) - _MOST_WARNINGS))
    for line in warnings[:_MOST_WARNINGS]:
        warn(line)
    if len(warnings) > _MOST_WARNINGS:
        warn(tr("{count} more warnings are not shown.", count=len(warnings) - _MOST_WARNINGS))


def read_file(path: Path, options: ReadOptions, product: Product | None = None) -> Understood:
    options = options.for_channels(channel_roles(product))
    with progress(tr("Reading")) as watch:
        source = load_file(Path(path), options.encoding, watch.part(0, 0.4))
        return understand(source, options, product, watch.part(0.4, 1)).require()


def read_batches(path: Path, options: ReadOptions, product: Product | None = None) -> list[Batch]:
    """The file's batches, in the product's units. Warnings go to standard error."""
    understood = read_file(path, options, product)
    print_warnings(understood.problems)
    return understood.plain()
