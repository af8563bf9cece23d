"""Factors that aim a default prior at a question, where raising a part's share of a failure cannot."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from relbayes.assembly.curves import Curves
from relbayes.models.ages_and_conditions import When
from relbayes.models.digest.exposure import Exposure
from relbayes.numeric import ops
from relbayes.numeric.recording import Value


@dataclass(frozen=True)
class Probe:
    """Some weighted rows of a part's tests."""

    part: str
    age: tuple[float, ...]
    weight: tuple[float, ...]
    conditions: tuple[tuple[str, tuple[Any, ...]], ...]
    #: Whether the ages are times at risk, which no test or repair cuts short.
    running: bool = False

    @classmethod
    def of(cls, part: str, tests: Exposure, rows: np.ndarray | bool = True) -> Probe:
        rows = rows & (tests.reached > 0)
        watched = 1 - tests.entry[rows] / np.maximum(tests.age[rows], 1e-300)
        conditions = tuple((name, tuple(column[rows].tolist())) for name, column in tests.conditions.items())
        weight = tuple(watched * tests.reached[rows] / tests.watched)
        return cls(part, tuple(tests.age[rows]), weight, conditions, running=True)

    @classmethod
    def at(cls, part: str, when: When) -> Probe:
        return cls(part, tuple(when.t), (1.0,), tuple((name, tuple(x.tolist())) for name, x in when.conditions.items()))

    def log_hazard(self, curves: Curves) -> Value:
        """Of the weighted sum of the rows' cumulative hazards."""
        when = When.at(np.array(self.age), {name: np.array(column) for name, column in self.conditions})
        model = curves.system.model(curves.system.nodes[self.part])
        state = (model.running_state if self.running else model.state)(model.own(curves.values), when)
        logs = ops.log_hazard(*state) + np.log(self.weight)
        by_draw = isinstance(logs, np.ndarray) and logs.ndim > 1
        return logs if by_draw and len(self.weight) == 1 else ops.log_total(logs)


@dataclass(frozen=True)
class Tilt(ABC):
    part: str
    power: float

    def log_weight(self, curves: Curves) -> Value:
        return self.power * self._log_factor(curves)

    @abstractmethod
    def _log_factor(self, curves: Curves) -> Value: ...


@dataclass(frozen=True)
class OneMoreFailure(Tilt):
    """Or a fraction of one, among these rows."""

    among: Probe

    def _log_factor(self, curves: Curves) -> Value:
        return ops.log_extreme_cdf(self.among.log_hazard(curves))


@dataclass(frozen=True)
class MovedFailure(Tilt):
    """Puts the part's share of a failure in the tests that are most like the question."""

    among: Probe
    into: Probe

    def _log_factor(self, curves: Curves) -> Value:
        return self.into.log_hazard(curves) - self.among.log_hazard(curves)


@dataclass(frozen=True)
class Wider(Tilt):
    """Raises the spread of a part's lives, or of its pool, to a power."""

    block: str
    key: str
    #: The log of the spread is the parameter's link value times this.
    sign: float

    def _log_factor(self, curves: Curves) -> Value:
        return self.sign * curves.values[self.block][self.key]
