"""From a table to the arguments of `Lives`."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from relbayes.errors import InputError
from relbayes.io.readers import column_names as usual
from relbayes.io.tables import dates, numbers
from relbayes.io.tables.header import Role
from relbayes.io.tables.sheet import Sheet, to_days

ROLES = {
    "start_date": Role(
        "in service, start, installed, from", "service start installed install installation commissioned", True
    ),
    "failure_date": Role("failed, failure date, date failed, fail date", "failure failed fail", True),
    "end_date": Role(
        "end, to, as of, out of service, out of service date", "end removed removal last censored censor", True
    ),
    "lower": Role(
        "lower, left, low, lower bound, interval start, last inspected, last inspection, last good, from", "lower"
    ),
    "upper": Role("upper, right, high, upper bound, interval end, found failed, first failed, to", "upper"),
    "entry": Role(
        "entry, entered, truncation, start, start age, start time, start hours, initial age", "entry truncation"
    ),
    "time": usual.TIME,
    "censored": Role(
        "censored, censor, censoring, cens, suspended, suspension, suspensions", "censored censoring censor suspended"
    ),
    "survived": Role("survived, survivor, survivors, working, running, alive, passed, ok", "survived working running"),
    "failed": usual.STATUS,
    "count": usual.COUNT,
    "cause": Role("cause, failure cause, failed part"),
}
_SURVIVOR_CAUSES = ("", "none", "-")


def arguments(sheet: Sheet) -> dict[str, Any]:
    states = _states(sheet)
    if sheet.has_values("start_date") and not sheet.has_values("time"):
        found = _from_times(sheet, *_from_dates(sheet, states))
    elif sheet.has_values("lower") or sheet.has_values("upper"):
        found = _from_bounds(sheet, states)
    else:
        time = sheet.times("time")
        found = _from_times(sheet, time, _all_failed(sheet) if states is None else states)
    if sheet.has_values("count"):
        found["count"] = sheet.numbers("count", whole=True)
    if sheet.has_values("entry"):
        found["entry"] = sheet.times("entry")
    if sheet.has_values("cause"):
        found["cause"] = [_cause(label) for label in sheet.labels("cause")]
    return found


def _cause(label: str | None) -> set[str] | None:
    blank = label is None or numbers.is_blank(label) or label.casefold() in ("unknown", "?")
    if blank or (len(str(label)) > 2 and usual.state_word(label) == 0):
        return None
    return {name.strip() for name in re.split(r"\||\s+or\s+", str(label))}


def _states(sheet: Sheet) -> np.ndarray | None:
    roles = [role for role in ("failed", "censored", "survived") if sheet.has_values(role)]
    roles, found = [role for role in roles if sheet.was_given(role)] or roles, []
    for role in roles:
        # In R's convention a 1 in the censoring column is a failure, and in most others it is a survivor.
        unclear = role == "censored" and not sheet.was_given(role) and any(map(numbers.is_number, sheet.cells(role)))
        name = sheet.heading(role)
        fix = f"Give censored={name!r} if 1 marks a survivor, or failed={name!r} if 1 marks a failure."
        yes_means = None if unclear and len(roles) == 1 else int(role == "failed")
        found.append(usual.states(sheet, role, yes_means, fix))
    for row in np.flatnonzero(np.ptp(np.minimum(found, 1), axis=0) > 0) if len(found) > 1 else ():
        names = " and ".join(repr(sheet.heading(role)) for role in roles)
        sheet.refuse(
            row, f"{names} disagree. If they are numbers of units, give failures and survivors rows of their own."
        )
    return found[0] if found else None


def _all_failed(sheet: Sheet) -> np.ndarray:
    """Only if no other column could be saying otherwise."""
    suspects = [at for at in sheet.unused() if sheet.headings[at] and usual.looks_like_states(sheet.at(at))]
    suspects += [at for at in sheet.unexplained() if len(set(map(str, sheet.at(at)))) <= max(len(sheet) // 2, 2)]
    names = [sheet.headings[at] for at in suspects] + [
        sheet.heading(r) for r in ("failed", "failure_date") if r in sheet
    ]
    if names:
        raise InputError(
            f"{sheet.name} does not clearly say which units failed. If the column {names[0]!r} does, give "
            f"failed={names[0]!r}; if all of them failed, give failed=True."
        )
    return np.ones(len(sheet))


def _from_times(sheet: Sheet, time: np.ndarray, states: np.ndarray) -> dict[str, Any]:
    for row in np.flatnonzero(states == usual.INTERVAL):
        sheet.refuse(row, "an interval needs two ends. Give columns lower and upper.")
    if not (states == usual.LEFT).any() or np.isnan(time + states).any():
        return {"time": time, "failed": np.minimum(states, 1)}
    return {"lower": np.where(states == usual.LEFT, 0, time), "upper": np.where(states == 0, np.inf, time)}


def _from_bounds(sheet: Sheet, states: np.ndarray | None) -> dict[str, Any]:
    if "upper" not in sheet and "time" in sheet:
        raise InputError(
            f"{sheet.name} has both {sheet.heading('lower')!r} and {sheet.heading('time')!r}. Give upper= or "
            "lower=None."
        )
    lower, upper = sheet.times("lower"), sheet.times("upper")
    if states is not None:
        upper = np.where((states == 0) & (lower == upper), np.inf, upper)
        for row in np.flatnonzero(((states == 0) & np.isfinite(upper)) | ((states > 0) & ~np.isfinite(upper))):
            sheet.refuse(
                row, "the status contradicts the upper end, which is blank for a survivor and for nothing else."
            )
    return {"lower": lower, "upper": upper}


def _from_dates(sheet: Sheet, states: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    roles = [role for role in ("start_date", "failure_date", "end_date") if role in sheet]
    days = dict(zip(roles, sheet.days(*roles), strict=True))
    failure, end = (days.get(role, np.full(len(sheet), np.nan)) for role in ("failure_date", "end_date"))
    if states is None:
        states = 1.0 * ~np.isnan(failure) if "failure_date" in sheet else _all_failed(sheet)
    end = np.where(np.isnan(failure), end, failure)
    for row in np.flatnonzero(np.isnan(end)):
        if states[row] != 0 or sheet.options.as_of is None:
            fix = (
                "Give as_of='2024-03-31', the date on which it was still working."
                if states[row] == 0
                else "Fill it in."
            )
            sheet.refuse(row, f"the unit has no failure date and no end date. {fix}")
        end[row] = _as_of(sheet)
    for row in np.flatnonzero(end < days["start_date"]):
        sheet.refuse(row, "the life ends before the unit went into service. Check the dates, and dayfirst=.")
    return sheet.in_unit(end - days["start_date"], "days", "time"), states


def _as_of(sheet: Sheet) -> float:
    found = set(dates.readings(sheet.options.as_of).values())
    if len(found) != 1:
        raise InputError(f"as_of must be a date such as '2024-03-31', not {sheet.options.as_of!r}.")
    return to_days(found.pop())
