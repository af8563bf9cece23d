"""The likelihood of evidence on gates, with the draws of a few blocks at a time swapped for others."""

from __future__ import annotations

import math
from collections import ChainMap, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from relbayes.assembly.attachment import Attachment
from relbayes.assembly.curves import Curves
from relbayes.assembly.ensemble import Ensemble
from relbayes.assembly.system import System
from relbayes.models.ages_and_conditions import When
from relbayes.models.parameters.block import Values
from relbayes.models.part import State
from relbayes.numeric import ops
from relbayes.numeric.recording import Value
from relbayes.progress import tracked
from relbayes.results import pointwise
from relbayes.structure import evaluate
from relbayes.structure.changes import Baseline
from relbayes.structure.circuit import Circuit
from relbayes.structure.nodes import Node

#: Other draws of some blocks, as many as those that they stand in for.
type Swap = Mapping[str, Values]

_CELLS_AT_ONCE = 1 << 24
# Beyond these a plain product may have underflowed or overflowed on the way.
_SAFE_LOG, _LARGEST_LOG = 600.0, 50.0


def totals(draws: Ensemble, attachment: Attachment, swaps: Sequence[Swap]) -> np.ndarray:
    """By swap and draw, what `pointwise.total` would give. The tree is worked through once, for all the swaps."""
    system, nodes = draws.system, attachment.nodes(draws.system)
    cells = sum(2 * Baseline.cells(system.solver.states(node), 1) + system.cells(node) for node in nodes)
    step = max(_CELLS_AT_ONCE // (attachment.rows.cells_a_draw * max(cells, 1)), 1)
    users: dict[int, dict[str, list[int]]] = {}
    found, starts = np.empty((len(swaps), draws.size)), range(0, draws.size, step)
    for start in tracked(starts, f"Reweighting by {attachment.label}", "step") if len(starts) > 1 else starts:
        some = slice(start, start + step)
        kept = _Kept(system, pointwise.curves_for(draws, attachment, some), users)
        for row, swap in zip(found, swaps, strict=True):
            swapped = _Swapped(kept, Ensemble(system, swap, draws.size).curves(some).values)
            row[some] = pointwise.weighed(swapped, attachment)
    return found


class _Run:
    """A circuit at some ages, before any swap."""

    def __init__(self, circuit: Circuit, leaf_values: Sequence[Value], shape: tuple[int, ...]) -> None:
        self._circuit, self._shape = circuit, shape
        self._logs = self._in_rows([-math.inf, 0.0, *leaf_values])
        self._baseline = Baseline(circuit, ops.exp(self._logs), range(len(circuit.outputs)))
        self._large = (self._logs > _LARGEST_LOG).any(axis=0)
        self._before = ops.log(self._baseline.outputs)
        if (unsafe := self._unsafe(self._before)).any():
            self._before[:, unsafe] = evaluate.in_logs(circuit, list(self._logs[2:, unsafe]))

    def _in_rows(self, values: Sequence[Value]) -> np.ndarray:
        rows = np.empty((len(values), *self._shape))
        for row, value in zip(rows, values, strict=True):
            row[:] = value
        return rows.reshape(len(values), math.prod(self._shape))

    def _unsafe(self, logs: np.ndarray) -> np.ndarray:
        return ~(np.abs(logs) < _SAFE_LOG).all(axis=0) | self._large

    def changed(self, positions: Sequence[int], leaf_values: Sequence[Value]) -> list[Value]:
        """The logs of the outputs, with other logs for the leaves at these positions."""
        rows, logs = (2 + 3 * np.array(positions, int)[:, None] + np.arange(3)).ravel(), self._in_rows(leaf_values)
        found = ops.log(self._baseline.changed(rows, ops.exp(logs)))
        if (unsafe := np.flatnonzero(self._unsafe(found) | (logs > _LARGEST_LOG).any(axis=0))).size:
            # Most of these are at age 0, where no swap changes anything.
            found[:, unsafe] = self._before[:, unsafe]
            if (moved := unsafe[(logs[:, unsafe] != self._logs[np.ix_(rows, unsafe)]).any(axis=0)]).size:
                given = self._logs[:, moved]
                given[rows] = logs[:, moved]
                found[:, moved] = evaluate.in_logs(self._circuit, list(given[2:]))
        return list(found.reshape(-1, *self._shape))


class _Kept:
    """What the swaps have in common, for some of the draws."""

    def __init__(self, system: System, curves: Curves, users: dict[int, dict[str, list[int]]]) -> None:
        self._system = system
        self.curves, self._users, self._runs = curves, users, dict[Hashable, _Run | None]()

    def positions(self, circuit: Circuit, names: Collection[str]) -> list[int]:
        """Of the leaves that depend on these blocks. The solver keeps its circuits, so their identities last."""
        if id(circuit) not in self._users:
            users = defaultdict(list)
            for position, leaf in enumerate(circuit.leaves):
                for block in self._system.blocks_under(leaf):
                    users[block.name].append(position)
            self._users[id(circuit)] = users
        return sorted({position for name in names for position in self._users[id(circuit)].get(name, ())})

    def run(self, circuit: Circuit, when: When, ending: frozenset[Node] | None) -> _Run | None:
        """None where there is nothing to gain, or the ages themselves depend on the draws."""
        if not len(circuit.steps) or len(circuit.outputs) > 2 or np.ndim(when.log_t) != 1:
            return None
        conditions = ((name, *column.tolist()) for name, column in when.conditions.items())
        key = id(circuit), ending, when.log_t.tobytes(), when.lasting, *conditions
        if key not in self._runs:
            values = self.curves.leaf_values(circuit, when, set(circuit.leaves) if ending is None else ending)
            shape = np.broadcast_shapes(*{np.shape(value) for value in values})
            self._runs[key] = _Run(circuit, values, shape) if len(shape) == 2 else None
        return self._runs[key]


class _Swapped(Curves):
    def __init__(self, kept: _Kept, swap: Swap) -> None:
        both: tuple[Any, Any] = swap, kept.curves.values
        super().__init__(kept.curves.system, ChainMap(*both))
        self._kept, self._names = kept, swap.keys()

    def states(self, nodes: Sequence[Node], when: When) -> list[State]:
        logs = self._outputs(self.system.solver.states(*nodes), when, frozenset())
        return super().states(nodes, when) if logs is None else list(zip(logs[::2], logs[1::2], strict=True))

    def log_density(self, node: Node, when: When, causes: Collection[Node] | None = None) -> Value:
        logs = self._outputs(self.system.solver.density(node), when, None if causes is None else frozenset(causes))
        return super().log_density(node, when, causes) if logs is None else logs[0]

    def _outputs(self, circuit: Circuit, when: When, ending: frozenset[Node] | None) -> list[Value] | None:
        if (run := self._kept.run(circuit, when, ending)) is None:
            return None
        positions = self._kept.positions(circuit, self._names)
        some = Circuit(tuple(circuit.leaves[position] for position in positions), circuit.steps[:0], ())
        return run.changed(positions, self.leaf_values(some, when, some.leaves if ending is None else ending))
