"""Replicates of lives."""

from __future__ import annotations

import numpy as np
from scipy import special

from relbayes.diagnostics.replicates.base import Replicates
from relbayes.evidence import causes
from relbayes.evidence.empirical import Observed
from relbayes.models.ages_and_conditions import When, merge_ties, pick
from relbayes.plots.panel import Mark, Panel, spread

_REFERENCE_DRAWS, _MOST_GROUPS, _MOST_CAUSES, _FAINT_CURVES = 12, 6, 5, 20


class LifeReplicates(Replicates):
    def _per_set(self, observed: np.ndarray, replicated: np.ndarray) -> np.ndarray:
        """Sums over the failures."""
        first = (self.rows.count[~self.rows.survived] * observed).sum()
        return np.append(first, np.bincount(self.simulation.draw, replicated, self.draws.size))

    def _ages(self) -> tuple[np.ndarray, np.ndarray]:
        failed = ~self.rows.survived
        return (self.rows.lower + self.rows.upper)[failed] / 2, (self.simulation.lower + self.simulation.upper) / 2

    def level(self) -> np.ndarray:
        return self._per_set(np.ones(1), np.ones(self.simulation.draw.size))

    def badness(self) -> np.ndarray:
        """Failures, of which the early ones count for more."""
        observed, replicated = self._ages()
        typical = (np.median(observed) if observed.size else 0) or self.rows.record().horizon or 1
        return self._per_set(typical / (typical + observed), typical / (typical + replicated))

    def _scores(self, ages: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Normal scores of ages under the mean curve."""
        if not ages.size:
            return ages
        few = self.draws.subset(np.arange(min(self.draws.size, _REFERENCE_DRAWS)), [self.node])
        logs = few.log_state(self.node, When.at(ages, pick(self.rows.conditions, rows), lasting=True))
        return np.clip(special.ndtri(np.exp(logs[1]).mean(axis=0)), -4.5, 3.5)

    def summaries(self) -> np.ndarray:
        """Neyman's smooth statistics, of which the third tells Weibull from lognormal, and failures by cause."""
        rows, (observed, replicated) = self.rows, self._ages()
        z = self._scores(observed, np.flatnonzero(~rows.survived)), self._scores(replicated, self.simulation.row)
        centre, width = (np.median(z[1]), z[1].std() or 1) if z[1].size else (0, 1)
        z = tuple(np.clip((each - centre) / width, -3, 3) for each in z)
        columns = [self._per_set(z[0] ** power, z[1] ** power) for power in range(5)]
        if all(len(causes.parts_named(self.system, names)) == 1 for names in rows.cause_sets[1:]):
            for number, names in list(enumerate(rows.cause_sets))[1 : _MOST_CAUSES + 1]:
                (part,) = causes.parts_named(self.system, names)
                columns.append(self._per_set(rows.cause[~rows.survived] == number, self.simulation.cause == part.name))
        return np.column_stack(columns)

    def panels(self) -> list[Panel]:
        rows, label = self.rows, self.attachment.label
        first, group = merge_ties([np.zeros(rows.count.size)], rows.conditions)
        curve, paper, horizon = list[Mark](), list[Mark](), rows.record().horizon or 1
        for number in np.argsort(-np.bincount(group, rows.count), kind="stable")[:_MOST_GROUPS]:
            these, conditions = group == number, pick(rows.conditions, first[[number]])
            observed = rows.observed(self.system, self.node, these)
            if observed is None:
                continue
            colour = None if first.size == 1 else len(paper) // 2
            name = ", ".join(f"{key} {value[0]}" for key, value in conditions.items()) or "posterior, 90% interval"
            start, steps = observed.ages[0], np.flatnonzero(np.diff(observed.reliability) < 0) + 1
            earliest = min([horizon / 10, *observed.ages[steps][observed.ages[steps] > 0]]) / 1.5
            ages = start + np.union1d(
                np.linspace(0, horizon - start, 60), np.geomspace(earliest, horizon, 30) * (1 - start / horizon)
            )
            works = self.draws.log_state(self.node, When.at(ages, conditions, lasting=True))[0]
            band = spread(np.exp(np.nan_to_num(works - (works[:, :1] if start else 0), nan=-np.inf)))
            curve += self._faint_curves(horizon) if first.size == 1 else []
            curve += [
                Mark("band", ages, band, name, colour),
                Mark("line", observed.ages, observed.reliability, observed.label, colour),
            ]
            if observed.survivors[0].size:
                curve.append(
                    Mark("ticks", observed.survivors[0], observed.at(observed.survivors[0]), "survivors", colour)
                )
            plotted = 1 - (observed.reliability[steps] + observed.reliability[steps - 1]) / 2
            shown, positive = ages >= max(earliest, start * 1.001), observed.ages[steps] > 0
            paper.append(Mark("band", ages[shown], 1 - band[:, shown], name, colour))
            paper.append(Mark("points", observed.ages[steps][positive], plotted[positive], "observed", colour))
        return [
            Panel(label, self.age_label, "reliability", curve),
            Panel(f"{self.node.name} on Weibull paper", self.age_label, "failed", paper, scale="weibull"),
        ]

    def _faint_curves(self, horizon: float) -> list[Mark]:
        marks = []
        for draw in range(min(self.draws.size, _FAINT_CURVES)):
            table = self.simulation.table(draw)
            curve = Observed.survival(table["lower"], table["upper"], self.rows.entry[table["row"]], table["count"])
            if curve is not None:
                ages = np.minimum(curve.ages, horizon)
                marks.append(
                    Mark("faint", ages, np.maximum(curve.reliability, curve.at(np.array(horizon))), "replicates")
                )
        return marks
