"""The measure: wall seconds for a whole default fit, against a peer's for as many effective draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats


@dataclass(frozen=True)
class Run:
    #: Compiling, warming up and all else that does not grow with the draws.
    fixed: float
    sampling: float
    #: Of the worst parameter: in the bulk, and in the bulk or either tail.
    least_ess: np.ndarray
    #: The mean and the standard deviation of each parameter, and their Monte Carlo errors.
    moments: dict[str, np.ndarray]

    @classmethod
    def of(cls, draws: dict[str, np.ndarray], fixed: float, sampling: float) -> Run:
        values = np.array(list(draws.values()))
        found = [values.mean(axis=(1, 2)), values.std(axis=(1, 2))]
        errors = [array_stats.mcse(values, method=method) for method in ("mean", "sd")]
        bulk, tail = array_stats.ess(values).min(), array_stats.ess(values, method="tail", prob=(0.05, 0.95)).min()
        moments = dict(zip(draws, np.moveaxis([found, errors], 2, 0), strict=True))
        return cls(fixed, sampling, np.array([bulk, min(bulk, tail)]), moments)

    @property
    def seconds(self) -> float:
        return self.fixed + self.sampling

    def seconds_to_match(self, other: Run) -> np.ndarray:
        """For each kind of effective size."""
        return self.fixed + self.sampling * other.least_ess / self.least_ess

    def check_agrees_with(self, other: Run) -> None:
        for name, (found, errors) in other.moments.items():
            own, own_errors = self.moments[name]
            if (np.abs(own - found) > 5 * np.hypot(errors, own_errors)).any():
                raise SystemExit(f"The posteriors differ: {name} has the mean and sd {own}, against {found}.")
