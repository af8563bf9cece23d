"""relbayes beside JAGS, SCRAM and hand-written PyMC. Name some sections to run only those."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks import ours
from benchmarks.ours import in_new_process, timed


def row(workload: str, figure: str, target: str = "", met: bool | None = None) -> None:
    print(f"| {workload} | {figure} | {target} | {'' if met is None else 'met' if met else 'MISSED'} |", flush=True)


def installed(program: str) -> bool:
    if not shutil.which(program):
        row(program, f"not installed, so it is left out. It is the Debian package `{program}`")
    return bool(shutil.which(program))


def against(workload: str, own: Any, peer: Any, name: str, target: float, same: Any = None) -> None:
    """`same` is our run on the peer's data, if `own` was on other data."""
    (same or own).check_agrees_with(peer)
    ratio = peer.seconds / own.seconds
    row(workload, f"{own.seconds:.1f} s; {name} {peer.seconds:.1f} s; {ratio:.1f}x", f"{target:g}x", ratio >= target)


def with_empty_caches(*call: Any) -> Any:
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ):
        os.environ |= {"NUMBA_CACHE_DIR": empty, "PYTENSOR_FLAGS": f"base_compiledir={empty}"}
        return in_new_process(*call)


def three_component() -> None:
    from benchmarks import jags

    cold = with_empty_caches(ours.three_component, True)["first"]
    against("three-component, disk cache empty", cold, with_empty_caches(ours.by_hand, "three_component"), "PyMC", 1)
    in_new_process(ours.three_component, True)
    own = in_new_process(ours.three_component)
    row("imports; peak memory", f"{own['imports']:.1f} s; {own['memory']:.0f} MB")
    if installed("jags"):
        peer = jags.three_component()
        against("three-component, first fit", own["first"], peer, "JAGS", 1)
        against("three-component, new priors", own["refit"], peer, "JAGS", 4, own["first"])
    seconds, allowed = in_new_process(ours.ten_priors), own["first"].seconds + 10 * own["refit"].seconds
    row(
        "ten priors",
        f"{seconds:.1f} s; {seconds / allowed:.2f} of a first fit and ten refits",
        "1.5",
        seconds < 1.5 * allowed,
    )


def weibull_30() -> None:
    from benchmarks import jags

    own = in_new_process(ours.weibull, 30)

    row("30 parts, a whole default fit", f"{own['default'].seconds:.1f} s")
    against("30 parts, first fit", own["first"], in_new_process(ours.by_hand, "weibull", 30), "PyMC", 10)
    if installed("jags"):
        peer = jags.weibull(30)
        against("30 parts, first fit", own["first"], peer, "JAGS", 1.5)
        against("30 parts, new data", own["refit"], peer, "JAGS", 8, own["first"])


def pymc_engine() -> None:
    in_new_process(ours.by_hand, "weibull", 30)
    in_new_process(ours.named_weibull, 30)
    for caches, run in (("empty", with_empty_caches), ("warm", in_new_process)):
        own, peer = run(ours.named_weibull, 30), run(ours.by_hand, "weibull", 30)
        against(f"30 parts, to_pymc(), disk cache {caches}", own, peer, "PyMC", 2)


def weibull_300() -> None:
    from benchmarks import jags

    own = in_new_process(ours.weibull, 300)

    row("300 parts, a whole default fit", f"{own['default'].seconds:.0f} s")
    if installed("jags"):
        peer = jags.weibull(300)
        against("300 parts, first fit", own["first"], peer, "JAGS", 15)
        against("300 parts, new data", own["refit"], peer, "JAGS", 20, own["first"])
    seconds, memory = in_new_process(ours.default_weibull, 999)
    ratio = seconds / own["default"].seconds
    figure = f"{seconds:.0f} s; {ratio:.1f} times 300; {memory:.0f} MB"
    row("999 parts, a whole default fit with a clean verdict", figure, "5; 2 GB", ratio <= 5 and memory < 2000)


def scram(*arguments: Any) -> tuple[float, str]:
    command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", *map(str, arguments)]
    return timed(lambda: subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def trees() -> None:
    if not (folder := os.environ.get("RELBAYES_REFERENCE_DATA")):
        return row("fault trees", "left out: RELBAYES_REFERENCE_DATA does not name the folder of the Aralia trees")
    paths = [each for each in sorted(Path(folder, "fault_trees", "aralia").glob("*.xml")) if each.stem != "nus9601"]
    if not installed("scram"):
        return None
    own, peer = in_new_process(ours.solve_trees, paths), sum(scram(path)[0] for path in paths)
    row(
        f"{len(paths)} Aralia trees",
        f"{own:.1f} s; SCRAM {peer:.1f} s; {own / peer:.1f} times as long",
        "2",
        own <= 2 * peer,
    )
    rate = '<lognormal-deviate><float value="1e-4"/><float value="3"/><float value="0.95"/></lognormal-deviate>'
    text = Path(folder, "fault_trees", "aralia", "jbd9601.xml").read_text()
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "ageing.xml")
        path.write_text(re.sub(r"<float [^>]*/>", f"<exponential>{rate}<system-mission-time/></exponential>", text))
        speed, memory = in_new_process(ours.curves_through_a_tree, path)
        few, many = (
            scram("--mission-time", 100, "--uncertainty", "true", "--num-trials", n, path)[0] for n in (1000, 11_000)
        )
    ratio = speed * (many - few) / 10_000
    figure = f"{speed:,.0f} a second; {ratio:.1f}x SCRAM; {memory:.0f} MB"
    return row("4,000 draws at 100 ages, 533 events", figure, "10x; 1 GB", ratio >= 10 and memory < 1000)


def lives() -> None:
    small, large = (in_new_process(ours.many_lives, size) for size in (10_000, 100_000))
    row("100,000 lives", f"{large:.0f} s; {large / small:.1f} times 10,000", "10", large <= 10 * small)


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for size in (100_000, 1_000_000):
            times, path = np.random.default_rng(0).weibull(2, size).round(6) * 100, Path(folder, "lives.csv")
            pd.DataFrame({"hours": times, "status": np.where(times < 120, "F", "S"), "count": 1}).to_csv(
                path, index=False
            )
            row(f"reading {size:,} rows of CSV", "{:.1f} s; {:.0f} MB".format(*in_new_process(ours.read_rows, path)))


def memory() -> None:
    for label, before, after in zip(("resident", "in use"), *in_new_process(ours.refits), strict=True):
        row(f"100 refits, {label}", f"from {before:.0f} MB to {after:.0f} MB", "no growth", after < 1.02 * before)


if __name__ == "__main__":
    sections = {
        each.__name__: each
        for each in (three_component, weibull_30, pymc_engine, weibull_300, trees, lives, reading, memory)
    }
    print("| workload | measured | target | |\n|---|---|---|---|")
    for section in sys.argv[1:] or sections:
        sections[section]()
