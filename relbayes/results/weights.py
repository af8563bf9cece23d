"""Importance weights, and whether they can be believed."""

from __future__ import annotations

import numpy as np
from scipy import special


def smoothed(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Pareto-smoothed weights that add up to 1, through ArviZ, and the shape k of their tail."""
    from arviz_stats.base import array_stats

    if np.isnan(log_weights).any() or not np.isfinite(log_weights.max()):
        return np.full(log_weights.size, 1 / log_weights.size), np.inf
    logs = np.maximum(log_weights - log_weights.max(), -700)
    # Weights that all but tie at the top have no tail to smooth.
    if logs.size < 100 or np.quantile(logs, 0.95) > -1e-3:
        return special.softmax(logs), 0.0
    with np.errstate(all="ignore"):
        logs, k = array_stats.psislw(-logs)
    return special.softmax(logs), float(np.nan_to_num(k, nan=np.inf))


def effective_size(weights: np.ndarray) -> np.ndarray:
    return weights.sum(axis=-1) ** 2 / (weights**2).sum(axis=-1)


def resampled(weights: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Positions by systematic resampling, in random order."""
    positions = np.searchsorted(np.cumsum(weights), (rng.random() + np.arange(size)) / size * weights.sum())
    return rng.permutation(np.minimum(positions, weights.size - 1))
