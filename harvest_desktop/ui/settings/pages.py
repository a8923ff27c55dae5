"""The fields on each page of the form, in the plant's words."""

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.channel import path_of
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.widgets import ComboBox
from harvest_desktop.ui.settings.rows import Rows

RISK = "max_failure_risk"


def growth_choices() -> dict[str, str]:
    return {
        "auto": tr("Whichever forecasts better"),
        "constant": tr("One steady rate"),
        "changing": tr("Changes with age"),
    }


def age_units() -> dict[str, str]:
    return {"auto": tr("Days, if a run takes five or more"), "h": tr("Hours"), "d": tr("Days")}


def learn_from_choices() -> dict[str, str]:
    return {"all": tr("All earlier batches"), "group": tr("Those of the batch's own group")}


def product_rows(growth: ComboBox) -> Rows:
    rows = Rows()
    rows.text("name", tr("Name"))
    rows.hours(
        "period_hours",
        tr("A sample every"),
        hint=tr("The planned time between samples: one period. Real samples may be early or late."),
    )
    rows.hours("max_hours", tr("Latest harvest"), hint=tr("Harvest is forced at this age."))
    rows.number(
        "harvest_step_hours",
        tr("Can harvest every"),
        tr("h"),
        tr("sample"),
        tr("Allows advice such as “Harvest at 17:00”. Empty: harvest at samples only."),
    )
    rows.number(
        "lead_hours",
        tr("Lead time"),
        tr("h"),
        "0",
        tr("The least time from drawing a sample to harvesting: assay and preparation."),
    )
    rows.number(RISK, tr("Highest failure risk"), "%", tr("no cap"), tr("A riskier wait is never advised."))
    growth.set_options([(title, choice) for choice, title in growth_choices().items()])
    rows.add(
        "growth",
        tr("Growth model"),
        growth,
        hint=tr("One steady rate is the paper's model. Most cultures slow down before the harvest."),
    )
    return rows


def channel_rows(role: ChannelKey) -> Rows:
    rows, path = Rows(), path_of(role)
    rows.text(f"{path}.name", tr("Name"))
    rows.text(f"{path}.unit", tr("Unit"), tr("such as g/L"), tr("It cannot change once samples are stored."))
    if role == PROTEIN:
        rows.number(
            f"{path}.limit", tr("Harvest is forced at"), "", tr("no limit"), tr("More earns nothing.")
        )
    return rows


def cost_rows() -> Rows:
    rows = Rows()
    rows.text("costs.currency", tr("Currency"), tr("such as EUR"))
    for key, title, default, hint in (
        (
            "protein_value",
            tr("Protein is worth"),
            "",
            tr("What one more unit adds to the whole batch. For g/L: value per gram times litres."),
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
