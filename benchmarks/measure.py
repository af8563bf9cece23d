"""The measure: wall seconds to 1,000 effective draws of the worst parameter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats

WANTED = 1000


@dataclass(frozen=True)
class Run:
    #: Compiling, warming up and all else that does not grow with the draws.
    fixed: float
    sampling: float
    least_ess: float
    #: The mean of each parameter, and its Monte Carlo error.
    means: dict[str, tuple[float, float]]

    @classmethod
    def of(cls, draws: dict[str, np.ndarray], fixed: float, sampling: float) -> Run:
        values = np.array(list(draws.values()))
        means = zip(values.mean(axis=(1, 2)).tolist(), array_stats.mcse(values).tolist(), strict=True)
        return cls(fixed, sampling, float(array_stats.ess(values).min()), dict(zip(draws, means, strict=True)))

    @property
    def seconds(self) -> float:
        return self.fixed + self.sampling * WANTED / self.least_ess

    def check_agrees_with(self, other: Run) -> None:
        for name, (mean, error) in other.means.items():
            own, own_error = self.means[name]
            if abs(own - mean) > 5 * np.hypot(error, own_error):
                raise SystemExit(f"The posteriors differ: {name} has means {own} and {mean}.")
