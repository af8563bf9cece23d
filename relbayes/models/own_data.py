"""Observations that are part of a part's description, as a growth log is."""

from __future__ import annotations

from typing import Protocol

from relbayes.models.digest.exposure import Record
from relbayes.models.parameters.block import Values
from relbayes.numeric.recording import Value


class OwnData(Protocol):
    @property
    def title(self) -> str:
        """Its name in tables, where other evidence has the name of its class."""

    def log_likelihood(self, values: Values) -> Value: ...

    def record(self) -> Record: ...

    def describe(self) -> str: ...
