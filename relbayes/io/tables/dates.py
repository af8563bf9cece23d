"""Dates in the usual spellings."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_CLOCK = re.compile(r"[ T,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?$", re.IGNORECASE)
_FIELDS = re.compile(r"(\w+?)(?:st|nd|rd|th)?([-/. ]+)(\w+?)(?:st|nd|rd|th)?[-/., ]+(\d+)\.?")


def readings(cell: Any) -> dict[bool, dt.datetime]:
    """The cell's date if days come first (True), and if months do (False)."""
    if isinstance(cell, dt.date):
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime(cell.year, cell.month, cell.day)
        return _either(moment)
    if not isinstance(cell, str):
        return {}
    if re.match(r"\d{4}-\d\d-\d\d", cell):
        try:
            return _either(dt.datetime.fromisoformat(cell))
        except ValueError:
            pass
    clock, time = _CLOCK.search(cell), dt.timedelta()
    if clock:
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        cell, time = cell[: clock.start()], dt.timedelta(hours=hour, minutes=int(clock[2]), seconds=int(clock[3] or 0))
    if not (fields := _FIELDS.fullmatch(cell)):
        return {}
    first, mark, second, third = fields.groups()
    orders = {True: (third, second, first), False: (third, first, second)}
    if len(first) == 4 and first.isdecimal():
        orders = dict.fromkeys(orders, (first, second, third))
    elif not first.isdecimal() or not second.isdecimal() or mark == ".":
        orders = dict.fromkeys(orders, orders[first.isdecimal()])
    dates = {dayfirst: _date(*order) for dayfirst, order in orders.items()}
    return {dayfirst: date + time for dayfirst, date in dates.items() if date}


def _either(moment: dt.datetime) -> dict[bool, dt.datetime]:
    naive = moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment
    return {True: naive, False: naive}


def _date(year: str, month: str, day: str) -> dt.datetime | None:
    named = [number for number, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month.casefold())]
    try:
        full = dt.datetime.strptime(year, "%y" if len(year) == 2 else "%Y").year
        return dt.datetime(full, named[0] if named else int(month), int(day))
    except (ValueError, OverflowError):
        return None
