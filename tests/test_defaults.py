"""Default priors are proper, suit the whole system, and scale with the data."""

import numpy as np
import pytest
from scipy import stats

import relbayes as rb
from tests.support import assert_follows, assert_mean, assert_quantile, fit


@pytest.mark.parametrize("like", [False, True])
def test_25_parts_that_each_pass_25_tests(like):
    first = rb.PassFail("p")
    parts = [first.copy(f"p{i}") if like else rb.PassFail(f"p{i}") for i in range(25)]
    result = fit(rb.Study(rb.series("s", *parts), {part: rb.Trials(25, 0) for part in parts}))
    assert 0.88 < result.lower_bound() < 0.93
    assert_follows(result.reliability(), stats.beta(26, 1) if not like else stats.beta(626 / 25, 1))


def test_a_series_has_a_uniform_prior():
    study = rb.Study(rb.series("s", *(rb.PassFail(f"p{i}") for i in range(7))))
    assert_follows(fit(study).reliability(), stats.uniform())
    assert "Implied prior of 's'" in repr(study)
    assert "NegLogGamma(0.1429) (default)" in repr(study)


@pytest.mark.parametrize("k", [1, 2, 4])
def test_any_structure_has_a_prior_mean_of_one_half(k):
    assert_mean(fit(rb.Study(rb.k_of_n("s", k, *(rb.PassFail(f"p{i}") for i in range(5))))).reliability(), 0.5)


def study_in(time, measure, offset):
    rng = np.random.default_rng(0)
    age = np.tile([0.0, 2, 4, 6], 5)
    value = 100 - np.repeat(rng.lognormal(1.7, 0.3, 5), 4) * age + rng.normal(0, 2, 20)

    def level(x):
        return measure * x + offset

    parts = {
        rb.PassFail("logit", aging="logit"): rb.Trials([20, 20, 20], [0, 1, 3], time * np.array([0, 5, 10])),
        rb.Lifetime("weibull"): rb.Lives(time * np.array([8, 15, 22, 30]), [1, 1, 1, 0], [1, 1, 1, 6]),
        rb.Lifetime("lognormal", "lognormal"): rb.Lives(lower=[0, 20 * time], upper=[20 * time, None], count=[2, 9]),
        rb.Lifetime("loglogistic", "loglogistic"): None,
        rb.Lifetime("exponential", "exponential"): rb.Counts(2, 300 * time),
        rb.Degradation("wear", threshold=level(20)): rb.Readings(np.repeat(range(5), 4), time * age, level(value)),
        rb.Variables("v", lower=level(20), slope="default"): rb.Measurements(level(value), time * age),
    }
    top = rb.series("s", *parts)
    return rb.Study(top, parts | {top: rb.Lives(time * np.array([3, 7, 9, 10]), [1, 1, 1, 0], [1, 1, 1, 4])})


@pytest.mark.parametrize(("time", "measure", "offset"), [(1e9, 1, 0), (1e-9, 1, 0), (1, 1e-8, 0), (1, 1.8, 1e6)])
def test_units_change_no_reliability(time, measure, offset):
    plain, scaled = fit(study_in(1, 1, 0), draws=4000), fit(study_in(time, measure, offset), seed=2)
    for node in plain.study.nodes:
        for probability in (0.1, 0.5, 0.9):
            expected = float(plain.unreliability(node, t=8).quantile(probability))
            assert_quantile(scaled.unreliability(node, t=8 * time), probability, expected)


def test_a_default_with_nothing_to_scale_by_is_an_error():
    study = rb.Study(rb.series("s", rb.PassFail("a"), rb.Lifetime("b")), {"a": rb.Trials(5, 0)})
    assert "b.scale: needs a prior" in repr(study)
    with pytest.raises(rb.InputError, match=r"b\.scale has no prior"):
        study.fit()
