"""Draws that remember their curves, against draws that work everything out afresh."""

import numpy as np
import pytest

import relbayes as rb
from relbayes.assembly.curves import Curves
from relbayes.assembly.ensemble import Ensemble
from relbayes.inference.prior_ensemble import prior_ensemble
from relbayes.priors import Beta, LogNormal
from relbayes.results import pointwise
from relbayes.results.bounds import remembering
from relbayes.results.bounds.remembering import Memory, Remembering

DRAWS = 300


def lives():
    parts = [rb.Lifetime(f"p{i}", shape=LogNormal(0.5, 0.3), scale=LogNormal(4, 0.5)) for i in range(9)]
    pairs = [rb.parallel(f"g{i}", *parts[i : i + 2]) for i in (0, 2, 4, 6)]
    top = rb.series("s", *pairs, parts[0].copy("twin"), rb.used("u", parts[8], time=0.5))
    evidence = [rb.Trials([9, 9], [1, 3], [5, 20]), rb.Trials(4, 0, 0), rb.Lives([3, 9, 20], [1, 1, 0])]
    return rb.Study(top, {top: evidence})


def underflowing():
    """In some of the draws, the chance that all fail is too small for a float."""
    top = rb.parallel("s", *(rb.PassFail(f"p{i}", Beta(1, 0.018)) for i in range(9)))
    return rb.Study(top, {top: rb.Trials(5, 1)})


@pytest.mark.parametrize("cells", [10**7, 10**4])
@pytest.mark.parametrize("make", [lives, underflowing])
def test_the_likelihood_follows_every_change(make, cells, monkeypatch):
    monkeypatch.setattr(remembering, "_MOST_CELLS", cells)
    system, memory, rng = make()._system, Memory(), np.random.default_rng(0)
    sources = [prior_ensemble(system, DRAWS, seed).values for seed in range(3)]
    for _ in range(12):
        values = {name: sources[rng.choice(3, p=[0.8, 0.1, 0.1])][name] for name in system.blocks}
        found = pointwise.total(Remembering(system, values, DRAWS, memory, rng.integers(2)), system.active)
        expected = pointwise.total(Ensemble(system, values, DRAWS), system.active)
        np.testing.assert_allclose(found, expected, rtol=1e-11)
        assert np.isfinite(expected).all()
        assert make is lives or expected.min() < -750 < -500 < expected.max()


def test_only_the_parts_that_changed_are_worked_out_again(monkeypatch):
    system, memory, asked, state = lives()._system, Memory(), [], Curves.part_state
    first, second = (prior_ensemble(system, DRAWS, seed).values for seed in range(2))
    pointwise.total(Remembering(system, first, DRAWS, memory, 0), system.active[:1])
    monkeypatch.setattr(
        Curves, "part_state", lambda own, model, when: asked.append(model.name) or state(own, model, when)
    )
    pointwise.total(Remembering(system, {**first, "p8": second["p8"]}, DRAWS, memory, 0), system.active[:1])
    assert asked == ["u"]
