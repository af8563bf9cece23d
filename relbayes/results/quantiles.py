"""Quantiles of finite draws. One vectorised sort is several times as quick as NumPy's search for each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def quantiles(values: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """What `np.quantile` gives along the last axis, but with the levels last. It sorts `values` in place."""
    values.sort()
    last = values.shape[-1] - 1
    fraction, whole = np.modf(last * np.asarray(levels))
    low, high = values[..., whole.astype(int)], values[..., np.minimum(whole.astype(int) + 1, last)]
    found = np.where(fraction < 0.5, low + (high - low) * fraction, high - (high - low) * (1 - fraction))
    return np.where(np.isnan(values[..., -1:]), np.nan, found)
