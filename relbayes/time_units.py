"""Units of time."""

#: In days. A year is 365.25 of them, and a month is a twelfth of a year.
DAYS = {
    "seconds": 1 / 86400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1,
    "weeks": 7,
    "months": 30.4375,
    "years": 365.25,
}
_SHORT = {"h": "hours", "hr": "hours", "d": "days", "yr": "years", "min": "minutes", "sec": "seconds", "wk": "weeks"}


def unit_named(word: str | None) -> str | None:
    singular = (word or "").strip().casefold().removesuffix("s")
    return f"{singular}s" if f"{singular}s" in DAYS else _SHORT.get(singular)
