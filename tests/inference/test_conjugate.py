"""Posteriors with closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

import relbayes as rb
from relbayes.priors import Beta, Flat, Gamma, LogFlat, LogNormal, NegLogGamma, Normal, Truncated, Uniform
from tests.support import assert_follows, assert_mean, fit


@pytest.mark.parametrize(
    ("a", "b", "trials", "failures"),
    [(20, 1, 50, 1), (0.5, 0.5, 10, 0), (1, 1, 7, 7), (1, 1, 10**9, 3), (0.1, 0.1, 200_000, 0)],
)
def test_beta_binomial(a, b, trials, failures):
    result = fit(rb.Study(rb.PassFail("p", Beta(a, b)), {"p": rb.Trials(trials=trials, failures=failures)}))
    assert_follows(result.unreliability(), stats.beta(b + failures, a + trials - failures))


def test_weights_and_several_sets():
    sets = [rb.Trials(40, 8, weight=0.25), rb.Trials([5, 5], [1, 0]), rb.Trials(99, 99, weight=0)]
    assert_follows(fit(rb.Study(rb.PassFail("p", Beta(1, 1)), {"p": sets})).reliability(), stats.beta(18, 4))


def test_like_parts_share_their_evidence():
    a = rb.PassFail("a", Beta(1, 1))
    result = fit(rb.Study(rb.series("s", a, a.copy("b")), {"a": rb.Trials(10, 1), "b": rb.Trials(20, 2)}))
    assert_follows(result.parameter("b.reliability"), stats.beta(28, 4))
    np.testing.assert_allclose(result.reliability(), result.reliability("a") ** 2)


def test_gamma_poisson_from_counts_and_from_lives():
    part = rb.Lifetime("p", "exponential", rate=Gamma(2, 1000))
    lives = rb.Lives(time=[100, 400, 700], failed=[True, True, False], count=[1, 2, 3], entry=[0, 50, 0])
    result = fit(rb.Study(part, {"p": [rb.Counts(failures=[3, 0], exposure=[2500, 500]), lives]}))
    assert_follows(result.parameter("p.rate"), stats.gamma(2 + 3 + 3, scale=1 / (1000 + 3000 + 2900)))


def test_counts_on_a_series_inform_the_total_rate():
    a, b = (rb.Lifetime(name, "exponential", rate=Gamma(shape, 100)) for name, shape in (("a", 1), ("b", 3)))
    result = fit(rb.Study(rb.series("s", a, b), {"s": rb.Counts(failures=6, exposure=900)}))
    assert_follows(result.parameter("a.rate") + result.parameter("b.rate"), stats.gamma(10, scale=1 / 1000))


@pytest.mark.parametrize("family", ["normal", "lognormal"])
def test_measurements_under_flat_priors(family):
    y = np.random.default_rng(1).normal(3, 0.2, 9)
    part = rb.Variables("v", upper=100, mean=Flat(), sd=LogFlat(), family=family)
    result = fit(rb.Study(part, {"v": rb.Measurements(y if family == "normal" else np.exp(y))}))
    assert_follows(result.parameter("v.mean"), stats.t(8, y.mean(), y.std(ddof=1) / 3))
    assert_follows(8 * y.var(ddof=1) / result.parameter("v.sd") ** 2, stats.chi2(8))


def test_a_trend_under_flat_priors():
    age = np.linspace(1000, 1010, 12)
    y = 5 - 0.3 * age + np.random.default_rng(2).normal(0, 0.5, 12)
    part = rb.Variables("v", lower=-400, mean=Flat(), sd=LogFlat(), slope=Flat())
    result, line = fit(rb.Study(part, {"v": rb.Measurements(y, age)})), stats.linregress(age, y)
    assert_follows(result.parameter("v.slope"), stats.t(10, line.slope, line.stderr))
    assert_follows(result.parameter("v.mean"), stats.t(10, line.intercept, line.intercept_stderr))


def test_lognormal_lives_with_known_spread():
    times = np.array([3.0, 9.0, 20.0, 7.0])
    result = fit(rb.Study(rb.Lifetime("p", "lognormal", mu=Normal(1, 2), sigma=0.5), {"p": rb.Lives(times)}))
    precision = 1 / 4 + 16
    assert_follows(result.parameter("p.mu"), stats.norm((1 / 4 + 4 * np.log(times).sum()) / precision, precision**-0.5))


def test_negative_log_gamma_with_no_failures():
    result = fit(rb.Study(rb.PassFail("p", NegLogGamma(1 / 13)), {"p": rb.Trials(106, 0)}))
    assert_follows(-np.log1p(-result.unreliability()), stats.gamma(1 / 13, scale=1 / 107))


def test_system_trials_inform_the_parts():
    a, b = rb.PassFail("a", Beta(2, 1)), rb.PassFail("b", Uniform(0.5, 1))
    result = fit(rb.Study(rb.series("s", a, b), {"s": rb.Trials(12, 3), "a": rb.Trials(5, 0)}))

    def moment(power):
        return integrate.dblquad(lambda b, a: b**power * a**6 * (a * b) ** 9 * (1 - a * b) ** 3, 0, 1, 0.5, 1)[0]

    assert_mean(result.reliability("b"), moment(1) / moment(0))


def test_a_part_that_no_evidence_touches_keeps_its_prior():
    a, b = rb.PassFail("a"), rb.Lifetime("b", shape=Truncated(Normal(2, 1), lower=1), scale=LogNormal(3, 1))
    result = fit(rb.Study(rb.series("s", a, b), {"a": rb.Trials(5, 1)}))
    assert_follows(result.parameter("b.shape"), stats.truncnorm(-1, np.inf, 2, 1))
    assert result.summary(t=5).loc["b", "note"] == "prior only"
