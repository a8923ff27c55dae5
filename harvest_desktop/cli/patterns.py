"""File patterns, which Windows' shells leave to the program. Only names of files are touched."""

import glob
import os
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any

import click


def _expanded(path: Path, signs: str) -> list[Path]:
    if os.path.lexists(path):
        return [path]
    name = os.path.expandvars(os.path.expanduser(path))  # noqa: PTH111 (it leaves an unknown user's ~ alone)
    if os.path.lexists(name) or not any(sign in name for sign in signs):
        return [Path(name)]
    return sorted(map(Path, glob.glob(name, recursive=True))) or [Path(name)]  # noqa: PTH207


def _expanding(then: Callable[..., Any] | None) -> Callable[..., Any]:
    def expand(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
        if isinstance(value, tuple):
            value = tuple(path for each in value for path in _expanded(each, "*?["))
        elif value is not None:
            # It may be a file to write, and [ is at home in the name of one.
            value, *others = _expanded(value, "*?")
            if others:
                raise click.BadParameter("It fits several files. Name one.")
        return then(context, parameter, value) if then else value

    return expand


def with_patterns(command: click.Command) -> click.Command:
    """A copy of the command whose files may be given as patterns."""
    command = copy(command)
    command.params = list(map(copy, command.params))
    for parameter in command.params:
        if isinstance(parameter.type, click.Path):
            parameter.callback = _expanding(parameter.callback)
    return command
