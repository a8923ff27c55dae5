"""Random runs, written in a random shape, spelling and format, read back equal."""

import csv
import io
import random
from datetime import datetime, timedelta
from decimal import Decimal
from xml.sax.saxutils import escape

import pytest
import xlwt

from harvest_desktop.model.channel import Attribute, Channel
from harvest_desktop.model.product import Costs, Product
from tests.files.helpers import found, ods, ods_row, workbook

PRODUCT = Product(
    "Made up",
    24,
    336,
    Channel("Titer", "g/L", 9),
    costs=Costs(1, 0, 1, 9),
    attributes=(
        Attribute("Ammonia", "mmol/L", 40, key="ammonia"),
        Attribute("Viability", "%", 50, key="viability", lower=True),
        Attribute("Viable cells", "10^6 cells/mL", key="cells"),
    ),
)
# For each channel: its names, its units with their factors, and its first level.
SPELLINGS = {
    "protein": (["Titer", "IgG", "TITRE"], {"g/L": 1, "mg/L": 1000, "µg/mL": 1000, "mg/ml": 1}, 0.4),
    "ammonia": (["Ammonia", "NH3", "NH4+"], {"mmol/L": 1, "mM": 1, "µmol/L": 1000}, 2),
    "viability": (["Viability", "viab"], {"%": 1}, 60),
    "cells": (["Viable cells", "VCD"], {"10^6 cells/mL": 1, "cells/mL": 10**6, "1e5 cells/mL": 10}, 3),
}
START = datetime(2026, 5, 14, 7, 30)
TIMES = [
    ("Hours", lambda hours: Decimal(hours)),
    ("Age (d)", lambda hours: Decimal(hours) / 24),
    ("Elapsed time", lambda hours: f"{hours}:00"),
    ("Elapsed time (dd:hh:mm)", lambda hours: f"{hours // 24:02}:{hours % 24:02}:00"),
    *(
        ("Sample time", lambda hours, form=form: format(START + timedelta(hours=hours), form))
        for form in ("%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M:%S CEST")
    ),
]


def made_up_runs(chance):
    """By batch and hour, each channel's bound and level. Every run starts at 0 h with all of them."""
    runs = {}
    for name in chance.sample(["K1", "K2", "B-007", "2026_14", "R12a", "0042"], chance.randint(2, 4)):
        runs[name] = {}
        for step, hours in enumerate([0, *sorted(chance.sample(range(12, 200, 6), chance.randint(2, 5)))]):
            runs[name][hours] = {
                key: (
                    chance.choice(["", "", "", "", "<", ">"]),
                    Decimal(f"{first + step + chance.random():.2f}"),
                )
                for key, (*_, first) in SPELLINGS.items()
                if key == "protein" or step == 0 or chance.random() < 0.8
            }
    return runs


class Writer:
    """One file's habits. A number is a Decimal until the file is saved."""

    def __init__(self, chance):
        self.chance, self.mark = chance, "."
        self.time_title, self.time = chance.choice(TIMES)
        self.names = {key: chance.choice(names) for key, (names, *_) in SPELLINGS.items()}
        self.form = chance.choice(["{} ({})", "{} [{}]", "{} in {}"])
        self.missing = chance.choice(["", "n.d.", "NA", "-"])
        self.shuffle()

    def shuffle(self):
        self.keys = self.chance.sample(list(SPELLINGS), len(SPELLINGS))
        self.units = {key: self.chance.choice(list(SPELLINGS[key][1])) for key in self.keys}

    def titles(self):
        return [self.form.format(self.names[key], self.units[key]) for key in self.keys]

    def value(self, sample, key):
        if key not in sample:
            return self.missing
        bound, level = sample[key][0], sample[key][1] * SPELLINGS[key][1][self.units[key]]
        return (bound, level) if bound else level

    def values(self, sample):
        return [self.value(sample, key) for key in self.keys]

    def apart(self, sample, key):
        value = self.value(sample, key)
        return list(value) if isinstance(value, tuple) else ["", value]


def row_a_sample(runs, writer):
    yield ["Batch", writer.time_title, *writer.titles()]
    names_once = writer.chance.random() < 0.5
    for name, samples in runs.items():
        for hours, sample in samples.items():
            yield ["" if hours and names_once else name, writer.time(hours), *writer.values(sample)]


def columns_beside(runs, writer):
    kinds = ("{} qualifier", "{}", "{} unit")
    yield ["Lot", writer.time_title, *(k.format(writer.names[key]) for key in SPELLINGS for k in kinds)]
    for name, samples in runs.items():
        for hours, sample in samples.items():
            writer.shuffle()
            cells = (cell for key in SPELLINGS for cell in (*writer.apart(sample, key), writer.units[key]))
            yield [name, writer.time(hours), *cells]


def row_a_result(runs, writer):
    yield ["Sample", "Batch", writer.time_title, "Analyte", "Qualifier", "Result", "Unit"]
    lines = []
    for name, samples in runs.items():
        for hours, sample in samples.items():
            writer.shuffle()
            about = [f"{name}/{hours}", name, writer.time(hours)]
            lines += [
                [*about, writer.names[key], *writer.apart(sample, key), writer.units[key]] for key in sample
            ]
    yield from sorted(lines, key=lambda line: line[3]) if writer.chance.random() < 0.5 else lines


def stacked(runs, writer):
    caption = writer.chance.choice(["Batch: {}", "Run {}", "{}"])
    for name, samples in runs.items():
        writer.shuffle()
        yield from ([caption.format(name)], [writer.time_title, *writer.titles()])
        yield from ([writer.time(hours), *writer.values(sample)] for hours, sample in samples.items())
        yield from [[]] * writer.chance.randint(0, 2)


def blocks_side_by_side(runs, writer):
    lines = [[] for _ in range(2 + max(map(len, runs.values())))]
    for name, samples in runs.items():
        body = [[writer.time(hours), *writer.values(sample)] for hours, sample in samples.items()]
        block = [[name], [writer.time_title, *writer.titles()], *body]
        for number, line in enumerate(lines):
            line += [*(block[number] if number < len(block) else []), *[""] * 6][:6]
    return lines


def runs_in_titles(runs, writer):
    form = writer.chance.choice(["{0} {1}", "{1} {0}", "{0}: {1}"])
    yield [writer.time_title, *(form.format(name, title) for name in runs for title in writer.titles())]
    for hours in sorted({hours for samples in runs.values() for hours in samples}):
        yield [
            writer.time(hours),
            *(cell for run in runs.values() for cell in writer.values(run.get(hours, {}))),
        ]


def spelled(cell, mark):
    if isinstance(cell, tuple):
        return cell[0] + spelled(cell[1], mark)
    # Four decimals leave no doubt which mark is the decimal one.
    return f"{cell:.4f}".replace(".", mark) if isinstance(cell, Decimal) else cell


def as_text(lines, chance):
    separator, mark = chance.choice([",.", ";,", "\t.", "\t,", "|."])
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator=chance.choice(["\n", "\r\n"]))
    writer.writerows([spelled(cell, mark) for cell in line] for line in lines)
    return stream.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def typed(lines):
    return [[float(c) if isinstance(c, Decimal) else spelled(c, ".") for c in line] for line in lines]


def as_xlsx(lines, _chance):
    return workbook(Data=typed(lines))


def as_ods(lines, _chance):
    return ods(
        "".join(ods_row(*(escape(c) if isinstance(c, str) else c for c in line)) for line in typed(lines))
    )


def as_xls(lines, _chance):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row, line in enumerate(typed(lines)):
        for column, cell in enumerate(line):
            sheet.write(row, column, cell)
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize("save", [as_text, as_xlsx, as_ods, as_xls])
@pytest.mark.parametrize(
    "shape", [row_a_sample, columns_beside, row_a_result, stacked, blocks_side_by_side, runs_in_titles]
)
def test_what_is_written_is_read_back(shape, save):
    for seed in range(12):
        chance = random.Random(f"{shape.__name__} {save.__name__} {seed}")
        runs = made_up_runs(chance)
        lines = list(shape(runs, Writer(chance)))
        result = found(save(lines, chance), PRODUCT)
        read = [
            (
                batch.id,
                sample.hours,
                {key: (r.bound, Decimal(str(r.value))) for key, r in sample.readings.items()},
            )
            for batch in result.plain()
            for sample in batch.samples
        ]
        assert read == [(name, hours, sample) for name in runs for hours, sample in runs[name].items()], seed
        assert [problem.text for problem in result.problems if problem.is_warning] == [], seed
