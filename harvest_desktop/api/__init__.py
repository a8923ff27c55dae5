"""Harvest Desktop from Python, with pandas DataFrames in and out. docs/python.md has examples.

Bad input raises a `HarvestError` with the command line's message, and what is doubtful is a `HarvestWarning`.
"""

from harvest_desktop.api.advising import advise, backtest, replay
from harvest_desktop.api.inputs import HarvestWarning, load_product
from harvest_desktop.api.reading import read_records, read_samples
from harvest_desktop.errors import HarvestError
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Advice

__all__ = [
    "Advice",
    "HarvestError",
    "HarvestWarning",
    "Product",
    "advise",
    "backtest",
    "load_product",
    "read_records",
    "read_samples",
    "replay",
]
