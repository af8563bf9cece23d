"""Table gates, common cause and summed output, against enumeration and quadrature."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

import relbayes as rb
from relbayes.priors import Beta, Gamma, LogNormal, Normal, split_uniform
from tests.support import assert_follows, assert_gradient, assert_mean, enumerate_states, fit, fixed_fit, one

TABLE = {"111": 0.9, "011": 0.4, "101": 0.3, "110": 0.5, "001": 0.1, "100": 0.05, "010": 0.25, "000": 0}


def assert_density_is_the_slope(top, age):
    before, after = rb.Study(top).point_unreliability(t=age * np.array([1 - 1e-5, 1 + 1e-5]))
    density = np.exp(rb.Study(top, {top: rb.Lives(age)}).log_likelihood({}))
    assert density == pytest.approx((after - before) / (2e-5 * age), rel=1e-6)


def test_the_published_table():
    parts = [rb.PassFail(f"C{i}", r) for i, r in enumerate((0.9, 0.8, 0.7))]
    result = fixed_fit(rb.table_gate("gate", parts, TABLE))
    assert one(result.reliability()) == pytest.approx(0.6319)
    assert result.summary().index.tolist() == ["gate", "C0", "C1", "C2"]


@pytest.mark.parametrize("seed", range(10))
def test_a_table_whose_inputs_share_parts(seed):
    rng = np.random.default_rng(seed)
    a, b, c = reliability = {rb.PassFail(name, r): r for name, r in zip("abc", rng.uniform(size=3), strict=True)}
    chances = rng.uniform(size=8).round(1)
    table = dict(zip(itertools.product([0, 1], repeat=3), np.sort(chances) if seed % 2 else chances, strict=True))
    gate = rb.table_gate("gate", [rb.series("ab", a, b), rb.parallel("ac", a, c), b], table)

    def event(key):
        return lambda s: s[c] and (s[a] and s[b], s[a] or s[c], s[b]) == key

    expected = sum(chance * enumerate_states(event(key), reliability) for key, chance in table.items())
    assert rb.Study(rb.series("top", gate, c)).point_unreliability() == pytest.approx(1 - expected)


def test_a_table_learns_a_chance_and_takes_lives_when_it_is_coherent():
    gate = rb.table_gate("g", [rb.PassFail("a", 0)], {"0": Beta(1, 1), "1": 1})
    assert_follows(fit(rb.Study(gate, {"g": rb.Trials(10, 3)})).parameter("g[0].reliability"), stats.beta(8, 4))
    parts = [rb.Lifetime(f"p{i}", shape=i + 1, scale=10) for i in range(3)]
    assert_density_is_the_slope(rb.table_gate("g", parts, TABLE), 6)
    with pytest.raises(rb.InputError, match="not coherent"):
        rb.Study(rb.table_gate("g", parts, TABLE | {"000": 0.7}), {"g": rb.Lives(6)})
    with pytest.raises(rb.InputError, match="no chance for the state 10"):
        rb.table_gate("g", parts[:2], {"00": 0, "01": 0, "11": 1})


def test_beta_factor_on_demand():
    members = rb.common_cause("pumps", rb.PassFail("pump", unreliability=0.1), ["A", "B", "C"], beta=0.2)
    assert rb.Study(rb.parallel("top", *members)).point_unreliability() == pytest.approx(0.02 + 0.98 * 0.08**3)


@pytest.mark.parametrize("split", [None, "probability"])
def test_beta_factor_on_lives(split):
    members = rb.common_cause("pumps", rb.Lifetime("pump", shape=2, scale=10), ["A", "B"], beta=0.2, split=split)
    top, failed = rb.parallel("top", *members), 1 - np.exp(-0.25)
    common, alone = (0.2 * failed, 0.8 * failed) if split else (1 - np.exp(-0.05), 1 - np.exp(-0.2))
    assert rb.Study(top).point_unreliability(t=5) == pytest.approx(common + (1 - common) * alone**2)
    assert_density_is_the_slope(top, 5)
    members = rb.common_cause("pumps", rb.Lifetime("pump"), ["A", "B"], split=split)
    evidence = [rb.Lives([3, 5], cause=["pumps", None]), rb.Trials(5, [0, 1], [0, 2])]
    assert_gradient(rb.Study(rb.parallel("top", *members), {"top": evidence}))


def test_beta_is_learned():
    members = rb.common_cause("pumps", rb.PassFail("pump", Beta(9, 1)), ["A", "B"], beta=Beta(1, 4))
    result = fit(rb.Study(rb.parallel("top", *members), {"pump": rb.Trials(50, 4), "top": rb.Trials(60, 3)}))
    q, beta = np.meshgrid(*[np.linspace(0, 1, 1001)[1:] - 0.0005] * 2)
    both = beta * q + (1 - beta * q) * ((1 - beta) * q) ** 2
    weights = q**4 * (1 - q) ** 54 * (1 - beta) ** 3 * both**3 * (1 - both) ** 57
    assert_mean(result.parameter("pumps.beta"), np.average(beta, weights=weights))
    assert_mean(result.unreliability(), np.average(both, weights=weights))


def summed(n, works, **output):
    return rb.summed_output("sum", n=n, works=rb.PassFail("unit", works), output=rb.Variables("output", **output))


def test_summed_normal_output():
    k = np.arange(1, 6)
    expected = stats.binom.pmf(k, 5, 0.9) @ stats.norm.sf(35, 10 * k, 2 * np.sqrt(k))
    assert one(fixed_fit(summed(5, 0.9, lower=35, mean=10, sd=2)).reliability()) == pytest.approx(expected)


@pytest.mark.parametrize("sigma", [0.02, 0.3, 1.0, 2.5, 6.0])
@pytest.mark.parametrize("z", [-9, -3, -0.5, 0.7, 4, 8])
def test_both_tails_of_two_lognormal_outputs(sigma, z):
    """With D half the difference of the logs, the sum is 2 cosh(D) times a lognormal that is independent of it."""
    log_limit, d = np.log(2) + sigma * z / 2**0.5, np.linspace(-12, 12, 24001)
    short = 2**0.5 * (log_limit - np.logaddexp(sigma * d, -sigma * d)) / sigma
    weights = stats.norm.pdf(d, scale=0.5**0.5) * 0.001
    result = fixed_fit(summed(2, 1, lower=np.exp(log_limit), mean=0, sd=sigma, family="lognormal"))
    assert one(result.unreliability()) == pytest.approx(weights @ special.ndtr(short), rel=1e-3, abs=0)
    assert one(result.reliability()) == pytest.approx(weights @ special.ndtr(-short), rel=1e-3, abs=0)


@pytest.mark.parametrize(("n", "sigma", "limit"), [(3, 0.5, 2.5), (4, 1.5, 3), (6, 0.1, 4.9)])
def test_more_lognormal_outputs(n, sigma, limit):
    edges = np.linspace(0, limit, 20001)
    law, total, short = stats.lognorm(sigma), np.ones(1), [1.0]
    masses = np.diff(law.cdf(np.append(0, edges + limit / 40000)))
    for _ in range(n):
        total = np.convolve(total, masses)[: edges.size]
        short.append(integrate.trapezoid(total))
    study = rb.Study(summed(n, 0.8, lower=limit, mean=0, sd=sigma, family="lognormal"))
    assert study.point_unreliability() == pytest.approx(stats.binom.pmf(range(n + 1), n, 0.8) @ short, rel=1e-4)


@pytest.mark.parametrize(("family", "lower"), [("normal", 5), ("lognormal", 30)])
def test_lives_and_trials_on_a_summed_output(family, lower):
    unit = rb.PassFail("unit", aging="logit", intercept=3, slope=-0.2)
    output = rb.Variables("output", lower=lower, mean=3, sd=0.5, slope=-0.05, family=family)
    assert_density_is_the_slope(rb.summed_output("sum", n=3, works=unit, output=output), 7)
    output = rb.Variables("output", lower=lower, mean=Normal(3, 0.3), sd=Gamma(20, 40), slope=-0.05, family=family)
    top = rb.summed_output("sum", n=3, works=rb.PassFail("unit", aging="logit"), output=output)
    assert_gradient(rb.Study(top, {top: [rb.Lives([4, 9]), rb.Trials(9, 1, [0, 5])]}))


def test_trials_on_a_summed_output_inform_both_its_parts():
    top = summed(2, Beta(8, 2), lower=1.5, mean=Normal(0, 0.5), sd=LogNormal(-1, 0.3), family="lognormal")
    prior = fit(rb.Study(top), draws=25_000)
    weights = prior.reliability() ** 14 * prior.unreliability() ** 6
    result = fit(rb.Study(top, {"sum": rb.Trials(20, 6)}))
    for name in ("unit.reliability", "output.mean"):
        assert_mean(result.parameter(name), np.average(prior.parameter(name), weights=weights), rounding=0.002)


def test_split_uniform():
    priors = split_uniform({"a": 4, "b": 4, "c": 1})
    assert priors["c"].alpha == pytest.approx(1 / 9)
    top = rb.series("s", *(rb.PassFail(name, prior) for name, prior in priors.items()))
    assert_follows(fit(rb.Study(top, {"s": rb.Trials(4132, 1)})).reliability(), stats.beta(4132, 2))
