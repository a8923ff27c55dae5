"""A product's settings in the plant's words, for the window and for reports."""

import math
from collections.abc import Collection
from datetime import time

from harvest_desktop.files.product_file import flattened, product_to_table
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.channel import path_of
from harvest_desktop.model.product import Product
from harvest_desktop.model.typed_time import day_names
from harvest_desktop.plant.values import StoredProduct
from harvest_desktop.text import exact, figure, tr

_LARGEST_SHOWN = 100.0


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


def at_limit_choices() -> dict[str, str]:
    return {"fail": tr("The batch is lost"), "harvest": tr("Harvest as soon as possible")}


def readable(value: float) -> str:
    """A number that was typed comes back whole; a calculated one is rounded."""
    return (
        exact(typed)
        if math.isclose(typed := float(f"{value:.8g}"), value, rel_tol=1e-12)
        else figure(value, 4)
    )


def plain_figures(prior: Belief) -> tuple[str, str, str]:
    """Growth and spread in percent, and the weight."""
    growth, spread = (100 * math.expm1(min(log, _LARGEST_SHOWN)) for log in (prior.alpha, prior.spread))
    return readable(growth), readable(spread), readable(prior.nu)


def prior_in_words(prior: Belief, period_hours: float) -> str:
    growth, spread, weight = plain_figures(prior)
    text = (
        tr("falls about {growth}% per {hours} h, give or take {spread}%, as sure as {weight} measurements")
        if prior.alpha < 0
        else tr(
            "grows about {growth}% per {hours} h, give or take {spread}%, as sure as {weight} measurements"
        )
    )
    return text.format(
        growth=growth.removeprefix("-"),
        hours=figure(period_hours, 6),
        spread=spread,
        weight=weight,
    )


def _product_titles() -> dict[str, str]:
    return {
        "name": tr("Name"),
        "period_hours": tr("A sample every"),
        "min_hours": tr("Earliest harvest"),
        "max_hours": tr("Latest harvest"),
        "harvest_step_hours": tr("Can harvest every"),
        "lead_hours": tr("Lead time"),
        "harvest_line": tr("Harvest line"),
        "harvest_hours": tr("A harvest takes"),
        "turnaround_hours": tr("Turnaround"),
        "max_failure_risk": tr("Highest failure risk"),
        "growth": tr("Growth model"),
        "age_unit": tr("Show ages in"),
        "learn_from": tr("Learn from"),
        "calendar.days": tr("Harvest days"),
        "calendar.from": tr("Harvests from"),
        "calendar.until": tr("Harvests until"),
        "calendar.closed": tr("Closed on"),
        "sampling.at": tr("Routine samples at"),
        "sampling.days": tr("Sampling days"),
        "sampling.from_hours": tr("No sample before"),
        "sampling.shortest_hours": tr("A chosen sample at the soonest after"),
        "sampling.longest_hours": tr("A chosen sample at the latest after"),
        "sampling.from": tr("Samples drawn from"),
        "sampling.until": tr("Samples drawn until"),
        "costs.currency": tr("Currency"),
        "costs.protein_value": tr("Protein is worth"),
        "costs.impurity_cost": tr("Impurity costs"),
        "costs.period_cost": tr("Waiting costs"),
        "costs.failure_cost": tr("A lost batch costs"),
        "costs.batch_value": tr("Any harvest earns"),
        "costs.discount": tr("Discount factor"),
        "costs.exception_cost": tr("An exception costs"),
        "costs.sample_cost": tr("A sample costs"),
        "costs.assumed": tr("The costs are assumed"),
    }


def _channel_titles() -> dict[str, str]:
    return {
        "name": tr("Name"),
        "unit": tr("Unit"),
        "limit": tr("Limit"),
        "lower_limit": tr("Lower limit"),
        "at_limit": tr("At the limit"),
        "harvest_limit": tr("Harvest already at"),
        "from_hours": tr("Limit holds from"),
        "lab_hours": tr("The result takes"),
        "every_hours": tr("Measured every"),
        "probe": tr("An online probe"),
        "cost": tr("It costs"),
        "volume": tr("Its volume is"),
    }


def _value_words(product: Product, key: str, value: object) -> str:
    name = key.rpartition(".")[2]
    choices = {
        "growth": growth_choices(),
        "at_limit": at_limit_choices(),
        "age_unit": age_units(),
        "learn_from": learn_from_choices(),
        "volume": {each.key: each.name for each in product.channels},
    }
    if name in choices:
        return choices[name][str(value)]
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if isinstance(value, bool):
        return tr("yes")
    if not isinstance(value, int | float):
        return str(value)
    if name == "max_failure_risk":
        return f"{figure(100 * value, 10)}%"
    return tr("{hours} h", hours=exact(value)) if name.endswith("_hours") else exact(value)


def _days_in_words(days: Collection[int]) -> str:
    names, ordered = day_names(), sorted(days)
    if len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1:
        return tr("{first} to {last}", first=names[ordered[0]], last=names[ordered[-1]])
    return ", ".join(names[day] for day in ordered)


def harvest_rule_in_words(product: Product) -> str:
    """When the plant harvests, in one sentence. Empty where it has no rule."""
    if not product.has_rule:
        return ""
    ages = {"first": product.age(product.min_hours, 6), "last": product.age(product.max_hours, 6)}
    parts = [(tr("from {first} to {last}") if product.min_hours else tr("by {last}")).format(**ages)]
    if calendar := product.calendar:
        if len(calendar.days) < len(day_names()):
            parts.append(_days_in_words(calendar.days))
        if calendar.closes or calendar.opens != time(0):
            until = f"{calendar.closes:%H:%M}" if calendar.closes else "24:00"
            parts.append(tr("{first} to {last}", first=f"{calendar.opens:%H:%M}", last=until))
        if calendar.closed:
            parts.append(tr("except on closed dates"))
    return tr("The plant's rule is to harvest {when}.", when=", ".join(parts))


def settings_in_words(product: Product) -> dict[str, tuple[str, str]]:
    """By the product file's key: each setting's title and value."""
    titles = _product_titles() | {
        f"{path_of(channel.key)}.{key}": f"{channel.name}, {title}"
        for channel in product.channels
        for key, title in _channel_titles().items()
    }
    words = {
        key: (titles.get(key, key), _value_words(product, key, value))
        for key, value in flattened(product_to_table(product)).items()
        if ".prior." not in key and value != ""
    }
    for channel in product.channels:
        if channel.prior:
            title = tr("{name} prior", name=channel.name)
            words[f"{path_of(channel.key)}.prior"] = (
                title,
                prior_in_words(channel.prior, product.period_hours),
            )
    return words


def revision_changes(before: StoredProduct, after: StoredProduct) -> list[str]:
    """What a revision changed, one setting a line."""
    old, new, unset = settings_in_words(before.product), settings_in_words(after.product), ("", tr("none"))
    lines = [
        f"{title}: {old.get(key, unset)[1]} → {new.get(key, unset)[1]}"
        for key, (title, _) in (old | new).items()
        if old.get(key, unset)[1] != new.get(key, unset)[1]
    ]
    if before.retired != after.retired:
        lines.append(tr("Retired.") if after.retired else tr("Taken back into use."))
    return lines or [tr("A prior's advanced parameters changed.")]
