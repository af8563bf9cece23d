import numpy as np
import preliz as pz
import pytest
from scipy import integrate, stats

import relbayes as rb
from relbayes import priors
from relbayes.priors.base import draw, log_density
from relbayes.priors.domains import Domain
from relbayes.priors.truncated import accept
from tests.support import assert_follows, assert_mean, fit

OURS = [
    (priors.Normal(1, 2), stats.norm(1, 2)),
    (priors.LogNormal(1, 0.5), stats.lognorm(0.5, scale=np.e)),
    (priors.Gamma(4, 2), stats.gamma(4, scale=0.5)),
    (priors.Gamma(mu=2, sigma=1), stats.gamma(4, scale=0.5)),
    (priors.Beta(2, 5), stats.beta(2, 5)),
    (priors.Uniform(1, 3), stats.uniform(1, 2)),
    (priors.Exponential(4), stats.expon(scale=0.25)),
    (priors.HalfNormal(3), stats.halfnorm(scale=3)),
    (priors.Weibull(2, 7), stats.weibull_min(2, scale=7)),
    (priors.NegLogGamma(1, 3), stats.beta(3, 1)),
    (priors.Truncated(priors.Normal(0, 1), 0.5, 2), stats.truncnorm(0.5, 2)),
]
PRELIZ = [
    (pz.Normal(1, 2), stats.norm(1, 2)),
    (pz.LogNormal(0, 1), stats.lognorm(1)),
    (pz.Gamma(mu=2, sigma=1), stats.gamma(4, scale=0.5)),
    (pz.Beta(2, 3), stats.beta(2, 3)),
    (pz.Uniform(0, 2), stats.uniform(0, 2)),
    (pz.Exponential(2), stats.expon(scale=0.5)),
    (pz.HalfNormal(2), stats.halfnorm(scale=2)),
    (pz.Weibull(2, 3), stats.weibull_min(2, scale=3)),
    (pz.ChiSquared(3), stats.chi2(3)),
    (pz.TruncatedNormal(1, 2, 0, 3), stats.truncnorm(-0.5, 1, 1, 2)),
    (pz.Truncated(pz.Exponential(1), 1, 4), stats.truncexpon(3, 1)),
    (pz.BetaPrime(2, 3), stats.betaprime(2, 3)),
    (pz.BetaScaled(2, 3, 1, 5), stats.beta(2, 3, 1, 4)),
    (pz.Cauchy(1, 2), stats.cauchy(1, 2)),
    (pz.Gumbel(1, 2), stats.gumbel_r(1, 2)),
    (pz.HalfCauchy(2), stats.halfcauchy(scale=2)),
    (pz.InverseGamma(3, 2), stats.invgamma(3, scale=2)),
    (pz.Kumaraswamy(1, 3), stats.beta(1, 3)),
    (pz.Laplace(1, 2), stats.laplace(1, 2)),
    (pz.Logistic(1, 2), stats.logistic(1, 2)),
    (pz.LogitNormal(1, 0.5), stats.johnsonsb(-2, 2)),
    (pz.LogLogistic(2, 3), stats.fisk(3, scale=2)),
    (pz.Pareto(3, 2), stats.pareto(3, scale=2)),
    (pz.SkewNormal(1, 2, 3), stats.skewnorm(3, 1, 2)),
    (pz.StudentT(4, 1, 2), stats.t(4, 1, 2)),
    (pz.HalfStudentT(1, 2), stats.halfcauchy(scale=2)),
    (pz.Triangular(0, 1, 4), stats.triang(0.25, 0, 4)),
    (pz.Wald(2, 3), stats.invgauss(2 / 3, scale=3)),
]


@pytest.mark.parametrize(("given", "law"), [*OURS, *PRELIZ], ids=lambda x: type(x).__name__)
def test_density_and_draws(given, law):
    prior, points = accept(given), law.ppf(np.array([0.1, 0.4, 0.9]))
    np.testing.assert_allclose(log_density(prior, points, Domain.REAL) + 0 * points, law.logpdf(points), atol=1e-7)
    assert_follows(draw(prior, Domain.REAL, np.random.default_rng(0), 4000).reshape(4, -1), law)


@pytest.mark.parametrize(("given", "law"), [*OURS[1:], PRELIZ[-2], PRELIZ[-6]], ids=lambda x: type(x).__name__)
def test_each_prior_in_a_posterior(given, law):
    result = fit(rb.Study(rb.Lifetime("p", "exponential", rate=given), {"p": rb.Counts(2, 1.5)}))
    ends = law.ppf(np.array([1e-9, 1 - 1e-9]))
    moments = [
        integrate.quad(lambda x, k=k: x**k * np.exp(-1.5 * x) * law.pdf(x), *ends.clip(0, 40))[0] for k in (2, 3)
    ]
    assert_mean(result.parameter("p.rate"), moments[1] / moments[0])


def test_flat_means_flat_in_the_parameter_itself():
    result = fit(rb.Study(rb.Lifetime("p", "exponential", rate=priors.Flat()), {"p": rb.Counts(2, 10)}))
    assert_follows(result.parameter("p.rate"), stats.gamma(3, scale=0.1))
    result = fit(rb.Study(rb.PassFail("p", priors.Flat()), {"p": rb.Trials(5, 1)}))
    assert_follows(result.reliability(), stats.beta(5, 2))


def test_a_discrete_distribution_is_refused():
    with pytest.raises(rb.InputError, match=r"p\.shape.*Poisson"):
        rb.Lifetime("p", shape=pz.Poisson(3))
