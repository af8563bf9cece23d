"""Draws parameters straight from their priors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from relbayes.errors import InputError
from relbayes.models.block import Block, Values
from relbayes.models.scope import Request, Scope
from relbayes.models.system import System
from relbayes.numeric.tape import Value
from relbayes.priors.base import draw

_MOST_ROUNDS = 2000


def draw_from_priors(
    system: System,
    blocks: Iterable[Block],
    rng: np.random.Generator,
    size: int,
    given: Mapping[str, Values] | None = None,
) -> dict[str, Values]:
    """Link values, `size` of each or one number if it is fixed. `given` holds draws of blocks that these use."""
    scope = _PriorScope(system, rng, size)
    scope.values.update(given or {})
    for block in blocks:
        kept, outside = scope.attempt(block)
        for _ in range(_MOST_ROUNDS):
            if not outside.any():
                break
            again, still_outside = scope.attempt(block)
            kept = {
                key: np.where(outside, again[key], value) if np.ndim(value) else value for key, value in kept.items()
            }
            outside = outside & still_outside
        else:
            raise InputError(
                f"The priors of {block.name!r} almost never put its threshold on the right side. Revise them."
            )
        scope.values[block.name] = kept
    return scope.values


class _PriorScope(Scope):
    def __init__(self, system: System, rng: np.random.Generator, size: int) -> None:
        super().__init__(system)
        self._rng, self._size = rng, size

    def attempt(self, block: Block) -> tuple[Values, np.ndarray]:
        """Draws of a block, and which of them break a limit that one parameter sets for another."""
        self._outside = np.zeros(self._size, dtype=bool)
        with np.errstate(all="ignore"):
            return self.declare([block])[block.name], self._outside

    def sample(self, request: Request) -> Value:
        if not request.prior._proper:
            raise InputError(
                f"{self.block.name}.{request.key} has the improper prior {request.prior!r}, and no evidence settles "
                "it. Give it a proper prior, or attach evidence."
            )
        linked = draw(request.prior, request.domain, self._rng, self._size)
        natural = request.domain.natural(linked)
        self._outside |= (natural < request.lower) | (natural > request.upper)
        return linked
