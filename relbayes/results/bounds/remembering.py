"""Draws that remember each part's curve. From one row of a summary to the next, only a few parts change."""

from __future__ import annotations

from collections import OrderedDict, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relbayes.assembly.curves import Curves
from relbayes.assembly.ensemble import Ensemble, Subset, in_column
from relbayes.assembly.system import System
from relbayes.models.ages_and_conditions import When
from relbayes.models.parameters.block import Values
from relbayes.models.part import PartModel, State
from relbayes.numeric import ops
from relbayes.structure.nodes import Node
from relbayes.structure.plain import PlainCircuit

_MOST_CELLS, _MANY_LEAVES = 24_000_000, 8
# Below this a plain product may have underflowed on the way.
_SAFE = 1e-260


class Memory:
    """It forgets what has lain longest. An entry is taken out while it is in use, so threads never share one."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._cells = 0

    def take(self, key: Hashable) -> Any:
        entry, cells = self._entries.pop(key, (None, 0))
        self._cells -= cells
        return entry

    def keep(self, key: Hashable, entry: Any, cells: int) -> None:
        self._entries[key] = entry, cells
        self._cells += cells
        while self._cells > _MOST_CELLS and len(self._entries) > 1:
            self._cells -= self._entries.popitem(last=False)[1][1]


@dataclass(frozen=True)
class Remembering(Ensemble):
    memory: Memory
    #: Draws that have the same label have most of their blocks in common.
    label: Hashable

    def curves(
        self, draws: Subset = slice(None), nodes: Sequence[Node] | None = None, extra: Sequence[str] = ()
    ) -> Curves:
        return _Curves(self, draws) if isinstance(draws, slice) else super().curves(draws, nodes, extra)


class _Curves(Curves):
    def __init__(self, source: Remembering, draws: slice) -> None:
        super().__init__(source.system, _Sliced(source.values, draws))
        self._source, self._draws = source, range(source.size)[draws]

    def _key(self, when: When) -> tuple:
        conditions = ((name, *column.tolist()) for name, column in when.conditions.items())
        return self._draws, when.t.tobytes(), when.lasting, *conditions

    def part_state(self, model: PartModel, when: When) -> State:
        if model.made_of or np.ndim(when.t) > 1:
            return super().part_state(model, when)
        values, memory = self._source.values[model.name], self._source.memory
        key = id(values), *self._key(when)
        # The key holds the identity of the values, so they are kept too, or others could take it over.
        _, state = entry = memory.take(key) or (values, super().part_state(model, when))
        memory.keep(key, entry, 2 * np.size(state[0]))
        return state

    def states(self, nodes: Sequence[Node], when: When) -> list[State]:
        source, system = self._source, self._source.system
        if np.ndim(when.t) != 1 or len(system.solver.states(*nodes).leaves) < _MANY_LEAVES:
            return super().states(nodes, when)
        circuit = system.solver.plain(nodes, (0, 1))
        key = circuit, source.label, *self._key(when)
        if (table := source.memory.take(key)) is None:
            varying = [*when.conditions.values(), *([when.t] if any(map(system.ages, nodes)) else [])]
            table = _Table(system, circuit, max(map(len, varying), default=1), len(self._draws))
        Curves(system, self.values).fill(table.chances, circuit, when, table.outdated_by(source.values))
        chances = circuit.run(table.chances)
        source.memory.keep(key, table, table.chances.size)
        unsafe, logs = ~(chances > _SAFE).all(axis=(0, 1)), ops.log(chances).transpose(0, 2, 1)
        if unsafe.mean() > 0.5:
            return super().states(nodes, when)
        if unsafe.any():
            again = source.curves(np.array(self._draws)[unsafe], nodes).states(nodes, when)
            for row, log in zip(logs, (log for state in again for log in state), strict=True):
                row[unsafe] = log
        return list(zip(logs[::2], logs[1::2], strict=True))


class _Table:
    """The chances of a circuit's leaves, and the values that they were last worked out from."""

    def __init__(self, system: System, circuit: PlainCircuit, ages: int, draws: int) -> None:
        self.chances, self._values = circuit.table(ages, draws), dict[str, Values]()
        self._users: dict[str, list[int]] = defaultdict(list)
        for position, leaf in enumerate(circuit.leaves):
            for block in system.blocks_under(leaf):
                self._users[block.name].append(position)

    def outdated_by(self, values: Mapping[str, Values]) -> list[int]:
        """The positions of the leaves that must now be filled in again."""
        changed = {name: values[name] for name in self._users if values[name] is not self._values.get(name)}
        self._values |= changed
        return sorted({position for name in changed for position in self._users[name]})


class _Sliced(Mapping[str, Values]):
    """Some of the draws, taken only from the blocks that are asked for."""

    def __init__(self, values: Mapping[str, Values], draws: slice) -> None:
        self._values, self._draws = values, draws

    def __getitem__(self, name: str) -> Values:
        return in_column(self._values[name], self._draws)

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)
