"""Draws that remember each part's curve. From one row of a summary to the next, only a few parts change."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relbayes.assembly.curves import Curves
from relbayes.assembly.ensemble import Ensemble, Subset
from relbayes.models.ages_and_conditions import When
from relbayes.models.parameters.block import Values
from relbayes.models.part import PartModel, State
from relbayes.structure.nodes import Node

_MOST_CELLS = 12_000_000


class Memory:
    def __init__(self) -> None:
        # A key holds the identity of a part's values, so they are kept beside it, or another could take it over.
        self.states: OrderedDict[tuple, tuple[Values, State]] = OrderedDict()
        self._cells = 0

    def keep(self, key: tuple, values: Values, state: State) -> None:
        self.states[key] = values, state
        self._cells += np.size(state[0])
        while self._cells > _MOST_CELLS and len(self.states) > 1:
            self._cells -= np.size(self.states.popitem(last=False)[1][1][0])


@dataclass(frozen=True)
class Remembering(Ensemble):
    memory: Memory

    def curves(
        self, draws: Subset = slice(None), nodes: Sequence[Node] | None = None, extra: Sequence[str] = ()
    ) -> Curves:
        plain = super().curves(draws, nodes, extra)
        return _Curves(plain, self, draws) if isinstance(draws, slice) else plain


class _Curves(Curves):
    def __init__(self, plain: Curves, source: Remembering, draws: slice) -> None:
        super().__init__(plain.system, plain.values)
        self._source, self._draws = source, draws

    def part_state(self, model: PartModel, when: When) -> State:
        if model.made_of or np.ndim(when.t) > 1:
            return super().part_state(model, when)
        values, memory = self._source.values[model.name], self._source.memory
        conditions = ((name, *column.tolist()) for name, column in when.conditions.items())
        key = (id(values), self._draws.start, self._draws.stop, when.t.tobytes(), when.lasting, *conditions)
        if key not in memory.states:
            memory.keep(key, values, super().part_state(model, when))
        memory.states.move_to_end(key)
        return memory.states[key][1]
