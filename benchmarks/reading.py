"""Time and memory of reading and importing 20,000 and 200,000 rows: python -m benchmarks.reading

Each case runs in a process of its own, beside the bare library reading the same file.
Time is processor time. Memory is the growth of the peak resident size, and is measured on Linux only.
"""

import csv
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import xlsxwriter
from python_calamine import CalamineWorkbook

from harvest_desktop.files.loading.sources import load_file
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.output.writing import PLAIN_TITLES, Table, save
from harvest_desktop.files.reader import understand
from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.importing import Decisions, run_import

SIZES = (20_000, 200_000)
CASES = (
    ("baseline", "plain.csv"),
    ("read", "plain.csv"),
    ("read", "german.csv"),
    ("baseline", "plain.xlsx"),
    ("read", "plain.xlsx"),
    ("read", "long.csv"),
    ("read", "far.xlsx"),
    ("import", "plain.csv"),
)
PRODUCT = Product(
    "Simulated", 6, 120, Channel("Protein", "g/L", 900), Channel("Impurity", "g/L", 900), Costs(1, 1, 1, 999)
)


def write_files(folder: Path, size: int) -> None:
    rows = [
        (f"B{n // 20}", n % 20 * 6.0, round(1.1 + n % 977 / 7, 4), round(0.3 + n % 811 / 9, 4))
        for n in range(size)
    ]
    for name in ("plain.csv", "plain.xlsx"):
        save([Table("samples", PLAIN_TITLES, rows)], folder / name)
    start = datetime(2020, 1, 1, tzinfo=UTC)
    lines = ["Charge;Zeit;Titer [mg/L];Impurity [g/L]"]
    for n, (batch, hours, protein, impurity) in enumerate(rows):
        when = start + timedelta(hours=n // 20 + hours)
        lines.append(f"{batch};{when:%d.%m.%Y %H:%M};" + f"{protein};{impurity}".replace(".", ","))
    (folder / "german.csv").write_text("\n".join(lines), encoding="cp1252")
    results = [
        (batch, hours, analyte, value, "g/L")
        for batch, hours, *values in rows[: size // 2]
        for analyte, value in zip(PLAIN_TITLES[2:], values, strict=True)
    ]
    save([Table("results", ("batch", "hours", "analyte", "value", "unit"), results)], folder / "long.csv")
    # Twenty samples, and one stray cell that makes the sheet's rectangle 20 million cells.
    with xlsxwriter.Workbook(folder / "far.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([PLAIN_TITLES, *rows[:20]]):
            sheet.write_row(number, 0, row)
        sheet.write(size - 1, 20_000_000 // size - 1, "x")


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return next(int(line.split()[1]) for line in status.read_text().splitlines() if "VmHWM" in line) / 1000


def run_case(action: str, path: Path) -> None:
    memory, started = peak_megabytes(), time.process_time()
    if action == "baseline" and path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as stream:
            count = len(list(csv.reader(stream))) - 1
    elif action == "baseline":
        count = len(CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()) - 1
    else:
        found = understand(load_file(path), ReadOptions(zone=ZoneInfo("UTC")), PRODUCT).require()
        count = len(found.entries)
        if action == "import":
            with Plant.open(path.parent / "plant") as plant:
                run_import(plant, PRODUCT, [found], Decisions())
    seconds, memory = time.process_time() - started, peak_megabytes() - memory
    print(f"{action:9}{path.name:12}{count:8,} samples {seconds:7.2f} s {memory:6.0f} MB")


def main() -> None:
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder), size)
            for action, name in CASES:
                subprocess.run(
                    [sys.executable, "-m", __spec__.name, action, str(Path(folder, name))], check=True
                )


if __name__ == "__main__":
    run_case(sys.argv[1], Path(sys.argv[2])) if sys.argv[1:] else main()
