"""The parts' probabilities under one node at one age, ready to be changed and run through the tree again."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from relbayes.assembly.ensemble import Ensemble
from relbayes.errors import InputError
from relbayes.results.question import Question
from relbayes.structure import evaluate
from relbayes.structure.circuit import FAILS, WORKS
from relbayes.structure.nodes import leaves


class Leaves:
    def __init__(self, draws: Ensemble, question: Question) -> None:
        if question.ages.size > 1:
            raise InputError("This question is about one age. Give t a single number.")
        self.system, self.node, self._when = draws.system, question.node, question.when()
        self.circuit = self.system.solver.states(self.node)
        self.parts = list(dict.fromkeys([*self.circuit.leaves, *leaves(self.node)]))
        #: The circuit's first slots by draw, and after them those of any parts that never matter.
        self.slots = np.zeros((self.row(len(self.parts), WORKS), draws.size))
        self.slots[1] = 1
        self.fill(self.slots, draws, range(len(self.parts)))

    def fill(self, slots: np.ndarray, draws: Ensemble, positions: Collection[int]) -> None:
        curves = draws.curves(nodes=[self.parts[position] for position in positions])
        for position in positions:
            with np.errstate(all="ignore"):
                state = curves.part_state(self.system.model(self.parts[position]), self._when)
            slots[self.row(position, WORKS)], slots[self.row(position, FAILS)] = (np.exp(log).ravel() for log in state)

    @staticmethod
    def row(position: int, state: int) -> int:
        return 2 + 3 * position + state

    def outputs(self, slots: np.ndarray | None = None) -> np.ndarray:
        """The node's reliability and unreliability."""
        return evaluate.plainly(self.circuit, (self.slots if slots is None else slots)[: self.circuit.first_step])

    def events(self) -> list[int]:
        """The positions of the leaves that are failures of something, and not switches or constants."""
        models = [self.system.model(part) for part in self.parts]
        return [i for i, model in enumerate(models) if model.is_event and all(model.can(new=False))]
