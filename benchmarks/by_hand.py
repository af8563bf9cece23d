"""The workloads as PyMC models that a competent user would write, with a variable for each parameter."""

from __future__ import annotations

import time

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

import relbayes as rb
from benchmarks.measure import Run
from benchmarks.workloads import AGES, CENSORED_AT, TRIALS, weibull_data


def three_component() -> Run:
    tables, began = rb.datasets.three_component_data(), time.perf_counter()
    c1, c3, top = (
        tables[name].astype(float, errors="ignore") for name in ("c1_trials", "c3_readings", "system_trials")
    )
    with pm.Model() as model:
        intercept, slope = pm.Normal("C1.intercept", 0, 100, initval=5), pm.Normal("C1.slope", 0, 100, initval=-0.2)
        shape, scale = pm.Gamma("C2.shape", 1, 1), pm.LogNormal("C2.scale", 0, 100, initval=50)
        initial, fraction = pm.Gamma("C3.initial", 4, 1 / 30), pm.Uniform("C3.threshold_fraction", 0, 1)
        mean, sd = pm.Normal("C3.log_rate_mean", 0, 10), pm.Gamma("C3.log_rate_sd", 4, 5)
        path = initial - pt.exp(mean + sd * pm.Normal("z", shape=len(c3))) * c3.age.to_numpy()
        pm.Normal("readings", path, pm.Gamma("C3.noise", 4, 0.4), observed=c3.value)
        pm.Binomial("c1", c1.trials, logit_p=intercept + slope * c1.age.to_numpy(), observed=c1.trials - c1.failures)
        pm.Weibull("lives", shape, scale, observed=tables["c2_lives"].time)
        age = top.age.to_numpy() + 1e-9
        lasts = pm.math.invprobit((pt.log(initial * (1 - fraction) / age) - mean) / sd)
        works = pt.sigmoid(intercept + slope * age) * pt.exp(-((age / scale) ** shape)) * lasts
        pm.Binomial("system", top.trials, works, observed=top.trials - top.failures)
    return sampled(model, began)


def weibull(parts: int) -> Run:
    data, began, curves = weibull_data(parts), time.perf_counter(), []
    with pm.Model() as model:
        for i, times in enumerate(data.times):
            shape, scale = pm.LogNormal(f"p{i}.shape", 0.5, 0.5), pm.LogNormal(f"p{i}.scale", 5, 1)
            pm.Weibull(f"lives{i}", shape, scale, observed=times[times < CENSORED_AT])
            pm.Potential(f"survivors{i}", -(times == CENSORED_AT).sum() * (CENSORED_AT / scale) ** shape)
            curves.append(pt.exp(-((AGES / scale) ** shape)))
        groups = [a * b + a * c + b * c - 2 * a * b * c for a, b, c in zip(*[iter(curves)] * 3, strict=True)]
        pm.Binomial("system", TRIALS, pt.prod(pt.stack(groups), axis=0), observed=TRIALS - data.failures)
    return sampled(model, began)


def sampled(model: pm.Model, began: float) -> Run:
    compiled = nutpie.compile_pymc_model(model)
    ready = time.perf_counter()
    trace = nutpie.sample(compiled, draws=1000, tune=400, chains=2, seed=1, progress_bar=False)
    ended = time.perf_counter()
    sampling = (ended - ready) * 1000 / 1400
    draws = {
        name: np.asarray(each)
        for name, each in trace["posterior"].data_vars.items()
        if "." in name and "__" not in name
    }
    return Run.of(draws, ended - began - sampling, sampling)
