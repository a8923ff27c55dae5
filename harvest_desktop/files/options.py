"""What a person can tell the reader about a file, and how the reader asks for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.text import tr

DateOrder = Literal["day", "month", "year"]
COLUMN_ROLES = ("batch", "hours", "time", "date", "inoculated", "protein", "impurity", "bioreactor")
# Columns that change the meaning of others: of a whole row, or of the channel whose key they follow.
ROW_ROLES = ("status", "analyte", "value")
BESIDE_ROLES = ("unit", "qualifier", "status")
_MOST_CHOICES_NAMED = 8


class SampleKey(NamedTuple):
    """One sample in an analyzer export. Ids are reused, so the time of its first result is part of it."""

    sample: str
    batch: str
    vessel: str
    analysed: datetime

    @property
    def ids(self) -> str:
        return " / ".join(filter(None, (self.sample, self.batch, self.vessel)))

    @property
    def label(self) -> str:
        """What the records keep, to know the sample again whatever batch and time it was given."""
        return f"{self.ids} @ {self.analysed:%Y-%m-%d %H:%M:%S}".strip()


class Assignment(NamedTuple):
    """Where an analyzer's sample belongs and when it was drawn. An empty batch leaves it out."""

    batch: str
    drawn: datetime | None = None


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is left empty is worked out from the file, or asked. An empty column title means none."""

    sheets: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    header_row: int | None = None
    date_order: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    zone: ZoneInfo | None = None
    repeated_hour: Literal["first", "second"] | None = None
    batch_id: str | None = None
    rows_of: str | None = None
    skip_bad_rows: bool = False
    starts: Mapping[str, datetime] = field(default_factory=dict)
    assignments: Mapping[SampleKey, Assignment] = field(default_factory=dict)
    swapped_dates: Literal["mend", "keep"] | None = None
    held_values: Literal["drop", "keep"] | None = None
    zeros: Literal["drop", "keep"] | None = None
    # For batches whose name another file has used. Apart, each gets the name of its file before its own.
    same_names: Literal["join", "apart"] | None = None
    # In a historian's column of numeric quality codes, the one that means "good".
    good_code: str | None = None

    def for_channels(self, channels: Sequence[str], *, strict: bool = True) -> "ReadOptions":
        """With roles spelled as these channels are. Any other role is refused, or else dropped."""

        def settled(
            given: Mapping[str, str], usual: Sequence[str], rare: Sequence[str], flag: str
        ) -> dict[str, str]:
            known = {role.casefold(): role for role in (*rare, *usual, *channels)}
            for role, value in given.items():
                if strict and role.casefold() not in known:
                    message = tr(
                        "{flag} takes one of the roles {roles}, not “{given}”.",
                        flag=flag,
                        roles=", ".join((*usual, *channels)),
                        given=f"{role}={value}",
                    )
                    raise InputError(message)
            return {
                known[role.casefold()]: value for role, value in given.items() if role.casefold() in known
            }

        others = [role for role in COLUMN_ROLES if role not in ("protein", "impurity")]
        beside = [f"{channel}_{kind}" for channel in ("hours", *channels) for kind in BESIDE_ROLES]
        columns = settled(self.columns, others, [*ROW_ROLES, *beside], "--column")
        units = settled(self.units, ["hours"], [], "--unit")
        return replace(self, columns=columns, units=units)

    def answered(self, choice: "Choice") -> "ReadOptions":
        """For a role, a value of None takes an earlier answer back."""
        value = choice.value
        if choice.role:
            merged = {**getattr(self, choice.option), choice.role: value}
            value = {role: given for role, given in merged.items() if given is not None}
        changes: dict[str, Any] = {choice.option: value}
        return replace(self, **changes)


@dataclass(frozen=True)
class Choice:
    """One answer: the option that it sets, and what the file would then say."""

    option: str
    value: Any
    outcome: str = ""
    role: str = ""

    @property
    def flag(self) -> str:
        if self.option == "date_order":
            return f"--{self.value}-first"
        name = self.option.replace("_", "-")
        value = self.value[0] if self.option == "sheets" else str(self.value)
        if self.option in ("sheets", "columns", "units"):
            name = name.removesuffix("s")
        if self.role:
            value = f"{self.role}={value}"
        plain = all(letter.isalnum() or letter in "=-_./" for letter in value)
        return f"--{name} {value}" if plain else f'--{name} "{value}"'


@dataclass(frozen=True, slots=True)
class Place:
    """Rows count from 1, as in a spreadsheet; 0 is the sheet as a whole."""

    file: str
    sheet: str = ""
    row: int = 0

    def __str__(self) -> str:
        parts = [self.file]
        if self.sheet:
            parts.append(tr("sheet “{name}”", name=self.sheet))
        if self.row:
            parts.append(tr("row {number}", number=self.row))
        return ", ".join(parts)


@dataclass(frozen=True, slots=True)
class Problem:
    """An error stops the file from being used. A note tells what is routine. The rest are warnings: look."""

    place: Place
    text: str
    is_error: bool = False
    is_note: bool = False

    @property
    def is_warning(self) -> bool:
        return not (self.is_error or self.is_note)

    def __str__(self) -> str:
        return f"{self.place}: {self.text}"


class Question(InputError):
    """The file can be read in several ways. As a message, it names the flags that settle it."""

    def __init__(self, place: Place, text: str, choices: list[Choice]) -> None:
        flags = [f"{c.flag} ({c.outcome})" if c.outcome else c.flag for c in choices]
        if len(flags) > _MOST_CHOICES_NAMED:
            flags[_MOST_CHOICES_NAMED - 1 : -1] = ["…"]
        advice = tr("Add {flags}.", flags=tr(" or ").join(flags))
        super().__init__(f"{place}: {text} {advice}")
        self.place, self.text, self.choices = place, text, tuple(choices)


def note(place: Place, text: str) -> Problem:
    return Problem(place, text, is_note=True)


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise InputError(tr("“{name}” is not a time zone. Name one like Europe/Berlin.", name=name)) from None


def refusal(place: Place, text: str) -> InputError:
    return InputError(f"{place}: {text}")
