"""The workloads in JAGS, with a chain on each of two cores."""

from __future__ import annotations

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import relbayes as rb
from benchmarks.measure import Run
from benchmarks.workloads import AGES, CENSORED_AT, TRIALS, weibull_data

THREE_COMPONENT = """model {
  intercept ~ dnorm(0, 1e-4); slope ~ dnorm(0, 1e-4)
  shape ~ dgamma(1, 1); log_scale ~ dnorm(0, 1e-4); scale <- exp(log_scale)
  initial ~ dgamma(4, 1 / 30); fraction ~ dunif(0, 1); noise ~ dgamma(4, 0.4)
  rate_mean ~ dnorm(0, 0.01); rate_sd ~ dgamma(4, 5)
  for (i in 1:length(age1)) { passed1[i] ~ dbin(ilogit(intercept + slope * age1[i]), trials1[i]) }
  for (i in 1:length(life)) { life[i] ~ dweib(shape, exp(-shape * log_scale)) }
  for (i in 1:length(age3)) {
    log_rate[i] ~ dnorm(rate_mean, pow(rate_sd, -2))
    value[i] ~ dnorm(initial - exp(log_rate[i]) * age3[i], pow(noise, -2))
  }
  for (i in 1:length(age)) {
    lasts[i] <- phi((log(initial * (1 - fraction) / age[i]) - rate_mean) / rate_sd)
    passed[i] ~ dbin(ilogit(intercept + slope * age[i]) * exp(-pow(age[i] / scale, shape)) * lasts[i], trials[i])
  }
}"""
WEIBULL = """model {
  for (p in 1:length(units)) {
    shape[p] ~ dlnorm(0.5, 4); scale[p] ~ dlnorm(5, 1); lambda[p] <- pow(scale[p], -shape[p])
    survivors[p] ~ dbin(exp(-lambda[p] * pow(end, shape[p])), units[p])
    for (j in 1:length(age)) { r[p, j] <- exp(-lambda[p] * pow(age[j], shape[p])) }
  }
  for (i in 1:length(life)) { life[i] ~ dweib(shape[part[i]], lambda[part[i]]) }
  for (j in 1:length(age)) {
    for (g in 1:groups) {
      group[g, j] <- r[3*g-2, j] * r[3*g-1, j] * (1 - 2 * r[3*g, j]) + r[3*g, j] * (r[3*g-2, j] + r[3*g-1, j])
    }
    passed[j] ~ dbin(prod(group[, j]), trials)
  }
}"""


def three_component() -> Run:
    tables = rb.datasets.three_component_data()
    c1, c3, top = tables["c1_trials"], tables["c3_readings"], tables["system_trials"]
    data = {"age1": c1.age, "trials1": c1.trials, "passed1": c1.trials - c1.failures, "life": tables["c2_lives"].time}
    data |= {"age3": c3.age, "value": c3.value, "trials": top.trials, "passed": top.trials - top.failures}
    start = {"intercept": 5, "slope": -0.2, "shape": 2, "log_scale": 4, "initial": 100, "fraction": 0.2, "noise": 8}
    start |= {"rate_mean": 1, "rate_sd": 0.3}
    names = {"intercept": "C1.intercept", "slope": "C1.slope", "shape": "C2.shape", "scale": "C2.scale"}
    names |= {"initial": "C3.initial", "fraction": "C3.threshold_fraction", "noise": "C3.noise"}
    names |= {"rate_mean": "C3.log_rate_mean", "rate_sd": "C3.log_rate_sd"}
    return _run(THREE_COMPONENT, data | {"age": top.age + 1e-9}, start, names, warm_up=1000, draws=15_000)


def weibull(parts: int) -> Run:
    given = weibull_data(parts)
    part, unit = np.nonzero(given.times < CENSORED_AT)
    left = (given.times == CENSORED_AT).sum(axis=1)
    data = {"life": given.times[part, unit], "part": part + 1, "survivors": left, "units": left, "end": CENSORED_AT}
    data |= {"groups": parts // 3, "age": AGES, "trials": TRIALS, "passed": TRIALS - given.failures}
    names = {f"{key}[{i + 1}]": f"p{i}.{key}" for key in ("shape", "scale") for i in range(parts)}
    start = {"shape": np.full(parts, 2.0), "scale": np.full(parts, 140.0)}
    return _run(WEIBULL, data, start, names, warm_up=300, draws=2000 if parts < 100 else 1000)


def _dump(values: dict) -> str:
    return "".join(f'"{name}" <- c({", ".join(map(repr, np.ravel(x).tolist()))})\n' for name, x in values.items())


def _run(model: str, data: dict, start: dict, names: dict[str, str], warm_up: int, draws: int) -> Run:
    monitors = "".join(f"monitor {name}\n" for name in dict.fromkeys(name.partition("[")[0] for name in names))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(model)
        (folder / "data.R").write_text(_dump(data))
        for chain in (1, 2):
            generator = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n'
            (folder / f"start{chain}.R").write_text(_dump(start) + generator)
            (folder / f"run{chain}").write_text(
                f"model in model.bug\ndata in data.R\ncompile\nparameters in start{chain}.R\ninitialize\n"
                f"update {warm_up}\nparameters to warm{chain}\n{monitors}update {draws}\nparameters to done{chain}\n"
                f"coda *, stem(c{chain})\nexit\n"
            )
        began = time.time()
        for process in [subprocess.Popen(["jags", f"run{c}"], cwd=folder, stdout=subprocess.DEVNULL) for c in (1, 2)]:
            process.wait()
        warm, done = (np.mean([(folder / f"{stage}{c}").stat().st_mtime for c in (1, 2)]) for stage in ("warm", "done"))
        order = pd.read_csv(folder / "c1index.txt", sep=r"\s+", header=None)[0]
        chains = [pd.read_csv(folder / f"c{c}chain1.txt", sep=r"\s+", header=None)[1].to_numpy() for c in (1, 2)]
    values = np.reshape(chains, (2, len(order), draws))
    return Run.of({names[name]: values[:, i] for i, name in enumerate(order)}, warm - began, done - warm)
