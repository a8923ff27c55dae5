"""Checking an installation on a scratch folder, and the dated report of that."""

import importlib.util
import math
import pkgutil
import platform
import sqlite3
import sys
import tempfile
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from harvest_desktop import __version__
from harvest_desktop.bundled import MANUAL
from harvest_desktop.errors import HarvestError
from harvest_desktop.files.loading.sources import load_file
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.output.replacing import write_text
from harvest_desktop.files.output.writing import Table, Value, save
from harvest_desktop.files.reader import understand
from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.assignment import Choices, assign
from harvest_desktop.plant.access.identity import system_user
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.batch_report import batch_report
from harvest_desktop.plant.transfer.exporting import export_tables
from harvest_desktop.plant.transfer.importing import Decisions, run_import
from harvest_desktop.plant.values import NewSample, StoredBatch
from harvest_desktop.records import passwords
from harvest_desktop.text import figure, tr

# A name, and a function of an empty folder that returns what it saw or raises.
Check = tuple[str, Callable[[Path], str]]

_THREE_RATES = Belief(0.488, 3, 1.5, 0.020736)
PRODUCT = Product(
    "Self-test",
    6,
    48,
    Channel("Protein", "g", 30, _THREE_RATES),
    Channel("Impurity", "g", 50, _THREE_RATES),
    Costs(10, 1, 2, 880),
    "constant",
)
FIRST_SAMPLE = Sample(0, readings={PROTEIN: Reading(1.5), IMPURITY: Reading(2)})
# For that product and sample, from an independent exact solver.
_EXACT_GAIN, _EXACT_MYOPIC_GAIN = 151.84, 6.647


def expect(found: object, wanted: object) -> None:
    if found != wanted:
        raise HarvestError(tr("Expected {wanted}, found {found}.", wanted=wanted, found=found))


def compare_gain(gain: float | None, exact: float = _EXACT_GAIN, tolerance: float = 0.02) -> str:
    seen = tr("{found} against the exact {exact}", found=figure(gain or 0, 5), exact=exact)
    if gain is None or not math.isclose(gain, exact, rel_tol=tolerance):
        raise HarvestError(seen)
    return seen


def start_batch(plant: Plant, bioreactor: str = "R1") -> StoredBatch:
    return plant.batches.start(plant.products.add(PRODUCT).id, "T-1", bioreactor, plant.now())


def check_pdf(path: Path) -> str:
    content = path.read_bytes()
    expect((content[:5], content.rstrip()[-5:]), (b"%PDF-", b"%%EOF"))
    return tr("{count} bytes", count=len(content))


def _reference_advice(_folder: Path) -> str:
    advice = advise(Request(PRODUCT, (), Batch("T-1", (FIRST_SAMPLE,))))
    expect(advice.action, "continue")
    return tr(
        "gain of waiting {gain}; myopic gain {myopic}",
        gain=compare_gain(advice.waiting_gain),
        myopic=compare_gain(advice.myopic_gain, _EXACT_MYOPIC_GAIN, 0.003),
    )


def _harvest_plan(_folder: Path) -> str:
    starts = np.array([0.0, 2.0])
    expect(assign([Choices(starts, np.array([gain, 0]), 2) for gain in (1.0, 3.0)]), [1, 0])
    return tr("the solver settles a clash")


def _store_and_reopen(folder: Path) -> str:
    with Plant.open(folder) as plant:
        batch = start_batch(plant)
        plant.samples.add(batch.id, NewSample(0, readings=FIRST_SAMPLE.readings))
        request = plant.advice.request(batch.id)
        advice = plant.advice.store(batch.id, request, advise(request))
        plant.backups.save_as(folder / "copy.sqlite3")
    for file in (plant.file, folder / "copy.sqlite3"):
        with Plant.open_read_only(file) as again:
            expect(again.samples.measured(batch.id, batch.name).samples, (FIRST_SAMPLE,))
            expect(again.advice.recompute(advice.id).agrees, True)
            verdict = again.audit.verify()
            expect(verdict.findings, ())
    return tr("{count} entries verified, in the records and in their backup", count=verdict.entries)


def _workbook(folder: Path) -> str:
    rows = [("007", "0", "1.5", "<0.05"), ("007", "6.5", "0.004", "15.25")]
    typed: list[list[Value]] = [["007", 0, 1.5, "<0.05"], ["007", 6.5, 0.004, 15.25]]
    save([Table("samples", ("batch", "hours", "protein", "impurity"), typed)], folder / "läufe.xlsx")
    with Plant.open(folder) as plant:
        read = understand(load_file(folder / "läufe.xlsx"), ReadOptions(), PRODUCT)
        run_import(plant, PRODUCT, [read], Decisions())
        save(export_tables(plant, ["samples"]), folder / "export.csv")
    _, *lines = (folder / "export.csv").read_text(encoding="utf-8-sig").splitlines()
    expect([tuple(line.split(",")[:4]) for line in lines], rows)
    return tr("{count} samples came back as they were written", count=len(rows))


def _data_frames(_folder: Path) -> str:
    import pandas as pd

    from harvest_desktop import api

    drawn = pd.to_datetime(["2026-10-24 08:00", "2026-10-25 08:00"]).tz_localize("Europe/Berlin")
    frame = pd.DataFrame({"lot": "007", "time": drawn, "protein": [1.5, 2.5], "impurity": ["<2", 3.0]})
    plain = api.read_samples(frame, PRODUCT)
    expect(plain.to_csv(index=False).split()[1:], ["007,0.0,1.5,<2", "007,25.0,2.5,3.0"])
    return tr("{count} samples came back as they were written", count=len(plain))


def _time_zones(_folder: Path) -> str:
    start = datetime(2026, 10, 24, 8, tzinfo=ZoneInfo("Europe/Berlin"))
    expect(clock.hours_between(start, start + timedelta(days=1)), 25)
    return tr("a day in Berlin can have 25 h; this computer is in {zone}", zone=clock.local_zone().key)


def _passwords(_folder: Path) -> str:
    stored = passwords.hash_secret("right")
    expect([passwords.matches(stored, typed) for typed in ("right", "wrong")], [True, False])
    return tr("only the right one is accepted")


def _report(folder: Path) -> str:
    with Plant.open(folder) as plant:
        # Hebrew and Arabic load libraries of their own.
        batch = start_batch(plant, "R1 \u05d0 \u0628")
        return check_pdf(batch_report(plant, batch.id, folder / "report.pdf"))


def _manual(_folder: Path) -> str:
    expect((MANUAL / "operators.md").is_file(), True)
    return tr("{count} pages", count=len(list(MANUAL.glob("*.md"))))


def _released_names(_folder: Path) -> str:
    from harvest_desktop.released.aliases import MODULES, NAMES

    # Each program is built without the other's front end.
    absent = ("ui.",) if importlib.util.find_spec("harvest_desktop.cli") else ("ui.", "cli.")
    modules = [module for module in MODULES if not module.startswith(absent)]
    for module in modules:
        importlib.import_module(f"harvest_desktop.{module}")
    names = [name for name in NAMES if not name.startswith(absent)]
    for name in names:
        pkgutil.resolve_name(f"harvest_desktop.{name}")
    return tr("{count} modules and names of earlier releases are found", count=len(modules) + len(names))


def common_checks() -> list[Check]:
    return [
        (tr("Reference advice"), _reference_advice),
        (tr("Harvest plan"), _harvest_plan),
        (tr("Store and reopen"), _store_and_reopen),
        (tr("Workbook import"), _workbook),
        (tr("Tables in Python"), _data_frames),
        (tr("Time zones"), _time_zones),
        (tr("Passwords"), _passwords),
        (tr("PDF report"), _report),
        (tr("Manual"), _manual),
        (tr("Released names"), _released_names),
    ]


@dataclass(frozen=True)
class SelfTest:
    passed: bool
    text: str
    file: Path

    def __str__(self) -> str:
        return self.text + "\n" + tr("Wrote {file}.", file=self.file)


def _attempt(name: str, check: Callable[[Path], str]) -> tuple[bool, str]:
    with tempfile.TemporaryDirectory(prefix="harvest-self-test-", ignore_cleanup_errors=True) as folder:
        try:
            return True, f"PASS  {name}: {check(Path(folder))}"
        except HarvestError as error:
            return False, f"FAIL  {name}: {error}"
        except Exception:  # noqa: BLE001 (whatever went wrong belongs in the report)
            return False, f"FAIL  {name}: {traceback.format_exc()}"


def run_self_test(program: str, checks: Sequence[Check], file: Path | None = None) -> SelfTest:
    """With no `file`, the report goes to the current folder or, if that is read-only, the home folder."""
    started = clock.now().astimezone(clock.local_zone())
    results = [_attempt(name, check) for name, check in checks]
    good = sum(passed for passed, _ in results)
    lines = [
        tr("Self-test of {program}, Harvest Desktop {version}", program=program, version=__version__),
        tr("Run {time} by {user}", time=f"{started:%Y-%m-%d %H:%M:%S %z}", user=system_user()),
        tr("Computer: {name}, {system}", name=platform.node(), system=platform.platform()),
        f"{sys.executable} (Python {platform.python_version()}, SQLite {sqlite3.sqlite_version})",
        "",
        *(line for _, line in results),
        "",
        ("PASSED: " if good == len(results) else "FAILED: ")
        + tr("{good} of {count} checks passed.", good=good, count=len(results)),
        tr("They ran on a scratch folder, and touched no records."),
    ]
    text, name = "\n".join(lines) + "\n", f"{program}-self-test-{started:%Y-%m-%d-%H%M%S}.txt"
    try:
        write_text(written := file or Path(name), text)
    except HarvestError:
        if file:
            raise
        write_text(written := Path.home() / name, text)
    return SelfTest(good == len(results), text, written.absolute())
