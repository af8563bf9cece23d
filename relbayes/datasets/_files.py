"""The CSV files that ship with the package."""

from __future__ import annotations

from importlib import resources
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def tables(folder: str) -> dict[str, pd.DataFrame]:
    import pandas as pd

    found = {}
    for file in sorted((resources.files("relbayes.datasets") / "data" / folder).iterdir(), key=lambda f: f.name):
        if file.name.endswith(".csv"):
            with file.open("rb") as stream:
                found[file.name.removesuffix(".csv")] = pd.read_csv(stream)
    return found
