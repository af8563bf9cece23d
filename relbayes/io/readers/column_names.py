"""The usual names of columns, and the usual words for what became of a unit."""

from __future__ import annotations

from typing import Any

import numpy as np

from relbayes.errors import InputError
from relbayes.io.tables import numbers
from relbayes.io.tables.header import Role, words_of
from relbayes.io.tables.sheet import Sheet

_UNITS = "hours hour hrs hr h days weeks months years yrs minutes seconds cycles km miles kilohours"
NODE = Role("node, part, component, subsystem, assembly, part name, component name, node name")
TIME = Role(
    f"time, t, life, lifetime, age, ttf, duration, time to failure, {_UNITS.replace(' ', ',')}",
    f"time life age {_UNITS}",
)
AGE = Role(f"age, time, t, {_UNITS.replace(' ', ',')}", f"age time {_UNITS}")
COUNT = Role(
    "count, counts, quantity, qty, n, number, frequency, freq, units, items, number in state",
    "count quantity qty frequency",
)
STATUS = Role(
    "failed, status, state, event, failure, failures, fail, result, outcome, f/s, f/c, f or s, state f or s",
    "status state event failed",
)
FAILURES = Role("failures, failed, failure, fails, fail, defects, defective, rejects, f, events", "failures failed")
VALUE = Role(
    "value, values, reading, readings, measurement, measurements, measured, y, level, response", "value reading"
)

_FAILED = "f fail fails failed failure failures dead died broken broke exact observed event no-go nogo ng"
_WORKED = (
    "s c r p censored right suspended suspension suspend survived survivor surviving working works worked running "
    "operating operational alive ok good pass passed success successful go unfailed"
)
_PHRASES = {
    "right censored": 0,
    "still running": 0,
    "still working": 0,
    "service": 0,
    "not failed": 0,
    "no failure": 0,
    "no go": 1,
}
LEFT, INTERVAL = 2, 3
_STATES = {
    **dict.fromkeys(_FAILED.split(), 1),
    **dict.fromkeys(_WORKED.split(), 0),
    **_PHRASES,
    **dict.fromkeys(["left", "left censored"], LEFT),
    **dict.fromkeys(["interval", "interval censored"], INTERVAL),
}
_ANSWERS = {**dict.fromkeys(["yes", "y", "true", "t"], 1), **dict.fromkeys(["no", "n", "false"], 0)}


def state_word(cell: Any) -> int | None:
    return _STATES.get(" ".join(words_of(cell))) if isinstance(cell, str) else None


def answer(cell: Any) -> int | None:
    """1 for yes and 0 for no, in words or in figures."""
    if numbers.is_number(cell):
        return {0.0: 0, 1.0: 1}.get(next(iter(numbers.readings(cell).values())))
    return _ANSWERS.get(str(cell).casefold())


def looks_like_states(cells: list[Any]) -> bool:
    given = [cell for cell in cells if not numbers.is_blank(cell)]
    return bool(given) and all(state_word(cell) is not None or answer(cell) is not None for cell in given)


def states(sheet: Sheet, role: str, yes_means: int | None, how_to_say: str = "") -> np.ndarray:
    """1 for failed, 0 for not, LEFT or INTERVAL, and NaN for a blank. A word that names a state speaks for itself."""
    cells, found = sheet.cells(role), []
    only_true_or_false = {str(cell).casefold() for cell in cells if cell is not None} <= {"t", "f"}
    letters = only_true_or_false and any(str(cell).casefold() == "t" for cell in cells)
    meanings: dict[str, tuple[int | None, int | None]] = {}
    for row, cell in enumerate(cells):
        if (text := str(cell)) not in meanings:
            meanings[text] = (None, int(text.casefold() == "t")) if letters else (state_word(cell), answer(cell))
        word, said = meanings[text]
        if numbers.is_blank(cell) or word is not None:
            found.append(np.nan if word is None else word)
        elif said is None:
            sheet.refuse(
                row,
                f"{sheet.heading(role)} is {cell!r}. Use F or failed for a failure, and S, C or survived otherwise.",
            )
        elif yes_means is None:
            raise InputError(
                f"In {sheet.name}, the column {sheet.heading(role)!r} is ambiguous: {cell!r} could mean either. "
                f"{how_to_say}"
            )
        else:
            found.append(yes_means if said else 1 - yes_means)
    return np.array(found, dtype=float)
