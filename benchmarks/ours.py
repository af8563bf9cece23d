"""The workloads in relbayes. Each function runs in a new process."""

from __future__ import annotations

import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

import relbayes as rb
from benchmarks.workloads import weibull_study


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def by_hand(name: str, *arguments: int) -> Any:
    from benchmarks import by_hand

    return getattr(by_hand, name)(*arguments)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def import_all() -> float:
    """Those that a fit would import on the way. PyMC is needed only while the disk cache is empty."""
    return timed(
        lambda: [rb.Study, *map(__import__, ["nutpie", "numba", "arviz_stats.base", "scipy.stats", "scipy.optimize"])]
    )[0]


def whole_fit(make: Callable[[], rb.Study]) -> Any:
    """All of a default fit counts, however many effective draws it has to spare."""
    from benchmarks.measure import WANTED, Run

    seconds, fit = timed(lambda: make().fit(seed=1, progressbar=False))
    if not fit.diagnose().ok:
        raise SystemExit(repr(fit.diagnose()))
    run = Run.of({name: each.to_numpy() for name, each in fit.idata["posterior"].data_vars.items()}, seconds, 0)
    return run if run.least_ess >= WANTED else Run(0, seconds, run.least_ess, run.means)


def three_component(cold: bool = False) -> dict[str, Any]:
    found = {"imports": import_all(), "first": cold and __import__("pymc")}
    found["first"] = whole_fit(rb.datasets.three_component)
    if not cold:
        changed = {"C2.shape": rb.priors.Gamma(2, 1)}
        found["refit"] = whole_fit(lambda: rb.datasets.three_component().with_priors(changed))
    return found | {"memory": peak_megabytes()}


def weibull(parts: int, refit: bool = True) -> dict[str, Any]:
    import_all()
    found = {"first": whole_fit(lambda: weibull_study(parts)), "memory": peak_megabytes()}
    return found | ({"refit": whole_fit(lambda: weibull_study(parts, seed=1))} if refit else {})


def ten_priors() -> float:
    import_all()
    priors = {str(n): {"C2.shape": rb.priors.Gamma(n, n / 2)} for n in range(1, 11)}
    return timed(lambda: rb.compare_priors(rb.datasets.three_component(), priors, t=20, seed=1, progressbar=False))[0]


def many_lives(size: int) -> float:
    times = 100 * np.random.default_rng(0).weibull(2, size)
    import_all()
    return whole_fit(lambda: rb.Study(rb.Lifetime("a"), {"a": rb.Lives(np.minimum(times, 120), times < 120)})).seconds


def solve_trees(paths: list) -> float:
    import_all()
    return timed(lambda: [rb.read_open_psa(path).point_unreliability() for path in paths])[0]


def curves_through_a_tree(path: Any) -> tuple[float, float]:
    """Evaluations a second, and peak memory."""
    import_all()
    study = rb.read_open_psa(path)
    fit = study.fit(seed=1, progressbar=False)
    seconds, curves = timed(lambda: fit.unreliability(t=np.linspace(1, 100, 100)))
    return curves.size / seconds, peak_megabytes()


def read_rows(path: Any) -> tuple[float, float]:
    import_all()
    before = peak_megabytes()
    return timed(lambda: rb.Lives.read(path))[0], peak_megabytes() - before


def refits() -> list[float]:
    """Resident megabytes after 10 refits, and after 110."""
    import gc
    from pathlib import Path

    sizes = []
    for seed in range(111):
        weibull_study(3, seed).fit(seed=seed, progressbar=False)
        if seed in (10, 110):
            gc.collect()
            sizes.append(int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20)
    return sizes
