"""What the calls take: a product, samples, and answers to what a table leaves open."""

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, get_args, get_origin
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.files.loading.sources import load_file
from harvest_desktop.files.options import DateOrder, ReadOptions, time_zone
from harvest_desktop.files.product_file import read_product
from harvest_desktop.files.reader import Understood, understand
from harvest_desktop.files.tables.entries import channel_roles
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

if TYPE_CHECKING:
    import pandas as pd

FilePath: TypeAlias = str | os.PathLike[str]
Samples: TypeAlias = "FilePath | pd.DataFrame"
_MOST_WARNINGS = 50


class HarvestWarning(UserWarning):
    """Something to look at. The command line prints the same text after `warning:`."""


class TableAnswers(TypedDict, total=False):
    """The command line's flags for a table, as keywords."""

    sheets: str | Sequence[str]
    columns: Mapping[str, str]
    units: Mapping[str, str]
    header_row: int
    date_order: DateOrder
    swapped_dates: Literal["mend", "keep"]
    decimal: Literal["point", "comma"]
    encoding: str
    zone: str | ZoneInfo
    repeated_hour: Literal["first", "second"]
    batch_id: str
    rows_of: str
    skip_bad_rows: bool


def warn(texts: Sequence[str]) -> None:
    """Each is shown as coming from the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    more = tr("{count} more warnings are not shown.", count=len(texts) - _MOST_WARNINGS)
    for text in [*texts[:_MOST_WARNINGS], more] if texts[_MOST_WARNINGS:] else texts:
        warnings.warn(text, HarvestWarning, stacklevel=level)


def load_product(path: FilePath) -> Product:
    """The product in a product file."""
    product = read_product(Path(path))
    warn([f"{path}: {text}" for text in product.warnings()])
    return product


def as_product(product: FilePath | Product) -> Product:
    return product if isinstance(product, Product) else load_product(product)


def _options(answers: TableAnswers) -> ReadOptions:
    given: dict[str, Any] = {name: value for name, value in answers.items() if value is not None}
    for name, value in given.items():
        kind = TableAnswers.__annotations__.get(name)
        if kind is None:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if get_origin(kind) is Literal and value not in get_args(kind):
            known = ", ".join(get_args(kind))
            raise InputError(
                tr("{name} takes one of {known}, not “{given}”.", name=name, known=known, given=value)
            )
    if given.get("header_row", 1) < 1:
        raise InputError(tr("header_row counts from 1."))
    if isinstance(zone := given.get("zone"), str):
        given["zone"] = time_zone(zone)
    sheets = given.pop("sheets", ())
    return ReadOptions(sheets=(sheets,) if isinstance(sheets, str) else tuple(sheets), **given)


def understood(samples: Samples, product: Product | None, answers: TableAnswers) -> Understood:
    options = _options(answers).for_channels(channel_roles(product))
    if isinstance(samples, str | os.PathLike):
        source = load_file(Path(samples), options.encoding)
    else:
        from harvest_desktop.files.loading.frames import load_frame

        source = load_frame(samples)
    found = understand(source, options, product).require()
    warn([str(problem) for problem in found.problems if problem.is_warning])
    return found
