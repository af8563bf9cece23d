"""From bytes to text."""

from __future__ import annotations

import codecs

from relbayes.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """With no mark and no valid UTF-8, it is taken as Windows-1252. Other code pages differ only in their letters."""
    encoding = encoding or next((coding for mark, coding in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError, TypeError):
        if encoding:
            raise InputError(f"{name} is not valid {encoding} text. Give the right encoding=.") from None
        letters = [each for each in data.decode(errors="replace") if not each.isascii()]
        if 2 * letters.count("\ufffd") < len(letters):
            raise InputError(f"{name} is mostly UTF-8, but not all. Save it again, or give its encoding=.") from None
        text = data.decode("cp1252", errors="backslashreplace")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as CSV or xlsx, or give its encoding=.")
    return text.removeprefix("\ufeff")
