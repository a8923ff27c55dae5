"""Harvest Desktop: when to harvest a bioreactor batch, learned from a few earlier ones."""

import io
import os
import sys

from harvest_desktop.released import finder

__version__ = "1.2.0"

finder.install()


def use_one_math_thread() -> None:
    """Call before NumPy loads. On matrices this small, more threads only slow the solver and the window."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def prepare_process() -> None:
    """The first step of both programs."""
    use_one_math_thread()
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            # A windowed program on Windows has no standard streams, and libraries write to them regardless.
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
