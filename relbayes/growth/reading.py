"""Reads a log of failure modes and fixes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from relbayes.errors import InputError, suggest
from relbayes.io.tables import numbers
from relbayes.io.tables.header import Role, words_of
from relbayes.io.tables.options import READ_KEYS, Options
from relbayes.io.tables.sheet import Sheet

ROLES = {
    "mode": Role("mode, failure mode, name, mode name, mode id"),
    "fix_after": Role("fix after, fix after trial, fixed after, fixed after trial, after trial, fix trial, fixed, fix"),
    "effectiveness": Role("effectiveness, fef, fix effectiveness, fix effectiveness factor, d", "effectiveness fef"),
    "trial": Role(
        "trial, trials, failure trial, failure trials, failures, trial number, test, shot, failed on", "trial", None
    ),
    "event": Role("event, type, kind, action"),
}
_EVENTS = {
    **dict.fromkeys(["failure", "failed", "fail", "f"], False),
    **dict.fromkeys(["fix", "fixed", "corrective action"], True),
}


def read_modes(source: Any, given: Mapping[str, Any]) -> Iterator[tuple[str, list[Any], list[Any]]]:
    """The name, failures and fixes of each."""
    for key in given.keys() - {*ROLES, *READ_KEYS}:
        raise InputError(f"read_log takes no argument {key!r}. {suggest(key, [*ROLES, *READ_KEYS])}")
    options = Options(**{key: given[key] for key in READ_KEYS if key in given})
    sheet = Sheet(source, ROLES, {role: given[role] for role in ROLES if role in given}, options)
    for at in sheet.unused() if "effectiveness" not in sheet else ():
        if {"fix", "fixed", "fixes"} & set(words_of(sheet.headings[at])):
            raise InputError(
                f"{sheet.name} has a column {sheet.headings[at]!r}. Name the fixes with fix_after= and effectiveness=."
            )
    return (_mode(name, rows) for name, rows in sheet.groups("mode").items())


def _mode(name: str, sheet: Sheet) -> tuple[str, list[Any], list[Any]]:
    blank = [math.nan] * len(sheet)
    after = sheet.numbers("fix_after", whole=True).tolist() if "fix_after" in sheet else blank
    effectiveness = _effectiveness(sheet) if "effectiveness" in sheet else blank
    events = sheet.labels("event") if "event" in sheet else ["failure"] * len(sheet)
    failures, fixes = list[Any](), list[tuple[Any, Any]]()
    for row, (cell, event, last, share) in enumerate(
        zip(sheet.cells("trial"), events, after, effectiveness, strict=True)
    ):
        trials, is_fix = _trials(sheet, row, cell), _EVENTS.get(str(event).casefold())
        if is_fix is None:
            sheet.refuse(row, f"mode {name!r} has the event {event!r}. Use failure or fix.")
        if is_fix and len(trials) == 1 and math.isnan(last):
            last = trials[0]
        failures += [] if is_fix else trials
        if math.isnan(last) != (share != share) and not (math.isnan(last) and share == 0):
            sheet.refuse(row, f"a fix of mode {name!r} needs both the trial that it follows and its effectiveness.")
        if math.isnan(last) and (is_fix or not trials):
            sheet.refuse(row, f"mode {name!r} has neither a failure nor a fix here.")
        # A fix is often repeated beside each failure of its mode.
        if not math.isnan(last) and (last, share) not in fixes:
            if any(last == other for other, _ in fixes):
                sheet.refuse(row, f"mode {name!r} has two different fixes after trial {last:g}. Combine them in one.")
            fixes.append((last, share))
    return name, failures, fixes


def _effectiveness(sheet: Sheet) -> list[Any]:
    cells = sheet.cells("effectiveness")
    if any(hasattr(cell, "_log_density") for cell in cells):
        return [math.nan if cell is None else cell for cell in cells]
    percents = [
        numbers.readings(cell[:-1].strip()) if isinstance(cell, str) and cell.endswith("%") else {} for cell in cells
    ]
    if all(each or cell is None for each, cell in zip(percents, cells, strict=True)):
        return [min(each.values()) / 100 if each else math.nan for each in percents]
    return sheet.numbers("effectiveness").tolist()


def _trials(sheet: Sheet, row: int, cell: Any) -> list[Any]:
    if isinstance(cell, list | tuple):
        return list(cell)
    if numbers.is_blank(cell) or not isinstance(cell, str):
        return [] if numbers.is_blank(cell) else [cell]
    if re.search(r"(?<!\d)\d[,.]\d{3}(?!\d)", cell) or not re.fullmatch(r"\d+(\.0+)?([ ,;|]+\d+)*", cell):
        sheet.refuse(
            row, f"{sheet.heading('trial')} is {cell!r}. Give whole numbers with spaces between them, as in 4 7 1250."
        )
    return [float(each) for each in re.split(r"[ ,;|]+", cell)]
