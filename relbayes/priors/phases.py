"""Priors from an earlier phase of testing, after Tran (1998)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from relbayes.errors import InputError, check_choice, check_fraction, check_number, check_whole
from relbayes.priors.base import Prior
from relbayes.priors.families import Beta, Exponential, Gamma
from relbayes.priors.mixture import Mixture

type Runs = float | Sequence[float] | np.ndarray


def from_earlier_trials(trials: Runs, failures: Runs, *, weight: float = 1.0, base: Beta | None = None) -> Beta:
    """The Beta prior on a reliability that holds earlier successes and failures, each counted at `weight`.

    They are added to `base`, which is needed if there were no failures, or no successes.
    """
    sizes, failed = _runs(trials, failures, "trials")
    if (failed > sizes).any() or (sizes % 1).any():
        raise InputError("trials must be whole numbers, and failures cannot exceed them. Are the two swapped?")
    alpha, beta = _added(Beta, base, weight, (sizes - failed).sum(), failed.sum())
    if not (alpha and beta):
        raise InputError(
            f"The earlier trials had no {'failures' if alpha else 'successes'}, so they make no proper prior. "
            "Give one to add them to, such as base=Beta(0.5, 0.5)."
        )
    return Beta(alpha, beta)


def from_earlier_runs(
    failures: Runs, exposure: Runs, *, method: str = "accumulation", weight: float = 1.0, base: Gamma | None = None
) -> Gamma:
    """The Gamma prior on a failure rate from earlier runs, each counted at `weight` and added to `base`.

    "accumulation" adds up the failures and the running time. "moments" is Tran's: it matches the mean and variance of
    the runs' rates, and so is worth about one run, erratically.
    """
    times, failed = _runs(exposure, failures, "exposure")
    if not times.all():
        raise InputError(f"Run {times.argmin() + 1} has an exposure of 0. Give its running time.")
    count, time = failed.sum(), times.sum()
    if check_choice(method, ["accumulation", "moments"], "method") == "moments":
        rates = failed / times
        if np.ptp(rates) <= 1e-12 * rates.max():
            raise InputError("The moments need two or more runs whose rates differ. Use method='accumulation'.")
        time = rates.mean() / rates.var(ddof=1)
        count = rates.mean() * time
    alpha, beta = _added(Gamma, base, weight, count, time)
    if not alpha:
        raise InputError(
            "The earlier runs had no failures, so they make no proper prior. Give one to add them to, such as "
            "base=worth_exposure(...), or enter the runs as rb.Counts."
        )
    return Gamma(alpha, beta)


def series_rate(parts: int, *, system_rate: float) -> Exponential:
    """Tran's series prior: the exponential prior on each of so many rates, whose sum has the mean `system_rate`.

    That is a rate, and not a time between failures.
    """
    return Exponential(check_whole(parts, "parts", least=1) / check_number(system_rate, "system_rate", positive=True))


def robust(prior: Prior, *, trust: float = 0.8, otherwise: Prior | None = None) -> Mixture:
    """The `prior` with probability `trust`, and a vague one `otherwise`. It lets go by itself if the data disagree.

    The vague one is uniform for a Beta. For a Gamma it is worth half a failure, at the same mean.
    """
    trust = check_fraction(trust, "trust")
    if otherwise is None and isinstance(prior, Beta):
        otherwise = Beta(1, 1)
    elif otherwise is None and isinstance(prior, Gamma):
        otherwise = Gamma(0.5, 0.5 * prior.beta / prior.alpha)
    elif otherwise is None:
        raise InputError(f"Only a Beta or a Gamma has a ready vague prior. For {prior!r:.60}, give otherwise=.")
    return Mixture([prior, otherwise], [trust, 1 - trust])


def _runs(sizes: Runs, failures: Runs, name: str) -> tuple[np.ndarray, np.ndarray]:
    columns = []
    for what, given in ((name, sizes), ("failures", failures)):
        cells = np.atleast_1d(np.asarray(given, dtype=object)).tolist()
        column = np.array([check_number(cell, f"Run {n}: {what}") for n, cell in enumerate(cells, start=1)])
        if not column.size or column.min() < 0:
            raise InputError(f"{what} needs a number, 0 or more, for each run.")
        columns.append(column)
    if 1 < columns[0].size != columns[1].size:
        raise InputError(f"{name} has {columns[0].size} runs, and failures has {columns[1].size}. They must match.")
    if (columns[1] % 1).any():
        raise InputError("failures must be whole numbers. To discount them, give weight=.")
    return np.broadcast_to(columns[0], columns[1].shape), columns[1]


def _added(family: type, base: Beta | Gamma | None, weight: float, alpha: float, beta: float) -> tuple[float, float]:
    if not 0 <= check_number(weight, "weight") <= 1 or (weight == 0 and base is None):
        raise InputError(f"weight is {weight!r}, but it must be from 0 to 1, and above 0 unless there is a base.")
    if base is not None and not isinstance(base, family):
        raise InputError(f"base must be a {family.__name__}, not {base!r:.60}.")
    return weight * alpha + (base.alpha if base else 0), weight * beta + (base.beta if base else 0)
