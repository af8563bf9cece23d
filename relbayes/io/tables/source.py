"""A file or a DataFrame as rows of cells. A text file gives one reading for each separator that it might use."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from relbayes.errors import InputError, suggest
from relbayes.io.files import read_bytes
from relbayes.io.tables.options import Options

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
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


def grids(source: Any, options: Options) -> list[Grid]:
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        return [_of_frame(source)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give the path of a CSV, TSV or xlsx file, or a DataFrame, not {source!r:.60}.")
    path, data = read_bytes(source)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or a password-protected workbook. Save it as plain xlsx, or as CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _of_workbook(data, path.name, options.sheet)
    return _of_text(decode(data, path.name, options.encoding), path.name, options.separator)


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


def _tidy(cell: Any) -> Any:
    if isinstance(cell, str):
        visible = cell if cell.isprintable() else cell.translate(_INVISIBLE)
        return unicodedata.normalize("NFC", visible).strip() or None
    return None if type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and cell != cell) else cell


def _too_large(name: str) -> InputError:
    limit = f"{MOST_ROWS:,} rows and {MOST_CELLS:,} cells"
    return InputError(f"{name} is larger than the limit of {limit}. Merge equal rows, with a column of counts.")


def _kept(rows: Any, name: str) -> list[tuple[Any, list[Any]]]:
    kept, size = [], 0
    for number, (line, row) in enumerate(rows):
        size += len(row)
        if number > MOST_ROWS or size > MOST_CELLS:
            raise _too_large(name)
        cells = [_tidy(cell) for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            kept.append((line, cells))
    return kept


def _of_frame(frame: Any) -> Grid:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index().set_axis(frame.index.to_flat_index())
    rows = zip(frame.index, frame.astype(object).to_numpy().tolist(), strict=True)
    return Grid(
        "the DataFrame",
        [("header", [_tidy(str(name)) for name in frame.columns]), *_kept(rows, "The DataFrame")],
        "index",
    )


def _of_text(text: str, name: str, separator: str | None) -> list[Grid]:
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS + 1 or max(map(text.count, ",;\t|")) > MOST_CELLS:
        raise _too_large(name)
    found, fault = [], ""
    # The last separator never occurs, and so reads a single column whose numbers hold commas.
    for mark in [separator] if separator else [*(mark for mark in ",;\t|" if mark in text), "\0"]:
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=mark, skipinitialspace=mark != " ")
        try:
            found.append(Grid(name, _kept(((reader.line_num, row) for row in reader), name), separator=mark))
        except csv.Error as error:
            fault = f"{name}, line {reader.line_num}: {error}."
    if not found or (text.count('"') % 2 and any("\n" in str(cell) for _, row in found[0].rows[-1:] for cell in row)):
        raise InputError(fault or f"{name} has a quotation mark that is never closed. Remove it, or double it.")
    return found


def _of_workbook(data: bytes, name: str, sheet: str | None) -> list[Grid]:
    try:
        with warnings.catch_warnings():
            # These are about styles and extensions, and never about the values.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            return list(_sheets(data, name, sheet))
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail in any of openpyxl's layers
        raise InputError(f"{name} is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None


def _sheets(data: bytes, name: str, sheet: str | None) -> Iterator[Grid]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
        raise InputError(
            f"{name} unpacks to more than the limit of {MOST_UNPACKED // 10**6} MB. Save the sheet as CSV."
        )
    parts = (archive.read(member) for member in archive.namelist() if member.endswith(".xml"))
    passes = (True, False) if any(re.search(rb"[<:]f[ >/]", part) for part in parts) else (True,)
    books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=flag) for flag in passes]
    titles = [each.title for each in books[0].worksheets]
    chosen = [title for title in titles if sheet is None or title.strip().casefold() == str(sheet).strip().casefold()]
    if not chosen:
        raise InputError(f"{name} has no sheet {sheet!r}. {suggest(sheet, titles)}")
    for title in chosen:
        for book in books:
            # The size that a sheet declares can be wrong, and rows past it would be dropped.
            book[title].reset_dimensions()
        pairs = zip(*(book[title].iter_rows() for book in books), strict=True)
        rows = (list(itertools.starmap(_shown, zip(pair[0], pair[-1], strict=True))) for pair in pairs)
        label = name if len(titles) == 1 else f"{name}, sheet {title!r}"
        yield Grid(label, _kept(enumerate(rows, start=1), label), "row", sheet=title)


def _shown(cell: Any, formula: Any) -> Any:
    """A formula that was never calculated must not pass for a blank."""
    uncalculated = cell.value is None and formula.data_type == "f" and cell.data_type not in ("s", "str")
    return f"{formula.value} (a formula with no saved value)" if uncalculated else cell.value
