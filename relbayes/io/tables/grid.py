"""A table as rows of tidy cells, within the limits on its size."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from typing import Any

from relbayes.errors import InputError

MOST_ROWS, MOST_CELLS, MOST_UNPACKED = 2_000_000, 30_000_000, 500_000_000
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


@dataclass(frozen=True)
class Grid:
    name: str
    #: Each row that is not empty, with its line number or its index. A blank cell is None.
    rows: list[tuple[Any, list[Any]]]
    place: str = "line"
    separator: str | None = None
    sheet: str | None = None

    @property
    def prefix(self) -> str:
        return "index" if self.place == "index" else f"{self.name}, {self.place}"


def tidy(cell: Any) -> Any:
    if isinstance(cell, str):
        visible = cell if cell.isprintable() else cell.translate(_INVISIBLE)
        return unicodedata.normalize("NFC", visible).strip() or None
    return None if type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and cell != cell) else cell


def too_large(name: str) -> InputError:
    limit = f"{MOST_ROWS:,} rows and {MOST_CELLS:,} cells"
    return InputError(f"{name} is larger than the limit of {limit}. Merge equal rows, with a column of counts.")


def kept(rows: Any, name: str) -> list[tuple[Any, list[Any]]]:
    found, size = [], 0
    for number, (line, row) in enumerate(rows):
        size += len(row)
        if number > MOST_ROWS or size > MOST_CELLS:
            raise too_large(name)
        cells = [tidy(cell) for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            found.append((line, cells))
    return found
