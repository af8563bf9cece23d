"""Score statistics for lives: do failures come where the hazard says, early and late, and in each condition?

Each is a sum over failures less what the exposure leads one to expect, at a draw's own parameters. What the earlier
statistics explain is taken out of the later ones, so none loses power to parameters that were fitted to these data.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

# Log cumulative hazards are held within these, so that one remote age cannot outweigh all the rest.
_LOWEST, _HIGHEST = -25.0, 4.0


class Direction(NamedTuple):
    """A weight for each moment at risk: a power of the log cumulative hazard, times a number for each row."""

    power: int
    by_row: np.ndarray


def log_hazards(logs: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.minimum(np.where(logs[1] < -30, logs[1], np.log(-logs[0])), _HIGHEST)


class Exposed:
    """Sets of units, one for each draw. A unit, or so many alike, is at risk from its entry to its exit."""

    def __init__(self, draws: int, directions: Mapping[str, Direction]) -> None:
        self._directions = list(directions.values())
        self._scores = np.zeros((draws, len(directions)))
        self._variances = np.zeros((draws, len(directions), len(directions)))

    def add(
        self, draw: np.ndarray, row: np.ndarray, log_hazard: np.ndarray, left: np.ndarray, failed: np.ndarray
    ) -> None:
        """At these log hazards so many units `left`, which for an entry is negative, and so many of them `failed`."""
        draw, row, log_hazard, left, failed = map(np.ravel, np.broadcast_arrays(draw, row, log_hazard, left, failed))
        x, size = np.maximum(log_hazard, _LOWEST), len(self._scores)
        # The integral of x^k over the hazard from 0, by parts.
        integrals = [left * np.exp(log_hazard)]
        for power in range(1, 2 * max(each.power for each in self._directions) + 1):
            integrals.append(integrals[0] * x**power - power * integrals[-1])
        for i, (power, by_row) in enumerate(self._directions):
            self._scores[:, i] += np.bincount(draw, by_row[row] * (failed * x**power - integrals[power]), size)
            for j, other in enumerate(self._directions[: i + 1]):
                total = np.bincount(draw, by_row[row] * other.by_row[row] * integrals[power + other.power], size)
                self._variances[:, i, j] += total
                self._variances[:, j, i] = self._variances[:, i, j]

    def statistics(self) -> np.ndarray:
        """By draw and direction, each roughly standard normal."""
        scores, variances, found = self._scores.copy(), self._variances.copy(), np.zeros(self._scores.shape)
        # The first direction is the level. Its score says how many more failed than were expected.
        surplus = np.maximum(1 + scores[:, 0] / variances[:, 0, 0], 1e-3)
        for i in range(scores.shape[1]):
            own = variances[:, i, i]
            own = np.where(own > 1e-9 * self._variances[:, i, i], own, math.inf)
            found[:, i], slopes = scores[:, i] / np.sqrt(own), variances[:, i] / own[:, None]
            scores, variances = scores - slopes * scores[:, [i]], variances - slopes[:, :, None] * variances[:, [i]]
        return np.nan_to_num(found / np.sqrt(surplus)[:, None])
