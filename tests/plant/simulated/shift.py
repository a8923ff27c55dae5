"""A simulated plant: people who sample, book, harvest, import and err, for weeks, through the real `Plant`.

Beside the records it keeps its own account of what was done, which `checks` holds the program to.
"""

import random
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from harvest_desktop.cli.table_options import read_file
from harvest_desktop.errors import InputError
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.model import clock
from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.board.entering import Query, Typed, review, store_typed, undo_typed
from harvest_desktop.plant.board.laboratory import awaited_results, store_results
from harvest_desktop.plant.board.urgency import board_rows, causes_of
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.probe_tags import ProbeTag
from harvest_desktop.plant.repositories.probes import block_of
from harvest_desktop.plant.transfer.importing import Decisions, run_import
from harvest_desktop.plant.values import NewSample
from tests.builders import readings
from tests.plant.simulated import checks
from tests.plant.simulated.cultures import CLOSES, OPENS, SAMPLE_HOUR, Culture, is_open
from tests.records.helpers import BERLIN

# Two weeks before the clocks go back.
MONDAY = datetime(2026, 10, 12, 4, tzinfo=UTC)
# The clocks go back in the weekend that follows.
THURSDAY = MONDAY + timedelta(days=10)


@dataclass
class Drawn:
    """A sample as the people know it: its results so far, and those still to come."""

    hours: float
    results: dict
    to_come: dict


@dataclass
class Run:
    id: int
    name: str
    start: datetime
    culture: Culture
    samples: dict = field(default_factory=dict)
    booked: datetime | None = None
    final_awaited: bool = False
    was_being_lost: bool = False

    def age(self, now):
        return clock.hours_between(self.start, now)


class SimulatedPlant:
    """`time` is the clock that the program reads. `observers` are called with the board after each step."""

    def __init__(self, folder, time, product, seed, reactors=3, start=MONDAY):
        self.folder, self.time, self.product, self.rng = folder, time, product, random.Random(seed)
        time.time = start
        self.plant = Plant.open(folder / "data")
        self.product_id = self.plant.products.add(product).id
        self.runs = dict.fromkeys(f"R{number + 1}" for number in range(reactors))
        self.ended, self.rows, self.before, self.log, self.observers = [], {}, {}, [], []
        self.lab_imports, self.history_imports, self.counts = [], [], Counter()
        for number, reactor in enumerate(self.runs):
            self.start(reactor, days_ago=5 * number / reactors + 2)

    @property
    def now(self):
        return self.time()

    @property
    def running(self):
        return [run for run in self.runs.values() if run]

    def board(self):
        rows = board_rows(with_advice(self.plant), self.now)
        self.plant.alerts.follow(causes_of(rows))
        return {row.running.batch.id: row for row in rows}

    def did(self, act, run=None):
        """Every act ends here, where all is checked."""
        self.counts[act] += 1
        self.log.append(f"{self.now.astimezone(BERLIN):%a %d %H:%M} {act} {run.name if run else ''}")
        self.before, self.rows = self.rows, self.board()
        self.counts.update(row.status.state for row in self.rows.values())
        try:
            checks.check_all(self, act, run)
            for observe in self.observers:
                observe(self)
        except AssertionError as error:
            error.add_note("\n".join(self.log[-12:]))
            raise

    def start(self, reactor, days_ago=0.0):
        name, at = f"B-{self.counts['start'] + 1}", self.now - timedelta(minutes=round(1440 * days_ago))
        batch = self.plant.batches.start(self.product_id, name, reactor, at, BERLIN)
        self.runs[reactor] = run = Run(batch.id, name, at, Culture.drawn(self.rng))
        for hours in sorted({0, *range(24, int(run.age(self.now)), 24), run.age(self.now)}):
            results = run.culture.measured(hours, self.rng)
            stored = self.plant.samples.add(run.id, NewSample(hours, readings=results))
            run.samples[stored.id] = Drawn(hours, results, {})
        self.did("start", run)

    def type_in(self, run, results, to_come):
        """As at the window, with each question answered by its last choice: a new sample, as typed."""
        sample = NewSample(readings=results, drawn_at=self.now, awaited=frozenset(to_come))
        found = review(self.plant, Typed(run.id, sample, timed=True))
        while isinstance(found, Query):
            found = review(self.plant, found.answers[-1][1])
        [stored] = store_typed(self.plant, [found])
        truth = run.culture.measured(stored.hours, self.rng) | to_come
        earlier = run.samples.get(stored.id, Drawn(stored.hours, {}, {}))
        awaited = {*earlier.to_come} - {*results} if found.completes else found.sample.awaited
        run.samples[stored.id] = Drawn(
            stored.hours, earlier.results | results, {k: truth[k] for k in awaited}
        )
        return stored

    def sample(self, run):
        results, chance = run.culture.measured(run.age(self.now), self.rng), self.rng.random()
        to_come = {key: results.pop(key) for key in ("protein", *["ammonia"] * (chance < 0.15))}
        if chance > 0.92:
            del results["ammonia"]
        self.type_in(run, results, to_come)
        self.did("sample", run)

    def extra_due(self, run):
        """When the extra sample falls that the advice asks for, unless one was drawn since."""
        advice = self.rows[run.id].running.advice
        if advice.extra_sample and all(drawn.hours <= advice.hours for drawn in run.samples.values()):
            return clock.hours_after(run.start, advice.hours + advice.next_sample_in_hours)
        return None

    def extra_sample(self, run):
        results, only = (
            run.culture.measured(run.age(self.now), self.rng),
            self.rows[run.id].running.advice.sample_for,
        )
        self.type_in(run, {key: results[key] for key in ([only] if only else ["viability", "ammonia"])}, {})
        self.did("extra sample", run)

    def side_measurement(self, run):
        self.type_in(run, readings(cells=self.rng.randint(5, 20)), {})
        self.did("side measurement", run)

    def check_sample(self, run):
        results = run.culture.measured(run.age(self.now), self.rng)
        del results["protein"]
        checks.worse_data_is_no_calmer(self, run, results)
        self.type_in(run, results, {})
        self.did("check sample", run)

    def wrong_sample(self, run):
        """A value that is far too good, taken back within minutes."""
        before = dict(run.samples)
        stored = self.type_in(run, readings(viability=99, ammonia=0.5), {})
        self.did("wrong sample", run)
        self.time.move(minutes=3)
        undo_typed(self.plant, [stored])
        run.samples = before
        self.did("undo", run)

    def _ready(self):
        """The results that the lab could report, each with its run and its sample."""
        return [
            (run, sample_id, drawn, key)
            for run in (*self.running, *self.ended)
            for sample_id, drawn in run.samples.items()
            for key in drawn.to_come
            if run.age(self.now) - drawn.hours > (40 if key == "protein" else 3)
        ]

    def type_results(self):
        listed, results = {each.identity: each for each in awaited_results(self.plant)}, []
        for run, sample_id, drawn, key in self._ready():
            drawn.results[key] = drawn.to_come.pop(key)
            results.append((listed[run.id, sample_id, key], drawn.results[key]))
        for run in (run for run in self.ended if run.final_awaited):
            results.append((listed[run.id, None, "protein"], readings(protein=3)["protein"]))
            run.final_awaited = False
        if results:
            store_results(self.plant, results)
            self.did("results")

    def _import(self, lines, reason=""):
        path = self.folder / f"file-{len(self.log)}.csv"
        path.write_text("\n".join(lines))
        read = read_file(path, ReadOptions(), self.product)
        plan = run_import(self.plant, self.product, [read], Decisions(reason=reason, zone=BERLIN))
        assert not plan.is_empty
        return self.plant.imports.latest()[0].id

    def import_results(self):
        """The laboratory's file, with times up to ten minutes off."""
        ready = [
            (run, sample_id, drawn, key)
            for run, sample_id, drawn, key in self._ready()
            # No such time could tell two samples of one hour apart.
            if key == "protein"
            and sum(abs(each.hours - drawn.hours) < 1 for each in run.samples.values()) == 1
        ]
        if ready:
            rows = (
                f"{r.name},{d.hours + self.rng.uniform(-1, 1) / 6:.4f},{d.to_come[k]}" for r, _, d, k in ready
            )
            self.lab_imports.append((self._import(["batch,hours,protein", *rows]), ready))
            for _, _, drawn, key in ready:
                drawn.results[key] = drawn.to_come.pop(key)
            self.did("lab file")

    def import_history(self):
        """The same old batch again and again, each time with other values."""
        factor, rows = 1 + self.counts["history file"] / 100, self.rng.randint(2, 4)
        titers = {24.0 * day: round(factor * 1.12**day, 4) for day in range(rows)}
        lines = ["batch,hours,protein", *(f"Old,{hours},{titer}" for hours, titer in titers.items())]
        self.history_imports.append((self._import(lines, "Corrected"), titers))
        self.did("history file")

    def undo_import(self):
        if imports := self.rng.choice([self.lab_imports, self.history_imports]):
            made, brought = imports.pop(self.rng.randrange(len(imports)))
            self.plant.imports.undo(made, "Wrong file")
            for run, sample_id, _, key in brought if imports is self.lab_imports else ():
                run.samples[sample_id].to_come[key] = run.samples[sample_id].results.pop(key)
            self.did("undo import")

    def book(self, run):
        """For the advised time, or for some morning."""
        row = self.rows[run.id]
        at = (self.now + timedelta(days=self.rng.randint(1, 4))).astimezone(BERLIN).replace(hour=8, minute=0)
        if row.status.span and self.rng.random() < 0.7:
            at = clock.hours_after(run.start, max(row.status.span[0], run.age(self.now)))
        if is_open(at) and run.age(at) < self.product.max_hours:
            with suppress(InputError):
                run.booked = self.plant.bookings.book(run.id, at, "Agreed" * bool(run.booked)).starts_at
            self.did("book", run)

    def cancel_booking(self, run):
        if run.booked:
            self.plant.bookings.cancel(run.id, "No crew")
            run.booked = None
            self.did("cancel booking", run)

    def end(self, run):
        if self.rows[run.id].status.state == "failed":
            self.plant.outcomes.fail(run.id, self.now, "Lost")
        else:
            self.plant.outcomes.harvest(run.id, self.now, reason="Decided")
            run.final_awaited = True
        self.runs = {reactor: None if each is run else each for reactor, each in self.runs.items()}
        self.ended.append(run)
        self.did("end", run)

    def read_probes(self):
        """A steady probe, which renews the advice although it brings no news."""
        if "oxygen" in self.product.keys:
            self.plant.probe_tags.save([ProbeTag(reactor, reactor, "oxygen") for reactor in self.runs])
            seconds = range(int(self.now.timestamp()) // 600 * 600, int(self.now.timestamp()) - 43200, -600)
            for tag in self.plant.probe_tags.all().values():
                self.plant.probes.add(tag, block_of(seconds, [40.0] * len(seconds)), "historian")
            self.counts["probe"] += 1

    def acknowledge(self):
        self.plant.alerts.acknowledge(self.plant.alerts.open(), "Kim")
        self.did("acknowledge")

    def restart(self):
        self.plant.close()
        self.plant = Plant.open(self.folder / "data")
        self.did("restart")

    def _is_to_end(self, run):
        status = self.rows[run.id].status
        is_due = status.state == "harvest overdue" or (status.span and status.span[0] <= run.age(self.now))
        # A slot is missed now and then.
        return self.rng.random() < 0.6 and (status.state == "failed" or (is_open(self.now) and is_due))

    def step(self):
        """Let some hours pass, never past the routine sample's time, and do what people might."""
        rng, local = self.rng, self.now.astimezone(BERLIN)
        routine = local.replace(hour=SAMPLE_HOUR, minute=0) + timedelta(days=local.hour >= SAMPLE_HOUR)
        wait = timedelta(minutes=rng.randint(40, 200 if OPENS - 2 <= local.hour < CLOSES else 500))
        extras = (at - self.now for at in map(self.extra_due, self.running) if at and at > self.now)
        wait = min([wait, *(each + timedelta(minutes=5) for each in extras)])
        is_round = self.now + wait >= routine
        self.time.time = (
            routine.astimezone(UTC) + timedelta(minutes=rng.randint(0, 20)) if is_round else self.now + wait
        )
        self.read_probes()
        self.did("wait")
        for run in self.running:
            if self._is_to_end(run):
                self.end(run)
            elif is_round and rng.random() < 0.88:
                self.sample(run)
            elif (extra := self.extra_due(run)) and extra <= self.now and rng.random() < 0.7:
                self.extra_sample(run)
        for reactor in [reactor for reactor, run in self.runs.items() if run is None and is_round]:
            self.start(reactor)
        if self.running and rng.random() < 0.5:
            pressing = [run for run in self.running if self.rows[run.id].status.span]
            acts = (
                self.check_sample,
                self.book,
                self.side_measurement,
                self.wrong_sample,
                self.cancel_booking,
            )
            rng.choices(acts, (4, 3, 2, 1, 1))[0](rng.choice(pressing or self.running))
        acts = self.acknowledge, self.type_results, self.import_results, self.import_history, self.undo_import
        if rng.random() < 0.6:
            rng.choices((*acts, self.restart), (6, 3, 2, 1, 1.5, 1))[0]()

    def run(self, days):
        end = self.now + timedelta(days=days)
        try:
            while self.now < end:
                self.step()
            assert self.plant.audit.verify().intact
        finally:
            self.plant.close()
        return self.counts
