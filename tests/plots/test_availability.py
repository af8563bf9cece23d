"""The curve of a part that is tested."""

import math

import pytest

import relbayes as rb
from tests.support import fixed_fit


def test_the_saw_tooth_keeps_every_peak():
    (ax,) = fixed_fit(rb.Standby("trip", rate=1e-4, interval=100)).plot.reliability(t=8000).axes
    curve = ax.lines[0].get_ydata()
    assert ax.get_ylabel() == "availability"
    assert sum(each == pytest.approx(math.exp(-0.01), rel=1e-9) for each in curve) >= 80
    assert curve.max() == pytest.approx(1)


def test_it_needs_no_age_and_refuses_too_many_tests():
    result = fixed_fit(rb.Standby("trip", rate=1e-4, interval=100))
    assert result.plot.reliability().axes[0].get_xlim() == (0, 300)
    with pytest.raises(rb.InputError, match="smaller t"):
        result.plot.reliability(t=1e6)
