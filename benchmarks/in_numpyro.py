"""The Weibull workload as an expert would write it in NumPyro: vectorised over parts, with four chains side by side."""

from __future__ import annotations

import time

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.infer import MCMC, NUTS, init_to_median

from benchmarks.measure import Run
from benchmarks.workloads import AGES, CENSORED_AT, TRIALS, weibull_data

CHAINS, WARM_UP = 4, 500


def weibull(parts: int, draws: int, seed: int) -> Run:
    """All of its time counts as fixed. It must run in a process that has not used JAX yet."""
    numpyro.enable_x64()
    numpyro.set_host_device_count(CHAINS)
    data, began = weibull_data(parts), time.perf_counter()
    failed, log_times = data.times < CENSORED_AT, np.log(data.times)
    failures, log_failure_times = failed.sum(axis=1), (failed * log_times).sum(axis=1)

    def model() -> None:
        with numpyro.plate("parts", parts):
            log_shape = numpyro.sample("shape", distributions.Normal(0.5, 0.5))
            log_scale = numpyro.sample("scale", distributions.Normal(5.0, 1.0))
        shape = jnp.exp(log_shape)

        def hazard(log_ages: np.ndarray) -> jax.Array:
            return jnp.exp(shape[:, None] * (log_ages - log_scale[:, None]))

        rates = failures * log_shape + shape * (log_failure_times - failures * log_scale)
        numpyro.factor("lives", rates.sum() - hazard(log_times).sum())
        a, b, c = jnp.exp(-hazard(np.log(AGES))).reshape(-1, 3, AGES.size).transpose(1, 0, 2)
        log_works = jnp.log(a * b + a * c + b * c - 2 * a * b * c).sum(axis=0)
        numpyro.factor("system", (TRIALS - data.failures) @ log_works + data.failures @ jnp.log(-jnp.expm1(log_works)))

    kernel = NUTS(model, init_strategy=init_to_median)
    sampler = MCMC(kernel, num_warmup=WARM_UP, num_samples=draws, num_chains=CHAINS, progress_bar=False)
    sampler.run(jax.random.key(seed))
    logs = {key: np.asarray(each) for key, each in sampler.get_samples(group_by_chain=True).items()}
    seconds = time.perf_counter() - began
    return Run.of({f"p{i}.{key}": np.exp(logs[key][:, :, i]) for key in logs for i in range(parts)}, seconds, 0)
