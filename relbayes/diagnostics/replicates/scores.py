"""Score statistics for lives: do failures come where the hazard says, early and late, and in each condition?

Each is a sum over failures less what the exposure leads one to expect, at a draw's own parameters. What the earlier
statistics explain is taken out of the later ones, so none loses power to parameters that were fitted to these data.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relbayes.numeric.caching import kernel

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
        self._powers = np.array([each.power for each in directions.values()])
        self._by_row = np.column_stack([each.by_row for each in directions.values()])
        self._scores = np.zeros((draws, len(directions)))
        self._variances = np.zeros((draws, len(directions), len(directions)))

    def add(
        self, draw: np.ndarray, row: np.ndarray, log_hazard: np.ndarray, left: np.ndarray, failed: np.ndarray
    ) -> None:
        """At these log hazards so many units `left`, which for an entry is negative, and so many of them `failed`."""
        given = draw, row, log_hazard, np.asarray(left, dtype=float), np.asarray(failed, dtype=float)
        flat = (np.broadcast_to(each, log_hazard.shape).flatten() for each in given)
        _add(self._scores, self._variances, self._powers, self._by_row, *flat)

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


@kernel
def _add(
    scores: np.ndarray,
    variances: np.ndarray,
    powers: np.ndarray,
    by_row: np.ndarray,
    draws: np.ndarray,
    rows: np.ndarray,
    log_hazards: np.ndarray,
    left: np.ndarray,
    failed: np.ndarray,
) -> None:
    raised, integrals = np.ones((2, 2 * powers.max() + 1))
    for n in range(draws.size):
        draw, row, x = draws[n], rows[n], max(log_hazards[n], _LOWEST)
        # The integral of x^k over the hazard from 0, by parts.
        integrals[0] = left[n] * math.exp(log_hazards[n])
        for power in range(1, integrals.size):
            raised[power] = raised[power - 1] * x
            integrals[power] = integrals[0] * raised[power] - power * integrals[power - 1]
        for i in range(powers.size):
            scores[draw, i] += by_row[row, i] * (failed[n] * raised[powers[i]] - integrals[powers[i]])
            for j in range(powers.size):
                variances[draw, i, j] += by_row[row, i] * by_row[row, j] * integrals[powers[i] + powers[j]]
