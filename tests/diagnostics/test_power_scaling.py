"""The measure of sensitivity, against ArviZ."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

from relbayes.diagnostics.power_scaling import PowerScaling


@pytest.mark.parametrize("strength", [0.5, 3, 100])
@pytest.mark.parametrize("unit", [1, -1e-200])
def test_the_measure_is_that_of_arviz(strength, unit):
    rng = np.random.default_rng(0)
    z = rng.normal(size=2000)
    answer, scaling = unit * np.exp(z), PowerScaling(unit * np.exp(z), 32, rng)
    scaled = scaling.weights(strength * (z + rng.normal(size=z.size)))

    def theirs(values):
        return array_stats.power_scale_sense(values[None], scaled[0][None], scaled[1][None], 1 / 1.01, 1.01)

    assert scaling.sensitivity(scaled) == pytest.approx(theirs(answer), rel=1e-6)
    noise = [theirs(rng.permutation(answer)) for _ in range(32)]
    assert abs(scaling.noise(scaled, 32) - np.mean(noise)) < 4 * np.std(noise) * (2 / 32) ** 0.5
