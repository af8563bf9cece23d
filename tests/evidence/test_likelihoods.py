"""Each likelihood against SciPy or quadrature, and its gradient against finite differences."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import relbayes as rb
from relbayes.priors import Gamma, LogNormal, Normal, Uniform
from tests.support import assert_gradient, fixed_fit, one, random_tree

FAMILIES = {
    "weibull": ({"shape": 1.7, "scale": 9.0}, stats.weibull_min(1.7, scale=9)),
    "exponential": ({"rate": 0.1}, stats.expon(scale=10)),
    "lognormal": ({"mu": 2.0, "sigma": 0.8}, stats.lognorm(0.8, scale=np.exp(2))),
    "loglogistic": ({"shape": 2.5, "scale": 8.0}, stats.fisk(2.5, scale=8)),
}
MIXED = rb.Lives(
    lower=[0, 3, 5, 9, 4, 6], upper=[3, 6, 5, np.inf, 4, 8], count=[2, 1, 3, 4, 1, 2], entry=[0, 0, 0, 2, 1, 3]
)
TRIALS = rb.Trials(trials=[5, 10, 10], failures=[0, 1, 4], age=[0, 3, 8])
READINGS = {"unit": [1, 1, 1, 2, 2, 3, 4], "age": [0, 2, 5, 1, 6, 4, 0], "value": [101, 88, 71, 93, 52, 80, 99]}


def mixed_log_likelihood(sf, pdf):
    rows = [1 - sf(3), sf(3) - sf(6), pdf(5), sf(9) / sf(2), pdf(4) / sf(1), (sf(6) - sf(8)) / sf(3)]
    return np.log(rows) @ [2, 1, 3, 4, 1, 2]


def every_kind():
    return [
        rb.PassFail("static"),
        rb.PassFail("logit", aging="logit"),
        *(rb.Lifetime(family, family) for family in FAMILIES),
        rb.Degradation("falling", initial=Normal(100, 5), threshold=20),
        rb.Degradation("rising", "up", threshold=Normal(10, 1), margin=Gamma(20, 2)),
        rb.Variables("one limit", lower=2, slope="default"),
        rb.Variables("two limits", lower=1, upper=20, slope=Normal(0.05, 0.02), family="lognormal"),
    ]


@pytest.mark.parametrize("family", FAMILIES)
def test_every_censoring_in_one_table(family):
    values, law = FAMILIES[family]
    study = rb.Study(rb.Lifetime("p", family), {"p": MIXED})
    found = study.log_likelihood({f"p.{key}": value for key, value in values.items()})
    assert found == pytest.approx(mixed_log_likelihood(law.sf, law.pdf))


def test_lives_on_a_gate_with_an_atom_at_zero_and_no_end():
    def sf(t):
        logit, limit = special.expit(3 - 0.3 * t), stats.norm.sf(2, 5 - 0.2 * t, 1)
        return logit * (1 - 0.7 * (1 - limit * np.exp(-t / 10)))

    logit = rb.PassFail("logit", aging="logit", intercept=3, slope=-0.3)
    ageing = rb.series(
        "ageing", rb.Variables("v", lower=2, mean=5, sd=1, slope=-0.2), rb.Lifetime("e", "exponential", rate=0.1)
    )
    top = rb.series("top", logit, rb.parallel("either", ageing, rb.PassFail("static", 0.3)))
    expected = mixed_log_likelihood(sf, lambda t: (sf(t - 1e-5) - sf(t + 1e-5)) / 2e-5) + np.log(1 - sf(0))
    assert rb.Study(top, {"top": [MIXED, rb.Lives(time=0)]}).log_likelihood({}) == pytest.approx(expected)


def test_trials_at_age_zero_add_nothing_to_a_life():
    study = rb.Study(rb.Lifetime("p", shape=0.5, scale=9), {"p": TRIALS})
    works = stats.weibull_min(0.5, scale=9).sf([3, 8])
    assert study.log_likelihood({}) == pytest.approx(np.log(works) @ [9, 6] + np.log(1 - works) @ [1, 4])


def readings_log_likelihood(density_of_log_rate, sign=-1):
    unit, age, value = map(np.array, READINGS.values())

    def joint(log_rate, rows):
        path = 100 + sign * np.exp(log_rate) * age[rows]
        return stats.norm.pdf(value[rows], path, 3).prod() * density_of_log_rate(log_rate)

    areas = [integrate.quad(joint, -12, 25, (unit == u,), points=[1, 1.6, 1.8, 2, 2.2])[0] for u in set(unit)]
    return np.log(areas).sum()


def test_readings_on_a_part():
    part = rb.Degradation("p", initial=100, threshold=20, log_rate_mean=1.7, log_rate_sd=0.4, noise=3)
    expected = readings_log_likelihood(stats.norm(1.7, 0.4).pdf)
    assert rb.Study(part, {"p": rb.Readings(**READINGS)}).log_likelihood({}) == pytest.approx(expected)
    life = stats.lognorm(0.4, scale=80 / np.exp(1.7))
    assert one(fixed_fit(part).reliability(t=12)) == pytest.approx(life.sf(12))


def test_readings_on_a_gate():
    a, b = stats.weibull_min(2, scale=15), stats.expon(scale=40)
    top = rb.series("top", rb.Lifetime("a", shape=2, scale=15), rb.Lifetime("b", "exponential", rate=1 / 40))

    def density(log_rate):
        life = 80 / np.exp(log_rate)
        return life * (a.pdf(life) * b.sf(life) + b.pdf(life) * a.sf(life))

    study = rb.Study(top, {"top": rb.Readings(**READINGS, threshold=20, margin=80, noise=3)})
    assert study.log_likelihood({}) == pytest.approx(readings_log_likelihood(density))


def test_rising_readings_mirror_falling_ones():
    rates = {"log_rate_mean": 1.7, "log_rate_sd": 0.4, "noise": 3}
    down = rb.Study(rb.Degradation("p", initial=100, threshold_fraction=0.2, **rates), {"p": rb.Readings(**READINGS)})
    mirrored = rb.Readings(**READINGS | {"value": -np.array(READINGS["value"])})
    up = rb.Study(rb.Degradation("p", "up", threshold=-20, margin=80, **rates), {"p": mirrored})
    assert up.log_likelihood({}) == pytest.approx(down.log_likelihood({}))


def test_measurements():
    part = rb.Variables("v", lower=1, upper=9, mean=1, sd=0.5, slope=0.02, family="lognormal")
    value, age = np.array([2.0, 3.5, 4.0]), np.array([0, 5, 20])
    law = stats.lognorm(0.5, scale=np.exp(1 + 0.02 * age))
    study = rb.Study(part, {"v": rb.Measurements(value, age)})
    assert study.log_likelihood({}) == pytest.approx(law.logpdf(value).sum())
    np.testing.assert_allclose(one(fixed_fit(part).reliability(t=age)), law.cdf(9) - law.cdf(1))


@pytest.mark.parametrize("part", every_kind()[1:], ids=lambda part: part.name)
def test_gradient_of_trials_and_lives_on_each_part(part):
    assert_gradient(rb.Study(part, {part: [TRIALS, MIXED]}))


@pytest.mark.parametrize("seed", range(8))
def test_gradient_of_everything_on_a_random_gate(seed):
    top, _ = random_tree(np.random.default_rng(seed), every_kind()[:-1], gates=7)
    top = rb.series("top", top, rb.Lifetime("last"))
    readings = rb.Readings(**READINGS, threshold=Normal(20, 2), margin=Gamma(80, 1))
    assert_gradient(rb.Study(top, {top: [TRIALS, MIXED, readings]}), seed)


@pytest.mark.parametrize(
    ("part", "evidence"),
    [
        (rb.PassFail("p", Uniform(0.2, 0.9)), rb.Trials(10, 2, weight=0.5)),
        (rb.Lifetime("p", "exponential"), rb.Counts([2, 0], [100, 50])),
        (rb.Degradation("p", threshold=20), rb.Readings(**READINGS)),
        (rb.Degradation("p", initial=LogNormal(4.6, 1), threshold_fraction=Uniform()), rb.Readings(**READINGS)),
        (rb.Variables("p", upper=200, slope="default"), rb.Measurements(READINGS["value"], READINGS["age"])),
    ],
)
def test_gradient_of_other_evidence(part, evidence):
    assert_gradient(rb.Study(part, {"p": evidence}))
