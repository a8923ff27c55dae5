"""An advice as a few lines of plain text."""

import textwrap
from datetime import datetime

from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import WORRYING_RISK, Advice
from harvest_desktop.text import amount, figure, percent, tr


def describe(advice: Advice, product: Product) -> str:
    if advice.action == "continue":
        action = tr("CONTINUE, next sample in {hours} h", hours=figure(advice.next_sample_in_hours or 0))
    elif advice.action == "failed":
        action = tr("FAILED")
    elif advice.harvest_in_hours:
        action = tr("HARVEST in {hours} h", hours=figure(advice.harvest_in_hours))
    else:
        action = tr("HARVEST now")
    if advice.harvest_at and advice.harvest_in_hours:
        action += f" ({datetime.fromisoformat(advice.harvest_at):%Y-%m-%d %H:%M %z})"
    lines = [advice.reason, *advice.remarks]
    if advice.outlook and advice.outlook.amount is not None:
        lines.append(
            tr("Expected at harvest: {amount}.", amount=product.yielded.amount(advice.outlook.amount))
        )
    if advice.waiting_gain is not None and advice.failure_risk is not None:
        lines.append(
            tr(
                "Gain of waiting {gain} (standard error {error}); failure risk by the next sample {risk}.",
                gain=amount(advice.waiting_gain, product.reward_unit),
                error=figure(round(advice.standard_error or 0, 6), 2),
                risk=percent(advice.failure_risk),
            )
        )
        models = ", ".join(f"{product.channel(role).name} {advice.growth[role]}" for role in product.weighed)
        lines.append(
            tr("Earlier batches: {count}. Growth: {models}.", count=advice.history_batches, models=models)
        )
    if advice.action == "harvest" and advice.safe_hours is not None:
        lines.append(
            tr(
                "The risk of losing the batch passes {most} about {hours} h after this sample.",
                most=percent(product.max_failure_risk or WORRYING_RISK),
                hours=figure(advice.safe_hours, 2),
            )
        )
    lines += [tr("Caution: {text}", text=caution) for caution in advice.cautions]
    title = tr(
        "{batch} at {hours} h: {action}", batch=advice.batch, hours=figure(advice.hours, 5), action=action
    )
    return title + "\n" + textwrap.indent("\n".join(lines), "  ")
