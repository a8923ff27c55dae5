"""Conditional formatting: rules that strike cells out, or show their numbers as something else."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from harvest_desktop.files.cells import Area, Blank, Cell, Percent, Row, Shown, cell_at, column_index
from harvest_desktop.files.loading.formats import COMPARISONS, NumberLook, struck_out

# A row and a column to whether the rule holds there.
Condition = Callable[[list[Row], int, int], bool]
_Operand = Callable[[list[Row], int, int], Cell]

_OPERAND = r'"[^"]*"|[^<>="]+'
_COMPARISON = re.compile(rf"({_OPERAND})(<=|>=|<>|<|>|=)({_OPERAND})")
_REFERENCE = re.compile(r"(\$?)([A-Z]{1,3})(\$?)(\d{1,7})")
_MOST_CELLS_TESTED = 500_000


@dataclass(frozen=True)
class Rule:
    """All of `comparisons` must hold, such as `$E2="void"`. They are written for the cell at `origin`."""

    areas: Sequence[Area]
    origin: tuple[int, int]
    comparisons: Sequence[str]
    look: NumberLook
    struck: bool


def _operand(text: str, origin: tuple[int, int]) -> _Operand:
    if reference := _REFERENCE.fullmatch(text):
        top, left = int(reference[4]) - 1, column_index(reference[2])

        def referred(rows: list[Row], row: int, column: int) -> Cell:
            row = top if reference[3] else top + row - origin[0]
            column = left if reference[1] else left + column - origin[1]
            return cell_at(rows[row], column) if 0 <= row < len(rows) and column >= 0 else ""

        return referred
    constant: Cell = text[1:-1] if text.startswith('"') else float(text)
    return lambda *_: constant


def _stored(cell: Cell) -> float | str:
    """What a rule compares. Raises `ValueError` where the format has changed the value beyond telling."""
    cell = cell.was if isinstance(cell, Blank) else cell
    if isinstance(cell, Percent):
        return cell / 100
    if isinstance(cell, float):
        return cell
    if isinstance(cell, str) and not isinstance(cell, Shown):
        return cell.casefold()
    raise ValueError(cell)


def _condition(text: str, origin: tuple[int, int]) -> Condition:
    parts = _COMPARISON.fullmatch(text.strip()[:300])
    if parts is None:
        raise ValueError(text)
    compare, sides = COMPARISONS[parts[2]], [_operand(parts[n].strip(), origin) for n in (1, 3)]

    def holds(rows: list[Row], row: int, column: int) -> bool:
        one, two = (_stored(side(rows, row, column)) for side in sides)
        if isinstance(one, str) == isinstance(two, str):
            return bool(compare(one, two))
        # Beside a number, an empty cell counts as 0. Any other text is larger than every number.
        return bool(compare(*((isinstance(v, str) and v != "", v or 0.0) for v in (one, two))))

    return holds


def _places(rows: list[Row], areas: Sequence[Area]) -> Iterator[tuple[int, int]]:
    for top, bottom, left, right in areas:
        for row in range(top, min(bottom, len(rows))):
            yield from ((row, column) for column in range(left, min(right, len(rows[row]))))


def _changes(rows: list[Row], rule: Rule) -> Iterator[tuple[tuple[int, int], Cell]]:
    conditions = [_condition(text, rule.origin) for text in rule.comparisons]
    for row, column in _places(rows, rule.areas):
        cell = rows[row][column]
        if cell != "" and all(holds(rows, row, column) for holds in conditions):
            if rule.struck:
                yield (row, column), struck_out(cell)
            elif isinstance(value := _stored(cell), float):
                yield (row, column), rule.look(value)


def apply_rules(rows: list[Row], width: int, rules: Sequence[Rule]) -> list[Rule]:
    """Change the cells, the first rule winning. Returns the rules that are too intricate to be followed."""
    changed: dict[tuple[int, int], Cell] = {}
    unfollowed, tested = [], 0
    for rule in sorted(rules, key=lambda rule: not rule.struck):
        tested += sum(
            max(0, min(bottom, len(rows)) - top) * max(1, min(right, width) - left)
            for top, bottom, left, right in rule.areas
        )
        try:
            if tested > _MOST_CELLS_TESTED:
                raise ValueError(tested)
            for place, cell in list(_changes(rows, rule)):
                changed.setdefault(place, cell)
        except ValueError:
            unfollowed.append(rule)
    # Rows that a file gives once and repeats are one list.
    for row in {row for row, _ in changed}:
        rows[row] = list(rows[row])
    for (row, column), cell in changed.items():
        rows[row][column] = cell
    return unfollowed
