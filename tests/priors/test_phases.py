"""Earlier phases as priors, against Tran (1998)."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relbayes as rb
from relbayes import classical, priors
from relbayes.priors import Beta, Gamma
from tests.support import SIGMAS, assert_mean, assert_quantile, fit

DATA, RUNS = Path(__file__).parents[1] / "data" / "operational_testing", rb.datasets.operational_runs()


def runs_of(example, level, phase):
    """By component. His system level adds up the failures of a run, and his pooled level its hours too."""
    runs = RUNS[(RUNS.example == example) & (RUNS.phase == phase)]
    if level == "component":
        return {str(name): rows for name, rows in runs.groupby("component")}
    return {"all": runs.groupby("run").agg({"failures": "sum", "hours": "sum" if level == "pooled" else "first"})}


def moment_prior(rows):
    return priors.from_earlier_runs(rows.failures, rows.hours, method="moments")


def study_of(example, level, phase="current"):
    parts = {
        k: rb.Lifetime(k, "exponential", rate=moment_prior(v)) for k, v in runs_of(example, level, "prior").items()
    }
    nodes = list(parts.values())
    if level == "pooled":
        nodes += [nodes[0].copy(f"copy{i}") for i in range(RUNS[RUNS.example == example].component.max() - 1)]
    if example.startswith("bridge"):
        top = rb.paths("top", [[nodes[i - 1] for i in path] for path in ([1, 4], [2, 5], [1, 3, 5], [2, 3, 4])])
    else:
        top = nodes[0] if len(nodes) == 1 else (rb.series if example == "series" else rb.parallel)("top", *nodes)
    return rb.Study(top, {k: rb.Counts(v.failures, v.hours) for k, v in runs_of(example, level, phase).items()})


def assert_row(found, row):
    expected = [row.point_pct_recomputed, row.lower_pct_recomputed, row.upper_pct_recomputed]
    np.testing.assert_allclose(100 * np.array([found.estimate, found.low, found.high]), expected, atol=1e-4, rtol=0)


def test_moment_priors():
    for row in pd.read_csv(DATA / "priors.csv").itertuples():
        prior = moment_prior(runs_of(row.example, row.level, "prior")[row.component])
        assert (prior.alpha, prior.beta) == pytest.approx((row.shape_recomputed, row.rate_recomputed), abs=1e-4)


def test_all_his_results():
    for row in pd.read_csv(DATA / "results.csv").itertuples():
        study = study_of(row.example, row.level, "prior" if "prior" in row.method else "current")
        settings = {"t": row.mission_hours, "ended": "failure", "interval": 0.8}
        assert_row(classical.endpoint_interval(study, with_priors=row.method == "bayes", **settings), row)
        if row.method != "bayes" and len(study.nodes) == 1:
            assert_row(classical.chi_square(study, **settings), row)


def test_his_binomial_example():
    for row in pd.read_csv(DATA / "binomial.csv").itertuples():
        part = rb.PassFail("a", priors.from_earlier_trials(20, 2))
        study = rb.Study(part, {part: rb.Trials(row.trials, row.trials - row.successes)})
        if row.method == "bayes":
            assert_row(classical.endpoint_interval(study, with_priors=True, interval=0.8), row)
        else:
            assert_row(classical.clopper_pearson(study, interval=0.8), row)


def test_his_series_prior():
    for (failures, hours), rows in pd.read_csv(DATA / "series_method1.csv").groupby(["failures", "hours"]):
        parts = [rb.Lifetime(name, "exponential", rate=priors.series_rate(3, system_rate=6)) for name in "abc"]
        result = fit(rb.Study(rb.series("top", *parts), {"top": rb.Counts(failures, hours)}))
        for row in rows.itertuples():
            assert_mean(result.reliability(t=row.mission_hours), row.point_pct_recomputed / 100)


@pytest.mark.parametrize(
    ("example", "t", "mean", "low", "high"),
    [
        ("series", 3, 61.40, 57.70, 65.07),
        ("parallel_identical", 15, 85.13, 81.64, 88.44),
        ("parallel_different", 15, 88.35, 85.95, 90.64),
        ("bridge_identical", 10, 67.40, 64.17, 70.56),
        ("bridge_different", 10, 70.79, 66.87, 74.63),
    ],
)
def test_true_intervals(example, t, mean, low, high):
    draws = 100 * fit(study_of(example, "component")).reliability(t=t)
    assert_mean(draws, mean, 0.005)
    assert_quantile(draws, 0.1, low, 0.03)
    assert_quantile(draws, 0.9, high, 0.03)


def test_a_weibull_prior_on_a_rate():
    part = rb.Lifetime("a", "exponential", rate=priors.Weibull(2, 0.06))
    assert_mean(fit(rb.Study(part, {part: rb.Counts(4, 129.4)})).parameter("a.rate"), 0.0389245)


def test_accumulation_and_discount():
    assert priors.from_earlier_runs([3, 5], [100, 300], weight=0.5) == Gamma(4, 200)
    assert priors.from_earlier_trials([10, 30], [0, 0], weight=0.25, base=Beta(0.5, 0.5)) == Beta(10.5, 0.5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: priors.from_earlier_trials(20, 0), "no failures"),
        (lambda: priors.from_earlier_trials(2, 20), "swapped"),
        (lambda: priors.from_earlier_runs([2, 4], [10, 20], method="moments"), "rates differ"),
        (lambda: priors.from_earlier_runs([2, np.nan], [10, 20]), "Run 2"),
        (lambda: priors.from_earlier_runs([2, 1, 1], [10, 20]), "must match"),
        (lambda: priors.robust(priors.LogNormal(0, 1)), "otherwise="),
    ],
)
def test_bad_runs(make, words):
    with pytest.raises(rb.InputError, match=words):
        make()


@pytest.mark.parametrize(("failures", "trusted"), [(1, True), (12, False)])
def test_a_robust_prior_lets_go(failures, trusted):
    part = rb.PassFail("a", priors.robust(priors.from_earlier_trials(200, 8)))
    masses = np.array([0.8, 0.2]) * stats.betabinom.pmf(failures, 30, [8, 1], [192, 1])
    means = np.array([192 + 30 - failures, 1 + 30 - failures]) / [230, 32]
    assert (masses[0] / masses.sum() > 0.5) == trusted
    assert_mean(fit(rb.Study(part, {part: rb.Trials(30, failures)})).reliability(), masses @ means / masses.sum())


@pytest.mark.parametrize(("failures", "ok"), [(7, True), (22, False)])
def test_agreement_is_the_negative_binomial_tail(failures, ok):
    parts = [rb.Lifetime(name, "exponential", rate=priors.from_earlier_runs(10, 1000)) for name in "ab"]
    check = fit(rb.Study(rb.series("top", *parts))).agreement({"top": rb.Counts(failures, 240)})
    tail = stats.nbinom.sf(failures - 1, 20, 1000 / 1240)
    assert check.ok == ok
    assert check.loc["top", "p_value"] == pytest.approx(2 * tail, abs=2 * SIGMAS * np.sqrt(tail / 4000) + 1e-3)
    assert check.figure.axes
