"""Tables as DataFrames. pandas loads with this module, so others import it only when they need it."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from harvest_desktop.files.output.writing import Table, Value
from harvest_desktop.model.batch import Reading


def _series(values: Sequence[Value]) -> pd.Series:
    """Results are numbers, and a bound stays text such as `<0.05`, so that it is never taken for a value."""
    present = [value for value in values if value is not None]
    if any(isinstance(value, Reading) for value in present) or not present:
        levels = [
            (str(v) if v.bound else v.value) if isinstance(v, Reading) else float("nan") for v in values
        ]
        return pd.Series(levels)
    if all(isinstance(value, datetime) for value in present):
        zones = {value.tzinfo for value in present if isinstance(value, datetime)}
        moments = pd.to_datetime(pd.Series(np.array(values, dtype=object)), utc=True)
        return moments.dt.tz_convert(zones.pop()) if len(zones) == 1 else moments
    return pd.Series(np.array(values, dtype=object)).infer_objects()


def frame_of(table: Table) -> pd.DataFrame:
    columns = ([row[number] for row in table.rows] for number in range(len(table.titles)))
    return pd.DataFrame(dict(zip(table.titles, map(_series, columns), strict=True)))
