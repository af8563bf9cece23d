"""The arguments that settle what a file leaves open."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from relbayes.errors import InputError, check_choice, check_whole


@dataclass(frozen=True)
class Options:
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    #: The line of the header, counted from 1.
    header: int | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    #: The unit to give times in, where dates or a column's name show their own.
    time_unit: str | None = None
    #: The date on which units with no end date were still working.
    as_of: Any = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice(self.decimal, [".", ","], "decimal")
        if self.header is not None:
            check_whole(self.header, "header, the number of its line,", least=1)
        if self.separator is not None and not (isinstance(self.separator, str) and len(self.separator) == 1):
            raise InputError(f"separator must be one character, such as ';', not {self.separator!r}.")
        if self.dayfirst is not None and not isinstance(self.dayfirst, bool):
            raise InputError(f"dayfirst must be True or False, not {self.dayfirst!r}.")


READ_KEYS = tuple(field.name for field in dataclasses.fields(Options))
