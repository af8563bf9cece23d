"""How often a projection's 80% interval holds the truth, on Nation's cases. Run `python -m
benchmarks.growth_coverage`."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from relbayes import growth

DATA = Path(__file__).parent.parent / "tests" / "data" / "growth"
CASES = pd.read_csv(DATA / "simulation_inputs.csv")


def plan_of(case: Any) -> growth.Plan:
    mean = case.mode_prob_mean
    return growth.plan(
        initial_mean=(1 - mean) ** case.modes_k,
        n_tilde=mean * (1 - mean) / case.mode_prob_var - 1,
        k=case.modes_k,
        phases=[case.trials],
        management_strategy=1,
        fix_effectiveness=case.fef_mean,
        fix_variance=case.fef_var,
        fix_in_test=case.prob_fix_in_test,
        seed=1,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30, help="of each case")
    plans, rows = {case.case: plan_of(case) for case in CASES.itertuples()}, []
    for seed in range(parser.parse_args().runs):
        for number, plan in enumerate(plans.values()):
            run, row = plan.simulate(seed=100 * seed + number), {}
            for method in ("bayes", "empirical_bayes"):
                with warnings.catch_warnings(record=True) as given:
                    warnings.simplefilter("always")
                    found = growth.project(run.modes, trials=run.phases, method=method, seed=seed)
                low, high = found.interval()
                row |= {f"{method} covers": low <= run.reliability <= high, f"{method} warns": bool(given)}
            rows.append(row)
        print(f"{len(rows)} runs:", pd.DataFrame(rows).mean().round(3).to_dict(), flush=True)


if __name__ == "__main__":
    main()
