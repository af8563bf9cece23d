"""Common cause by alpha factors, against enumeration, the Dirichlet's closed form and quadrature."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import relbayes as rb
from relbayes.priors import Beta, Dirichlet
from tests.support import assert_follows, assert_gradient, assert_mean, fit


def group(size=3, k=2, unit=None, **options):
    unit = unit or rb.PassFail("unit", unreliability=0.2)
    return rb.k_of_n("top", k, *rb.common_cause("g", unit, list("ABCDEFGH"[:size]), **options))


def shares(alpha, staggered):
    """Of a unit's failures, by the size of one subset."""
    weights = [a if staggered else k * a for k, a in enumerate(alpha, 1)]
    return [weight / sum(weights) / math.comb(len(alpha) - 1, k) for k, weight in enumerate(weights)]


def failing(chances, k):
    """Fewer than k members are left. Event by event, with the chance of each set of failed members."""
    size, states = len(chances), {frozenset(): 1.0}
    for count, chance in enumerate(chances, 1):
        for struck in itertools.combinations(range(size), count):
            after = {state: p * (1 - chance) for state, p in states.items()}
            for state, p in states.items():
                after[state | set(struck)] = after.get(state | set(struck), 0) + p * chance
            states = after
    return sum(p for state, p in states.items() if size - len(state) < k)


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize("size", range(2, 9))
def test_fixed_factors_match_enumeration(size, staggered):
    rng = np.random.default_rng(size)
    alpha, k = rng.dirichlet(np.ones(size)) * (np.arange(size) != 2), rng.integers(1, size + 1)
    study = rb.Study(group(size, k, alpha=alpha / alpha.sum(), staggered=staggered))
    assert study.point_unreliability() == pytest.approx(failing([0.2 * s for s in shares(alpha, staggered)], k))


def test_a_hazard_divides_exactly():
    study = rb.Study(group(unit=rb.Lifetime("unit", shape=2, scale=10), alpha=[0.9, 0.07, 0.03]))
    assert study.point_unreliability("A", t=5) == pytest.approx(-math.expm1(-0.25))
    chances = [-math.expm1(-0.25 * share) for share in shares([0.9, 0.07, 0.03], False)]
    assert study.point_unreliability(t=5) == pytest.approx(failing(chances, 2))


def test_two_staggered_members_are_a_beta_factor():
    by_alpha, by_beta = (
        rb.Study(group(2, 1, **each)) for each in ({"alpha": [0.9, 0.1], "staggered": True}, {"beta": 0.1})
    )
    assert by_alpha.point_unreliability() == pytest.approx(by_beta.point_unreliability())


@pytest.mark.parametrize("engine", ["fast", "pymc"])
def test_the_posterior_is_dirichlet(engine):
    prior, counts = np.array([9, 0.8, 0.5]), np.array([31.5, 2.25, 0])
    study = rb.Study(group(alpha=Dirichlet(prior)), {"g": rb.GroupFailures(counts, weight=0.8)})
    result, after = fit(study, engine=engine), prior + 0.8 * counts
    for k, own in enumerate(after, 1):
        assert_follows(result.parameter(f"g.alpha[{k}]"), stats.beta(own, after.sum() - own))
    np.testing.assert_allclose(result.parameter("g.alpha").sum("element"), 1)


def test_system_trials_move_the_factors_as_quadrature_says():
    study = rb.Study(group(alpha=Dirichlet([6, 1, 1])), {"g": rb.GroupFailures([9, 1, 0]), "top": rb.Trials(200, 34)})
    assert_gradient(study)
    first, second = np.meshgrid(*[(np.arange(400) + 0.5) / 400] * 2)
    alpha = [first, (1 - first) * second, (1 - first) * (1 - second)]
    before = alpha[0] ** 14 * alpha[1] * (1 - first)
    weight = before * stats.binom.pmf(34, 200, failing([0.2 * s for s in shares(alpha, False)], 2))
    result = fit(study)
    for k, each in enumerate(alpha, 1):
        assert_mean(result.parameter(f"g.alpha[{k}]"), np.average(each, weights=weight))
    assert np.average(first, weights=weight) < np.average(first, weights=before) - 0.02


def test_the_counts_say_nothing_of_how_often_a_unit_fails():
    top = group(unit=rb.PassFail("unit"), alpha="default")
    without = rb.Study(top, {"unit": rb.Trials(30, 1)})
    study = without.with_evidence({"g": rb.GroupFailures([500, 20, 5])})
    assert study._system.default("unit", "reliability") == without._system.default("unit", "reliability")
    notes = fit(rb.Study(top, {"g": rb.GroupFailures([50, 2, 1])})).diagnose().notes
    assert any("No evidence bears on 'unit'," in note for note in notes)


@pytest.mark.parametrize(("events", "truth"), [*itertools.product([5, 10, 30, 100], [0.03, 0.1, 0.2])])
def test_the_default_does_not_flatter_the_share_of_common_events(events, truth):
    prior, seen = rb.Study(group(alpha="default"))._system.default("g", "beyond[1]"), np.arange(events + 1)
    holds = stats.beta(prior.alpha + seen, prior.beta + events - seen).ppf(0.9) >= truth
    assert stats.binom(events, truth).pmf(seen)[holds].sum() > 0.85


def test_files_and_checks(tmp_path):
    top = group(unit=rb.PassFail("unit", Beta(20, 1)), alpha="default", staggered=True)
    evidence = {"g": rb.GroupFailures([20.5, 2, 0.25]), "unit": rb.Trials(40, 2), "top": rb.Trials(30, 0)}
    study = rb.Study(top, evidence).with_priors({"g.alpha": Dirichlet([9, 1, 0.5])})
    again, values = (
        rb.read_study(study.save(tmp_path / "a.toml")),
        {"unit.reliability": 0.9, "g.alpha": [0.8, 0.15, 0.05]},
    )
    assert again.log_likelihood(values) == study.log_likelihood(values)
    assert str(again) == str(study)
    result = fit(study)
    np.testing.assert_array_equal(rb.load(result.save(tmp_path / "a.nc")).reliability(), result.reliability())
    assert result.predictive_check().ok
    assert result.conflicts().ok
    simulated = rb.simulate(study, values, seed=0).evidence["g"][0]
    assert "22.75 events" in repr(simulated)


def test_counts_that_belie_the_prior_are_found():
    result = fit(rb.Study(group(alpha=Dirichlet([950, 30, 20])), {"g": rb.GroupFailures([5, 6, 9])}))
    assert not result.predictive_check().ok


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: group(alpha=[0.9, 0.1]), "needs 3 numbers"),
        (lambda: group(alpha=Dirichlet([9, 1])), "needs 3 numbers"),
        (lambda: group(alpha=[95, 4, 1]), "add up to 100"),
        (lambda: group(alpha=[0.9, 0.05, 0.05], beta=0.1), "not both"),
        (lambda: group(beta=0.1, staggered=True), "goes with alpha"),
        (lambda: rb.common_cause("g", rb.PassFail("u"), list("ABCDEFGHI"), alpha="default"), "limit.* is 8"),
        (lambda: Dirichlet([1, 0]), "above 0"),
        (lambda: rb.Study(group(beta=0.1), {"g": rb.GroupFailures([9, 1, 0])}), "that has alpha="),
        (lambda: rb.Study(group(alpha="default"), {"top": rb.GroupFailures([9, 1, 0])}), "name of a common_cause"),
        (lambda: rb.Study(group(alpha="default"), {"g": rb.GroupFailures([9, 1])}), "give 3 counts"),
        (lambda: rb.Study(group(alpha="default"), {"g": rb.GroupFailures([9, -1, 0])}), "row 2"),
        (lambda: rb.Study(group(alpha=[0.9, 0.1, 0]), {"g": rb.GroupFailures([9, 1, 1])}), "row 3.*impossible"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises(rb.InputError, match=words):
        make()


@pytest.mark.parametrize("options", [{"beta": 0.1}, {"alpha": [0.9, 0.07, 0.03]}])
def test_the_method_of_moments_declines_a_common_cause(options):
    result = fit(rb.Study(group(unit=rb.PassFail("unit"), **options), {"unit": rb.Trials(100, 2)}))
    assert "common cause" in rb.classical.compare(result).table.loc["moments", "note"]
