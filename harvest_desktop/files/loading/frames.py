"""A pandas DataFrame as the sheet that it would be saved as: its titles in row 1, and its rows below."""

import re
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from harvest_desktop.files.cells import MOST_CELLS, MOST_ROWS, Cell, Row, Sheet, Source, too_many_rows
from harvest_desktop.files.options import Place, refusal

NAME = "DataFrame"
# What pandas calls a column that had no title.
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return str(value)
    if pd.api.types.is_scalar(value) and pd.isna([value])[0]:
        return ""
    if isinstance(value, np.datetime64 | pd.Timestamp):
        return pd.Timestamp(value).to_pydatetime(warn=False)
    if isinstance(value, np.timedelta64 | pd.Timedelta):
        return pd.Timedelta(value).to_pytimedelta()
    if isinstance(value, np.floating | Decimal):
        # Through its digits, or a 0.1 of single precision would become 0.10000000149.
        return float(str(value))
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int | np.integer):
        return int(value)
    return value if isinstance(value, float | date | time | timedelta) else str(value)


def _cells(values: "pd.Series[Any] | pd.Index[Any]") -> Row:
    """A category would come out in double precision, with digits that pandas does not show."""
    if isinstance(values.array, pd.Categorical):
        categories = [*_cells(values.array.categories), ""]
        return [categories[code] for code in values.array.codes]
    return list(map(_cell, values.array))


def _title(value: object) -> Cell:
    return "" if isinstance(value, str) and _UNNAMED.fullmatch(value) else _cell(value)


def load_frame(frame: pd.DataFrame) -> Source:
    """An index counts as a column if it has a name, or holds times."""
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"samples must be a path or a pandas DataFrame, not {type(frame).__name__}")
    if len(frame) >= MOST_ROWS or frame.size > MOST_CELLS:
        raise refusal(Place(NAME), too_many_rows())
    depth = frame.columns.nlevels
    columns: list[Row] = []
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        title = name or {"M": "time", "m": "elapsed"}.get(values.dtype.kind)
        # `set_index(..., drop=False)` leaves the same column twice.
        if title and title not in frame.columns:
            columns.append([*[""] * (depth - 1), _title(title), *_cells(values)])
    for title, column in frame.items():
        titles = title if isinstance(title, tuple) and depth > 1 else (title,)
        columns.append([*map(_title, titles), *_cells(column)])
    # As in a comma-separated file, text such as 1.357 has a decimal point.
    return Source(NAME, (Sheet(NAME, "", [list(row) for row in zip(*columns, strict=True)], ","),))
