"""The two engines give one posterior."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

import relbayes as rb
from tests.support import SIGMAS, fit


@pytest.mark.parametrize(("make", "t"), [(rb.datasets.three_component, 20), (rb.datasets.stockpile, 130)])
@pytest.mark.filterwarnings("ignore::relbayes.ExtrapolationWarning")
def test_on_the_published_studies(make, t):
    fits = fit(make()), fit(make(), engine="pymc")
    names = list(fits[0].idata["posterior"].data_vars)
    assert names == list(fits[1].idata["posterior"].data_vars)
    for pair in [[each.reliability(t=t) for each in fits], *([each.parameter(n) for each in fits] for n in names)]:
        for level in (0.1, 0.5, 0.9):
            below = [1.0 * (each.to_numpy() < np.quantile(pair, level)) for each in pair]
            error = np.hypot(*(array_stats.mcse(each) for each in below))
            assert abs(below[0].mean() - below[1].mean()) <= SIGMAS * error, pair[0].name
