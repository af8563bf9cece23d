"""Priors from plain statements, against SciPy and published values."""

import numpy as np
import pytest
from scipy import integrate, stats

import relbayes as rb
from relbayes import priors
from relbayes.priors import Beta, BLife, Gamma, LogNormal, Mixture
from tests.support import assert_follows, assert_gradient, assert_mean, assert_quantile, fit

TWINS = {
    "beta": lambda p: stats.beta(p.alpha, p.beta),
    "gamma": lambda p: stats.gamma(p.alpha, scale=1 / p.beta),
    "lognormal": lambda p: stats.lognorm(p.sigma, scale=np.exp(p.mu)),
    "normal": lambda p: stats.norm(p.mu, p.sigma),
    "weibull": lambda p: stats.weibull_min(p.alpha, scale=p.beta),
}


@pytest.mark.parametrize("family", TWINS)
def test_two_quantiles_are_met_exactly(family):
    rng = np.random.default_rng(0)
    for _ in range(25):
        chances = [rng.uniform(0.02, 0.5), rng.uniform(0.6, 0.99)]
        values = 10 ** rng.uniform(-7, -1.1) * np.array([1, rng.uniform(1.2, 10)])
        values = 1 - values[::-1] if rng.random() < 0.5 else values
        prior = priors.from_quantiles(dict(zip(chances, values, strict=True)), family if values[0] < 0.99 else "beta")
        twin = TWINS[family if values[0] < 0.99 else "beta"](prior)
        np.testing.assert_allclose(twin.cdf(values), chances, rtol=1e-6)


def test_the_stockpile_prior_for_an_untested_part():
    prior = priors.from_quantiles({0.5: 0.995, 0.05: 0.99}, "beta")
    assert (prior.alpha, prior.beta) == pytest.approx((861.2, 4.655), rel=2e-3)


@pytest.mark.parametrize("family", ["beta", "gamma", "lognormal", "normal"])
def test_mean_and_variance(family):
    twin = TWINS[family](priors.from_moments(0.6, 0.004, family))
    assert (twin.mean(), twin.var()) == pytest.approx((0.6, 0.004))


@pytest.mark.parametrize(
    ("mean", "expected"),
    [(0.1, (0.80330, 7.22966)), (0.7, (1.73760, 0.74469)), (0.8, (2.85440, 0.71360)), (0.5, (1, 1))],
)
def test_maximum_entropy(mean, expected):
    prior = priors.from_mean(mean)
    assert (prior.alpha, prior.beta) == pytest.approx(expected, abs=1e-5)


def test_error_factor():
    assert TWINS["lognormal"](priors.from_error_factor(3, mean=1e-3)).mean() == pytest.approx(1e-3)
    assert TWINS["lognormal"](priors.from_error_factor(3, median=1e-3)).ppf([0.5, 0.95]) == pytest.approx([1e-3, 3e-3])
    with pytest.raises(rb.InputError, match="mean= or median="):
        priors.from_error_factor(3)


def test_constrained_noninformative_has_the_moments_of_the_tilted_jeffreys_prior():
    def moment(power):
        return integrate.quad(lambda x: x**power * np.exp(-8 * x), 0, 1, weight="alg", wvar=(-0.5, -0.5))[0]

    mean = moment(1) / moment(0)
    assert TWINS["beta"](priors.constrained_noninformative(mean)).moment(2) == pytest.approx(moment(2) / moment(0))
    assert priors.constrained_noninformative(0.01, "gamma") == Gamma(0.5, 50)


def test_jeffreys_and_worth():
    assert priors.jeffreys() == Beta(0.5, 0.5)
    assert priors.worth_tests(20, reliability=0.75) == Beta(15, 5)
    assert priors.worth_exposure(200, rate=0.01) == Gamma(2, 200)
    pump = rb.Lifetime("pump", "exponential", rate=priors.jeffreys("gamma"))
    result = fit(rb.Study(pump, {"pump": rb.Counts(3, 100)}))
    assert_follows(result.parameter("pump.rate"), stats.gamma(3.5, scale=0.01))


def test_a_weibull_from_a_b_life():
    study = rb.Study(rb.Lifetime("seal", "weibull", **priors.weibull_from_b_life((800, 2000), (1.5, 3))))
    prior = study.prior()
    for chance, life, shape in [(0.05, 800, 1.5), (0.95, 2000, 3)]:
        assert_quantile(prior.b_life(), chance, life)
        assert_quantile(prior.parameter("seal.shape"), chance, shape)


def test_a_b_life_prior_meets_data():
    study = rb.Study(rb.Lifetime("seal", shape=2, scale=BLife(LogNormal(3, 0.5))), {"seal": rb.Lives([40, 55, 90])})
    life = np.geomspace(1, 500, 4000)
    scale = life / (-np.log(0.9)) ** 0.5
    weights = stats.norm.pdf(np.log(life), 3, 0.5) * stats.weibull_min.pdf([[40], [55], [90]], 2, scale=scale).prod(0)
    with pytest.warns(rb.ExtrapolationWarning):
        assert_mean(fit(study).b_life(percent=90), np.average(scale, weights=weights) * np.log(10) ** 0.5)
    assert_gradient(study)


@pytest.mark.parametrize("experts", [[(9, 1), (4, 2)], [(900, 100), (300, 700)], [(5000, 1000), (1, 1)]])
def test_a_pool_of_experts_has_the_conjugate_mixture_as_its_posterior(experts):
    part = rb.PassFail("a", Mixture([Beta(*each) for each in experts], [1, 2]))
    result = fit(rb.Study(part, {"a": rb.Trials(5, 2)}))
    weights = np.array([1, 2]) * [stats.betabinom.pmf(3, 5, a, b) for a, b in experts]
    for x in (0.31, 0.6, 0.84, 0.9):
        below = np.average([stats.beta.cdf(x, a + 3, b + 2) for a, b in experts], weights=weights)
        assert_quantile(result.reliability(), below, x)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: priors.from_quantiles({0.1: 0.9, 0.9: 0.8}, "beta"), "must rise"),
        (lambda: priors.from_quantiles({0.1: 0.9}, "beta"), "two quantiles"),
        (lambda: priors.from_moments(0.5, 0.3), "variance below 0.25"),
        (lambda: priors.from_mean(1.2), "between 0 and 1"),
        (lambda: Mixture([Beta(1, 1), Gamma(1, 1)]), "same range"),
        (lambda: Mixture([Beta(1, 1), Beta(2, 1)], [1]), "2 weights"),
        (lambda: rb.PassFail("a", BLife(3)), "scale, mu or rate"),
    ],
)
def test_bad_statements(make, words):
    with pytest.raises(rb.InputError, match=words):
        make()


def test_the_prior_view_covers_every_node():
    a, b = rb.PassFail("a", Beta(9, 1)), rb.PassFail("b", Beta(3, 1))
    study = rb.Study(rb.series("top", a, b), {"top": rb.Trials(100, 90)})
    assert_mean(study.prior().reliability(), 0.9 * 0.75)
    assert study.prior().summary()["note"].tolist() == ["prior only"] * 3
    table = rb.datasets.stockpile().prior().summary(t=0)
    assert table.loc["system", "note"] == "improper prior"
    assert table.loc["J4", "mean"] == pytest.approx(2 ** (-2 / 13) * 4 ** (-3 / 13) * 3 ** (-1 / 13), abs=0.025)
