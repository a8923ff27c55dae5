"""Tables on standard output; warnings, notes and progress on standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click

from harvest_desktop.errors import InputError
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_STEPS = 200


def warn(message: str) -> None:
    click.echo(f"warning: {message}", err=True)


def note(message: str) -> None:
    click.echo(f"note: {message}", err=True)


@contextmanager
def progress(label: str) -> Iterator[Watch]:
    """A progress bar where a person is looking; nothing in a pipe or a log."""
    if not sys.stderr.isatty():
        yield UNWATCHED
        return
    with click.progressbar(length=_STEPS, label=label, file=sys.stderr) as bar:
        yield Watch(lambda fraction: bar.update(max(0, round(fraction * _STEPS) - bar.pos)))


def print_table(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns on standard output: the first to the left, figures to the right."""
    widths = [max(map(len, column)) for column in zip(titles, *rows, strict=True)]
    for first, *cells in (titles, *rows):
        aligned = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        click.echo("  ".join([first.ljust(widths[0]), *aligned]))


def require_pdf_name(file: Path) -> None:
    if file.suffix.casefold() != ".pdf":
        raise InputError(tr("{file}: The name must end in .pdf.", file=file))
