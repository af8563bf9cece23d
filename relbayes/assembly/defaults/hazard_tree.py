"""A node's cumulative hazard as a function of its parts', and where one more failure would hurt it most.

The idea is that of the Lindstrom-Madden bound and of Fay and Feuer (1997).
"""

from __future__ import annotations

import dataclasses

import numpy as np

from relbayes.evidence.protocols import Tree
from relbayes.models.used import UsedModel
from relbayes.structure import evaluate
from relbayes.structure.circuit import FAILS, WORKS
from relbayes.structure.nodes import Gate, Node, below, leaves, walk

# A part that one more failure hurts a tenth less than another gets under half of that one's share.
_SHARPNESS = 8
# Shares that do this much of a whole failure's harm are left as they are.
_ENOUGH = 0.95
_MOST_HAZARD, _MOST_IN_ALL = 3.0, 300.0


class HazardTree:
    """Arrays run over the `names` of the parts. Like parts are one, and a common cause stands for its unit."""

    def __init__(self, system: Tree, node: Node) -> None:
        self.paces, factors = system.paces(node), dict[Node, float]()
        self._circuit = system.solver.states(_seen_through(system, node, factors))
        made_of = [
            {name: factors.get(leaf, 1.0) * weight for name, weight in system.model(leaf).hazard_weights.items()}
            for leaf in self._circuit.leaves
        ]
        self.names = list(dict.fromkeys(name for weights in made_of for name in weights))
        position = {name: number for number, name in enumerate(self.names)}
        terms = [(leaf, position[name], x) for leaf, weights in enumerate(made_of) for name, x in weights.items()]
        table = np.array(terms).reshape(-1, 3)
        #: The hazard of each `_leaf` has a term for a `_part`, with a `_weight`.
        self._leaf, self._part, self._weight = table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2]
        self._is_one_part = len(terms) == 1 and self._circuit.outputs == (2 + WORKS, 2 + FAILS)

    def _slots(self, hazards: np.ndarray) -> np.ndarray:
        """`hazards` has a column for each case. They are held down, so that the node's reliability stays above 0."""
        leaves = np.zeros((len(self._circuit.leaves), hazards.shape[1]))
        np.add.at(leaves, self._leaf, self._weight[:, None] * hazards[self._part])
        leaves = np.minimum(leaves, _MOST_HAZARD)
        leaves = leaves * _MOST_IN_ALL / leaves.sum(axis=0).max(initial=_MOST_IN_ALL)
        slots = np.zeros((self._circuit.first_step, leaves.shape[1]))
        slots[1], slots[2 + WORKS :: 3], slots[2 + FAILS :: 3] = 1, np.exp(-leaves), -np.expm1(-leaves)
        return slots

    def totals(self, hazards: np.ndarray) -> np.ndarray:
        if self._is_one_part:
            return np.minimum(self._weight * hazards[0], _MOST_HAZARD)
        works, fails = evaluate.plainly(self._circuit, self._slots(hazards))
        return np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), -np.log(np.maximum(works, 1e-300)))

    def slopes(self, hazards: np.ndarray) -> np.ndarray:
        """How fast the node's hazard grows with each part's: 1 in series, and less behind redundancy."""
        if self._is_one_part:
            return self._weight.copy()
        slots = self._slots(hazards[:, None])
        works, fails = evaluate.plainly(self._circuit, slots)[:, 0]
        # The smaller of the two outputs has the more digits.
        back = evaluate.slopes(self._circuit, slots, int(fails < works))[:, 0] * (1 if fails < works else -1)
        by_leaf = (back[2 + FAILS :: 3] - back[2 + WORKS :: 3]) * slots[2 + WORKS :: 3, 0]
        terms = self._weight * np.maximum(by_leaf, 0)[self._leaf]
        return np.bincount(self._part, terms, len(self.names)) / max(works, 1e-300)

    def next_failure(self, seen: np.ndarray, step: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How one failure of the node is best divided among the parts, and the `shares` raised to do as much harm.

        `seen` is each part's hazard by the failures so far. `step` is what one more adds, or 0 if it takes no share.
        For a mean over several ages, they have a row for each.
        """
        seen, step = np.atleast_2d(np.minimum(seen, _MOST_HAZARD - 1), np.minimum(step, 1.0))
        before, after = (np.array([self.slopes(row) for row in each]) for each in (seen, seen + step))
        # What the cut sets through each part gain, if it and its partners each fail once more.
        harm = ((after * step + np.maximum(after - before, 0) * seen) * (step > 0)).mean(axis=0)
        if not harm.max(initial=0) > 0:
            return 0 * shares, shares
        harm = harm / harm.max()
        leading = harm**_SHARPNESS / (harm**_SHARPNESS).sum()
        wanted = np.minimum(leading + self._partners((seen + step).mean(axis=0), leading), 1.0) * (step > 0).any(axis=0)
        # A share of a part that hurts less widens the posterior less than it moves it, so it is discounted.
        fractions, lacking = np.linspace(0, 1, 21), np.maximum(wanted - shares, 0)
        tried = np.column_stack([0 * shares, wanted, shares[:, None] + lacking[:, None] * fractions])
        cases = seen[:, :, None] + (step * harm)[:, :, None] * tried
        nothing, *totals = np.mean([self.totals(each) for each in cases], axis=0)
        needed, *done = np.array(totals) - nothing
        if done[0] >= _ENOUGH * needed:
            return wanted, shares
        raised = shares + lacking * np.interp(needed, np.maximum.accumulate(done), fractions)
        raised = np.array([float(f"{share:.2g}") for share in raised])
        return wanted, np.where(raised > np.maximum(1.1 * shares, 1e-4), raised, shares)

    def _partners(self, hazards: np.ndarray, leading: np.ndarray) -> np.ndarray:
        """The chance that each part must fail too, for the failure of the leading one to fail the node.

        That is the elasticity of the leader's slope in the part's hazard, at hazards so small that cut sets add up.
        """
        small = hazards / 1000
        before = self.slopes(small)
        move = np.divide(leading, before, out=np.zeros(small.size), where=(before > 0) & (leading > 1e-6))
        if not move.any():
            return move
        size = 1e-3 / (move[move > 0] / small[move > 0]).max()
        partners = small * (self.slopes(small + size * move) - before) / size
        return np.where(partners > 1e-3, partners, 0.0)

    def redundancy(self, hazards: np.ndarray, among: np.ndarray) -> np.ndarray:
        """For each part, its fraction of the node's hazard times 1 - 1/k, where its cut sets hold k of these parts."""
        small, found = np.minimum(hazards, _MOST_HAZARD) / 1000, np.zeros(hazards.size)
        total, slopes = self.totals(1000 * small[:, None])[0], self.slopes(small)
        fractions = np.minimum(self.slopes(1000 * small) * np.expm1(1000 * small) / max(total, 1e-300), 1.0)
        for part in np.flatnonzero(among & (fractions > 0.1) & (slopes > 0)):
            others = among & (np.arange(hazards.size) != part)
            partners = max(np.log(self.slopes(small * np.exp(others))[part] / slopes[part]), 0.0)
            found[part] = fractions[part] * partners / (1 + partners)
        return found


def _seen_through(system: Tree, root: Node, factors: dict[Node, float]) -> Node:
    """The tree with the redundancy inside each `used` node laid open. `factors` gains what its demands do to a part."""
    opened: dict[Node, Node] = {}
    for node in walk([root], below):
        model = system.model(node) if node._holds else None
        if isinstance(model, UsedModel) and model.name == node.name and not model.is_series:
            opened[node] = opened.get(model.node, model.node)
            # It takes at least two failures to fail it.
            factors |= {leaf: factors.get(leaf, 1.0) * model.demands**0.5 for leaf in leaves(opened[node])}
        elif isinstance(node, Gate) and any(each in opened for each in node.inputs):
            opened[node] = dataclasses.replace(node, _inputs=tuple(opened.get(each, each) for each in node.inputs))
    return opened.get(root, root)
