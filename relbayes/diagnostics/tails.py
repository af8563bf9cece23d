"""How surprising observed statistics are among their replicates. The observed value comes first in each array."""

from __future__ import annotations

import numpy as np

_FEWEST_IN_TAIL = 10


def upper_tail(values: np.ndarray) -> float:
    """The share of sets at or above the observed one. Beyond every replicate, an exponential tail carries it on."""
    observed, replicates = values[0], values[1:]
    beyond = int((replicates >= observed - 1e-9 * abs(observed - np.median(replicates))).sum())
    share = (beyond + 1) / values.size
    threshold = np.quantile(replicates, 0.95, method="inverted_cdf")
    tail = replicates[replicates > threshold]
    if beyond or tail.size < _FEWEST_IN_TAIL:
        return share
    further = tail.size / values.size * np.exp(-(observed - tail.min()) / (tail - threshold).mean())
    return float(np.clip(further, share / 1000, share))


def both_tails(values: np.ndarray) -> float:
    return min(2 * upper_tail(values), 2 * upper_tail(-values), 1.0)


def standardised(columns: np.ndarray) -> np.ndarray:
    """Columns that never vary are dropped."""
    columns = np.clip(np.nan_to_num(columns), -1e100, 1e100)
    centred = columns - np.median(columns, axis=0)
    varies = np.ptp(columns, axis=0) > 1e-11 * np.abs(columns).max(axis=0)
    return centred[:, varies] / centred[:, varies].std(axis=0)


def joint_tail(summaries: np.ndarray) -> float:
    return upper_tail(distances(summaries))


def distances(summaries: np.ndarray) -> np.ndarray:
    """Mahalanobis's, squared. It discounts the directions that the parameters absorb, and so keeps its power."""
    z = standardised(summaries)
    if not z.shape[1]:
        return np.zeros(len(summaries))
    z = z - z[1:].mean(axis=0)
    covariance = z[1:].T @ z[1:] / (len(z) - 1) + 1e-6 * np.eye(z.shape[1])
    return (z * np.linalg.solve(covariance, z.T).T).sum(axis=1)
