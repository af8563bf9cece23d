"""Other people's data. The figures and their sources are in SOURCES.md beside the data."""

import numpy as np
import pandas as pd
import pytest

import relbayes as rb
from relbayes.priors import Beta
from tests.support import assert_mean, fit


def log_likelihood(evidence, family, **values):
    study = rb.Study(rb.Lifetime("p", family), {"p": evidence})
    return study.log_likelihood({f"p.{key}": value for key, value in values.items()})


def test_shock_absorber(reference):
    data = pd.read_csv(reference / "shock_absorber.csv")
    lives = rb.Lives(time=data.km, failed=data.event)
    weibull = log_likelihood(lives, "weibull", shape=1 / 0.3164092, scale=np.exp(10.2298631))
    assert weibull == pytest.approx(-123.9954, abs=1e-4)
    assert log_likelihood(lives, "lognormal", mu=10.1447710, sigma=0.5300683) == pytest.approx(-124.6085, abs=1e-4)


def test_bearing_cage(reference):
    from scipy import optimize

    data = pd.read_csv(reference / "bearing_cage.csv")
    lives = rb.Lives(time=data.hours, failed=data.event, count=data["count"])
    assert log_likelihood(lives, "weibull", shape=2.035319, scale=11792.178) == pytest.approx(-76.43690, abs=1e-5)
    best = optimize.minimize(lambda x: -log_likelihood(lives, "lognormal", mu=x[0], sigma=np.exp(x[1])), [10, 0.3])
    assert -best.fun == pytest.approx(-76.58797, abs=1e-5)
    assert fit(rb.Study(rb.Lifetime("p"), {"p": lives})).diagnose().ok


def test_heat_exchanger(reference):
    data = pd.read_csv(reference / "heat_exchanger.csv")
    lives = rb.Lives(lower=data.lower, upper=data.upper, count=data["count"])
    assert log_likelihood(lives, "lognormal", mu=3.737567, sigma=1.696286) == pytest.approx(-54.35047, abs=1e-5)
    assert fit(rb.Study(rb.Lifetime("p", "lognormal"), {"p": lives})).diagnose().ok


def test_turbine_wheel(reference):
    data = pd.read_csv(reference / "turbine_wheel.csv")
    trials = rb.Trials(trials=data.inspected, failures=data.failed, age=data.hundred_hours)
    assert log_likelihood(trials, "lognormal", mu=3.699908, sigma=0.719886) == pytest.approx(-190.73155, abs=1e-5)


@pytest.mark.parametrize("initial", [None, 0])
def test_laser(reference, initial):
    data = pd.read_csv(reference / "gaas_laser.csv")
    part = rb.Degradation("laser", "up", initial=initial, threshold=10)
    result = fit(rb.Study(part, {part: rb.Readings(data.unit, data.hours, data.percent_increase)}))
    assert result.diagnose().ok
    low, high = np.quantile(result.unreliability(t=4000), [0.1, 0.9])
    assert low < 3 / 15 < high


def test_piston_rings(reference):
    data = pd.read_csv(reference / "piston_rings.csv").query("trial")
    result = fit(rb.Study(rb.Variables("ring", lower=73.95, upper=74.05), {"ring": rb.Measurements(data.diameter)}))
    assert result.diagnose().ok
    assert_mean(result.parameter("ring.mean"), 74.00118, rounding=5e-6)
    # The posterior mean of a standard deviation exceeds the sample's by a factor of about 1 + 3 / 4n.
    assert_mean(result.parameter("ring.sd"), 0.01007 * 1.006, rounding=1e-5)


def demands(reference, case):
    rows = pd.read_csv(reference / "multilevel_demands.csv").query("case == @case")
    return {row.node: rb.Trials(trials=row.demands, failures=row.failures) for row in rows.itertuples()}


@pytest.mark.parametrize(("parts", "expected"), [(2, 0.5 / 21), (3, 0.5 / 31)])
def test_two_part(reference, parts, expected):
    part = rb.PassFail("p", Beta(0.5, 0.5))
    top = rb.series("system", *(part.copy(f"p{i}") for i in range(parts)))
    assert_mean(fit(rb.Study(top, demands(reference, "two_part"))).unreliability("p0"), expected)


def test_three_part(reference):
    a, b = rb.PassFail("A", Beta(0.5, 0.5)), rb.PassFail("B", Beta(0.5, 0.5))
    study = rb.Study(rb.series("system", a, b, b.copy("C")), demands(reference, "three_part"))
    result = fit(study)
    for node, mean in (("A", 0.1078), ("B", 0.0186), ("C", 0.0186), ("system", 0.1405)):
        assert_mean(result.unreliability(node), mean, rounding=1e-4)
    for node, goal, chance in (("system", 0.9, 0.333), ("A", 0.99, 0.018), ("B", 0.99, 0.508)):
        assert_mean(result.reliability(node) > goal, chance, rounding=1e-3)
    result = fit(study.with_priors({"A.reliability": Beta(9, 1)}))
    assert_mean(result.unreliability("A"), 0.0915, rounding=1e-4)
    assert_mean(result.unreliability("B"), 0.0190, rounding=1e-4)
