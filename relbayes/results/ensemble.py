"""Draws of a study's parameters, from the posterior or the prior, and the curves that they imply."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from relbayes.assembly.curves import Curves
from relbayes.assembly.system import System
from relbayes.errors import InputError
from relbayes.inference.melding import melding_of
from relbayes.inference.prior_draws import draw_from_priors
from relbayes.models.ages_and_conditions import When
from relbayes.models.parameters.block import Values
from relbayes.numeric.tape import Value
from relbayes.structure.nodes import Node

_CELLS_AT_ONCE = 1 << 22

#: Some of the draws: a slice, or their positions.
type Subset = slice | np.ndarray


@dataclass(frozen=True)
class Ensemble:
    system: System
    #: Link values: `size` of each, or one number for a fixed parameter.
    values: Mapping[str, Values]
    size: int

    def _of(self, nodes: Sequence[Node] | None, extra: Sequence[str] = ()) -> Mapping[str, Values]:
        if nodes is None:
            return self.values
        return {
            b.name: self.block(b.name) for b in (*self.system.blocks_under(*nodes), *self.system.with_those_used(extra))
        }

    def block(self, name: str) -> Values:
        if name not in self.values:
            raise InputError(f"{name!r} has an improper or a missing prior, so it has no prior draws.")
        return self.values[name]

    def curves(
        self, draws: Subset = slice(None), nodes: Sequence[Node] | None = None, extra: Sequence[str] = ()
    ) -> Curves:
        """With `nodes`, only the blocks below them are taken, and those named in `extra`."""
        chosen = {
            name: {k: _rows(value, draws) for k, value in each.items()} for name, each in self._of(nodes, extra).items()
        }
        return Curves(self.system, chosen)

    def subset(self, draws: np.ndarray, nodes: Sequence[Node] | None = None) -> Ensemble:
        values = {
            name: {key: value[draws] if np.ndim(value) else value for key, value in each.items()}
            for name, each in self._of(nodes).items()
        }
        return Ensemble(self.system, values, draws.size)

    def covers(self, node: Node) -> bool:
        return all(block.name in self.values for block in self.system.blocks_under(node))

    def natural(self, name: str, key: str) -> np.ndarray:
        domain = self.system.blocks[name].reported[key].domain
        return np.broadcast_to(domain.natural(self.block(name)[key]), self.size).astype(float)

    def evaluate(
        self, nodes: Sequence[Node], when: When, formula: Callable[[Curves, When], Sequence[Value]]
    ) -> np.ndarray:
        """The formula's results by draw and age, worked out a few draws at a time to bound the memory.

        The ages are one row for all draws, or else a row for each.
        """
        ages = np.shape(when.log_t)[-1]
        leaves = len(self.system.solver.states(*nodes).leaves)
        spread = ages if any(self.system.ages(node) for node in nodes) or when.conditions else 1
        step = max(_CELLS_AT_ONCE // (spread * (3 * leaves + 2 * len(nodes))), 1)
        result = None
        for start in range(0, self.size, step):
            draws = slice(start, start + step)
            own = when if np.ndim(when.log_t) == 1 else when.rows(draws)
            with np.errstate(all="ignore"):
                found = formula(self.curves(draws, nodes), own)
            result = np.empty((len(found), self.size, ages)) if result is None else result
            for row, value in zip(result, found, strict=True):
                row[draws] = value
        assert result is not None
        return result

    def log_states(self, nodes: Sequence[Node], when: When) -> np.ndarray:
        """Indexed by node, then 0 for working and 1 for failed, then draw and age."""
        logs = self.evaluate(nodes, when, lambda c, w: [log for state in c.states(nodes, w) for log in state])
        return np.minimum(logs, 0.0, out=logs).reshape(len(nodes), 2, self.size, -1)

    def log_state(self, node: Node, when: When) -> np.ndarray:
        return self.log_states([node], when)[0]


def _rows(value: Value, draws: Subset) -> Value:
    return value[draws, None] if np.ndim(value) else value


def prior_ensemble(system: System, size: int = 4000, seed: int = 0, *, whole: bool = False) -> Ensemble:
    """Prior draws, beliefs included. A block with an improper prior is left out, or is an error if `whole`."""
    rng, melding = np.random.default_rng([seed, 2]), melding_of(system)
    values = melding.draw(rng, size) if melding else {}
    for block in system.blocks.values():
        if block.name not in values and all(used.name in values for used in block.uses):
            given = {used.name: values[used.name] for used in system.with_those_used([block.name])[:-1]}
            try:
                values[block.name] = draw_from_priors(system, [block], rng, size, given)[block.name]
            except InputError:
                if whole:
                    raise
    return Ensemble(system, values, size)
