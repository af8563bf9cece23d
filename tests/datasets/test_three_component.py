"""Guo and Wilson's example, against the posterior of a hand-written model with 100,000 draws."""

from pathlib import Path

import pandas as pd
import pytest

import relbayes as rb
from tests.support import assert_mean, assert_quantile, fit

POSTERIOR = pd.read_csv(Path(__file__).parents[1] / "data" / "three_component" / "posterior.csv")


def assert_matches_recomputed(result, scenario):
    assert result.diagnose().ok
    assert result.diagnose().divergences == 0
    for row in POSTERIOR[POSTERIOR.scenario == scenario].itertuples():
        if row.quantity.startswith("R("):
            draws = result.reliability(t=float(row.quantity[2:-1]))
        else:
            draws = result.parameter(row.quantity)
        # The reference's own error, at about 25,000 effective draws.
        error = 3 * row.recomputed_sd / 25_000**0.5
        assert_mean(draws, row.recomputed_mean, error)
        assert_quantile(draws, 0.025, row.recomputed_q025, error)
        assert_quantile(draws, 0.975, row.recomputed_q975, error)


@pytest.mark.filterwarnings("ignore::relbayes.ExtrapolationWarning")  # R(30) is published, data or not
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("scenario", ["trials", "lives", "readings", "melded"])
def test_matches_the_recomputed_posterior(scenario, seed):
    assert_matches_recomputed(fit(rb.datasets.three_component(scenario), seed), scenario)
