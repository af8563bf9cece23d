"""The sheets of a workbook."""

from __future__ import annotations

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from relbayes.errors import InputError, suggest
from relbayes.io.tables.grid import MOST_UNPACKED, Grid, kept


def sheets_of(data: bytes, name: str, sheet: str | None) -> list[Grid]:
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
        yield Grid(label, kept(enumerate(rows, start=1), label), "row", sheet=title)


def _shown(cell: Any, formula: Any) -> Any:
    """A formula that was never calculated must not pass for a blank."""
    uncalculated = cell.value is None and formula.data_type == "f" and cell.data_type not in ("s", "str")
    return f"{formula.value} (a formula with no saved value)" if uncalculated else cell.value
