"""relbayes beside NumPyro, JAGS, SCRAM and hand-written PyMC. Name some sections to run only those."""

from __future__ import annotations

import dataclasses
import functools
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
from benchmarks.measure import Run
from benchmarks.ours import in_new_process, timed
from benchmarks.workloads import uneven_study, weibull_study

SEEDS = (1, 2, 3)


def row(workload: str, figure: str, target: str = "", met: bool | None = None) -> None:
    print(f"| {workload} | {figure} | {target} | {'' if met is None else 'met' if met else 'MISSED'} |", flush=True)


def installed(program: str) -> bool:
    if not shutil.which(program):
        row(program, f"not installed, so it is left out. It is the Debian package `{program}`")
    return bool(shutil.which(program))


def against(workload: str, own: Run, peer: Run, name: str, target: float, same: Run | None = None) -> None:
    """`same` is our run on the peer's model, if `own` was on another."""
    (same or own).check_agrees_with(peer)
    bulk, tails = peer.seconds_to_match(own)
    ratio = bulk / own.seconds
    figure = f"{own.seconds:.2f} s; {name} {bulk:.1f} s; {ratio:.1f}x, or {tails / own.seconds:.1f}x with the tails"
    row(workload, figure, f"{target:g}x", ratio >= target)


def at_most(workload: str, seconds: float, other: float, what: str, target: float) -> None:
    row(workload, f"{seconds:.2f} s; {seconds / other:.2f} times {what}", f"{target:g}", seconds <= target * other)


def in_turn(*calls: tuple) -> list[dict[str, Any]]:
    """The middle run of each, in new processes. They take turns, so that a slow spell hits them all."""
    rounds = [[in_new_process(*call, seed) for call in calls] for seed in SEEDS]
    return [sorted(runs, key=lambda found: found["run"].seconds)[1] for runs in zip(*rounds, strict=True)]


def with_empty_caches(*call: Any) -> Any:
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ):
        os.environ |= {"NUMBA_CACHE_DIR": empty, "PYTENSOR_FLAGS": f"base_compiledir={empty}"}
        return in_new_process(*call)


def three_component() -> None:
    from benchmarks import jags

    cold = with_empty_caches(ours.three_component, True)["first"]
    against("three-component, disk cache empty", cold, with_empty_caches(ours.by_hand, "three_component"), "PyMC", 1)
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


def against_the_peers(parts: int, numpyro_target: float, jags_target: float, *more: tuple) -> list[dict[str, Any]]:
    from benchmarks import jags

    numpyro = [(ours.in_numpyro, parts, draws) for draws in (1000, 3000)]
    short, long, own, *others = in_turn(*numpyro, (ours.weibull, parts), *more)
    for name, found in (("relbayes", own), ("NumPyro", short)):
        draws = "{:,.0f} effective draws, or {:,.0f} with the tails".format(*found["run"].least_ess)
        row(f"{parts} parts, {name} as run", f"{found['run'].seconds:.2f} s; {draws}; imports {found['imports']:.1f} s")
    # JAX does not say when compiling ends, so longer chains show what the draws cost.
    sampling = max(long["run"].seconds - short["run"].seconds, 0) / 2
    peer = dataclasses.replace(short["run"], fixed=short["run"].seconds - sampling, sampling=sampling)
    against(f"default fit, {parts} parts", own["run"], peer, "NumPyro", numpyro_target)
    if installed("jags"):
        against(f"default fit, {parts} parts", own["run"], jags.weibull(parts), "JAGS", jags_target)
    return [own, *others]


def weibull_30() -> None:
    (own,) = against_the_peers(30, 6, 18)
    against("default fit, 30 parts", own["run"], in_new_process(ours.by_hand, "weibull", 30), "PyMC", 10)


def pymc_engine() -> None:
    in_new_process(ours.by_hand, "weibull", 30)
    in_new_process(ours.named_weibull, 30)
    for caches, run in (("empty", with_empty_caches), ("warm", in_new_process)):
        own, peer = run(ours.named_weibull, 30), run(ours.by_hand, "weibull", 30)
        against(f"30 parts, to_pymc(), disk cache {caches}", own, peer, "PyMC", 2)


def weibull_300() -> None:
    own, large = against_the_peers(300, 3, 120, (ours.weibull, 999))
    at_most("default fit, 999 parts", large["run"].seconds, own["run"].seconds, "300", 4)
    row("999 parts, peak memory", f"{large['memory']:.0f} MB", "1 GB", large["memory"] < 1000)


def after_the_fit() -> None:
    studies = {
        "stated priors": functools.partial(weibull_study, 300),
        "default priors": functools.partial(weibull_study, 300, stated=False),
        "uneven, default priors": functools.partial(uneven_study, 300),
    }
    steps = "summary", "save", "report"
    rounds = [
        {k: in_new_process(ours.after_the_fit, make, steps, seed) for k, make in studies.items()} for seed in SEEDS
    ]
    found = {name: pd.DataFrame([each[name] for each in rounds]).median() for name in studies}
    stated = found["stated priors"]["fit"] + found["stated priors"]["summary"]
    for name, own in found.items():
        figure = f"{own['fit']:.2f} s and {own['summary']:.2f} s"
        row(f"300 parts, {name}: fit and summary", figure)
        if name == "default priors":
            at_most(f"300 parts, {name}: fit with summary", own["fit"] + own["summary"], stated, "stated priors", 2)
        at_most(f"300 parts, {name}: report", own["report"], own["fit"], "the fit", 3)
        at_most(f"300 parts, {name}: saving", own["save"], own["fit"], "the fit", 0.5)
    for priors in ("stated", "default"):
        make = functools.partial(weibull_study, 3, stated=priors == "stated")
        seconds = in_new_process(ours.after_the_fit, make, ["1,000 ages"])["1,000 ages"]
        row(f"summary at 1,000 ages, 5 nodes, {priors} priors", f"{seconds:.1f} s")
    small, large = (in_new_process(ours.describing, depth) for depth in (2500, 10_000))
    row("a study of depth 10,000, and describe", f"{large:.1f} s; {large / small:.1f} times depth 2,500")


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
        for each in (
            three_component,
            weibull_30,
            pymc_engine,
            weibull_300,
            after_the_fit,
            trees,
            lives,
            reading,
            memory,
        )
    }
    # This warms the disk cache.
    in_new_process(ours.after_the_fit, functools.partial(weibull_study, 3), ["report"])
    print("| workload | measured | target | |\n|---|---|---|---|")
    for section in sys.argv[1:] or sections:
        sections[section]()
