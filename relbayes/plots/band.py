"""The median and interval of a node's reliability along a curve."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import CubicSpline

from relbayes.assembly.ensemble import Ensemble
from relbayes.models.ages_and_conditions import When
from relbayes.structure.nodes import Node

# With fewer cells than this, to work out every age takes no time to speak of.
_COSTLY = 1e7
# The error that is allowed, as a share of the height of the plot. It is less than a pixel.
_UNSEEN, _FIRST_STRIDE = 1e-3, 8


def band_of(draws: Ensemble, node: Node, when: When, level: float, *, smooth: bool) -> np.ndarray:
    """Rows of low, middle and high. A costly curve that is `smooth` is worked out only where a spline would miss it."""

    def at(positions: np.ndarray) -> np.ndarray:
        chances = draws.chances([node], when.at_ages(when.t[positions]), 0)[0]
        return np.quantile(chances, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=1)

    every = np.arange(when.t.size)
    if not smooth or draws.size * every.size * draws.system.cells(node) < _COSTLY:
        return at(every)
    band, known, stride = np.zeros((3, every.size)), np.zeros(every.size, bool), _FIRST_STRIDE
    wanted = np.union1d(every[::stride], every[-1:])
    while wanted.size:
        found = at(wanted)
        missed = (np.abs(found - band[:, wanted]) > _UNSEEN * np.ptp(band)).any(axis=0) | ~known.any()
        band[:, wanted], known[wanted], stride = found, True, stride // 2
        band[:, ~known] = CubicSpline(when.t[known], band[:, known], axis=1)(when.t[~known])
        beside = np.concatenate([wanted[missed] - stride, wanted[missed] + stride])
        wanted = np.intersect1d(beside, every[~known])
    return np.clip(band, band[:, known].min(), band[:, known].max())
