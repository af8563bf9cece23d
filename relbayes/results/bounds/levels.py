"""The one parameter of a part that holds its share of a failure, as the log hazard of its average tested unit."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from relbayes.assembly.ensemble import Ensemble
from relbayes.assembly.system_scope import SystemScope, line_of
from relbayes.models.parameters.block import Values
from relbayes.models.parameters.scope import Request
from relbayes.numeric import ops
from relbayes.numeric.laws import LOGISTIC, Law
from relbayes.numeric.recording import Value
from relbayes.priors.defaults import ByReliability, share_of


@dataclass(frozen=True)
class Level:
    """In each draw, the link value is `origin` + `slope` * z, where the part's curve is at the point z of `law`."""

    key: str
    #: The part's link values, by draw.
    values: Values
    law: Law
    origin: Value
    slope: Value
    #: The default makes the hazard Gamma(`share`, `rate`).
    share: float
    rate: float

    @classmethod
    def of(cls, draws: Ensemble, name: str) -> Level:
        system, key = draws.system, draws.system.sharing.keys[name]
        default = system.default(name, key)
        if not isinstance(default, ByReliability):
            return cls(key, draws.values[name], LOGISTIC, 0.0, -1.0, *share_of(default))
        scope = _LineScope(draws, key)
        with np.errstate(all="ignore"):
            scope.declare([system.blocks[name]])
            origin, slope = line_of(scope.line)
        return cls(key, draws.values[name], default.law, origin, slope, *share_of(default))

    @functools.cached_property
    def log_hazard(self) -> np.ndarray:
        z = (self.values[self.key] - self.origin) / self.slope
        return ops.log_hazard(self.law.log_survival(z), self.law.log_cdf(z))

    def at(self, log_hazard: Value) -> Values:
        """The part's link values, with this hazard in place of its own."""
        z = self.law.at_survival_logit(-ops.exp(log_hazard) - ops.log_extreme_cdf(log_hazard))
        return {**self.values, self.key: self.origin + self.slope * z + 0 * self.values[self.key]}


class _LineScope(SystemScope):
    """Replays a block's draws, to catch the function that takes one stand-in to its parameter."""

    line: Callable[[Value], Value]

    def __init__(self, draws: Ensemble, key: str) -> None:
        super().__init__(draws.system)
        self._known, self._key = draws.values, key

    def draw(self, key: str, **advice: Any) -> Value:
        if key == self._key:
            self.line = advice["from_stand_in"]
        return self._known[self.block.name][key]

    def sample(self, request: Request) -> Value:
        return self._known[self.block.name][request.key]
