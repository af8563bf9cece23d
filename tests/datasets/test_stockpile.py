"""The Sandia and Los Alamos case study, against 2,000,000 direct draws."""

import itertools

import numpy as np
import pytest

import relbayes as rb
from relbayes.priors import Beta
from tests.support import SIGMAS, assert_quantile, fit

# The report asks about age 130, beyond its data.
pytestmark = pytest.mark.filterwarnings("ignore::relbayes.ExtrapolationWarning")
CENTRAL_95, CENTRAL_90 = (0.5, 0.025, 0.975), (0.5, 0.05, 0.95)


@pytest.fixture(scope="module")
def stockpile():
    return fit(rb.datasets.stockpile(), draws=4000)


def assert_figures(draws, probabilities, figures):
    """Each figure is good to its last digit."""
    for probability, figure in zip(probabilities, figures.split(), strict=True):
        digits = max(len(figure) - 1, 4) if figure != "1" else 6
        assert_quantile(draws, probability, float(figure), rounding=10.0**-digits)


def test_the_verdict(stockpile):
    assert stockpile.diagnose().ok
    assert stockpile.diagnose().divergences == 0
    assert stockpile.diagnose().min_ess > 4000


@pytest.mark.parametrize(
    ("node", "age", "figures"),
    [
        ("J5", 0, ".999803 .998950 .999993"),
        ("J6", 0, ".999788 .999585 .999911"),
        ("K19", 0, ".999792 .998896 .999992"),
        ("K20", 0, ".999752 .999455 .999914"),
        ("J7AB", 0, ".999852 .999645 .999941"),
        ("J7C", 0, "1 .999782 1"),
        ("J7D", 0, ".999993 .99972 1"),
        ("J4A", 0, ".9984 .9925 .9999"),
        ("J4E", 0, ".999999 .99251 1"),
        ("J4", 0, ".99606 .98207 .99959"),
        ("K14", 0, ".999876 .999079 1"),
        ("JK20", 0, ".99838 .99766 .99891"),
        ("JK20", 130, ".99767 .9503 .99879"),
    ],
)
def test_each_node(stockpile, node, age, figures):
    assert_figures(stockpile.reliability(node, age), CENTRAL_95, figures)


def test_the_system(stockpile):
    assert_figures(stockpile.reliability(t=0), CENTRAL_90, ".98803 .97687 .99350")
    assert_figures(stockpile.reliability(t=130), CENTRAL_90, ".98518 .9518 .99267")
    certain = fit(stockpile.study.with_priors({"JE1.reliability": 1, "J4E.reliability": 1}))
    assert_figures(certain.reliability(t=0), CENTRAL_90, ".99417 .98486 .99724")
    assert_figures(certain.reliability(t=130), CENTRAL_90, ".99153 .9582 .99680")


def test_other_priors(stockpile):
    other = fit(stockpile.study.with_priors({"J5.reliability": Beta(0.5, 0.5), "J4E.reliability": Beta(1, 1)}))
    assert_figures(other.reliability("J5"), CENTRAL_95, ".999935 .999285 1")
    assert_figures(other.reliability("J4E"), CENTRAL_95, ".9935 .9661 .9998")
    other = fit(stockpile.study.with_priors({"J5.reliability": Beta(10, 1)}))
    assert_figures(other.reliability("J5"), CENTRAL_95, ".999803 .998954 .999993")


def test_shares_of_the_variance(stockpile):
    table = stockpile.variance_shares(t=0)
    for source, share in {"E4": 0.53, "J4E": 0.22, "JE1": 0.21, "E3": 0.02}.items():
        assert table.loc[source, "share"] == pytest.approx(share, abs=SIGMAS * table.loc[source, "error"] + 0.005)
    assert table["share"].sum() == pytest.approx(1)
    assert stockpile.plot.variance_shares(t=0).axes[0].get_yticklabels()[0].get_text() == "E4"


def test_k_is_a_cross_strapped_pair(stockpile):
    r = {name: stockpile.reliability(name).to_numpy() for name in ("K14", "K15", "K16", "K19", "K20")}
    routes = ["14a 15a 19a 16a 20a", "14b 15b 19b 16b 20b", "14a 14b 15b 19b 16a 20a", "14a 14b 15a 19a 16b 20b"]
    expected = 0
    for size in range(1, 5):
        for chosen in itertools.combinations(routes, size):
            parts = set(" ".join(chosen).split())
            expected = expected - (-1) ** size * np.prod([r["K" + part[:2]] for part in parts], axis=0)
    np.testing.assert_allclose(stockpile.reliability("K"), expected, rtol=1e-12)
