"""How often the default 90% lower bound holds at fixed, awkward truths, and how tight it is.

Run `python -m benchmarks.coverage`. Every study is synthetic and states no prior. Tightness is the median, over the
simulated programmes, of the bound's unreliability over the true one, so 1 would be exact.
"""

import argparse
import multiprocessing
import re
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import relbayes as rb
from benchmarks.coverage_designs import DESIGNS, Design

LEAST, AVERAGE = 0.85, 0.90


def programme(name: str, seed: int) -> list[tuple[float, bool, bool]]:
    """For each node: its bound, whether the fit was clean, and whether the verdict says that a default decides it."""
    design = DESIGNS[name]()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = rb.simulate(design.study, design.truth, seed=seed).fit(seed=seed, progressbar=False)
        bounds = [fit.lower_bound(node, design.t, conditions=design.conditions) for node in design.nodes]
        warned = any("rests on" in note and "default" in note for note in fit.diagnose().notes)
    clean = not any(each.category in (rb.ConvergenceWarning, rb.MethodWarning) for each in caught)
    return [(bound, clean, warned) for bound in bounds]


def true_reliability(design: Design, node: str) -> float:
    return 1 - design.study.with_priors(design.truth).point_unreliability(node, design.t, conditions=design.conditions)


def measure(name: str, replicates: int, pool: ProcessPoolExecutor) -> list[dict]:
    design, rows = DESIGNS[name](), []
    if not design.exact:
        found = np.array(list(pool.map(programme, [name] * replicates, range(replicates), chunksize=5)))
    for position, node in enumerate(design.nodes):
        truth = true_reliability(design, node)
        if design.exact:
            options = {"node": node, "t": design.t, "replicates": 10 * replicates, "seed": 1}
            exact = rb.classical.accuracy(design.study, design.truth, "bayes", **options).iloc[0]
            figures = {"programmes": exact.replicates, "coverage": exact.coverage, "median": exact["median"]}
        else:
            bounds, clean, warned = found[:, position].T
            figures = {"programmes": replicates, "coverage": (bounds <= truth).mean(), "median": np.median(bounds)}
            figures |= {"unclean": (clean == 0).sum(), "unwarned_misses": ((bounds > truth) & (warned == 0)).mean()}
        tightness = (1 - figures.pop("median")) / (1 - truth)
        rows.append({"design": name, "node": node, "truth": truth, **figures, "tightness": tightness})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200, help="ten times as many where no sampling is needed")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", default="", help="a pattern in the names of the designs")
    options, rows = parser.parse_args(), []
    print("| design | true reliability | coverage | tightness |\n|---|---|---|---|")
    with ProcessPoolExecutor(options.workers, multiprocessing.get_context("spawn")) as pool:
        for name in filter(re.compile(options.only).search, DESIGNS):
            rows += (own := measure(name, options.replicates, pool))
            forms = {"truth": ".3f", "coverage": ".2f", "tightness": ".1f"}
            cells = (", ".join(format(row[column], form) for row in own) for column, form in forms.items())
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
    table = pd.DataFrame(rows).reindex(columns=list(dict.fromkeys([*rows[0], "unclean", "unwarned_misses"])))
    low = table[table.coverage < LEAST]
    error = np.sqrt(LEAST * (1 - LEAST) / low.programmes)
    print(f"\nMean coverage of {len(table)} bounds: {table.coverage.mean():.3f} (target {AVERAGE}).")
    print(f"Programmes with a sampling warning: {table.groupby('design').unclean.max().sum():.0f}.")
    print(f"Below {LEAST}:", low.assign(errors_below=(LEAST - low.coverage) / error).to_string(), sep="\n")


if __name__ == "__main__":
    main()
