"""Questions to a fit, against closed forms in the same draws."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import relbayes as rb
from relbayes.priors import Beta, LogNormal, Uniform
from tests.support import assert_mean, fit, fixed_fit, one


@pytest.fixture(scope="module")
def weibull():
    result = fit(rb.Study(rb.Lifetime("p", shape=LogNormal(0.5, 0.8), scale=LogNormal(3, 1)), time_unit="hours"))
    return result, result.parameter("p.shape").to_numpy(), result.parameter("p.scale").to_numpy()


def test_shapes_and_labels(example):
    assert example.reliability(t=20).dims == ("chain", "draw")
    curve = example.reliability("C2", t=[10, 20])
    assert curve.dims == ("chain", "draw", "time")
    assert curve.time.to_numpy().tolist() == [10, 20]
    np.testing.assert_allclose(curve + example.unreliability("C2", t=[10, 20]), 1)
    parts = [example.reliability(name, t=20) for name in ("C1", "C2", "C3")]
    np.testing.assert_allclose(example.reliability(t=20), np.prod(parts, axis=0))


def test_summary_agrees_with_the_draws(example):
    draws, table = example.reliability("C3", t=20).to_numpy(), example.summary(t=20, interval=0.8, confidence=0.95)
    assert table.index.tolist() == ["system", "C1", "C2", "C3"]
    expected = [draws.mean(), *np.quantile(draws, [0.5, 0.1, 0.9, 0.05])]
    np.testing.assert_allclose(table.loc["C3"].iloc[:5].astype(float), expected)
    assert example.lower_bound("C3", 20, confidence=0.95) == pytest.approx(expected[-1])
    assert example.probability_of_meeting(0.9, "C3", 20) == (draws >= 0.9).mean()
    assert example.summary(t=[10, 20]).loc[("C3", 20), "mean"] == pytest.approx(draws.mean())
    failures = example.summary(t=20, of="unreliability", confidence=0.95)
    assert failures.loc["C3", "upper_bound"] == pytest.approx(1 - expected[-1])


def test_numbers_near_one_stay_readable():
    table = fixed_fit(rb.PassFail("p", 0.9999993)).summary()
    for text in (repr(table), table._repr_html_(), repr(table["mean"]), table.to_string(), repr(table[["median"]])):
        assert "0.9999993" in text


def test_hazard_mission_and_lives_of_a_weibull(weibull):
    result, shape, scale = weibull
    np.testing.assert_allclose(result.hazard(t=2), shape / scale * (2 / scale) ** (shape - 1), rtol=1e-6)
    mission = np.exp((1 / scale) ** shape - (3 / scale) ** shape)
    np.testing.assert_allclose(result.mission_reliability(t=1, duration=2), mission, atol=1e-12)
    np.testing.assert_allclose(result.b_life(), scale * (-np.log(0.9)) ** (1 / shape), rtol=1e-9)
    np.testing.assert_allclose(result.mean_life(), scale * special.gamma(1 + 1 / shape), rtol=1e-6)


def test_predictions_follow_the_mean_curve(weibull):
    result, *_ = weibull
    for age in (3, 20, 80):
        failed = float(result.unreliability(t=age).mean())
        assert_mean(result.predict_life() <= age, failed)
        assert_mean(result.predict_failures(12, t=age), 12 * failed)
    assert result.predict_life().equals(result.predict_life())


def test_failures_among_the_next_n_are_beta_binomial():
    counts = fit(rb.Study(rb.PassFail("p", Beta(8, 2)))).predict_failures(10)
    for failures in range(5):
        assert_mean(counts == failures, stats.betabinom.pmf(failures, 10, 2, 8))


def test_hazard_at_age_zero_is_its_limit():
    for shape, expected in ((1, 0.1), (2, 0), (0.5, np.inf)):
        assert one(fixed_fit(rb.Lifetime("p", shape=shape, scale=10)).hazard(t=0)) == pytest.approx(expected)


def test_mean_life_of_a_gate_with_a_sharp_edge_and_an_atom():
    sharp, slow = rb.Lifetime("a", shape=40, scale=30), rb.Lifetime("b", "exponential", rate=0.1)
    result = fixed_fit(rb.series("s", sharp, slow, rb.PassFail("c", 0.8)))
    area = integrate.quad(lambda t: 0.8 * np.exp(-((t / 30) ** 40) - t / 10), 0, 40, points=[28, 30, 32])[0]
    assert one(result.mean_life()) == pytest.approx(area, rel=1e-6)
    assert one(result.b_life()) == 0
    assert_mean(result.predict_life() == 0, 0.2)


def test_mean_life_is_undefined_for_a_heavy_tail():
    result = fit(rb.Study(rb.Lifetime("p", "loglogistic", shape=Uniform(0.8, 3), scale=10)))
    with pytest.warns(rb.UndefinedWarning, match="mean life is undefined in"):
        means = result.mean_life().to_numpy()
    shape = result.parameter("p.shape").to_numpy()
    assert np.isinf(means[shape <= 1]).all()
    shape, means = shape[shape > 1.001], means[shape > 1.001]
    np.testing.assert_allclose(means, 10 * np.pi / shape / np.sin(np.pi / shape), rtol=1e-5)


def test_a_life_that_may_never_end():
    result = fixed_fit(rb.parallel("s", rb.Lifetime("a", shape=2, scale=1), rb.PassFail("b", 0.6)))
    with pytest.warns(rb.UndefinedWarning):
        assert np.isinf(result.mean_life()).all()
    with pytest.warns(rb.UndefinedWarning):
        assert np.isinf(result.b_life(percent=50)).all()
    assert one(result.b_life(percent=20)) == pytest.approx(np.sqrt(np.log(2)))


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda f: f.reliability(), "Give t="),
        (lambda f: f.reliability(20), "write t=20"),
        (lambda f: f.reliability("c2", t=1), "Did you mean 'C2'"),
        (lambda f: f.reliability(t=-1), "negative"),
        (lambda f: f.reliability(t=[1, np.nan]), "finite"),
        (lambda f: f.reliability(t=[]), "empty"),
        (lambda f: f.parameter("C2.shap"), "Did you mean 'C2.shape'"),
        (lambda f: f.summary(t=1, interval=95), "between 0 and 1"),
        (lambda f: f.probability_of_meeting(99, t=1), "between 0 and 1"),
        (lambda f: f.b_life(percent=0), "percent"),
        (lambda f: f.predict_failures(2.5, t=1), "whole number"),
        (lambda f: f.reliability(t=1, conditions={"heat": 3}), "No part has a covariate 'heat'"),
    ],
)
def test_bad_questions(example, ask, words):
    with pytest.raises(rb.InputError, match=words):
        ask(example)


def test_parameters_lead_with_medians_and_are_given_within_the_data():
    part = rb.Lifetime("p", covariates=[rb.Arrhenius("celsius", unit="celsius")])
    lives = rb.Lives([80, 95, 130, 160, 400, 520, 600], conditions={"celsius": [150] * 4 + [125] * 3})
    result, name = fit(rb.Study(part, {"p": lives}, time_unit="hours")), "p.scale at celsius = 150"
    table = result.parameter_summary()
    assert table.columns[0] == "median"
    scale = result.parameter("p.scale") * np.exp(result.parameter("p.celsius") * 11604.518 / 423.15)
    np.testing.assert_allclose(result.parameter(name), scale)
    assert table.loc[name, ["median", "unit"]].tolist() == [pytest.approx(float(scale.median())), "hours"]
