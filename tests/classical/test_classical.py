"""The classical methods, against Gatliffe (1976), the Sandia report, and enumeration."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relbayes as rb
from benchmarks.gatliffe import DATA, case
from relbayes import classical
from relbayes.priors import Beta, Gamma
from tests.support import SIGMAS, fit

CASES, SIMULATED = (pd.read_csv(DATA / f"{name}.csv") for name in ("cases", "simulation_recomputed"))
quietly = pytest.mark.filterwarnings("ignore::relbayes.MethodWarning")


def with_trials(gate, trials, failures):
    parts = [rb.PassFail(f"p{i}") for i in range(len(failures))]
    return rb.Study(gate("top", *parts), {p: rb.Trials(trials, f) for p, f in zip(parts, failures, strict=True)})


@quietly
def test_limits_of_single_data_sets():
    for row in pd.read_csv(DATA / "single_dataset_limits.csv").itertuples():
        failures = [int(each) for each in row.failures.split(";")] + [0] * 5 * (row.structure == "series")
        limit = classical.log_gamma_limit(with_trials(getattr(rb, row.structure), row.trials, failures), row.confidence)
        assert type(limit) is float
        assert limit == pytest.approx(row.limit_recomputed, abs=1e-6)


@pytest.mark.parametrize(("confidence", "expected"), [(0.8, 0.9366), (0.9, 0.9108), (0.95, 0.8846), (0.99, 0.8318)])
def test_pseudo_failures(confidence, expected):
    limit = classical.log_gamma_limit(with_trials(rb.series, 25, [0, 0]), confidence, zero_rule="pseudo_failures")
    assert limit == pytest.approx(expected, abs=6e-5)


@quietly
def test_his_matching_pseudo_failures_give_the_binomial_limit():
    for row in pd.read_csv(DATA / "pseudo_failures.csv").itertuples():
        f, n = row.failures_recomputed, row.trials
        by_rule = np.exp(-2 * (f / n + f * (f - 1) / (2 * n * (n - 1))) / stats.chi2.ppf(row.alpha, 2))
        assert classical.log_gamma_limit(with_trials(rb.series, n, [0]), 1 - row.alpha) == pytest.approx(
            by_rule, abs=1e-5
        )


@pytest.mark.parametrize(
    ("gate", "failures", "words"),
    [(rb.series, [1, 0], "one failure"), (rb.series, [5, 0], "optimistic"), (rb.parallel, [1, 1], "perfect record")],
)
def test_it_warns_where_it_misbehaves(gate, failures, words):
    with pytest.warns(rb.MethodWarning, match=words):
        classical.log_gamma_limit(with_trials(gate, 20, failures))


def test_it_names_what_it_leaves_out():
    with pytest.warns(rb.MethodWarning, match="leaves out: Trials on 'top'"):
        classical.log_gamma_limit(with_trials(rb.series, 50, [1, 2]).with_evidence({"top": rb.Trials(5, 3)}))


def test_like_parts_do_not_multiply_their_trials():
    part = rb.PassFail("a")
    study = rb.Study(rb.series("top", part, part.copy("b"), part.copy("c")), {part: rb.Trials(60, 0)})
    assert classical.log_gamma_limit(study) == pytest.approx((0.1 ** (1 / 60)) ** 3)


@pytest.mark.parametrize("row", list(CASES.itertuples()), ids=lambda row: row.case)
def test_gatliffes_cases(row):
    study, truth = case(row.case)
    known = study.with_priors({f"{name}.reliability": value for name, value in truth.items()})
    assert 1 - known.point_unreliability() == pytest.approx(row.rs_recomputed, abs=1e-6)
    assert classical.tt_index(study, truth) == pytest.approx(row.tt_recomputed, abs=1e-4)
    levels = [0.8, 0.9, 0.95]
    table = classical.accuracy(
        study, truth, "log_gamma", confidence=levels, replicates=20_000, discard_null=row.zero_rule == "discard", seed=1
    )
    for expected in SIMULATED[SIMULATED.case == row.case].itertuples():
        found = table.loc["log_gamma", expected.confidence]
        error = SIGMAS * np.sqrt(1 / found["replicates"] + 1e-5)
        assert found["mean"] == pytest.approx(expected.mean, abs=error * expected.sd + 1e-4)
        assert found["sd"] == pytest.approx(expected.sd, abs=error * expected.sd + 1e-4)
        spread = np.sqrt(expected.coverage * (1 - expected.coverage))
        assert found["coverage"] == pytest.approx(expected.coverage, abs=error * spread + 3e-4)


@pytest.mark.parametrize(
    ("d", "estimate", "mean", "variance", "trials", "low", "high"),
    [
        (0, 0.9911, 0.9889, 1.6064e-5, 681.1, 0.9855, 0.9975),
        (0.00652, 0.9847, 0.9793, 4.4335e-5, 457.9, 0.9785, 0.9963),
    ],
)
def test_the_stockpile_rows(d, estimate, mean, variance, trials, low, high):
    whole = rb.datasets.stockpile()
    kept = [whole.nodes[name] for name in ("JK20", "J4", "J5", "J6", "K")]
    evidence = {whole.nodes[name]: sets for name, sets in whole.evidence.items() if not name.startswith("J7")}
    study = rb.Study(rb.series("system", *kept, rb.PassFail("J7"), rb.PassFail("J7D", 0.9999)), evidence)
    zero = {"E1": 0, "E2": 0, "J4E": d, "E3": 0.00069, "E4": 0.0013, "J4C": 0.0003, "J5": 0.0002, "J6": 0.000022}
    zero |= {"J7": 0.0001, "K14_K15_K16": 0.00017, "K19": 0.00021, "K20": 0.000037}
    found = classical.moment_method(
        study.with_evidence({"J7": rb.Trials(2327, 0)}),
        t=130,
        zero_failure=zero,
        shares={"K14": 7, "K15": 7, "K16": 2},
        factors={"JK20": (0.9978, 4.13e-6)},
    )
    figures = found.estimate, found.details["mean"], found.low, found.high
    assert figures == pytest.approx((estimate, mean, low, high), abs=2e-4)
    assert found.details["variance"] == pytest.approx(variance, rel=1e-3)
    assert found.details["trials"] == pytest.approx(trials, rel=0.01)
    if d == 0:
        assert found.variance_shares[["E4", "JK20", "E3"]].tolist() == pytest.approx([0.56, 0.25, 0.18], abs=0.01)


def test_moments_of_one_binomial_are_clopper_pearson():
    study = with_trials(rb.series, 40, [3])
    found, exact = classical.moment_method(study, zero_failure={"p0": 0}), stats.binomtest(37, 40).proportion_ci(0.9)
    assert (found.low, found.high) == pytest.approx(exact, abs=1e-7)


def test_moments_of_variables_data_follow_the_delta_method():
    rng, age = np.random.default_rng(0), np.linspace(0, 20, 30)
    value = rng.normal(10 - 0.1 * age, 1)
    part = rb.Variables("v", lower=5, slope="default")
    found = classical.moment_method(rb.Study(part, {part: rb.Measurements(value, age)}), t=25)
    line = stats.linregress(age - 25, value)
    sd = np.std(value - line.intercept - line.slope * (age - 25), ddof=2)
    k = (line.intercept - 5) / sd
    assert found.estimate == pytest.approx(stats.norm.cdf(k))
    variance = stats.norm.pdf(k) ** 2 * ((line.intercept_stderr / sd) ** 2 + k**2 / (2 * 28))
    assert found.details["variance"] == pytest.approx(variance, rel=1e-3)


def test_moments_work_out_a_summed_output():
    found = classical.moment_method(rb.datasets.stockpile(), "JK20", t=0)
    assert found.estimate == pytest.approx(1 - 0.04**2, abs=1e-4)
    assert found.variance_shares.index[0] == "JK20_unit"


def test_chi_square_of_a_test_ended_by_time():
    part = rb.Lifetime("a", "exponential")
    found = classical.chi_square(rb.Study(part, {part: rb.Lives([30, 70, 100], [1, 1, 0], [1, 1, 4])}), t=10)
    assert [found.low, found.high] == pytest.approx(np.exp(-10 * stats.chi2.ppf([0.95, 0.05], [6, 4]) / 1000))


def test_the_comparison_says_why_a_method_does_not_apply():
    table = classical.compare(fit(rb.datasets.three_component()), t=20)
    assert table.loc["clopper_pearson", "estimate"] == pytest.approx(0.8)
    assert "constant hazard" in table.loc["chi_square", "note"]
    assert "'C2'" in table.loc["log_gamma", "note"]
    assert [label.get_text() for label in table.plot().axes[0].get_xticklabels()] == ["bayes", "clopper_pearson"]


@pytest.mark.parametrize("timed", [False, True])
def test_accuracy_matches_enumeration(timed):
    k = np.arange(41)
    if timed:
        part, plan, truth = rb.Lifetime("a", "exponential", rate=Gamma(2, 50)), rb.Counts(0, 200), {"a.rate": 0.03}
        chances, bounds = stats.poisson.pmf(k, 6), np.exp(-stats.gamma.ppf(0.9, 2 + k, scale=1 / 250))
    else:
        part, plan, truth = rb.PassFail("a", Beta(2, 1)), rb.Trials(40, 0), 0.9
        chances, bounds = stats.binom.pmf(k, 40, 0.1), stats.beta.ppf(0.1, 42 - k, 1 + k)
    table = classical.accuracy(rb.Study(part, {part: plan}), truth, t=1, replicates=100_000, seed=1)
    found = table.loc["bayes", 0.9]
    assert found["mean"] == pytest.approx(chances @ bounds, abs=SIGMAS * found["sd"] / 316 + 1e-4)
    covered = chances @ (bounds <= table.attrs["reliability"])
    assert found["coverage"] == pytest.approx(covered, abs=SIGMAS * found["coverage_error"])
    assert table.loc[("chi_square" if timed else "clopper_pearson", 0.9), "coverage"] >= 0.9


def test_accuracy_fits_what_has_no_exact_posterior():
    """Its prior is uniform for the system, so each bound is a quantile of a Beta."""
    study = rb.Study(rb.series("top", rb.PassFail("a"), rb.PassFail("b")), {"top": rb.Trials(30, 0)})
    table = classical.accuracy(study, 0.95, replicates=6, seed=1, progressbar=False)
    k = int(np.abs(stats.beta.ppf(0.1, 30 - np.arange(15), 1 + np.arange(15)) - table["least"].iloc[1]).argmin())
    assert table.loc[("bayes", 0.9), "least"] == pytest.approx(stats.beta.ppf(0.1, 31 - k, 1 + k), abs=0.02)
