"""A file or a DataFrame as rows of cells. A text file gives one reading for each separator that it might use."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relbayes.errors import InputError, suggest
from relbayes.tables.options import Options

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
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
    path = Path(source).expanduser()
    try:
        data = path.read_bytes()
    except OSError as error:
        near = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() and not path.exists() else []
        hint = suggest(path.name, near)
        raise InputError(f"{path} cannot be read: {error.strerror}. {hint * hint.startswith('Did')}".strip()) from None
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
        text = data.decode("cp1252", errors="backslashreplace")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as CSV or xlsx, or give its encoding=.")
    return text.removeprefix("\ufeff")


def _tidy(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.translate(_INVISIBLE).strip() or None
    return None if type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and cell != cell) else cell


def _kept(rows: Any) -> list[tuple[Any, list[Any]]]:
    kept = []
    for line, row in rows:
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
    return Grid("the DataFrame", [("header", [_tidy(str(name)) for name in frame.columns]), *_kept(rows)], "index")


def _of_text(text: str, name: str, separator: str | None) -> list[Grid]:
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    found, fault = [], ""
    # The last separator never occurs, and so reads a single column whose numbers hold commas.
    for mark in [separator] if separator else [*(mark for mark in ",;\t|" if mark in text), "\0"]:
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=mark, skipinitialspace=mark != " ")
        try:
            found.append(Grid(name, _kept((reader.line_num, row) for row in reader), separator=mark))
        except csv.Error as error:
            fault = f"{name}, line {reader.line_num}: {error}."
    if not found or (text.count('"') % 2 and any("\n" in str(cell) for _, row in found[0].rows[-1:] for cell in row)):
        raise InputError(fault or f"{name} has a quotation mark that is never closed. Remove it, or double it.")
    return found


def _of_workbook(data: bytes, name: str, sheet: str | None) -> list[Grid]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            # These are about styles and extensions, and never about the values.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            values, formulas = (openpyxl.load_workbook(io.BytesIO(data), data_only=flag) for flag in (True, False))
    except Exception as error:  # a damaged archive can fail in any of openpyxl's layers
        raise InputError(f"{name} is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None
    titles = [each.title for each in values.worksheets]
    chosen = [title for title in titles if sheet is None or title.strip().casefold() == str(sheet).strip().casefold()]
    if not chosen:
        raise InputError(f"{name} has no sheet {sheet!r}. {suggest(sheet, titles)}")
    found = []
    for title in chosen:
        rows = [
            [_shown(value, formula) for value, formula in zip(*pair, strict=False)]
            for pair in zip(values[title].iter_rows(), formulas[title].iter_rows(), strict=False)
        ]
        label = name if len(titles) == 1 else f"{name}, sheet {title!r}"
        found.append(Grid(label, _kept(enumerate(rows, start=1)), "row", sheet=title))
    return found


def _shown(cell: Any, formula: Any) -> Any:
    """A formula that was never calculated must not pass for a blank."""
    uncalculated = cell.value is None and formula.data_type == "f" and cell.data_type not in ("s", "str")
    return f"{formula.value} (a formula with no saved value)" if uncalculated else cell.value
