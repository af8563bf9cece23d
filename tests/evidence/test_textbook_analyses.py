"""Public data sets on default priors. The figures to match were recomputed by maximum likelihood."""

import numpy as np
import pandas as pd
import pytest

import relbayes as rb
from tests.support import assert_mean, fit

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.ExtrapolationWarning")


def heat(reference):
    return rb.Arrhenius("celsius", unit="celsius", reference=reference)


def alone(part, evidence):
    result = fit(rb.Study(part, {part: evidence}))
    assert result.diagnose().ok
    return result


def assert_near_the_peak(result, peak, log_likelihood=None):
    """A median may differ from the likelihood's peak by skew, which is well within the middle half of the draws."""
    for key, value in peak.items():
        assert 0.25 < float((result.parameter(f"p.{key}") < value).mean()) < 0.75, key
    if log_likelihood is not None:
        best = float(sum(each.sum(each.dims[2:]) for each in result.idata.log_likelihood.data_vars.values()).max())
        assert log_likelihood - 0.05 < best < log_likelihood + 1e-3


def test_device_a(reference):
    data = pd.read_csv(reference / "device_a.csv")
    lives = rb.Lives(data.hours, data.failed, data["count"], conditions={"celsius": data.celsius})
    result = alone(rb.Lifetime("p", "lognormal", covariates=heat(10)), lives)
    assert_near_the_peak(result, {"celsius": 0.62788, "sigma": 0.97782}, -321.7028)
    assert result.predictive_check().ok
    assert result.plot.life_stress().axes[0].get_xlabel() == "celsius"
    assert "lognormal" in result.plot.probability().axes[0].get_title().lower()


def test_mylar_follows_the_power_law_but_for_its_highest_field(reference):
    def fitted(data):
        part = rb.Lifetime("p", "lognormal", covariates=rb.PowerLaw("field", reference=50))
        return alone(part, rb.Lives(data.minutes, conditions={"field": data.kv_per_mm}))

    data = pd.read_csv(reference / "mylar.csv")
    result, check = fitted(data[data.kv_per_mm < 300]), fitted(data).predictive_check()
    assert_near_the_peak(result, {"field": 4.28911, "sigma": 1.04979}, -271.4247)
    assert result.predictive_check().ok
    assert not check.ok
    assert check["statistic"].iloc[0] == "bend of life against field"


def test_only_a_few_circuits_can_fail(reference):
    data = pd.read_csv(reference / "lfp1370.csv")
    lives = rb.Lives(data.hours, data.failed, data["count"])
    result, plain = alone(rb.Lifetime("p", defective="default"), lives), alone(rb.Lifetime("p"), lives)
    assert_near_the_peak(result, {"defective": 0.006744, "scale": 28.367, "shape": 0.49598}, -293.0329)
    assert result.predictive_check().ok
    assert "defective=" in plain.predictive_check().text


def test_shock_absorbers_wear_out(reference):
    data = pd.read_csv(reference / "shock_absorber.csv")
    for family in ("exponential", "weibull", "lognormal"):
        result = alone(rb.Lifetime("p", family), rb.Lives(data.km, data.event))
        assert result.predictive_check().ok == (family != "exponential")


def test_adhesive_bond(reference):
    data = pd.read_csv(reference / "adhesive_bond_b.csv")
    part = rb.Variables("p", lower=40, family="lognormal", power=0.5, covariates=heat(50))
    result = alone(part, rb.Measurements(data.newtons, data.hours / 168, conditions={"celsius": data.celsius}))
    peak = {"mean": 4.47129, "slope": -np.exp(-2.27807), "celsius": 1.2728, "sd": 0.15797}
    assert_near_the_peak(result, peak)
    assert 0.25 < float((result.b_life(percent=1, conditions={"celsius": 25}) < 757).mean()) < 0.75
    assert result.predictive_check().ok


def test_device_b(reference):
    data = pd.read_csv(reference / "device_b.csv")
    levels = {"initial": 0, "threshold": -0.5, "asymptote": "default", "asymptote_sd": "default"}
    readings = rb.Readings(data.device, data.hours, data.powerdrop, conditions={"celsius": data.celsius})
    result = alone(rb.Degradation("p", **levels, covariates=heat(80)), readings)
    assert_mean(result.parameter("p.celsius"), 0.667, rounding=0.05)
    low, high = result.unreliability(t=130_000).quantile([0.05, 0.95])
    assert low < 0.141 < high


def test_bearing_cage_forecast(reference):
    data = pd.read_csv(reference / "bearing_cage.csv")
    part = rb.Lifetime("p", shape=2.035319, scale=11792.178)
    result = alone(part, rb.Lives(data.hours, data.event != "Censored", data["count"]))
    assert_mean(result.forecast(300, seed=1), 5.058, rounding=5e-4)
    assert result.plot.forecast(300).axes


def test_lasers_wander(reference):
    def fitted(data, **options):
        part = rb.Degradation("p", "up", threshold=10, **options)
        return alone(part, rb.Readings(data.unit, data.hours, data.percent_increase))

    data = pd.read_csv(reference / "gaas_laser.csv")
    assert fitted(data, diffusion="default").predictive_check().ok
    assert "diffusion=" in fitted(data).predictive_check().text
    early = fitted(data[data.hours <= 2000], diffusion="default")
    for unit, crossing in {101: 1781, 106: 1523, 110: 1374}.items():
        low, high = early.remaining_life(unit, seed=1).quantile([0.025, 0.975])
        assert low < crossing < high
    assert "Unit 101" in early.plot.remaining_life(101).axes[0].get_title()
