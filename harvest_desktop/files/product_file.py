"""The product file: TOML in, TOML out."""

import difflib
import functools
import math
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from harvest_desktop.errors import InputError
from harvest_desktop.files.calendar_table import (
    CALENDAR_KEYS,
    SAMPLING_HOURS,
    SAMPLING_KEYS,
    calendar_from_table,
    calendar_to_table,
    sampling_from_table,
    sampling_to_table,
)
from harvest_desktop.files.output.replacing import write_text
from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.batch import ROLES, ChannelKey
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.channel import LARGEST_LOG_GROWTH, NO_LIMIT, Attribute, Channel, path_of
from harvest_desktop.model.product import (
    MOST_HOURS,
    MOST_PERIODS,
    OPEN_COSTS,
    USUAL_HARVEST_HOURS,
    Costs,
    Product,
)
from harvest_desktop.text import tr

Table = dict[str, Any]

LARGEST_FILE_BYTES = 1_000_000
_PLAIN_PRIOR = ("growth", "spread", "weight")
_RAW_PRIOR = ("alpha", "nu", "lambda", "beta")
_OPTIONAL_NUMBERS = ("harvest_step_hours", "lead_hours", "max_failure_risk")
_LINE_NUMBERS = ("harvest_hours", "turnaround_hours")
_CHANNEL_HOURS = ("lab_hours", "every_hours")
_CHANNEL_KEYS = ("name", "unit", "limit", "prior", *_CHANNEL_HOURS)
_RULE_KEYS = ("lower_limit", "harvest_limit", "at_limit", "from_hours", "probe")
_CAN_BE_LEFT_OUT = (*_CHANNEL_HOURS, "harvest_limit", "protein.volume")
_NEEDED_COSTS = ("protein_value", "impurity_cost", "period_cost", "failure_cost")


class _Section:
    """One table of the file, which names its keys in full when they are wrong."""

    def __init__(self, table: object, path: str, known: Sequence[str]) -> None:
        if table is None:
            raise InputError(tr("This section is missing."), path)
        if not isinstance(table, dict):
            raise InputError(tr("Must be a section, such as [{path}].", path=path), path)
        self.table: Table = table
        self.prefix = f"{path}." if path else ""
        for key in table:
            if key not in known:
                nearest = difflib.get_close_matches(key.lower(), known, n=1, cutoff=0)[0]
                message = tr("Unknown key. The nearest known one is “{key}”.", key=nearest)
                raise InputError(message, self.prefix + key)

    def number(self, key: str) -> float:
        value = self.table.get(key)
        if value is None:
            raise InputError(tr("A value is needed."), self.prefix + key)
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e100:
            raise InputError(tr("Must be a number, not {value}.", value=repr(value)), self.prefix + key)
        return float(value)

    def given_numbers(self, keys: Sequence[str]) -> Table:
        return {key: self.number(key) for key in keys if key in self.table}

    def text(self, key: str, default: str | None = None) -> Any:
        value = self.table.get(key, default)
        if value is None:
            raise InputError(tr("A value is needed."), self.prefix + key)
        if not isinstance(value, str):
            raise InputError(tr("Must be text in quotes."), self.prefix + key)
        return value.strip()

    def flag(self, key: str) -> bool:
        if not isinstance(value := self.table.get(key, False), bool):
            raise InputError(tr("Must be true or false."), self.prefix + key)
        return value


def _prior(table: object, path: str) -> Belief | None:
    section = _Section(table, path, _PLAIN_PRIOR + _RAW_PRIOR)
    if any(key in section.table for key in _RAW_PRIOR):
        if any(key in section.table for key in _PLAIN_PRIOR):
            raise InputError(
                tr("Give growth, spread and weight, or alpha, nu, lambda and beta; not both."), path
            )
        belief = Belief(*map(section.number, _RAW_PRIOR))
        # Four zeros are the paper's way to say "no prior".
        return None if belief == Belief() else belief
    growth, spread, weight = map(section.number, _PLAIN_PRIOR)
    if abs(growth) > LARGEST_LOG_GROWTH:
        raise InputError(tr("Too large. This is log growth per period: 0.488 means 63%."), f"{path}.growth")
    if spread < 0:
        raise InputError(tr("Cannot be negative."), f"{path}.spread")
    if weight <= 0:
        raise InputError(tr("Must be above 0."), f"{path}.weight")
    return Belief.from_plain(growth, spread, weight)


def _channel(section: _Section, name: str) -> Channel:
    prior = _prior(section.table["prior"], f"{section.prefix}prior") if "prior" in section.table else None
    limit = section.number("limit") if "limit" in section.table else NO_LIMIT
    hours = section.given_numbers(_CHANNEL_HOURS)
    return Channel(section.text("name", name), section.text("unit", ""), limit, prior, **hours)


def _attribute(table: object, key: ChannelKey, path: str) -> Attribute:
    """The impurity's cost stands under costs, and it must have a limit."""
    is_impurity = path == IMPURITY
    section = _Section(table, path, (*_CHANNEL_KEYS, *_RULE_KEYS, *(() if is_impurity else ("cost",))))
    lower = "lower_limit" in section.table
    if lower and "limit" in section.table:
        message = tr("Give limit or lower_limit, not both. For a range, make two attributes.")
        raise InputError(message, f"{path}.lower_limit")
    channel = _channel(section, key.capitalize() if is_impurity else key)
    limit = (
        section.number("lower_limit") if lower else section.number("limit") if is_impurity else channel.limit
    )
    return Attribute(
        channel.name,
        channel.unit,
        limit,
        channel.prior,
        key=key,
        lower=lower,
        at_limit=section.text("at_limit", "fail"),
        probe=section.flag("probe"),
        **section.given_numbers(("from_hours", "cost", "harvest_limit", *_CHANNEL_HOURS)),
    )


def _attributes(table: Table) -> list[Attribute]:
    found = [_attribute(table[IMPURITY], IMPURITY, IMPURITY)] if IMPURITY in table else []
    sections = table.get("attributes", {})
    if not isinstance(sections, dict):
        raise InputError(tr("Give each its own section, such as [attributes.viability]."), "attributes")
    if IMPURITY in sections:
        raise InputError(
            tr("The key “{key}” is taken. Choose another.", key=IMPURITY), f"attributes.{IMPURITY}"
        )
    if PROTEIN in sections:
        raise InputError(
            tr("The key “{key}” is taken. Choose another.", key=PROTEIN), f"attributes.{PROTEIN}"
        )
    return [*found, *(_attribute(section, key, path_of(key)) for key, section in sections.items())]


def _costs(table: Table) -> Costs:
    if not table.get("costs"):
        return OPEN_COSTS
    optional = ("batch_value", "discount", "exception_cost", "sample_cost")
    costs = _Section(table["costs"], "costs", (*_NEEDED_COSTS, *optional, "currency", "assumed"))
    if costs.table.keys() == {"sample_cost"}:
        return replace(OPEN_COSTS, sample_cost=costs.number("sample_cost"))
    needed = [
        key for key in _NEEDED_COSTS if key != "impurity_cost" or IMPURITY in table or key in costs.table
    ]
    return Costs(
        currency=costs.text("currency", ""),
        assumed=costs.flag("assumed"),
        **{"impurity_cost": 0.0} | {key: costs.number(key) for key in needed},
        **costs.given_numbers(optional),
    )


def product_from_table(table: Table) -> Product:
    """Build a product from the file's keys; an `InputError` names the key at fault."""
    known = (
        "name",
        "period_hours",
        "min_hours",
        "max_hours",
        "growth",
        "age_unit",
        "learn_from",
        "harvest_line",
        *_OPTIONAL_NUMBERS,
        *_LINE_NUMBERS,
    )
    top = _Section(table, "", (*known, *ROLES, "attributes", "calendar", "sampling", "costs"))
    name, period_hours, max_hours = top.text("name"), top.number("period_hours"), top.number("max_hours")
    protein = _Section(table.get(PROTEIN), PROTEIN, (*_CHANNEL_KEYS, "volume"))
    sampling = _Section(table.get("sampling", {}), "sampling", SAMPLING_KEYS)
    calendar = _Section(table["calendar"], "calendar", CALENDAR_KEYS) if "calendar" in table else None
    return Product(
        name=name,
        period_hours=period_hours,
        max_hours=max_hours,
        protein=_channel(protein, PROTEIN.capitalize()),
        volume=protein.text("volume", "") or None,
        attributes=_attributes(table),
        costs=_costs(table),
        calendar=calendar_from_table(calendar.table) if calendar else None,
        growth=top.text("growth", "auto"),
        age_unit=top.text("age_unit", "auto"),
        learn_from=top.text("learn_from", "all"),
        sampling=sampling_from_table(sampling.table, sampling.given_numbers(SAMPLING_HOURS)),
        harvest_line=top.text("harvest_line", ""),
        **top.given_numbers((*_OPTIONAL_NUMBERS, *_LINE_NUMBERS, "min_hours")),
    )


def _prior_table(prior: Belief) -> Table:
    spread = float(f"{math.sqrt(prior.beta / prior.lambda_):.12g}")
    if Belief.from_plain(prior.alpha, spread, prior.nu) == prior:
        return dict(zip(_PLAIN_PRIOR, (prior.alpha, spread, prior.nu), strict=True))
    return dict(zip(_RAW_PRIOR, (prior.alpha, prior.nu, prior.lambda_, prior.beta), strict=True))


def _channel_table(channel: Channel) -> Table:
    table: Table = {"name": channel.name, "unit": channel.unit}
    if channel.has_limit:
        table["lower_limit" if channel.lower else "limit"] = channel.limit
    if isinstance(channel, Attribute):
        rule = {
            "at_limit": channel.at_limit != "fail" and channel.at_limit,
            "harvest_limit": channel.harvest_limit,
            "from_hours": channel.from_hours,
            "probe": channel.probe,
            "cost": channel.key != IMPURITY and channel.cost,
        }
        table |= {key: value for key, value in rule.items() if value}
    table |= {key: value for key in _CHANNEL_HOURS if (value := getattr(channel, key)) is not None}
    if channel.prior:
        table["prior"] = _prior_table(channel.prior)
    return table


def product_to_table(product: Product) -> Table:
    """A key that the paper's problem has no need of is written only where it is set."""
    keys = ("name", "period_hours", "max_hours", "growth", *_OPTIONAL_NUMBERS)
    table: Table = {key: value for key in keys if (value := getattr(product, key)) is not None}
    if product.min_hours:
        table["min_hours"] = product.min_hours
    if product.age_unit != "auto":
        table["age_unit"] = product.age_unit
    if product.learn_from != "all":
        table["learn_from"] = product.learn_from
    if product.harvest_line:
        table["harvest_line"] = product.harvest_line
    if product.harvest_hours != USUAL_HARVEST_HOURS:
        table["harvest_hours"] = product.harvest_hours
    if product.turnaround_hours is not None:
        table["turnaround_hours"] = product.turnaround_hours
    for channel in product.channels:
        (table if channel.key in ROLES else table.setdefault("attributes", {}))[channel.key] = _channel_table(
            channel
        )
    if product.volume:
        table[PROTEIN]["volume"] = product.volume
    if sampling := sampling_to_table(product.sampling):
        table["sampling"] = sampling
    if product.calendar:
        table["calendar"] = calendar_to_table(product.calendar)
    costs = {
        key: getattr(product.costs, key)
        for key in ("currency", "batch_value", *_NEEDED_COSTS, "discount", "exception_cost")
    }
    if IMPURITY not in table and not costs["impurity_cost"]:
        del costs["impurity_cost"]
    if product.costs != OPEN_COSTS:
        costs["sample_cost"] = product.costs.sample_cost or None
        costs["assumed"] = product.costs.assumed or None
        table["costs"] = {key: value for key, value in costs.items() if value is not None}
    return table


def product_to_toml(product: Product) -> str:
    return tomli_w.dumps(product_to_table(product))


def product_from_toml(text: str) -> Product:
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(tr("Not a valid product file: {cause}.", cause=error)) from error
    return product_from_table(table)


def _decode(data: bytes) -> str:
    """TOML is UTF-8, but Notepad also saves a byte-order mark, UTF-16 and Windows-1252."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def read_product(path: Path) -> Product:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE_BYTES + 1)
        if len(data) > LARGEST_FILE_BYTES:
            raise InputError(tr("Too large to be a product file."))
        return product_from_toml(_decode(data))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from error
    except InputError as error:
        place = f"{path}: {error.field}" if error.field else str(path)
        raise InputError(f"{place}: {error}", error.field) from error


def write_product(product: Product, path: Path) -> None:
    write_text(path, product_to_toml(product))


def flattened(table: Table, prefix: str = "") -> Table:
    """Sections spelled out in the keys, as in `costs.discount`."""
    flat: Table = {}
    for key, value in table.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def product_from_fields(fields: Table) -> tuple[Product | None, dict[str, str]]:
    """For a form with flattened keys: the product, or what is wrong with each of its fields."""
    fields, problems = dict(fields), dict[str, str]()
    while True:
        table: Table = {}
        for key, value in fields.items():
            *sections, name = key.split(".")
            functools.reduce(lambda inner, section: inner.setdefault(section, {}), sections, table)[name] = (
                value
            )
        try:
            product = product_from_table(table)
        except InputError as error:
            key = error.field or ""
            # A fault of a whole section has no value to stand in for it.
            if key in problems or (key.startswith("attributes") and key.count(".") < 2):
                return None, {key: str(error)} | problems
            # With a harmless value in its place, the next check can be reached.
            problems[key] = str(error)
            if key.startswith(("calendar", "sampling")) or key.endswith(_CAN_BE_LEFT_OUT):
                # The longest gap would be at fault too, once the shortest is gone.
                gone = (key, key.replace("shortest", "longest"))
                fields = {name: value for name, value in fields.items() if name not in gone}
            else:
                fields[key] = _harmless(key, fields)
        else:
            return (None if problems else product), problems


def _harmless(key: str, fields: Table) -> object:
    if key.endswith("name"):
        return "?"
    other = {
        "period_hours": "max_hours",
        "max_hours": "period_hours",
        "harvest_step_hours": "period_hours",
    }.get(key)
    if other and 0 < (fields.get(other) or 0) <= MOST_HOURS:
        factor = {"max_hours": MOST_PERIODS / 2, "period_hours": 2 / MOST_PERIODS}.get(key, 1)
        return min(fields[other] * factor, MOST_HOURS)
    return 0.0 if key.endswith(("lead_hours", "min_hours", "from_hours", "cost")) else 1.0
