"""A seeded fuzz of the project's own parsers: python -m benchmarks.fuzz [--quick] [FIRST_SEED [COUNT]]

Each seed damages one made-up file and reads it. It must be read, asked about or refused with a message,
within 2 s of processor time and 500 MB. Undamaged files are the baseline. Memory is measured on Linux only.
The exit status is 1 if any seed fails, and `FIRST_SEED 1` repeats that seed alone.
"""

import faulthandler
import io
import random
import re
import sys
import time
import traceback
import zipfile
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import xlsxwriter

from benchmarks.reading import peak_megabytes
from harvest_desktop.errors import InputError
from harvest_desktop.files.historian.reading import historian_tables
from harvest_desktop.files.historian.rows import HistorianRows
from harvest_desktop.files.loading.sources import load_bytes
from harvest_desktop.files.options import Question, ReadOptions
from harvest_desktop.files.reader import understand
from harvest_desktop.model.channel import Attribute
from harvest_desktop.model.product import Channel, Product

MOST_SECONDS, MOST_MEGABYTES = 2.0, 500
SEEDS, QUICK_SEEDS = 20_000, 1500
_HUNG_SECONDS, _MOST_ANSWERS = 60, 3
# Below the limits, time follows the content. So many characters are honestly read well within the cap.
_MOST_ADDED = 80_000
PRODUCT = Product(
    "Simulated",
    24,
    336,
    Channel("Titer", "g/L"),
    attributes=[
        Attribute("Viability", "%", 70, key="viability", lower=True),
        Attribute("NH3", "mM", key="nh3"),
    ],
)
TEXTS = (
    "Batch,Hours,Titer (g/L),Viability (%),NH3 (mg/L)\nA,0,0.3,98,17\nA,24,<0.9,97,34\nB,0,1.8,n.d.,51\n",
    "Lot: K1\nDatum;Zeit;Titer;VCD;TCD\n;;[g/L];;\n13.03.2026;09:00;0,3;4;5\n14.03.2026;10:30;1.200,5;6;8\n",
    "Sample,Time,Analyte,Value,Unit,Status\nK1-D0,3/14/26 9:00 AM,IgG,300,mg/L,\nK1-D1,,NH3,2,mM,Bad\n",
    "Analyte,Day 0,Day 1,Day 2\nTiter (g/L),0.3,0.9,1.8\nViability (%),98,97,94\n",
    "Time (h),Titer,Time (h),Viability\n0,0.3,0,98\n48,1.8,24,97\n,,48,94\n",
    "Tag,Timestamp,Value,Quality\nR1.DO,2026-10-25 02:30,41.5,192\nR1.DO,2026-10-25 02:00,40,0\n",
    "R1.DO;;R2.DO;\nTime;Value;Time;Value\n13.03.2026 09:00;41,5;13.03.2026 09:01;Bad\n",
    ",K1,,K2,\nDay,Titer,NH3,Titer,NH3\n0,0.3,1,0.4,1\n1,0.9,2,1.1,2\n",
    "Image;20260304-0007-c-K2;\nViability (%);90.0;\nDate time;20260304 083000\nTime zone offset;1\n",
    "0\t2026-03-09 08:00:00\t#ARC-FILE#\t1.1a\t\t2026-03-09\tCEDEX BIO HT\t1\t7.0.0.1 (1)\tlab\r\n"
    "40\t2026-03-02 09:00:00\tS1\tB-7\tSAM\t \tIGGHD\t1/5\tmg/L\t \t1357\t0.04\tR\r\n",
)
ODS = (
    '<office:document-content><office:automatic-styles><number:number-style style:name="N"><number:number '
    'number:decimal-places="1" number:min-integer-digits="1" number:display-factor="1000"/><number:text> g/L'
    '</number:text></number:number-style><style:style style:name="c" style:data-style-name="N"><style:map '
    'style:condition="cell-content()&lt;1" style:apply-style-name="c" style:base-cell-address="S.A1"/>'
    '</style:style></office:automatic-styles><table:table table:name="S"><table:table-column '
    'table:number-columns-repeated="2"/><table:table-row><table:table-cell><text:p>Hours</text:p>'
    '</table:table-cell><table:table-cell table:number-columns-spanned="2"><text:p>Titer<text:s text:c="1"/>'
    '</text:p></table:table-cell></table:table-row><table:table-row table:number-rows-repeated="2">'
    '<table:table-cell office:value-type="time" office:time-value="PT30H00M00S"/><table:table-cell '
    'table:style-name="c" table:number-columns-repeated="2" office:value-type="float" office:value="300"/>'
    "</table:table-row></table:table></office:document-content>"
)
ODD_VALUES = (
    *(
        "",
        "0",
        "-1",
        "1e308",
        "1e999",
        "nan",
        "inf",
        "9" * 30,
        "16384",
        "1048576",
        "4294967296",
        "1,357",
        "²",
    ),
    *("٣", "0001-01-01", "9999-12-31 23:59", "25:61", "2026-03-29 02:30", "Day 1e9", "{0}", "%s", "(", "\0"),
    *('"', "\n", ";", "\t", "Time", "Titer", "Value", "Tag", "Batch", "XFD", "A1:XFD1048576", "[h]", "[<.]0"),
)
_PIECE = re.compile(r"<[^<>]*>|[^<>,;\t\n]+|.", re.DOTALL)
_WORD = re.compile(r'(?<=")[^"=<>]*(?=")|[\d.]+|[^\W\d]+')


def made_up_xlsx() -> dict[str, str]:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet, look = book.add_worksheet(), lambda code: book.add_format({"num_format": code})
        sheet.write_row(0, 0, ["Batch", "Time", "Titer", "Viability"])
        sheet.merge_range("A2:A4", 7, look('"K-"000'))
        for day in range(3):
            sheet.write(day + 1, 1, datetime(2026, 3, 1) + timedelta(day), look("yyyy-mm-dd hh:mm"))
            sheet.write(day + 1, 2, 300 * day, look('[<1]"<1";0.0," g/L"'))
            sheet.write_formula(day + 1, 3, "=1", look("0%"), 0.9)
        struck = book.add_format({"font_strikeout": True})
        sheet.conditional_format("C2:D4", {"type": "formula", "criteria": "=$C2>900", "format": struck})
    with zipfile.ZipFile(stream) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist() if "theme" not in name}


# A text file is one part with no name.
FILES = [*({"": text} for text in TEXTS), *[made_up_xlsx()] * 4, *[{"content.xml": ODS}] * 3]


def damaged(text: str, rng: random.Random) -> str:
    """One piece is dropped, repeated or moved, or one word is replaced or made long."""
    spans = [found.span() for found in rng.choice((_PIECE, _WORD)).finditer(text)] or [(0, 0)]
    first = rng.randrange(len(spans))
    start, end = spans[first][0], spans[min(first + rng.choice((0, 0, 0, 1, 4)), len(spans) - 1)][1]
    times = min(rng.choice((0, 2, 50, 3000, 40_000)), _MOST_ADDED // max(1, end - start))
    other = text[slice(*rng.choice(spans))]
    return (
        text[:start] + rng.choice((text[start:end] * times, other, *rng.sample(ODD_VALUES, 2))) + text[end:]
    )


def packed(parts: dict[str, str]) -> bytes:
    if "" in parts:
        return parts[""].encode()
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return stream.getvalue()


def case(seed: int) -> bytes:
    rng = random.Random(seed)
    parts = dict(rng.choice(FILES))
    for _ in range(rng.randint(1, 3)):
        [name] = rng.choices(list(parts), [8 if "sheet1" in n or "styles" in n else 1 for n in parts])
        parts[name] = damaged(parts[name], rng)
    content = packed(parts)
    return content[: rng.randrange(len(content) + 1)] if rng.random() < 0.03 else content


def outcome(content: bytes) -> tuple[str, float]:
    """How reading ended, and its slowest pass in seconds. A question gets its first answer."""
    options, slowest, ending = ReadOptions(zone=ZoneInfo("Europe/Berlin")), 0.0, "refused"
    for _ in range(_MOST_ANSWERS):
        started, question = time.process_time(), None
        with suppress(InputError):
            source = load_bytes("fuzz", content)
            for sheet, layout in historian_tables(source, options):
                with suppress(InputError):
                    HistorianRows(sheet, layout, options).read(
                        sheet.rows[layout.first_row :], layout.first_row
                    )
            found = understand(source, options, PRODUCT)
            question = found.stop if isinstance(found.stop, Question) else None
            ending = "asked about" if question else "refused"
            found.plain()
            ending = "read"
        slowest = max(slowest, time.process_time() - started)
        if not (question and question.choices):
            break
        options = options.answered(question.choices[0])
    return ending, slowest


def main(arguments: list[str]) -> int:
    first, count = [*(int(each) for each in arguments if each.isdigit()), 0, 0][:2]
    seeds = range(first, first + (count or (QUICK_SEEDS if "--quick" in arguments else SEEDS)))
    baseline = [outcome(packed(parts)) for parts in FILES]
    print(f"Undamaged: {dict(Counter(e for e, _ in baseline))}, slowest {max(s for _, s in baseline):.2f} s")
    endings, slowest, memory = Counter[str](), 0.0, peak_megabytes()
    for seed in seeds:
        faulthandler.dump_traceback_later(_HUNG_SECONDS, exit=True)
        try:
            ending, seconds = outcome(case(seed))
            fault = f"{seconds:.1f} s" if seconds > MOST_SECONDS else ""
        except Exception:  # noqa: BLE001 - any other error than a message is what this looks for
            ending, seconds, fault = "", 0.0, traceback.format_exc(-2)
        if (peak := peak_megabytes()) > max(memory, MOST_MEGABYTES):
            fault += f" {peak:.0f} MB"
        if fault:
            print(f"Seed {seed} fails: {fault}", flush=True)
        endings["failed" if fault else ending] += 1
        slowest, memory = max(slowest, seconds), peak
    faulthandler.cancel_dump_traceback_later()
    print(f"{len(seeds):,} seeds: {dict(endings)}, slowest {slowest:.2f} s, peak {memory:.0f} MB")
    return int("failed" in endings)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
