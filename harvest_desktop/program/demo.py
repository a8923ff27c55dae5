"""A simulated plant to look around and train in. It has its own folder and its own clock."""

from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path

from harvest_desktop.bundled import RESOURCES
from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import read_product
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.model.sampling import Sampling
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.decision import is_high
from harvest_desktop.planning.replay import Simulation, last_step
from harvest_desktop.plant.board.due import next_sample
from harvest_desktop.plant.board.running import reactor_and_batch, running_batches
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.probes import block_of
from harvest_desktop.plant.values import NewSample, StoredBatch
from harvest_desktop.program.demo_cultures import simulated_capacitance, simulated_readings
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_SOURCE = "simulated"
_ASSAY_TIME = timedelta(minutes=10)
# (batch, days ago). The first few were harvested by the plant's own rule, before there was advice.
_BY_RULE = (
    ("A-0401", 150),
    ("A-0402", 141),
    ("A-0403", 130),
    ("B-0098", 156),
    ("B-0099", 145),
    ("B-0100", 133),
    ("B-0101", 120),
    ("B-0102", 96),
    ("B-0103", 70),
    ("B-0104", 45),
)
_BY_ADVICE = (*((f"A-04{number:02}", 118 - 16 * (number - 4)) for number in range(4, 12)),)
# (batch, bioreactor, samples so far, hours since the last). None runs until the advice is to harvest.
_RUNNING = (
    ("B-0105", "R4", 13, 1.0),
    ("B-0108", "R6", 10, 25.0),
    ("B-0106", "R3", 7, 25.0),
    ("B-0109", "R5", 11, 1.0),
    ("A-0412", "R2", 2, 0.5),
    ("A-0413", "R1", None, 1 / 3),
)
_PLANNED = ("B-0110", "R7")
_AT_THE_LAB = "B-0106"
_SHORTEST_GAP_HOURS = 1.0
_PROBE, _PROBE_MINUTES = "capacitance", 10
# The antibody's routine sample was drawn this long before the demo opens, whenever that is.
_ROUTINE_AGO = timedelta(hours=1)


class Demo:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._ahead = timedelta()

    def now(self) -> datetime:
        return clock.now() + self._ahead

    def open(self) -> Plant:
        return Plant.open(self._folder, now=self.now)

    def _set_clock(self, moment: datetime) -> None:
        self._ahead = moment - clock.now()

    def fill(self, watch: Watch = UNWATCHED) -> bool:
        today = clock.now().replace(minute=clock.now().minute // 10 * 10, second=0, microsecond=0)
        self._set_clock(today - timedelta(days=160))
        with self.open() as plant, plant.transaction():
            products = {
                letter: plant.products.add(read_product(RESOURCES / "demo" / file), tr("Simulated demo")).id
                for letter, file in (("A", "antigen.toml"), ("B", "antibody.toml"))
            }
            finished = sorted((*_BY_RULE, *_BY_ADVICE), key=lambda entry: -entry[1])
            for number, (name, days_ago) in enumerate(finished):
                watch.report(number / (len(finished) + 1))
                self._set_clock(_on_a_weekday_morning(today - timedelta(days=days_ago), number))
                batch = plant.batches.start(products[name[0]], name, f"R{number % 4 + 1}", self.now())
                self._run_to_its_end(plant, batch, advised=(name, days_ago) in _BY_ADVICE)
            self._set_clock(today - timedelta(days=15))
            _let_the_advice_choose(
                plant, products, (today - _ROUTINE_AGO).astimezone(clock.local_zone()).time()
            )
            for name, bioreactor, count, hours_ago in _RUNNING:
                product = plant.products.get(products[name[0]]).product
                ages = _sample_ages(product, plant.advice.history(products[name[0]]), name, count)
                self._set_clock(today - timedelta(hours=ages[-1] + hours_ago))
                batch = plant.batches.start(products[name[0]], name, bioreactor, self.now())
                for age in ages:
                    self._sample(plant, batch, age)
                    if not product.has_rule:
                        _advise(plant, batch)
                if name == _AT_THE_LAB:
                    drawn = NewSample(ages[-1] + product.period_hours, awaited=frozenset(product.sampled))
                    self._set_clock(self.now() + timedelta(hours=product.period_hours))
                    plant.samples.add(batch.id, drawn)
            self._set_clock(today)
            self.read_probes(plant)
            self._set_clock(today - timedelta(hours=2))
            plant.planned_batches.plan(products["B"], *_PLANNED, _for_a_weekend_harvest(today))
            plant.notes.add(
                plant.batches.running()[1].id, tr("Simulated note: the feed pump stalled for an hour.")
            )
        self._ahead = timedelta()
        return True

    def pass_time(self, hours: float) -> None:
        """Move the clock on, and leave the samples to whoever is training."""
        self._ahead += timedelta(hours=hours)

    def read_probes(self, plant: Plant) -> None:
        """Store what the running batches' probes have read by now."""
        for batch in plant.batches.running():
            self._read_probe(plant, batch)

    def _read_probe(self, plant: Plant, batch: StoredBatch) -> None:
        product = plant.products.get(batch.product_id).product
        if _PROBE in product.keys and batch.inoculated_at:
            seconds = range(
                0, int((self.now() - batch.inoculated_at).total_seconds()) + 1, 60 * _PROBE_MINUTES
            )
            block = block_of(seconds, simulated_capacitance(batch.name, (each / 3600 for each in seconds)))
            plant.probes.add_to_batch(batch.id, batch.name, _PROBE, block, _SOURCE)

    def lab_values(self, plant: Plant) -> list[str]:
        """What the laboratory would report: for each sample that it has, or else for one drawn now."""
        lines = []
        for each in sorted(running_batches(plant), key=lambda each: each.batch.bioreactor):
            for hours in [sample.hours for sample in each.at_the_lab] or [round(each.age(self.now()), 1)]:
                levels = simulated_readings(each.product, each.batch.name, hours)
                values = ", ".join(
                    f"{each.product.channel(role).name} {value}" for role, value in levels.items()
                )
                drawn = at_age(each.batch, hours, self.now()) if each.at_the_lab else tr("now")
                lines.append(
                    tr(
                        "{batch}, drawn {time}: {values}",
                        batch=reactor_and_batch(each.batch),
                        time=drawn,
                        values=values,
                    )
                )
        return lines

    def _sample(self, plant: Plant, batch: StoredBatch, hours: float) -> None:
        drawn_at = batch.time_at(hours)
        assert drawn_at
        self._set_clock(max(self.now(), drawn_at + _ASSAY_TIME))
        levels = simulated_readings(plant.products.get(batch.product_id).product, batch.name, hours)
        plant.samples.add(batch.id, NewSample(hours, readings=levels, drawn_at=drawn_at, source=_SOURCE))

    def _run_to_its_end(self, plant: Plant, batch: StoredBatch, advised: bool) -> None:
        product = plant.products.get(batch.product_id).product
        hours, delay = -product.period_hours, None
        while delay is None:
            hours += product.period_hours
            self._sample(plant, batch, hours)
            measured = plant.samples.measured(batch.id, batch.name)
            if lost := product.first_at_limit(measured):
                self._read_probe(plant, batch)
                plant.outcomes.fail(batch.id, self.now(), tr("{name} reached its limit", name=lost[0].name))
                return
            if advised:
                delay = _advise(plant, batch).harvest_in_hours
            elif hours >= product.max_hours or _plant_would_harvest(product, measured):
                delay = 0.0
        self._set_clock(self.now() + timedelta(hours=delay))
        self._read_probe(plant, batch)
        finals = simulated_readings(product, batch.name, hours + delay)
        plant.outcomes.harvest(batch.id, self.now(), readings=finals)

    def play_forward(self, plant: Plant, batch_id: int) -> None:
        """Jump to this batch's next sample, and take every running batch's samples up to then."""
        wanted = plant.batches.get(batch_id)
        if (hours := _next_sample_hours(plant, wanted)) is None:
            raise InputError(
                tr(
                    "Batch {name} has run its course. Record how it ended, or start a new one.",
                    name=wanted.name,
                )
            )
        with plant.transaction():
            self._sample(plant, wanted, hours)
            for each in running_batches(plant):
                for sample in each.at_the_lab:
                    levels = simulated_readings(each.product, each.batch.name, sample.hours)
                    if results := {role: levels[role] for role in sample.awaited if role in levels}:
                        plant.samples.complete(sample.id, results)
            for batch in plant.batches.running():
                while (hours := _next_sample_hours(plant, plant.batches.get(batch.id))) is not None:
                    if (batch.time_at(hours) or self.now()) >= self.now():
                        break
                    self._sample(plant, batch, hours)
            self.read_probes(plant)


def _let_the_advice_choose(plant: Plant, products: dict[str, int], routine: time) -> None:
    """The antigen's samples fall when the advice says. The antibody keeps a routine, with extra samples."""
    for letter, sampling, cost in (
        ("A", Sampling(shortest_hours=2, longest_hours=18), 2),
        ("B", Sampling(at=(routine,), shortest_hours=3), 10),
    ):
        product = plant.products.get(products[letter]).product
        chosen = replace(product, sampling=sampling, costs=replace(product.costs, sample_cost=cost))
        plant.products.revise(products[letter], chosen, tr("Simulated: the advice now says when to sample"))


def _on_a_weekday_morning(moment: datetime, number: int) -> datetime:
    local = moment.astimezone(clock.local_zone()).replace(hour=7 + number % 5)
    return local - timedelta(days=max(local.weekday() - 4, 0))


def _for_a_weekend_harvest(today: datetime) -> datetime:
    """Next Sunday morning: the antibody's usual harvest, on day 14, then falls on a Sunday too."""
    local = today.astimezone(clock.local_zone()).replace(hour=8, minute=0)
    return local + timedelta(days=7 - (local.weekday() + 1) % 7)


def _plant_would_harvest(product: Product, batch: Batch) -> bool:
    """Before its last day: the antibody when its viability calls for it, the antigen by the 60% rule."""
    if product.has_rule:
        return product.first_at_limit(batch, "harvest") is not None
    return any(is_high(each, batch.measured(each.key)[-1][1].value) for each in product.failing)


def _next_sample_hours(plant: Plant, batch: StoredBatch) -> float | None:
    product = plant.products.get(batch.product_id).product
    lost = product.first_at_limit(plant.samples.measured(batch.id, batch.name))
    if not (batch.running and batch.inoculated_at) or lost or (batch.hours or 0) >= product.max_hours:
        return None
    if batch.hours is None:
        return 0.0
    [running] = (each for each in running_batches(plant) if each.batch.id == batch.id)
    return min(max(next_sample(running)[0], batch.hours + _SHORTEST_GAP_HOURS), product.max_hours)


def _advise(plant: Plant, batch: StoredBatch) -> Advice:
    request = plant.advice.request(batch.id)
    return plant.advice.store(batch.id, request, advise(request)).advice


def _sample_ages(product: Product, history: tuple[Batch, ...], name: str, count: int | None) -> list[float]:
    """The ages of a batch's first samples, or with no `count`, of all until the advice is to harvest."""
    if count and product.sampling.at:
        return [number * product.period_hours for number in range(count)]
    run = Simulation(
        Batch(name), lambda hours: Sample(hours, readings=simulated_readings(product, name, hours))
    )
    last_step(Request(product, history, run.batch), run=run)
    return run.batch.times[:count]
