"""Finds the header of a table, and the column that plays each role."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from relbayes.errors import InputError
from relbayes.io.tables import dates, numbers
from relbayes.io.tables.grid import Grid
from relbayes.io.tables.options import Options
from relbayes.time_units import unit_named

_TITLE_LINES = 40
_FILLERS = ("of", "the", "in", "at", "on", "total")
_COUNTERS = ("no", "number", "num", "nr", "n", "count", "qty")


@dataclass(frozen=True)
class Role:
    #: Whole names, separated by commas, and single words that mark a longer name.
    names: str
    words: str = ""
    #: Whether the column holds dates, or None if its cells may look like either.
    dated: bool | None = False

    def fit(self, heading: Any) -> int:
        """2 for one of the usual names, 1 for a name with one of the words, and else 0."""
        whole, bare = words_of(heading), words_of(re.sub(r"[(\[].*[)\]]", "", str(heading)))
        known = [words_of(name) for name in self.names.split(",")]
        uncounted = [word for word in bare if word not in _COUNTERS]
        if whole and (whole in known or bare in known):
            return 2
        return int(
            bool(set(bare) & set(self.words.split()))
            or (bool(uncounted) and uncounted in known and bare[0] in _COUNTERS)
        )


def words_of(heading: Any) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", str(heading or "")))
    words = re.findall(r"[^\W_]+", text.casefold())
    return [word for word in words if word not in _FILLERS] or words


def unit_of(heading: Any) -> str | None:
    """The unit of time that a heading shows, unless it also shows a multiple."""
    words = words_of(heading)
    if any(
        word in ("hundred", "hundreds", "thousand", "thousands", "k", "million") or re.search(r"\d", word)
        for word in words
    ):
        return None
    return next(filter(None, map(unit_named, words)), None)


def is_same(heading: Any, name: Any) -> bool:
    return heading is not None and " ".join(str(heading).casefold().split()) == " ".join(str(name).casefold().split())


def find_header(grids: list[Grid], roles: Mapping[str, Role], named: list[str], options: Options) -> tuple[Grid, int]:
    """The reading of the file, and the row in it, that shows the most known names."""

    def score(cells: list[Any]) -> int:
        fits = [
            3 if any(is_same(cell, name) for name in named) else max(r.fit(cell) for r in roles.values())
            for cell in cells
        ]
        return sum(fits)

    found = []
    for grid in grids:
        rows = grid.rows[: 1 if grid.place == "index" else _TITLE_LINES]
        if options.header is not None and grid.place != "index":
            chosen = [position for position, (line, _) in enumerate(grid.rows) if line == options.header]
        else:
            chosen = [position for position, (_, cells) in enumerate(rows) if grid.place == "index" or _is_wordy(cells)]
        if chosen:
            # Of rows that tie, a title is narrower than the header, and rows of words come after it.
            best = max(chosen, key=lambda at: (score(grid.rows[at][1]), _is_full(grid, at), _precedes_data(grid, at)))
            if not score(grid.rows[best][1]) or not _is_full(grid, best):
                best = next((at for at in chosen if _is_full(grid, at) and _precedes_data(grid, at)), best)
            found.append((score(grid.rows[best][1]), _is_full(grid, best), len(grid.rows[best][1]), grid, best))
    if not found:
        problem = "has no header. Add a first row that names the columns" if any(g.rows for g in grids) else "is empty"
        raise InputError(f"{grids[0].name} {problem}.")
    rivals = [grid.sheet for points, _, _, grid, _ in found if grid.sheet and points >= 2]
    if len(rivals) > 1:
        raise InputError(
            f"The workbook has tables on the sheets {', '.join(map(repr, rivals))}. Choose one with sheet=."
        )
    *_, grid, position = max(found, key=lambda each: (each[2] > 1, *each[:3]) if each[0] else (False, *each[:3]))
    for line, cells in grid.rows[:position] if options.header is None else ():
        if sum(map(numbers.is_number, cells)) > len(cells) / 2 and len(cells) >= min(len(grid.rows[position][1]), 2):
            raise InputError(
                f"{grid.prefix} {line} holds numbers above the header. Keep one table in a file, or give "
                f"header={grid.rows[position][0]} to skip what is above it."
            )
    return grid, position


def _is_wordy(cells: list[Any]) -> bool:
    return not any(numbers.is_number(cell) or dates.readings(cell) for cell in cells)


def _is_full(grid: Grid, position: int) -> bool:
    return all(len(cells) <= len(grid.rows[position][1]) for _, cells in grid.rows[position + 1 : position + 4])


def _precedes_data(grid: Grid, position: int) -> bool:
    return position + 1 < len(grid.rows) and not _is_wordy(grid.rows[position + 1][1])
