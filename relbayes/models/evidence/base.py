"""What all evidence shares: a description that the user makes, and the checked rows behind it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from relbayes.errors import InputError, check_number
from relbayes.models.block import Block
from relbayes.models.evidence.columns import Columns
from relbayes.models.evidence.observed import Observed
from relbayes.models.experience import Record
from relbayes.models.when import Conditions
from relbayes.numeric.tape import Value
from relbayes.structure.nodes import Node, is_coherent
from relbayes.text import exact

if TYPE_CHECKING:
    from relbayes.models.curves import Curves
    from relbayes.models.system import System

#: Log-likelihoods of some rows, and how many times each row counts.
type Term = tuple[Value, np.ndarray]


class Rows(ABC):
    """The checked rows of one set of evidence."""

    #: Whether the rows speak of how long the node lasted, so that it must have a life distribution.
    about_lives: ClassVar[bool] = False
    #: How many unknowns, such as the rates of units, the rows bring with them.
    latents = 0

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.conditions: Conditions = columns.conditions()

    @abstractmethod
    def check(self, system: System, node: Node) -> None:
        """Raise if these rows cannot have come from this node."""

    @abstractmethod
    def terms(self, curves: Curves, node: Node, latent: Value) -> list[Term]:
        """The log-likelihood, given standard normal values for the latents."""

    @abstractmethod
    def record(self) -> Record: ...

    @abstractmethod
    def describe(self, time_unit: str | None) -> str: ...

    def block(self, node: Node) -> Block | None:
        """Parameters that belong to this evidence and to no part."""
        return None

    def observed(self, system: System, node: Node, rows: np.ndarray) -> Observed | None:
        """What these of the rows show of the node's reliability, with no model, if they show anything."""
        return None

    def bears_on(self, system: System, node: Node) -> list[tuple[Node, Record]]:
        """The nodes that were observed, and what was seen of each."""
        return [(node, self.record())]

    def check_has_a_life(self, system: System, node: Node) -> None:
        if not is_coherent(node):
            raise InputError(
                "the gate is not coherent: a failure below it can make it work again, so it has no life "
                "distribution. Use Trials, or attach the evidence to a coherent gate."
            )
        if not system.ages(node):
            raise InputError(
                "nothing in this node ages, so it has no life distribution. Use Trials, or describe it with a "
                "Lifetime or Degradation part, or with aging='logit'."
            )

    def ages_or_zero(self) -> np.ndarray:
        return self.columns.times("age") if "age" in self.columns else np.zeros(self.columns.rows)

    def check_ages_given(self, system: System, node: Node) -> None:
        if "age" not in self.columns and system.ages(node):
            raise InputError("this node ages, so each row needs its age. Give age=, with 0 for new units.")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Evidence:
    """Observations on one node.

    Faults in them are raised when they join a `Study`, so that the message can name the node.
    """

    weight: float
    _parsed: Rows | str

    def __init__(self, parse: Callable[[], Rows], weight: float) -> None:
        parsed: Rows | str
        try:
            weight = check_number(weight, "weight")
            if not 0 <= weight <= 1:
                raise InputError(f"weight is {exact(weight)}, but it must be from 0 to 1.")
            parsed = parse()
        except InputError as error:
            parsed = str(error)
        object.__setattr__(self, "weight", weight)
        object.__setattr__(self, "_parsed", parsed)

    @property
    def _rows(self) -> Rows:
        if isinstance(self._parsed, str):
            raise InputError(self._parsed)
        return self._parsed

    def _describe(self, time_unit: str | None) -> str:
        return self._rows.describe(time_unit) + (f" (weight {exact(self.weight)})" if self.weight != 1 else "")

    def __repr__(self) -> str:
        words = f"not valid: {self._parsed}" if isinstance(self._parsed, str) else self._describe(None)
        return f"<{type(self).__name__}: {words}>"


def age_range(ages: np.ndarray, time_unit: str | None) -> str:
    low, high = exact(ages.min()), exact(ages.max())
    return (f"at age {low}" if low == high else f"at ages {low} to {high}") + (f" {time_unit}" if time_unit else "")
