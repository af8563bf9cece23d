import arviz as az
import numpy as np
import pymc as pm
import pytest
from numba.core import event
from scipy import stats

import relbayes as rb
from benchmarks.workloads import weibull_study
from relbayes.priors import Beta, Flat, LogFlat, LogNormal, Normal
from tests.support import assert_follows, assert_mean, fit


def test_the_same_seed_gives_the_same_draws(example):
    assert fit(rb.datasets.three_component(), 1).reliability(t=20).equals(example.reliability(t=20))
    unseeded = example.study.fit(progressbar=False)
    assert not unseeded.reliability(t=20).equals(example.reliability(t=20))
    assert fit(example.study, unseeded.seed).reliability(t=20).equals(unseeded.reliability(t=20))


@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
@pytest.mark.parametrize("compact", [False, True])
def test_pm_sample_works_on_the_model(sampler, compact):
    top = rb.series("s", rb.PassFail("a", Beta(2, 2)), rb.PassFail("b", Beta(5, 1)))
    model = rb.Study(top, {"a": rb.Trials(10, 1)}).to_pymc(compact=compact)
    with model:
        trace = pm.sample(chains=2, cores=1, random_seed=1, progressbar=False, nuts_sampler=sampler)
    assert_follows(trace.posterior["parameters"].sel(parameter="a.reliability"), stats.beta(11, 3))
    assert_follows(trace.posterior["parameters"].sel(parameter="b.reliability"), stats.beta(5, 1))


def test_no_study_compiles_anything_after_the_first(example):
    with event.install_recorder("numba:compile") as compiles:
        fit(example.study.with_evidence({"C2": rb.Lives([30, 50, 70], [1, 1, 0])}))
        fit(example.study.with_priors({"C2.shape": LogNormal(1, 0.3)}))
        fit(rb.datasets.three_component("readings"))
        fit(weibull_study(30))
    assert not compiles.buffer


def test_the_graph_does_not_grow_with_the_parts():
    from pytensor.graph import ancestors

    small, large = (len(list(ancestors([weibull_study(parts).to_pymc(compact=True).logp()]))) for parts in (3, 60))
    assert small == large


def test_arviz_takes_the_idata(example):
    table = az.summary(example.idata)
    assert {"C1.slope", "C2.shape", "C3.threshold"} <= set(table.index)
    assert example.diagnose().max_rhat >= float(az.rhat(example.idata)["C2.shape"]) - 1e-3
    assert example.diagnose().divergences == int(example.idata["sample_stats"]["diverging"].sum())


def test_a_slash_in_a_name():
    result = fit(rb.Study(rb.PassFail("A/D v1.2"), {"A/D v1.2": rb.Trials(9, 1)}))
    assert_mean(result.parameter("A/D v1.2.reliability"), 9 / 11)
    assert len(az.summary(result.idata)) == 1


def test_one_chain_is_judged_too(example):
    assert np.isfinite(fit(example.study, chains=1).diagnose().max_rhat)


@pytest.mark.parametrize("draws", [3, 40])
def test_too_few_draws_warn_and_name_the_remedy(example, draws):
    with pytest.warns(rb.ConvergenceWarning, match="more draws"):
        verdict = fit(example.study, draws=draws, chains=2).diagnose()
    assert not verdict.ok
    assert "DO NOT TRUST" in repr(verdict)


@pytest.mark.parametrize(
    ("part", "evidence"),
    [
        (rb.Lifetime("p", shape=2, scale=LogFlat()), rb.Lives(500, False, 10)),
        (rb.Lifetime("p", "exponential", rate=LogFlat()), rb.Counts(0, 10)),
        (rb.Variables("p", lower=0, mean=Flat(), sd=1), rb.Trials(10, 0)),
        (rb.PassFail("p", aging="logit", intercept=Flat(), slope=Flat()), rb.Trials(5, [0, 0, 5, 5], [1, 2, 3, 4])),
    ],
)
def test_an_improper_posterior_is_refused(part, evidence):
    with pytest.raises(rb.InputError, match=r"does not settle p\..*proper prior"):
        fit(rb.Study(part, {"p": evidence}))


def test_lives_keep_a_logit_slope_negative():
    part = rb.PassFail("p", aging="logit", intercept=2, slope=Normal(0, 1))
    slope = fit(rb.Study(part, {"p": rb.Lives(1, False, 2)})).parameter("p.slope")
    grid = np.linspace(-8, 0, 4001)
    weights = stats.norm.pdf(grid) * stats.logistic.cdf(2 + grid) ** 2
    assert (slope < 0).all()
    assert_mean(slope, np.average(grid, weights=weights), rounding=1e-3)


@pytest.mark.parametrize(("fewest_failures", "target_accept"), [(20, 0.8), (0, 0.9)])
def test_only_a_near_normal_posterior_is_sampled_briskly(fewest_failures, target_accept):
    failures = {rb.PassFail(f"p{i}", Beta(1, 0.2)): fewest_failures + i for i in range(50)}
    result = fit(rb.Study(rb.series("top", *failures), {part: rb.Trials(900, n) for part, n in failures.items()}))
    assert result._draws.settings.target_accept == target_accept
    for part, n in list(failures.items())[::7]:
        assert_follows(result.unreliability(part), stats.beta(0.2 + n, 901 - n))
