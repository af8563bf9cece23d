"""Works through a study's nodes on several cores. NumPy and the kernels let go of the interpreter while they run."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from relbayes.assembly.system import System
from relbayes.progress import showing, tracked

_MOST_THREADS, _FEWEST_ITEMS = 4, 4


def each_of[T, R](system: System, work: Callable[[T], R], items: Sequence[T], title: str, unit: str) -> list[R]:
    """The results in order. Each item must have random numbers of its own, so that the threads change nothing."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # The compiled functions of a user's sub-model may not be called from two threads.
    if cores == 1 or len(items) < _FEWEST_ITEMS or not all(block.is_built_in for block in system.blocks.values()):
        return [work(item) for item in tracked(items, title, unit)]

    def quietly(item: T) -> R:
        with showing(False):
            return work(item)

    pool = ThreadPoolExecutor(min(cores, _MOST_THREADS))
    try:
        return [future.result() for future in tracked([pool.submit(quietly, item) for item in items], title, unit)]
    finally:
        pool.shutdown(cancel_futures=True)
