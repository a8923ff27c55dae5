"""What all reports share: the footer and seal, colours, and common sections."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

from harvest_desktop import __version__
from harvest_desktop.analysis.verdict import costs_in_words
from harvest_desktop.files.output.pdf import Block, Grid, Text, write_pdf
from harvest_desktop.model import clock
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting import history
from harvest_desktop.plant.reporting.setting_words import harvest_rule_in_words, revision_changes
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.records.acts import Act
from harvest_desktop.records.errors import DamagedError
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

BLUE, PURPLE, RED, GREEN, GREY = "#1d5fa8", "#7a4a9e", "#b3261e", "#17703f", "#566170"


# Of measurements, on the width of a page.
MOST_COLUMNS = 4


def time_cell(moment: datetime | None, zone: ZoneInfo) -> str:
    return clock.written(moment, zone) or "–"


@needs(Permission.EXPORT)
def write_report(
    plant: Plant,
    path: Path,
    title: str,
    blocks: list[Block],
    simulated: bool,
    watch: Watch,
    sealed: bool = True,
    one_page: bool = False,
) -> None:
    """A seal vouches for what is printed, so the records are verified first."""
    if sealed and (findings := plant.audit.verify(watch.part(0, 0.7)).findings):
        raise DamagedError(
            tr("No report was written, since the records do not verify. {finding}", finding=findings[0])
        )
    plant.audit.note_export("Report", path, title=title)
    footer = tr(
        "{title}. Printed {time} by {user}. Harvest Desktop {version} advises; people decide.",
        title=title,
        time=f"{plant.now().astimezone(clock.local_zone()):%Y-%m-%d %H:%M %z}",
        user=plant.user,
        version=__version__,
    )
    warning = tr("Simulated data, from the demo plant.") if simulated else ""
    seal = Text(
        tr(
            "The records were verified, and the audit trail ended at {seal}, when this was printed.",
            seal=plant.audit.seal(),
        ),
        "note",
    )
    whole = [Text(title, "title"), *([Text(warning)] if warning else []), *blocks, *[seal] * sealed]
    write_pdf(path, title, f"{warning} {footer}", whole, watch.part(0.7, 1), one_page)


def section(heading: str, grid: Grid, if_empty: str) -> list[Block]:
    return [Text(heading, "heading"), grid if grid.rows else Text(if_empty)]


@needs(Permission.EXPORT)
def decisions_section(
    plant: Plant, batches: Sequence[StoredBatch], zone: ZoneInfo, watch: Watch
) -> list[Block]:
    """Over many batches, only what someone gave a reason for or signed."""
    entries = []
    for stored in plant.products.all():
        own = [batch.id for batch in batches if batch.product_id == stored.id]
        entries += [(entry, stored.product) for entry in history.decisions(plant, own, watch)]
    rows = [
        (
            time_cell(datetime.fromisoformat(e.at), zone),
            e.user,
            f"{e.action}: {e.subject}",
            history.change_words(e, zone, product),
            e.reason,
        )
        for e, product in sorted(entries, key=lambda pair: pair[0].id)
        if len(batches) == 1 or e.reason or e.action == Act.REVIEW_SIGNED
    ]
    grid = Grid((tr("Time"), tr("By"), tr("What"), tr("Values"), tr("Reason")), (17, 10, 24, 30, 21), rows)
    return section(tr("Decisions and corrections"), grid, tr("None."))


def limits_in_words(product: Product) -> str:
    said = [
        (
            tr("The batch is lost at {name} {limit}.")
            if each.fails
            else tr("{name} {limit} calls for harvest.")
        ).format(name=each.name, limit=each.amount(each.limit, 6))
        for limited in product.limited
        for each in filter(None, (limited, limited.calling if limited.fails else None))
    ]
    window = harvest_rule_in_words(product) or tr(
        "Harvest by {last}.", last=product.age(product.max_hours, 6)
    )
    return " ".join([window, *said])


@needs(Permission.EXPORT)
def settings_section(plant: Plant, product_id: int, zone: ZoneInfo) -> list[Block]:
    """The limits and costs in force, and who changed them."""
    revisions = plant.products.revisions(product_id)
    product, costs = revisions[-1].product, revisions[-1].product.costs
    said = [limits_in_words(product)]
    if costs.are_open:
        said.append(tr("No costs are given: they are assumed from the product's own batches."))
    else:
        worth = (
            (product.yielded, costs.protein_value),
            *((each, -each.cost) for each in product.attributes if each.cost),
        )
        said.append(costs_in_words(product))
        for each, value in () if costs.assumed else worth:
            words = {
                "unit": each.unit or tr("unit"),
                "name": each.name,
                "value": product.money(abs(value), 6),
            }
            said.append(
                tr("One {unit} of {name} is worth {value}.", **words)
                if value >= 0
                else tr("One {unit} of {name} costs {value}.", **words)
            )
    changes = [tr("First settings"), *("; ".join(revision_changes(*pair)) for pair in pairwise(revisions))]
    rows = [
        (str(each.revision), time_cell(each.entered.at, zone), each.entered.by, change, each.entered.reason)
        for each, change in zip(revisions, changes, strict=True)
    ]
    grid = Grid((tr("Rev."), tr("Time"), tr("By"), tr("What"), tr("Reason")), (6, 17, 12, 40, 25), rows)
    return [
        Text(tr("Limits and costs of {product}", product=product.name), "heading"),
        Text(" ".join(said)),
        grid,
    ]
