"""Sandia's moment method: the system's mean and variance from its parts', and the binomial test that has the same."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np
import pandas as pd

from relbayes.assembly.curves import Curves
from relbayes.classical.cover import Cover, state_of
from relbayes.classical.estimate import Estimate, Limits, NotApplicable
from relbayes.classical.intervals import binomial
from relbayes.classical.sources import Sources
from relbayes.classical.tallies import Tallies, left_out, tallies_of
from relbayes.results.question import NodeLike, Question
from relbayes.study import Study, checked_study


def moment_method(
    study: Study,
    node: NodeLike = None,
    t: float | None = None,
    *,
    zero_failure: Mapping[str, float] | None = None,
    shares: Mapping[str, float] | None = None,
    factors: Mapping[str, tuple[float, float]] | None = None,
    interval: float = 0.9,
    confidence: float = 0.9,
) -> Estimate:
    """The equivalent-binomial interval, from `Trials` and `Measurements` on the parts of any structure.

    A part with no failures in n trials is put at an unreliability of 1 - 0.5^(1/n), or at its value in
    `zero_failure`. Parts that were tested only as a series assembly divide its failures by their `shares`, equally
    by default. `factors` gives the mean and variance of the reliability of nodes that were assessed elsewhere.
    The result's `details` are the `mean`, `variance`, `trials` and `successes` of the equivalent binomial.
    """
    question = Question.at_one_age(checked_study(study)._system, node, t)
    method = Moments(question, tallies_of(question), zero_failure, shares, factors)
    if not method.variance[0] > 0:
        raise NotApplicable("The estimates have no variance, so no binomial test is equivalent to them.")
    details = {
        "mean": 1 - method.failing[0],
        "variance": method.variance[0],
        "trials": method.trials[0],
        "successes": method.trials[0] - method.failures[0],
    }
    shared = pd.Series(method.variances[:, 0] / method.variance[0], method.names).groupby(level=0).sum()
    return dataclasses.replace(
        method.limits().first(interval, confidence),
        details={name: float(value) for name, value in details.items()},
        variance_shares=shared.sort_values(ascending=False).rename("share").rename_axis("source"),
    )


class Moments:
    """Every figure has one value for each replicate of the data."""

    def __init__(
        self,
        question: Question,
        tallies: Tallies,
        zero_failure: Mapping[str, float] | None = None,
        shares: Mapping[str, float] | None = None,
        factors: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self._question = question
        self._sources = sources = Sources(question, tallies, zero_failure or {}, shares or {}, factors or {})
        self._cover = Cover(question, sources.has_data, "Trials at that age, or Measurements,", sources.factors)
        for name in dict.fromkeys(self._cover.owners.values()):
            sources.take(name)
        found = list(sources.taken.values())
        self.names = [source.name for source in found]
        estimates, means, variances, room = (
            np.array(
                np.broadcast_arrays(*(figure for s in found for figure in (s.estimate, s.mean, s.variance, s.room)))
            )
            .reshape(len(found), 4, -1)
            .transpose(1, 0, 2)
        )
        self.estimate, middle = self._unreliability(estimates), self._unreliability(means)
        self.failing, self.variances = middle.copy(), np.zeros(means.shape)
        for row, source in enumerate(found):
            step = np.zeros(means.shape)
            step[row] = np.minimum(0.01 * np.sqrt(variances[row]), room[row] / 2)
            above, below = self._unreliability(means + step), self._unreliability(means - step)
            scale = np.divide(variances[row], step[row] ** 2, out=np.zeros(middle.shape), where=step[row] > 0)
            self.variances[row] = scale * (above - below) ** 2 / 4
            if source.second_order:
                self.failing += scale * (above + below - 2 * middle) / 2
        self.variance = self.variances.sum(axis=0)
        with np.errstate(all="ignore"):
            self.trials = self.failing * (1 - self.failing) / self.variance
        # The estimate is corrected for its bias, which can carry it past an end.
        self.failures = np.clip(2 * self.estimate - self.failing, 0, 1) * self.trials

    def _unreliability(self, point: np.ndarray) -> np.ndarray:
        system, when = self._question.system, self._question.when()
        failing, values = self._sources.at(dict(zip(self._sources.taken, point, strict=True)))
        curves = Curves(system, values)
        states = {
            name: state_of(failing[name]) if name in failing else curves.state(system.nodes[name], when)
            for name in set(self._cover.owners.values())
        }
        return np.exp(self._cover.state(states)[1])

    def limits(self) -> Limits:
        _, most, least = binomial(self.trials, self.failures)
        notes = [*self._sources.notes, *left_out(self._question, self._sources.used)]
        if 2 * self.estimate[0] < self.failing[0]:
            notes.append("Its correction for bias passes a reliability of 1, so the equivalent test has no failures.")
        # With no variance there is no bound, and 0 is the only one that surely holds.
        lower = lambda tail: np.where(self.variance > 0, 1 - most(tail), 0.0)  # noqa: E731
        return Limits("Moments", 1 - self.estimate, lower, lambda tail: 1 - least(tail), notes)
