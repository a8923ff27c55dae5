"""Telling ages, dates and times of day apart, where the titles alone do not."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import timedelta
from itertools import pairwise

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Cell, cell_at, cell_text
from harvest_desktop.files.options import Problem, ReadOptions
from harvest_desktop.files.tables.layout import Column, Layout
from harvest_desktop.files.values.ages import duration_form, read_hours
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.files.values.times import (
    is_date,
    is_serial,
    is_time_of_day,
    is_unix_time,
    is_whole_hour,
    read_wall,
)
from harvest_desktop.files.values.titles import plain, split_title, suggested_roles
from harvest_desktop.files.values.units import hours_per
from harvest_desktop.text import tr

_OVER_A_DAY = re.compile(
    r"(2[5-9]|[3-9]\d|\d{3}):\d\d(:\d\d)?|(\d+[.:]|\d+ days?,? )\d\d?:\d\d:\d\d(\.\d+)?|1900-.*:.*"
)


def time_role(column: Column, suggested: str) -> str:
    """Titles such as "Time" and "Day" are used for ages and clock times alike, so the cells decide."""
    if column.mostly(is_date):
        return "date" if suggested == "date" else "time"
    if suggested != "hours" and column.mostly(is_unix_time):
        return "time"
    if suggested == "hours" or hours_per(column.unit) or duration_form(column.unit).startswith("d"):
        return "hours"
    if any(_OVER_A_DAY.fullmatch(cell_text(cell)) for cell in column.sample):
        return "hours"
    if any(isinstance(cell, timedelta) and cell.days for cell in column.sample):
        return "hours"
    if not column.sample or column.mostly(is_serial) or column.mostly(is_time_of_day) or suggested == "date":
        return suggested
    return "hours" if column.mostly(lambda c: is_number(c) or isinstance(c, timedelta)) else suggested


def settle_time_roles(layout: Layout, options: ReadOptions) -> None:
    roles = layout.roles
    if "time" in roles and "hours" not in roles and time_role(roles["time"], "time") == "hours":
        roles["hours"] = roles.pop("time")
    if "hours" in roles and "time" not in roles and roles["hours"].mostly(is_date):
        roles["time"] = roles.pop("hours")
    if "hours" in roles and not roles["hours"].sample and roles.keys() & {"time", "date"}:
        del roles["hours"]
    if "time" in roles and "date" in roles:
        if roles["time"].mostly(lambda cell: is_date(cell) or is_serial(cell)):
            del roles["time" if "date" in options.columns and "time" not in options.columns else "date"]
        elif not roles["time"].sample:
            del roles["time"]
    if "hours" in roles and "time" not in roles and "hours" not in options.columns:
        _settle_hour_of_day(layout, roles["hours"])
    if (clock := roles.get("inoculated")) and clock.mostly(is_time_of_day):
        for day in layout.unused():
            if "inoculated" in suggested_roles(day.title) and day.mostly(is_date):
                roles["inoculated"], roles["inoculated_clock"] = day, clock


def _counts_days(column: Column) -> bool:
    name = plain(split_title(column.title)[0])
    return "hours" in suggested_roles(column.title) and (
        "day" in name or 24 in map(hours_per, (name, column.unit))
    )


def _holds_whole_days(column: Column) -> bool:
    """Not so a full clock time, or an age such as 0.25 days: the hours beside those are ages."""
    texts = (cell_text(cell).removesuffix(" 00:00:00") for cell in column.sample)
    return not any(":" in text or re.fullmatch(r"\d+[.,]\d*[1-9]\d*", text) for text in texts)


def _settle_hour_of_day(layout: Layout, hour: Column) -> None:
    """An "Hour" beside a date or a day number may be a time of day, not an age."""
    roles = layout.roles
    day = roles.get("date") or next(filter(_counts_days, layout.unused()), None)
    if (
        not day
        or not _holds_whole_days(day)
        or _counts_days(hour)
        or not hour.mostly(lambda c: is_time_of_day(c) or is_whole_hour(c))
    ):
        return
    is_plain = "date" in roles and plain(hour.title) == "hour" and hour.mostly(is_time_of_day)
    if is_plain or _cannot_be_ages(layout, hour, day):
        roles["time"] = roles.pop("hours")
        if "date" not in roles:
            roles["hours"] = day
        if not is_plain:
            text = tr("Beside “{day}”, “{hour}” is read as the time of day.", day=day.key, hour=hour.key)
            layout.warnings.append(Problem(layout.sheet.place(layout.header), text))


def _in_order(days: list[Cell]) -> list[Cell]:
    """Of two neighbouring dates, any order of day and month that reads both sorts them rightly."""
    for order in ("day", "month"):
        with suppress(InputError):
            return sorted(days, key=lambda day: read_wall(day, order).date())
    with suppress(InputError):
        return sorted(days, key=lambda day: read_hours(day, 1, ".") or 0)
    return days


def _cannot_be_ages(layout: Layout, hour: Column, day: Column) -> bool:
    """Ages that all stay under 24 h touch two days at most, and are higher on the second."""
    batches: dict[str, dict[Cell, list[float]]] = defaultdict(lambda: defaultdict(list))
    batch = ""
    today: Cell = ""
    for index, cell in layout.cells(hour):
        row = layout.sheet.rows[index]
        if "batch" in layout.roles:
            batch = cell_text(cell_at(row, layout.roles["batch"].index)) or batch
        today = named if cell_text(named := cell_at(row, day.index)) else today
        with suppress(InputError):
            if (age := read_hours(cell, 1, ".")) is not None:
                if age > 24:
                    return False
                batches[batch][today].append(age)
    return any(
        len(days) > 2 or any(max(days[one]) >= min(days[two]) for one, two in pairwise(_in_order(list(days))))
        for days in batches.values()
    )
