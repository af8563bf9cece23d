"""Replicates of trials, counts and joint demands."""

from __future__ import annotations

from typing import Any

import numpy as np

from relbayes.diagnostics.replicates.base import REPLICATED, Replicates
from relbayes.models.ages_and_conditions import When, merge_ties, pick
from relbayes.numeric import ops
from relbayes.plots.panel import Mark, Panel, spread
from relbayes.structure import evaluate

_BINS, _MOST_NODES = 5, 12


class TrialReplicates(Replicates):
    rate_label = "fraction failed"

    @property
    def _sizes(self) -> np.ndarray:
        return self.rows.trials

    def _simulate(self, rng: np.random.Generator) -> None:
        chance = np.exp(self.draws.log_state(self.node, When.at(self.rows.age, self.rows.conditions))[1])
        self._keep(chance, rng.binomial(self.rows.trials.astype(np.int64), chance))

    def _keep(self, rates: np.ndarray, failures: np.ndarray) -> None:
        self._rate, self._failures = rates.mean(axis=0), np.vstack([self.rows.failures, failures])

    def _changes(self, draw: int) -> dict[str, Any]:
        return {"failures": self._failures[draw + 1]}

    def level(self) -> np.ndarray:
        return self._failures.sum(axis=1)

    def summaries(self) -> np.ndarray:
        """Failures in bins of predicted risk, and the scatter of rows about the prediction."""
        levels, group = np.unique(self._rate, return_inverse=True)
        bins = group * min(_BINS, levels.size) // levels.size
        columns = [np.sqrt(self._failures[:, bins == each].sum(axis=1) + 0.375) for each in np.unique(bins)]
        if group.size > len(columns):
            expected = self._sizes * self._rate
            expected = expected * (self.level()[:, None] + 0.5) / (expected.sum() + 0.5)
            columns.append(np.sqrt(((np.sqrt(self._failures + 0.375) - np.sqrt(expected + 0.375)) ** 2).sum(axis=1)))
        return np.column_stack(columns)

    def panels(self) -> list[Panel]:
        x, label = np.arange(1.0, self._sizes.size + 1), "row"
        numeric = {name: column for name, column in self.rows.conditions.items() if column.dtype != object}
        for name, column in {self.age_label: getattr(self.rows, "age", 0 * x), **numeric}.items():
            if label == "row" and np.ptp(column) > 0:
                x, label = column, name
        places, group = np.unique(x[self._sizes > 0], return_inverse=True)
        summing = np.eye(places.size)[group]
        rates = self._failures[:, self._sizes > 0] @ summing / (self._sizes[self._sizes > 0] @ summing)
        marks = [Mark("range", places, spread(rates[1:]), REPLICATED), Mark("points", places, rates[0], "observed")]
        return [Panel(self.attachment.label, label, self.rate_label, marks)]


class CountReplicates(TrialReplicates):
    rate_label = "failure rate"

    @property
    def _sizes(self) -> np.ndarray:
        return self.rows.exposure

    def _simulate(self, rng: np.random.Generator) -> None:
        rows = np.arange(self._sizes.size)
        (logs,) = self.draws.evaluate([self.node], When.at(rows), lambda c, _: self.rows.logs(c, self.node, rows)[:1])
        rates = np.clip(np.nan_to_num(ops.exp(logs), nan=np.inf), 0, 1e15 / self._sizes.max())
        self._keep(rates, rng.poisson(rates * self._sizes))


class DemandReplicates(Replicates):
    """What else was seen on a demand may depend on how the nodes that were always seen came out."""

    measure = "demands with a failure"

    def _simulate(self, rng: np.random.Generator) -> None:
        rows, nodes = self.rows, [self.system.node(name) for name in self.rows.names]
        circuit = self.system.solver.states(*nodes)
        self._row = np.repeat(np.arange(rows.count.size), rows.count.astype(int))
        first, group = merge_ties([rows.age], rows.conditions)
        chances = np.exp(
            self.draws.log_states(circuit.leaves, When.at(rows.age[first], pick(rows.conditions, first)))[:, 1]
        )
        observed = rows.states[self._row].astype(np.int8)
        self._states = np.empty((self.draws.size + 1, *observed.shape), dtype=np.int8)
        self._states[0], slots = observed, np.zeros((circuit.first_step, self._row.size))
        slots[1] = 1
        for draw in range(self.draws.size):
            failed = rng.random((len(circuit.leaves), self._row.size)) < chances[:, draw, group[self._row]]
            slots[2::3], slots[3::3] = ~failed, failed
            states = evaluate.plainly(circuit, slots)[1::2].T.astype(np.int8)
            self._states[draw + 1] = np.where(self._unseen(states, observed, rng), -1, states)

    @staticmethod
    def _unseen(states: np.ndarray, observed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        unseen = observed < 0
        always = ~unseen.any(axis=0)
        if always.all() or not always.any():
            return unseen
        result = unseen.copy()
        for outcome in np.unique(observed[:, always], axis=0):
            donors, these = ((each[:, always] == outcome).all(axis=1) for each in (observed, states))
            result[these] = unseen[rng.choice(np.flatnonzero(donors), these.sum())]
        return result

    def _changes(self, draw: int) -> dict[str, Any]:
        first, group = merge_ties([self._row, *self._states[draw + 1].T], {})
        states = np.where(self._states[draw + 1][first] < 0, np.nan, self._states[draw + 1][first])
        return self.rows.at_rows(self._row[first]) | {
            "failed": dict(zip(self.rows.names, states.T, strict=True)),
            "count": np.bincount(group),
        }

    def level(self) -> np.ndarray:
        return (self._states == 1).any(axis=2).sum(axis=1)

    def _by_node(self) -> tuple[list[str], np.ndarray]:
        failures = (self._states == 1).sum(axis=1)
        chosen = np.sort(np.argsort(-failures[0] - failures.mean(axis=0), kind="stable")[:_MOST_NODES])
        return [self.rows.names[i] for i in chosen], failures[:, chosen]

    def summaries(self) -> np.ndarray:
        """Several failures on one demand are the mark of a common cause."""
        several = ((self._states == 1).sum(axis=2) ** 2).sum(axis=1)
        return np.sqrt(np.column_stack([self._by_node()[1], several]) + 0.375)

    def panels(self) -> list[Panel]:
        names, failures = self._by_node()
        x = np.arange(len(names))
        marks = [Mark("range", x, spread(failures[1:]), REPLICATED), Mark("points", x, failures[0], "observed")]
        return [Panel(self.attachment.label, "", "failures seen", marks, categories=names)]
