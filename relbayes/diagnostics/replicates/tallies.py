"""Replicates of trials, counts and joint demands."""

from __future__ import annotations

import functools

import numpy as np

from relbayes.diagnostics.replicates.base import REPLICATED, Replicates
from relbayes.plots.panel import Mark, Panel, spread

_BINS, _MOST_NODES = 5, 12


class TrialReplicates(Replicates):
    rate_label = "fraction failed"

    @property
    def _sizes(self) -> np.ndarray:
        return self.rows.trials

    @functools.cached_property
    def _rate(self) -> np.ndarray:
        return self.simulation.rates.mean(axis=0)

    @functools.cached_property
    def _failures(self) -> np.ndarray:
        return np.vstack([self.rows.failures, self.simulation.failures])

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


class DemandReplicates(Replicates):
    measure = "demands with a failure"

    @functools.cached_property
    def _states(self) -> np.ndarray:
        return np.concatenate([self.rows.states[None, self.simulation.row].astype(np.int8), self.simulation.states])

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


class GroupReplicates(Replicates):
    measure = "members struck"

    @functools.cached_property
    def _counts(self) -> np.ndarray:
        return np.vstack([self.rows.counts, self.simulation.counts])

    def level(self) -> np.ndarray:
        return self._counts @ np.arange(1, self.rows.counts.size + 1)

    def summaries(self) -> np.ndarray:
        return np.sqrt(self._counts[:, 1:] + 0.375)

    def advice(self, statistic: str) -> str:
        return "Check the prior of the alpha factors, and that the counts are of a group of this size."

    def panels(self) -> list[Panel]:
        x, counts = np.arange(self.rows.counts.size), self._counts
        marks = [Mark("range", x, spread(counts[1:]), REPLICATED), Mark("points", x, counts[0], "observed")]
        return [Panel(self.attachment.label, "members struck", "events", marks, categories=[str(k + 1) for k in x])]
