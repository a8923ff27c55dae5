"""What the commands say beside their results, all on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from harvest_desktop.watch import UNWATCHED, Watch

_STEPS = 200


def warn(message: str) -> None:
    click.echo(f"warning: {message}", err=True)


@contextmanager
def progress(label: str) -> Iterator[Watch]:
    """A progress bar where a person is looking; nothing in a pipe or a log."""
    if not sys.stderr.isatty():
        yield UNWATCHED
        return
    with click.progressbar(length=_STEPS, label=label, file=sys.stderr) as bar:
        yield Watch(lambda fraction: bar.update(max(0, round(fraction * _STEPS) - bar.pos)))
