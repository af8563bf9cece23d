"""The observations that a part carries in its own description."""

from __future__ import annotations

from typing import Any

import numpy as np

from relbayes.evidence.base import Evidence, Outcomes, Rows, Term
from relbayes.evidence.columns import Columns
from relbayes.evidence.protocols import Curves, Tree
from relbayes.models.digest.exposure import Record
from relbayes.models.own_data import OwnData
from relbayes.numeric.recording import Value
from relbayes.structure.nodes import Node


class Carried(Evidence):
    _kind = "carried"

    data: OwnData

    def __init__(self, data: OwnData) -> None:
        super().__init__(lambda: CarriedRows(data), 1.0)
        object.__setattr__(self, "data", data)

    @property
    def _title(self) -> str:
        return self.data.title

    def __eq__(self, other: object) -> bool:
        """Each variant of a study wraps the same data anew."""
        return isinstance(other, Carried) and other.data == self.data

    def __hash__(self) -> int:
        return hash(self.data)


class CarriedRows(Rows):
    def __init__(self, data: OwnData) -> None:
        super().__init__(Columns())
        self.data = data

    def check(self, system: Tree, node: Node) -> None:
        """They were checked when the part was made."""

    def arguments(self) -> dict[str, Any]:
        return {}

    def terms(self, curves: Curves, node: Node, latent: Value) -> list[Term]:
        return [(self.data.log_likelihood(curves.values[curves.system.model(node).name]), np.ones(1))]

    def outcomes(self, curves: Curves, node: Node) -> Outcomes:
        return self.terms(curves, node, None)[0][0], np.ones(1), np.zeros(1, dtype=int)

    def record(self) -> Record:
        return self.data.record()

    def describe(self, time_unit: str | None) -> str:
        return self.data.describe()
