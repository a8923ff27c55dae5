"""The week's plan as one page, for the morning meeting."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from harvest_desktop.files.output.pdf import Block, Grid, Text
from harvest_desktop.files.output.pdf_lanes import LaneBar, Lanes
from harvest_desktop.model import clock
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.week import PlannedHarvest, WeekPlan
from harvest_desktop.plant.board.week_chart import Lane, Mark, WeekChart, amount_words, kind_words
from harvest_desktop.plant.board.week_remarks import remarks, time_words
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.reports import BLUE, GREY, write_report
from harvest_desktop.text import percent, tr
from harvest_desktop.watch import UNWATCHED, Watch

_WHITE, _PALE = "#ffffff", "#c5d8ef"
# Height, fill and outline. They differ in black and white too.
_LOOKS: dict[Mark, tuple[float, str | None, str | None]] = {
    Mark.CLOSED: (1, "#eceef1", None),
    Mark.RUN: (0.06, GREY, None),
    Mark.FUTURE_RUN: (0.12, _WHITE, GREY),
    Mark.LIKELY: (0.4, _PALE, None),
    Mark.TURNAROUND: (0.25, "#b9c0ca", None),
    Mark.SAMPLE: (0.2, _WHITE, GREY),
    Mark.EXPECTED: (0.7, _WHITE, GREY),
    Mark.PLANNED: (0.7, _WHITE, BLUE),
    Mark.BOOKED: (0.7, "#8db4e0", BLUE),
}


def week_table(plan: WeekPlan, harvests: Sequence[PlannedHarvest]) -> Grid:
    def row(harvest: PlannedHarvest) -> tuple[str, ...]:
        def time(moment: datetime | None) -> str:
            return time_words(plan, harvest, moment) if moment else "–"

        return (
            harvest.name,
            harvest.bioreactor or "–",
            harvest.product.harvest_line or "–",
            time(harvest.start),
            kind_words(harvest) if harvest.start else "–",
            amount_words(harvest) or "–",
            "–" if harvest.failure_risk is None else percent(harvest.failure_risk),
            time(harvest.ready_at),
        )

    titles = (
        tr("Batch"),
        tr("Reactor"),
        tr("Line"),
        tr("Harvest"),
        tr("State"),
        tr("Expected"),
        tr("Risk"),
        tr("Reactor ready"),
    )
    return Grid(titles, (14, 9, 15, 17, 9, 11, 8, 17), [row(each) for each in harvests], numeric=(5, 6))


def _bars(lane: Lane) -> list[LaneBar]:
    return [
        LaneBar(bar.first, bar.last, *_LOOKS[bar.mark], "" if lane.harvest else bar.text) for bar in lane.bars
    ]


@needs(Permission.EXPORT)
def week_report(
    plant: Plant, plan: WeekPlan, days: int, path: Path, simulated: bool = False, watch: Watch = UNWATCHED
) -> Path:
    chart = WeekChart(plan, days)
    lanes = [(f"{lane.title}  {lane.subtitle}", _bars(lane)) for lane in chart.lanes]
    key = tr(
        "A filled box is a booked harvest, and an open box a planned one. The pale band is the likely range, "
        "the grey bar the turnaround, and a circle a sample. No harvest can start in the shaded hours."
    )
    blocks: list[Block] = [
        Lanes(chart.hours, chart.days, lanes),
        Text(key, "note"),
        week_table(plan, plan.harvests),
        *(Text(f"{'! ' * each.warning}{each.text}") for each in remarks(plan)),
    ]
    title = tr("Harvest plan, {time}", time=clock.written(plan.now, clock.local_zone()))
    write_report(plant, path, title, blocks, simulated, watch, sealed=False, one_page=True)
    return path
