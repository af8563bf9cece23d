import itertools

import numpy as np
import pytest

import relbayes as rb
from relbayes.priors import Beta
from tests.support import SIGMAS, enumerate_states, fit, fixed_fit, random_tree


def random_system(seed):
    rng = np.random.default_rng(seed)
    reliability = {rb.PassFail(f"p{i}", r): r for i, r in enumerate(rng.uniform(0.1, 0.99, 6))}
    top, works = random_tree(rng, list(reliability))
    return top, works[top], reliability


@pytest.mark.parametrize("seed", range(15))
def test_measures_match_enumeration(seed):
    top, works, reliability = random_system(seed)
    table = fixed_fit(top).importance()["median"]
    total = enumerate_states(lambda s: not works(s), reliability)
    for part, r in reliability.items():
        if part.name in rb.Study(top).nodes:
            failed, perfect = (enumerate_states(lambda s: not works(s), reliability | {part: x}) for x in (0, 1))
            expected = {
                "birnbaum": failed - perfect,
                "criticality": (failed - perfect) * (1 - r) / total,
                "fussell_vesely": (total - perfect) / total,
                "diagnostic": enumerate_states(lambda s, p=part: not works(s) and not s[p], reliability) / total,
                "risk_achievement_worth": failed / total,
                "risk_reduction_worth": total / perfect if perfect else np.inf,
            }
            assert table.xs(part.name, level="part").to_dict() == pytest.approx(expected)


def test_infinite_risk_reduction_worth():
    a, b, c, d = (rb.PassFail(n, unreliability=q) for n, q in zip("ABCD", (0.04, 0.09, 0.08, 0.001), strict=True))
    top = rb.and_gate("top", a, rb.vote_gate("vote", 2, a, b, c), rb.or_gate("either", b, d))
    assert rb.Study(top).point_unreliability() == pytest.approx(0.003602912, rel=1e-9)
    result = fixed_fit(top)
    assert (result.importance(measure="risk_reduction_worth").loc["A"] == np.inf).all()
    assert "infinite" in [t.get_text() for t in result.plot.importance(measure="risk_reduction_worth").axes[0].texts]


def test_a_negation_gives_a_negative_birnbaum():
    top = rb.and_gate("top", rb.PassFail("a", 0.7), rb.not_gate("not b", rb.PassFail("b", 0.9)))
    assert fixed_fit(top).importance(measure="birnbaum")["mean"].to_dict() == pytest.approx({"a": 0.9, "b": -0.3})


def test_intervals_come_from_the_draws(example):
    birnbaum = example.reliability("C2", 20) * example.reliability("C3", 20)
    row = example.importance(t=20, interval=0.8).loc["birnbaum", "C1"]
    np.testing.assert_allclose(row[["interval_low", "interval_high"]], np.quantile(birnbaum, [0.1, 0.9]))


def test_variance_shares_of_a_product():
    a, b = rb.PassFail("a", Beta(4, 2)), rb.PassFail("b", Beta(9, 1))
    table = fit(rb.Study(rb.series("s", a, b, b.copy("c"), rb.PassFail("fixed", 0.5))), draws=5000).variance_shares()
    (ma, sa), (mb, sb) = (4 / 6, 20 / 42), (9 / 11, 9 / 13)
    total = sa * sb - (ma * mb) ** 2
    assert table.index.tolist() == ["a", "b", "(interactions)"]
    for source, expected in (("a", (sa - ma**2) * mb**2 / total), ("b", (sb - mb**2) * ma**2 / total)):
        assert table.loc[source, "share"] == pytest.approx(expected, abs=SIGMAS * table.loc[source, "error"])
        assert table.loc[source, "error"] < 0.01


def test_the_users_of_a_shared_value_are_one_source():
    rate = rb.Shared("rate", rb.priors.Gamma(2, 100))
    top = rb.series("s", *(rb.Lifetime(name, "exponential", rate=rate) for name in "ab"))
    table = fit(rb.Study(top)).variance_shares(t=5)
    assert table.index.tolist() == ["rate", "(interactions)"]
    assert table.loc["rate", "share"] == pytest.approx(1, abs=SIGMAS * table.loc["rate", "error"])


@pytest.mark.parametrize("seed", range(25))
def test_cut_sets_match_enumeration(seed):
    top, works, reliability = random_system(seed)
    cuts = []
    for size in range(1, 7):
        for parts in map(set, itertools.combinations(reliability, size)):
            if not works({part: part not in parts for part in reliability}) and not any(cut < parts for cut in cuts):
                cuts.append(parts)
    expected = {tuple(sorted(p.name for p in cut)): np.prod([1 - reliability[p] for p in cut]) for cut in cuts}
    table = rb.Study(top).cut_sets(limit=3)
    assert table.attrs["total"] == len(cuts)
    assert table["parts"].tolist() == sorted(expected, key=expected.get, reverse=True)[:3]
    assert table["probability"].tolist() == pytest.approx([expected[parts] for parts in table["parts"]])


def test_cut_sets_with_constants_like_parts_and_a_huge_count():
    a, b = rb.PassFail("a", Beta(2, 0.2)), rb.PassFail("b", 0.98)
    off, on = rb.PassFail("off", 1), rb.PassFail("on", 0)
    pair = rb.and_gate("pair", a, a.copy("a2"), on)
    top = rb.or_gate("top", pair, b, rb.and_gate("never", off, rb.PassFail("c", 0.5)))
    assert rb.Study(top).cut_sets()["parts"].tolist() == [("b",), ("a", "a2")]
    assert fit(rb.Study(top)).cut_sets(limit=1)["parts"].tolist() == [("a", "a2")]
    trains = [rb.or_gate(f"t{i}", *(b.copy(f"p{i}.{j}") for j in range(10))) for i in range(30)]
    assert rb.Study(rb.and_gate("all", *trains)).cut_sets(limit=5).attrs["total"] == 10**30
