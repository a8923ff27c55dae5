"""Which of a table's columns holds what."""

import difflib
import re
from collections.abc import Callable, Container

from harvest_desktop.files.cells import cell_text
from harvest_desktop.files.options import Problem, Question, ReadOptions, note, refusal
from harvest_desktop.files.tables.companion_columns import about, assign_columns_beside
from harvest_desktop.files.tables.layout import TIME_ROLES, Column, Layout, ask_column, holds_tags, role_name
from harvest_desktop.files.tables.rival_ages import require_one_age
from harvest_desktop.files.tables.time_columns import settle_time_roles, time_role
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.files.values.times import is_date
from harvest_desktop.files.values.titles import plain, split_title, substance, suggested_roles
from harvest_desktop.files.values.units import hours_per, is_known
from harvest_desktop.model.batch import ROLES
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

# From this rank on, a title such as "ID" names the batch only if its values repeat.
_WEAK_BATCH_RANK = 4


def named_columns(layout: Layout, wanted: str) -> list[Column]:
    if number := re.fullmatch(r"#(\d{1,5})", wanted):
        return [column for column in layout.columns if column.index + 1 == int(number[1])]
    forms: tuple[Callable[[str], str], ...] = (cell_text, lambda text: cell_text(text).casefold(), plain)
    for form in forms:
        for name in (lambda c: c.title, lambda c: c.key, lambda c: split_title(c.title)[0]):
            if found := [c for c in layout.columns if form(wanted) and form(name(c)) == form(wanted)]:
                return found
    title, _, count = wanted.rpartition("#")
    if re.fullmatch(r"\d{1,4}", count):
        return named_columns(layout, title)[int(count) - 1 : int(count)]
    # Another sheet of the file may give the same analyte in another unit.
    bare, unit = split_title(wanted)
    alike = [c for c in layout.columns if is_known(c.unit) and plain(split_title(c.title)[0]) == plain(bare)]
    return alike if is_known(unit) and layout.sheet.name and len(alike) == 1 else []


def _take(layout: Layout, role: str, found: list[Column], unit: str) -> None:
    """Give the role to one of several columns that fit it equally well, or ask."""
    found = [column for column in found if not column.is_hidden] or found
    found = [column for column in found if not column.is_repeat] or found
    found = [column for column in found if column.sample] or found[:1]
    if len({(substance(column.title) or plain(split_title(column.title)[0])) for column in found}) == 1:
        # Of one analyte in several units, the product's own needs no conversion.
        found = [column for column in found if unit and column.unit == unit] or found
    place = layout.sheet.place(layout.header)
    if len({column.title.casefold() for column in found}) > 1 and role in (*layout.channels, "batch"):
        raise ask_column(
            layout, role, tr("Several columns could be the {role}.", role=role_name(role)), found
        )
    layout.roles[role] = found[0]
    if len(found) > 1 and found[0].title.casefold() == found[1].title.casefold():
        message = tr(
            "“{title}” stands {count} times. The first is read; the next is called “{key}”.",
            title=found[0].title,
            count=len(found),
            key=found[1].key,
        )
        layout.warnings.append(Problem(place, message))


def _fits(role: str, rank: int, column: Column) -> bool:
    if role in TIME_ROLES and holds_tags(column):
        return False
    if role == "product":
        return not column.unit and bool(column.sample) and not column.mostly(is_number)
    if role == "protein" and "product" in suggested_roles(column.title):
        return bool(column.unit) or column.mostly(is_number)
    if about(column.title)[1] and column.sample and not column.mostly(is_number):
        return role in ("batch", "bioreactor", "inoculated", *TIME_ROLES)
    if role == "batch" and rank >= _WEAK_BATCH_RANK:
        return len(set(column.sample)) < len(column.sample)
    return True


def _doubt(role: str, rank: int, column: Column) -> tuple[bool, bool, bool, int, bool]:
    """Of the columns that could have a role, that with the least doubt gets it."""
    is_age = role == "hours"
    only_counts = is_age and ("#" in column.title or plain(column.unit) in ("no", "nr", "number", "index"))
    return not column.sample, column.is_hidden, only_counts, rank, is_age and not hours_per(column.unit)


def _by_title(
    layout: Layout, options: ReadOptions, product: Product | None, taken: set[int]
) -> tuple[dict[str, list[tuple[int, Column]]], dict[str, Column]]:
    """For each role that the options leave open: the columns that could have it, and a hidden one."""
    candidates: dict[str, list[tuple[int, Column]]] = {}
    unseen = {}
    for column in layout.columns:
        for role, rank in suggested_roles(column.title, product).items() if column.index not in taken else ():
            if role in TIME_ROLES:
                actual = time_role(column, role)
                # An age called "Time" ranks after "Hours" and before "Day".
                role, rank = actual, rank if actual == role else 3
            if role in options.columns or not _fits(role, rank, column):
                continue
            if column.is_hidden and role in layout.channels:
                unseen[role] = column
            else:
                candidates.setdefault(role, []).append((rank, column))
    return candidates, unseen


def assign_roles(layout: Layout, options: ReadOptions, product: Product | None) -> None:
    """Fill `layout.roles` from the options, then from the titles. What is found stays even if this asks."""
    chosen = {
        role: named_columns(layout, wanted)
        for role, wanted in options.columns.items()
        if wanted and role not in ("analyte", "value")
    }
    taken = {column.index for found in (*chosen.values(), layout.roles.values()) for column in found}
    if "batch" in chosen and layout.roles.get("sample") in chosen["batch"]:
        del layout.roles["sample"]
    candidates, unseen = _by_title(layout, options, product, taken | layout.passed_over)
    if chosen.keys() & {"time", "date"} and "hours" not in chosen:
        candidates.pop("hours", None)
    for role, ranked in candidates.items():
        best = min(_doubt(role, rank, column) for rank, column in ranked)
        chosen[role] = [column for rank, column in ranked if _doubt(role, rank, column) == best]
    units = {each.key: each.unit for each in product.channels} if product else {}
    questions = []
    for role, found in chosen.items():
        try:
            if found:
                _take(layout, role, found, units.get(role, ""))
        except Question as question:
            layout.roles[role] = found[0]
            questions.append(question)
    settle_time_roles(layout, options)
    _warn_of_a_titer_passed_over(layout, options)
    _warn_of_hidden_columns(layout, options, unseen)
    for role, found in chosen.items():
        if not found:
            raise refusal(layout.sheet.place(layout.header), _no_such_column(layout, options.columns[role]))
    if questions:
        raise questions[0]
    require_one_age(layout, [column for _, column in candidates.get("hours", ())])
    assign_columns_beside(layout, options, product)


def _warn_of_hidden_columns(layout: Layout, options: ReadOptions, unseen: dict[str, Column]) -> None:
    place = layout.sheet.place(layout.header)
    for role, column in unseen.items():
        text = tr("The column “{title}” is hidden, and is not read.", title=column.key)
        layout.warnings.append(Problem(place, text, is_note=role in layout.roles))
    for role, column in layout.roles.items():
        if column.is_hidden and role not in options.columns:
            text = tr(
                "The column “{title}” is hidden, but is read as the {role}.",
                title=column.key,
                role=role_name(role),
            )
            layout.warnings.append(Problem(place, text))


def _warn_of_a_titer_passed_over(layout: Layout, options: ReadOptions) -> None:
    """Beside a titer, "Protein" is often the total protein."""
    taken = layout.roles.get("protein")
    if taken and "protein" not in options.columns and plain(split_title(taken.title)[0]) == "protein":
        for other in layout.unused():
            if (
                other.title != taken.title
                and "protein" in suggested_roles(other.title)
                and other.mostly(is_number)
            ):
                text = tr(
                    "“{title}” is read as the protein, and not “{other}”.", title=taken.key, other=other.key
                )
                layout.warnings.append(Problem(layout.sheet.place(layout.header), text))


def _no_such_column(layout: Layout, wanted: str) -> str:
    titles = [column.key for column in layout.columns if column.title]
    nearest = difflib.get_close_matches(wanted, titles, 5, 0.5) or titles[:10]
    return tr("There is no column “{title}”. It has: {titles}.", title=wanted, titles=", ".join(nearest))


def require_roles(
    layout: Layout, options: ReadOptions, product: Product | None = None, elsewhere: Container[str] = ()
) -> None:
    """Ask for the columns that a sample table needs, that no title gave away and no other sheet has."""
    place = layout.sheet.place(layout.header)
    numeric = [column for column in layout.unused() if column.mostly(is_number)]
    if not layout.is_timed:
        text = tr("No column is known to hold the hours or the clock time of each sample.")
        dated = [column for column in layout.unused() if column.mostly(is_date)]
        if dated or numeric:
            raise ask_column(layout, "time" if dated else "hours", text, dated or numeric)
        raise refusal(
            place, text + " " + tr("The plain form has the titles batch, hours, protein, impurity.")
        )
    limited = product.weighed if product else ROLES
    for role in layout.channels:
        if role in layout.roles or role in options.columns or role in elsewhere:
            continue
        text = tr("No column is known to hold the {role}.", role=role_name(role))
        # Attributes come from several instruments, so a file without one is ordinary.
        unknown = [c for c in numeric if c.title and not (substance(c.title) or suggested_roles(c.title))]
        unknown += [c for c in numeric if c.is_hidden and role in suggested_roles(c.title, product)]
        if possible := numeric if role in ROLES else unknown if role in limited else []:
            raise ask_column(layout, role, text, possible, or_none=True)
        layout.warnings.append(Problem(place, text) if role in ROLES else note(place, text))
    if not layout.holds_samples:
        names = ", ".join(map(role_name, layout.channels))
        raise refusal(place, tr("The table has a column for none of these: {names}.", names=names))
    for role in layout.channels[1:]:
        if role in layout.roles and layout.roles[role] is layout.roles.get("protein"):
            text = tr("One column cannot be both the protein and the {role}.", role=role_name(role))
            raise refusal(place, text)
