"""From launch to a drawn window, beside a bare frozen pyqtgraph window: python -m benchmarks.start_up

Needs a build in dist/ and Xvfb. It watches the virtual screen's pixels, so the programs run unchanged.
"""

import mmap
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from harvest_desktop.cli.output import print_table
from harvest_desktop.program.demo import Demo

ROOT = Path(__file__).resolve().parent.parent
ROUNDS = 15
WIDTH, HEIGHT = 1366, 768


def bare_program():
    folder = ROOT / "build/bare"
    program = folder / "bare_window/bare_window"
    if not program.exists():
        places = ("--distpath", folder, "--workpath", folder / "work", "--specpath", folder)
        command = (sys.executable, "-m", "PyInstaller", "--log-level", "ERROR", *places)
        subprocess.run([*command, ROOT / "benchmarks/bare_window.py"], check=True)
    return program


def seconds_to_draw(command, display, pixels):
    def is_drawn():
        return len(np.unique(pixels[::331] & 0xFFFFFF)) > 3

    while is_drawn():
        time.sleep(0.01)
    # Ours starts NumPy with one thread, so the baseline gets that head start too.
    settings = {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "OPENBLAS_NUM_THREADS": "1"}
    started = time.perf_counter()
    with subprocess.Popen(command, env=os.environ | settings) as run:
        while not is_drawn():
            if run.poll() is not None:
                sys.exit(f"{command[0]} ended before it drew a window.")
            time.sleep(0.003)
        taken = time.perf_counter() - started
        run.kill()
    return taken


def main():
    ours = ROOT / "dist/harvest-desktop/harvest-desktop"
    with tempfile.TemporaryDirectory() as scratch:
        Demo(Path(scratch, "plant")).fill()
        commands = {
            "bare pyqtgraph window": [bare_program()],
            "first start": [ours, "--data", Path(scratch, "new")],
            "six running batches": [ours, "--data", Path(scratch, "plant")],
        }
        screen = ("-displayfd", "1", "-noreset", "-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-fbdir", scratch)
        with subprocess.Popen(["Xvfb", *screen], stdout=subprocess.PIPE, text=True) as xvfb:
            try:
                display = f":{xvfb.stdout.readline().strip()}"
                with Path(scratch, "Xvfb_screen0").open("rb") as file:
                    frame = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                pixels = np.frombuffer(frame, np.uint32, offset=len(frame) - 4 * WIDTH * HEIGHT)
                rounds = [
                    [seconds_to_draw(command, display, pixels) for command in commands.values()]
                    for _ in range(ROUNDS)
                ]
            finally:
                xvfb.terminate()
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    rows = [[name, f"{s:.2f}", f"{s / medians[0]:.2f}"] for name, s in zip(commands, medians, strict=True)]
    print_table(["", "seconds", "ratio (target: at most 1.2)"], rows)


if __name__ == "__main__":
    main()
