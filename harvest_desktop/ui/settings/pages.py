"""The fields on each page of the form, in the plant's words."""

from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.channel import path_of
from harvest_desktop.text import tr
from harvest_desktop.ui.settings.rows import Rows, TableLine

RISK = "max_failure_risk"


def product_rows() -> Rows:
    rows = Rows()
    rows.text("name", tr("Name"))
    hint = tr("The planned time between samples: one period. Real samples may be early or late.")
    rows.hours("period_hours", tr("A sample every"), hint=hint)
    hint = tr("No harvest is planned before this age, unless a limit calls for one.")
    rows.hours("min_hours", tr("Earliest harvest"), tr("any age"), hint)
    rows.hours("max_hours", tr("Latest harvest"), hint=tr("Harvest is forced at this age."))
    return rows


def channel_rows(role: ChannelKey) -> Rows:
    """A value's line of the table, with its name and unit."""
    line, path = TableLine(), path_of(role)
    line.text(f"{path}.name", tr("Name"))
    line.text(f"{path}.unit", tr("Unit"), hint=tr("Such as g/L. It cannot change once samples are stored."))
    return line


def cost_rows() -> Rows:
    rows = Rows()
    rows.text("costs.currency", tr("Currency"), tr("such as EUR"))
    for key, title, default, hint in (
        (
            "protein_value",
            tr("Protein is worth"),
            "",
            tr("What one more unit adds to the whole batch. With a volume, a unit of the amount."),
        ),
        ("impurity_cost", tr("Impurity costs"), "", tr("What one more unit adds to purifying the batch.")),
        ("period_cost", tr("Waiting costs"), "", tr("Feed, labour and bioreactor time for one more period.")),
        (
            "failure_cost",
            tr("A lost batch costs"),
            "",
            tr("Disposal, investigation and delay. The lost protein is counted already."),
        ),
        ("batch_value", tr("Any harvest earns"), "0", tr("A fixed sum for a harvest; negative for a cost.")),
        ("discount", tr("Discount factor"), "1", tr("0.98 makes a reward one period later worth 2% less.")),
    ):
        rows.number(f"costs.{key}", title, placeholder=default, hint=hint)
    return rows
