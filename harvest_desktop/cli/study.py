"""`harvest study` and `harvest paper`."""

import json
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from harvest_desktop.analysis.simulation.finding import Figure, StudyFinding
from harvest_desktop.analysis.simulation.paper import reproduce
from harvest_desktop.analysis.simulation.questions import COMPARING, QUESTIONS, answer, question_title
from harvest_desktop.analysis.simulation.scenario import (
    Design,
    Pair,
    Scenario,
    StudyBasis,
)
from harvest_desktop.analysis.simulation.strategies import STRATEGIES
from harvest_desktop.cli.advise import product_argument
from harvest_desktop.cli.output import print_table, progress, require_pdf_name, warn
from harvest_desktop.cli.table_options import read_batches, table_options
from harvest_desktop.errors import InputError
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.model.batch import parse_number
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

if TYPE_CHECKING:
    from harvest_desktop.files.output.pdf import Plot

_LINE_WIDTH = 100
_USUAL = Design()
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#b0559a", "#b88600", "#3aa0dc", "#555555")


def _pair(_context: click.Context, parameter: click.Parameter, text: str | None) -> Pair | None:
    if text is None:
        return None
    try:
        protein, impurity = map(parse_number, text.split(","))
    except (ValueError, InputError):
        message = tr(
            "{flag} takes two numbers, for protein and impurity, like 0.5,0.4; not “{text}”.",
            flag=parameter.opts[0],
            text=text,
        )
        raise InputError(message) from None
    return protein, impurity


def _names(_context: click.Context, _parameter: click.Parameter, text: str | None) -> tuple[str, ...]:
    names = () if text is None else tuple(dict.fromkeys(name.strip() for name in text.split(",")))
    for name in names:
        if name not in STRATEGIES:
            raise InputError(
                tr(
                    "There is no strategy “{name}”. There are: {known}.",
                    name=name,
                    known=", ".join(STRATEGIES),
                )
            )
    return names


def _pdf_path(_context: click.Context, _parameter: click.Parameter, path: Path | None) -> Path | None:
    """Checked before the study, which may take minutes."""
    if path is None:
        return None
    require_pdf_name(path)
    if not path.parent.is_dir():
        raise InputError(tr("{file}: There is no such folder.", file=path))
    return path


def _print(title: str, finding: StudyFinding) -> None:
    click.echo(f"{title}\n\n{textwrap.fill(finding.sentence, _LINE_WIDTH)}\n")
    for table in finding.tables:
        click.echo(table.caption)
        print_table(table.titles, table.rows)
        click.echo()
    click.echo(textwrap.fill(finding.note, _LINE_WIDTH))


def _plot(picture: Figure) -> "Plot":
    from harvest_desktop.files.output.pdf import Curve, Plot

    curves = []
    for series in picture.series:
        colour, points = _PALETTE[series.colour], list(zip(series.x, series.y, strict=True))
        if series.kind == "bars":
            half = picture.bar_width / 2
            outline = [
                c for x, y in points for c in ((x - half, 0), (x - half, y), (x + half, y), (x + half, 0))
            ]
            curves.append(Curve(outline, colour, "none", None, series.name, fill=1.0))
            continue
        if series.low:
            outline = [
                *zip(series.x, series.low, strict=True),
                *list(zip(series.x, series.high, strict=True))[::-1],
            ]
            curves.append(Curve(outline, colour, "none", None, fill=0.2))
        marker = "FilledCircle" if series.kind == "dotted line" else None
        curves.append(
            Curve(points, colour, "dashed" if series.kind == "dashed" else "solid", marker, series.name)
        )
    ticks = {0.0: ""} if picture.ranking else dict(picture.ticks)
    from_zero = all(series.kind != "dotted line" for series in picture.series)
    return Plot(picture.title, picture.x_title, curves, ticks, from_zero)


def _write(path: Path, title: str, findings: Sequence[tuple[str, StudyFinding]]) -> None:
    # ReportLab is slow to load, and most studies are not written to a file.
    from harvest_desktop.files.output.pdf import Block, Grid, Text, write_pdf

    blocks: list[Block] = [Text(title, "title")]
    for heading, finding in findings:
        blocks += [Text(heading, "heading"), Text(finding.sentence)]
        plots = tuple(map(_plot, finding.figures))
        blocks += [plots[k : k + 2] for k in range(0, len(plots), 2)]
        for table in finding.tables:
            widths = [
                5 + max(*map(len, cells), *map(len, name.split()))
                for name, *cells in zip(table.titles, *table.rows, strict=True)
            ]
            blocks += [
                Text(table.caption, "note"),
                Grid(table.titles, widths, table.rows, range(1, len(widths))),
            ]
        blocks.append(Text(finding.note, "note"))
    write_pdf(path, title, tr("Harvest Desktop. Simulated or calculated, not measured."), blocks)
    click.echo(tr("Wrote {file}.", file=path), err=True)


def _scenario(
    product: Product, stated: dict[str, Pair | None], file: Path | None, options: ReadOptions
) -> tuple[Scenario, int]:
    """The scenario, and the size of history to assume. Stated values override those of the file."""
    given, rates = {key: pair for key, pair in stated.items() if pair}, _USUAL.history
    basis = StudyBasis.of(product, read_batches(file, options, product) if file else ())
    if basis.warning:
        warn(basis.warning)
    if file:
        if not basis.fitted:
            raise InputError(tr("{file}: It does not tell how a batch starts and grows.", file=file))
        given, rates = {key: getattr(basis.fitted, key) for key in stated} | given, basis.rates
    if missing := [f"--{key}" for key in stated if key not in given]:
        raise InputError(tr("Give {flags}, or --from FILE.", flags=", ".join(missing)))
    return Scenario(product, **given), rates


_batches_option = click.option(
    "--batches", type=int, default=_USUAL.batches, show_default=True, metavar="N", help="Batches to simulate."
)
_seed_option = click.option(
    "--seed",
    type=int,
    default=_USUAL.seed,
    show_default=True,
    metavar="N",
    help="Another seed draws other batches.",
)


@click.command()
@product_argument
@click.option("--start", metavar="P,I", callback=_pair, help="Protein and impurity at inoculation.")
@click.option("--growth", metavar="GP,GI", callback=_pair, help="Their true mean log growth per period.")
@click.option("--spread", metavar="SP,SI", callback=_pair, help="Its standard deviation.")
@click.option(
    "--from",
    "file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Take those three from a sample table.",
)
@click.option(
    "--history",
    type=int,
    metavar="J",
    help=f"Growth rates known before each batch. Default: {_USUAL.history}, or as many as FILE has.",
)
@_batches_option
@_seed_option
@click.option(
    "--question",
    type=click.Choice(QUESTIONS),
    default=QUESTIONS[0],
    show_default=True,
    help="The study to run.",
)
@click.option("--strategies", "names", metavar="A,B", callback=_names, help=f"Of: {', '.join(STRATEGIES)}.")
@click.option(
    "--every-sample", is_flag=True, help="Ask for advice even where waiting is beyond doubt. Slower."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option(
    "--pdf",
    type=click.Path(path_type=Path),
    metavar="FILE",
    callback=_pdf_path,
    help="Also write it, with figures.",
)
@table_options
def study(
    product: Product,
    file: Path | None,
    history: int | None,
    batches: int,
    seed: int,
    question: str,
    names: tuple[str, ...],
    every_sample: bool,
    as_json: bool,
    pdf: Path | None,
    options: ReadOptions,
    **stated: Pair | None,
) -> None:
    """Compare harvest strategies on simulated batches."""
    if names and question not in COMPARING:
        raise InputError(
            tr("--strategies goes with these questions only: {known}.", known=", ".join(COMPARING))
        )
    scenario, rates = _scenario(product, stated, file, options)
    design = Design(rates if history is None else history, batches, seed, every_sample=every_sample)
    with progress(tr("Simulating")) as watch:
        finding = answer(question, scenario, design, names, watch)
    if as_json:
        inputs = {key: getattr(scenario, key) for key in ("start", "growth", "spread")}
        inputs |= {"history": design.history, "batches": batches, "seed": seed}
        result = {"question": question, **inputs, "sentence": finding.sentence, **finding.data}
        click.echo(json.dumps(result, ensure_ascii=False))
    else:
        _print(question_title(question), finding)
    if pdf:
        _write(pdf, product.name, [(question_title(question), finding)])


@click.command()
@click.argument("file", type=click.Path(path_type=Path), default="harvest-paper.pdf", callback=_pdf_path)
@_batches_option
@_seed_option
def paper(file: Path, batches: int, seed: int) -> None:
    """Reproduce the paper's tables and figures.

    The tables are printed. FILE (default: harvest-paper.pdf) gets the figures too.
    """
    with progress(tr("Simulating")) as watch:
        findings = list(reproduce(batches, seed, watch))
    for title, finding in findings:
        _print(title, finding)
        click.echo("\n")
    _write(file, tr("The case study of Wang, Xie, Martagan, Akcay and van Ravenstein"), findings)
