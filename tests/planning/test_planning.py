"""Test plans, against closed forms and against refits."""

import numpy as np
import pytest
from scipy import integrate, stats

import relbayes as rb
from relbayes import planning
from relbayes.planning import Candidate
from relbayes.priors import Beta, Gamma, LogNormal, NegLogGamma, Normal
from tests.support import SIGMAS, assert_mean, fit


@pytest.mark.parametrize(("goal", "allowed"), [(0.8, 0), (0.95, 0), (0.95, 2), (0.9999, 1)])
def test_a_beta_posterior(goal, allowed):
    part = rb.PassFail("a", Beta(4, 1))
    plan = planning.demonstration(fit(rb.Study(part, {part: rb.Trials(30, 1)})), goal, 0.9, allowed)
    sizes = np.arange(allowed, 100_000)
    n = sizes[np.argmax(stats.beta.sf(goal, 33 + sizes - allowed, 2 + allowed) >= 0.9)]
    assert plan.trials == pytest.approx(n, abs=int(n) // 10_000)
    assert plan.classical_trials == sizes[np.argmax(stats.binom.cdf(allowed, sizes, 1 - goal) <= 0.1)]
    if n:
        k = np.arange(allowed + 1)
        chances, short = stats.betabinom.pmf(k, n, 2, 33), stats.beta.cdf(goal, 33 + n - k, 2 + k)
        assert plan.chance_of_passing == pytest.approx(chances.sum(), rel=1e-3)
        assert plan.consumer_risk == pytest.approx(chances @ short / chances.sum(), abs=2e-4)
        wasted = stats.beta.sf(goal, 33, 2) - chances @ (1 - short)
        assert plan.producer_risk == pytest.approx(wasted / (1 - chances.sum()), abs=2e-4)
    assert len(plan.plot().axes[0].lines) == 3


def test_hours_with_a_gamma_posterior():
    part = rb.Lifetime("a", "exponential", rate=Gamma(2, 300))
    study = rb.Study(part, {part: rb.Counts(3, 900)}, requirement=rb.Requirement(0.97, t=10, confidence=0.8))
    plan, most = planning.demonstration_hours(fit(study), allowed_failures=1), -np.log(0.97) / 10
    assert plan.hours == pytest.approx(stats.gamma.ppf(0.8, 6) / most - 1200, rel=1e-3)
    assert plan.classical_hours == pytest.approx(stats.chi2.ppf(0.8, 4) / 2 / most, rel=1e-6)
    assert plan.chance_of_passing == pytest.approx(stats.nbinom.cdf(1, 5, 1200 / (1200 + plan.hours)), rel=1e-3)


@pytest.mark.parametrize(("on_top", "goal"), [(False, 0.95), (True, 0.93), (True, 0.9995)])
def test_a_series_whose_posterior_is_known(on_top, goal):
    """The system's prior is uniform. The last goal lies beyond every draw of the fit."""
    parts = [rb.PassFail(name, NegLogGamma(1 / 3)) for name in "abc"]
    evidence = {"top": rb.Trials(20, 2)} if on_top else {part: rb.Trials(20, 0) for part in parts}
    plan = planning.demonstration(fit(rb.Study(rb.series("top", *parts), evidence)), goal, 0.9, 1)
    sizes, failed = np.arange(1, 100_000), 2 * on_top
    n = sizes[np.argmax(stats.beta.sf(goal, 20 - failed + sizes, 2 + failed) >= 0.9)]
    assert plan.trials == pytest.approx(n, abs=SIGMAS * np.ptp(plan.size_range) / 4 + 1)
    assert np.ptp(plan.size_range) <= 0.1 * n


def ageing_study():
    seal, valve = rb.Lifetime("seal", shape=Gamma(8, 4), scale=LogNormal(4, 0.5)), rb.PassFail("valve", Beta(30, 1))
    evidence = {"seal": rb.Lives([25, 41, 50], [1, 1, 0], [1, 1, 4]), "top": rb.Trials(15, 1, 10)}
    return rb.Study(rb.series("top", seal, valve), evidence)


def test_a_plan_agrees_with_a_refit():
    study = ageing_study()
    plan = planning.demonstration(fit(study), requirement=0.95, confidence=0.8, allowed_failures=1, t=10)
    after = fit(study.with_evidence({"top": [*study.evidence["top"], rb.Trials(plan.trials, 1, 10)]}), draws=4000)
    assert_mean(after.reliability(t=10) >= 0.95, plan.probability, rounding=SIGMAS * np.sqrt(0.16 / 2000))


def test_what_cannot_be_planned():
    result = fit(rb.Study(rb.series("top", rb.PassFail("a"), rb.PassFail("b", 0.9)), {"a": rb.Trials(10, 0)}))
    with pytest.raises(rb.InputError, match="no chance of being so reliable"):
        planning.demonstration(result, 0.95)
    with pytest.raises(rb.InputError, match="hazard is constant"):
        planning.demonstration_hours(result, 0.8)
    with pytest.raises(rb.InputError, match=r"study.fit\(\)"):
        planning.demonstration(result.study, 0.8)


def variance_after(priors, trials):
    """Of a series of Beta parts. E[(E R)^2] and E[R^2] are products over the parts."""
    laws = [(stats.beta(a, b), n / (n + a + b)) for (a, b), n in zip(priors, trials, strict=True)]
    return np.prod([law.moment(2) for law, _ in laws]) - np.prod([law.mean() ** 2 + s * law.var() for law, s in laws])


PRIORS = [(9, 1), (40, 2)]


@pytest.fixture(scope="module")
def pair():
    return fit(rb.Study(rb.series("top", *(rb.PassFail(n, Beta(*p)) for n, p in zip("ab", PRIORS, strict=True)))))


def test_the_value_of_trials(pair):
    tests = {"a": Candidate("a", rb.Trials(10, 0), 50), "b": Candidate("b", rb.Trials(40, 0), 2)}
    table = planning.next_test(pair, tests | {"rows": Candidate("a", rb.Trials([4, 6], 0), 60)}, progressbar=False)
    shares = 1 - np.array([variance_after(PRIORS, n) for n in ([0, 40], [10, 0])]) / variance_after(PRIORS, [0, 0])
    assert table.index.tolist() == ["b", "a", "rows"]
    # A squared correlation from 20,000 draws.
    np.testing.assert_allclose(table["narrowing"][:2], shares, atol=SIGMAS * 2 * np.sqrt(0.15 / 20_000))
    assert table.loc["rows", "narrowing"] == pytest.approx(shares[1], rel=SIGMAS * np.sqrt(2 / 300))
    assert table.plot().axes


def test_a_budget_is_split_about_as_well_as_it_can_be(pair):
    tests = {"a": Candidate("a", rb.Trials(5, 0), 2), "b": Candidate("b", rb.Trials(10, 0), 1)}
    table = planning.split_budget(pair, tests, 20, progressbar=False)
    best = min(variance_after(PRIORS, [5 * a, 10 * (20 - 2 * a)]) for a in range(11))
    reached = variance_after(PRIORS, table["count"] * [5, 10])
    assert table["cost"].sum() == 20
    assert reached < 1.03 * best
    assert table.attrs["sd_after"] ** 2 == pytest.approx(reached, rel=SIGMAS * 0.6 / np.sqrt(200))


def test_the_value_of_a_test_agrees_with_refits():
    study = ageing_study()
    result = fit(study, draws=4000)
    table = planning.next_test(result, {"top": Candidate("top", rb.Trials(4, 0, 20))}, t=10, progressbar=False)
    failing = result.unreliability(t=20).to_numpy()
    refits = [
        fit(study.with_evidence({"top": [*study.evidence["top"], rb.Trials(4, k, 20)]}), draws=4000) for k in range(5)
    ]
    expected = sum(
        stats.binom.pmf(k, 4, failing).mean() * float(f.reliability(t=10).var()) for k, f in enumerate(refits)
    )
    assert table.loc["top", "sd_after"] ** 2 == pytest.approx(expected, rel=SIGMAS * np.sqrt(2 * 4 / 8000))


def test_a_decisive_test_is_refitted():
    part = rb.Variables("v", lower=0, mean=Normal(1, 0.3), sd=1)
    result = fit(rb.Study(part), draws=100)
    table = planning.next_test(result, {"many": Candidate("v", rb.Trials(20_000_000, 0))}, progressbar=False)
    spread = integrate.quad(lambda m: stats.norm.pdf(m, 1, 0.3) * stats.norm.cdf(m) * stats.norm.sf(m), -2, 4)[0]
    assert table.loc["many", "method"] == "refitted"
    assert table.loc["many", "sd_after"] ** 2 == pytest.approx(spread / 2e7, rel=0.1)


def test_a_test_shorter_than_the_mission():
    part = rb.Lifetime("p", shape=1.5, scale=rb.priors.LogNormal(6, 1))
    plan = rb.planning.demonstration(fit(rb.Study(part)), 0.9, 0.95, t=100, test_age=48)
    assert plan.classical_trials == 86
    scale = np.exp(6 + np.linspace(-8, 8, 40_001))
    prior, meets = stats.norm.pdf(np.log(scale), 6), np.exp(-((100 / scale) ** 1.5)) >= 0.9
    after = (prior * np.exp(-n * (48 / scale) ** 1.5) for n in range(200))
    assert plan.trials == next(n for n, each in enumerate(after) if each @ meets >= 0.95 * each.sum())
