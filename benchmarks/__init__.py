"""Measurements, each beside its baseline. Run one with `python -m benchmarks.NAME`."""

from harvest_desktop import use_one_math_thread

use_one_math_thread()
