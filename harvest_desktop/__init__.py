"""Harvest Desktop: when to harvest a bioreactor batch, learned from a few earlier ones."""

import os

__version__ = "1.0.0"


def use_one_math_thread() -> None:
    """Call before NumPy loads. On matrices this small, more threads only slow the solver and the window."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
