"""A table whose columns are known by their roles, and which names the line of every fault."""

from __future__ import annotations

import copy
import datetime as dt
import itertools
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from relbayes.errors import InputError, suggest
from relbayes.evidence.places import Placed, Places
from relbayes.io.tables import dates, numbers
from relbayes.io.tables.header import Role, find_header, is_same, unit_of, words_of
from relbayes.io.tables.options import Options
from relbayes.io.tables.source import grids
from relbayes.time_units import DAYS, unit_named

_TOTAL = re.compile(r"(grand |sub-?|running )?(totals?|sum|average|avg|mean|overall):?", re.IGNORECASE)
_LABELS = frozenset(
    [
        "id",
        "no",
        "nr",
        "number",
        "serial",
        "sn",
        "sample",
        "index",
        "row",
        "unnamed",
        "note",
        "notes",
        "comment",
        "comments",
        "remark",
        "remarks",
        "description",
        "operator",
        "run",
        "test",
        "shot",
        "flight",
        "date",
        "lot",
        "batch",
    ]
)


class Sheet:
    def __init__(self, source: Any, roles: Mapping[str, Role], given: Mapping[str, Any], options: Options) -> None:
        """`given` holds, by role, a column's name, a value for every row, or None if there is no such column."""
        named = [name for name in given.values() if isinstance(name, str)]
        self._grid, position = find_header(grids(source, options), roles, named, options)
        self.name, self.options, self.headings = self._grid.name, options, self._grid.rows[position][1]
        self._rows, self._given = self._grid.rows[position + 1 :], given
        self._columns = {role: self._position(name, role) for role, name in given.items() if isinstance(name, str)}
        self._units: dict[str, str] = {}
        self._marks: dict[tuple[int | str, bool], str] = {}
        self._check_rows()
        for fit in (2, 1):
            for role in roles:
                if role not in given and role not in self._columns:
                    self._find(role, roles[role], fit)

    def _position(self, name: str, role: str) -> int:
        found = [position for position, heading in enumerate(self.headings) if is_same(heading, name)]
        if len(found) != 1:
            problem = f"has {len(found)} columns" if found else "has no column"
            fix = "Rename one." if found else suggest(name, map(str, filter(None, self.headings)))
            raise InputError(f"{self.name} {problem} named {name!r}, for {role}. {fix}")
        return found[0]

    def _check_rows(self) -> None:
        if not self._rows:
            raise InputError(f"{self.name} has a header and no rows.")
        for row, (_, cells) in enumerate(self._rows):
            if len(cells) > len(self.headings):
                self.refuse(
                    row,
                    f"there are {len(cells)} cells under {len(self.headings)} headings. Name every column, and put a "
                    "number that holds the separator in quotes.",
                )
            if any(isinstance(cell, str) and _TOTAL.fullmatch(cell) for cell in cells):
                self.refuse(row, "this looks like a row of totals, which would count the data twice. Remove it.")

    def _find(self, role: str, wanted: Role, fit: int) -> None:
        found = [
            at
            for at in self.unused()
            if wanted.fit(self.headings[at]) == fit and wanted.dated in (None, self._is_dated(at))
        ]
        if len(found) > 1:
            names = " and ".join(repr(self.headings[at]) for at in found)
            raise InputError(
                f"In {self.name}, both {names} could be {role}. Choose one, as in {role}={self.headings[found[0]]!r}."
            )
        if found:
            self._columns[role] = found[0]

    def _is_dated(self, position: int) -> bool:
        cells = list(itertools.islice(itertools.filterfalse(numbers.is_blank, self.at(position)), 20))
        return any(map(dates.readings, cells)) if cells else "date" in words_of(self.headings[position])

    # Columns

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, role: str) -> bool:
        return role in self._columns or self._given.get(role) is not None

    def was_given(self, role: str) -> bool:
        return role in self._given

    def has_values(self, role: str) -> bool:
        return role in self and not all(map(numbers.is_blank, self.cells(role)))

    def unused(self) -> list[int]:
        return [at for at in range(len(self.headings)) if at not in self._columns.values()]

    def unexplained(self) -> list[int]:
        """Unused columns that hold something, and are not plainly labels or remarks."""
        headed = [at for at in self.unused() if self.headings[at] and _LABELS.isdisjoint(words_of(self.headings[at]))]
        return [at for at in headed if not all(map(numbers.is_blank, self.at(at)))]

    def assign(self, role: str, position: int) -> None:
        self._columns[role] = position

    def heading(self, role: str) -> str:
        return str(self.headings[self._columns[role]]) if role in self._columns else role

    def at(self, position: int) -> list[Any]:
        return [cells[position] if position < len(cells) else None for _, cells in self._rows]

    def cells(self, role: str) -> list[Any]:
        if role not in self:
            headings = ", ".join(repr(heading) for heading in self.headings if heading)
            raise InputError(
                f"{self.name} has no column known as {role}. Name it with {role}=. Its columns are {headings}."
            )
        return self.at(self._columns[role]) if role in self._columns else [self._given[role]] * len(self)

    def refuse(self, row: int | np.integer, problem: str) -> NoReturn:
        raise InputError(f"{self.placed(None).places.row(int(row))}: {problem}")

    def placed(self, values: Any) -> Placed:
        return Placed(values, Places(self._grid.prefix, [line for line, _ in self._rows]))

    def groups(self, role: str) -> dict[str, Sheet]:
        """The rows under each label. Spellings of numbers and dates are still settled by the whole table."""
        rows: dict[str, list[Any]] = {}
        for row, label in enumerate(self.labels(role)):
            if label is None:
                self.refuse(row, f"{self.heading(role)} is blank. Fill it in on every row.")
            rows.setdefault(label, []).append(self._rows[row])
        found = {}
        for label, own in rows.items():
            found[label] = part = copy.copy(self)
            part._rows, part._whole, part._columns = own, self, dict(self._columns)
        return found

    # Values

    _whole: Sheet | None = None

    def labels(self, role: str) -> list[str | None]:
        """Labels that differ only in case, spacing, letter width or a last full stop take the first spelling."""
        first: dict[str, str] = {}
        cells = [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in self.cells(role)]
        return [None if c is None else first.setdefault(folded_label(str(c)), str(c)) for c in cells]

    def _parsed(self, role: str, read: Callable[[Any], dict[Any, Any]], problem: str) -> list[dict[Any, Any]]:
        cells = self.cells(role)
        known = {cell: read(cell) for cell in {cell for cell in cells if isinstance(cell, str)}}
        column = [known[cell] if isinstance(cell, str) else read(cell) for cell in cells]
        for row, (cell, options) in enumerate(zip(cells, column, strict=True)):
            if not options:
                self.refuse(row, f"{self.heading(role)} is {cell!r}, which is {problem}")
        return column

    def numbers(self, role: str, *, whole: bool = False) -> np.ndarray:
        """NaN stands for a blank."""
        column = self._readings(role)
        mark = self.options.decimal or (self._whole or self)._decimal_mark(role, whole, None if self._whole else column)
        for row, options in enumerate(column):
            if mark not in options:
                self.refuse(
                    row,
                    f"{self.heading(role)} is {self.cells(role)[row]!r}, but the decimal mark is {mark!r}. Correct it.",
                )
        return np.array([options[mark] for options in column])

    def _readings(self, role: str) -> list[dict[str, float]]:
        return self._parsed(role, numbers.readings, "not a plain number. Correct it; an open end is blank or *.")

    def _decimal_mark(self, role: str, whole: bool, column: list[dict[str, float]] | None) -> str:
        """It is kept, since every group of a long table asks for it."""
        if (key := (self._columns.get(role, role), whole)) not in self._marks:
            self._marks[key] = self._mark_of(role, whole, column or self._readings(role))
        return self._marks[key]

    def _mark_of(self, role: str, whole: bool, column: list[dict[str, float]]) -> str:
        cells = self.cells(role)
        marks = numbers.marks_of(column, whole) or set(next(options for options in column if len(options) == 1))
        doubtful = [
            row for row, options in enumerate(column) if len(marks) == 2 and abs(options["."] - options[","]) > 0
        ]
        if not doubtful:
            return max(marks)
        others = [[numbers.readings(cell) for cell in self.at(at)] for at in self._columns.values()]
        shown = {mark for other in others if len(own := numbers.marks_of(other, False)) == 1 for mark in own}
        if len(shown) == 1:
            return shown.pop()
        if self._grid.separator != ";" and numbers.point_is_plain(cells, column):
            return "."
        row = doubtful[0]
        self.refuse(
            row,
            f"{self.heading(role)} is {cells[row]!r}, which is ambiguous. Give decimal='.' to read it as "
            f"{column[row]['.']:g}, or decimal=',' to read it as {column[row][',']:g}.",
        )

    def times(self, role: str) -> np.ndarray:
        """In `time_unit` if that was given and the heading shows a unit, and else as they stand."""
        return self.in_unit(self.numbers(role), unit_of(self.heading(role)) if role in self._columns else None, role)

    def in_unit(self, values: np.ndarray, own: str | None, role: str) -> np.ndarray:
        wanted = unit_named(self.options.time_unit)
        if own and self.options.time_unit is not None and wanted is None:
            raise InputError(f"time_unit cannot be {self.options.time_unit!r}. {suggest(self.options.time_unit, DAYS)}")
        if unit := wanted or own:
            self._units[role] = unit
        if len(set(self._units.values())) > 1:
            raise InputError(f"The times in {self.name} are in different units. Give time_unit= to convert them.")
        return values * DAYS[own] / DAYS[wanted] if own and wanted and own != wanted else values

    @property
    def time_unit(self) -> str | None:
        """The unit of the times that have been read, where the table shows it."""
        return next(iter(self._units.values()), None)

    def days(self, *roles: str) -> list[np.ndarray]:
        """Columns of dates as numbers of days, with NaN for a blank."""
        dayfirst = self.options.dayfirst
        dayfirst = (self._whole or self)._dayfirst(roles) if dayfirst is None else dayfirst
        found = []
        for role in roles:
            column = self._dates(role)
            for row, options in enumerate(column):
                if dayfirst not in options:
                    order = "day" if dayfirst else "month"
                    self.refuse(
                        row, f"{self.heading(role)} is {self.cells(role)[row]!r}, but the {order} comes first here."
                    )
            found.append(np.array([to_days(options[dayfirst]) for options in column]))
        return found

    def _dates(self, role: str) -> list[dict[bool, Any]]:
        def read(cell: Any) -> dict[bool, Any]:
            return {True: None, False: None} if numbers.is_blank(cell) else dates.readings(cell)

        return self._parsed(role, read, "not a date. Write it as 2024-03-31.")

    def _dayfirst(self, roles: tuple[str, ...]) -> bool:
        cells = [(role, row, options) for role in roles for row, options in enumerate(self._dates(role))]
        for _, _, options in cells:
            if len(options) == 1:
                return next(iter(options))
        for role, row, options in cells:
            if options[True] != options[False]:
                self.refuse(
                    row,
                    f"the date {self.cells(role)[row]!r} is ambiguous. Give dayfirst=True if the day comes first, or "
                    "dayfirst=False if the month does.",
                )
        return True


def to_days(moment: dt.datetime | None) -> float:
    return np.nan if moment is None else (moment - dt.datetime(2000, 1, 1)).total_seconds() / 86400


def folded_label(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".")
