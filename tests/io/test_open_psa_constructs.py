"""Formulas, expressions, units, packing and skipping, against closed forms."""

import gzip
import itertools
import math
import random
import re
import warnings

import numpy as np
import pytest
from scipy import stats

import relbayes as rb
from relbayes.io.open_psa import xml_file
from tests.io.psa_models import T, event, gate, group, model, parameter, read, ref, single, use, x
from tests.support import assert_follows, fit

CHANCES = {"a": 0.1, "b": 0.2, "c": 0.3}
EVENTS = [event(*each) for each in CHANCES.items()]
DEVIATE = x("beta-deviate", 2, 30)
YEAR = 8766
IN_HOURS, IN_YEARS = (x("system-mission-time", unit=unit) for unit in ("hours", "years"))


@pytest.mark.parametrize(
    ("tag", "names", "bounds", "holds"),
    [
        ("nand", "abc", {}, lambda s: not all(s)),
        ("nor", "abc", {}, lambda s: not any(s)),
        ("iff", "ab", {}, lambda s: s[0] == s[1]),
        ("imply", "ab", {}, lambda s: s[1] or not s[0]),
        *(
            ("cardinality", "abc", {"min": low, "max": high}, lambda s, low=low, high=high: low <= sum(s) <= high)
            for low, high in itertools.combinations_with_replacement(range(4), 2)
        ),
    ],
)
def test_connectives_follow_their_truth_tables(tmp_path, tag, names, bounds, holds):
    expected = sum(
        math.prod(CHANCES[name] if failed else 1 - CHANCES[name] for name, failed in zip(names, states, strict=True))
        for states in itertools.product([False, True], repeat=len(names))
        if holds(states)
    )
    study = read(tmp_path, model(x(tag, *map(ref, names), **bounds), *EVENTS))
    assert study.point_unreliability() == pytest.approx(expected, rel=1e-12)


def test_a_vote_whose_inputs_depend_on_one_another(tmp_path):
    """Either a or b makes two of its inputs fail, and c alone makes one."""
    below = gate("either", x("or", ref("a"), ref("b"))), gate("odd", x("xor", ref("either"), ref("b")))
    study = read(tmp_path, model(x("atleast", *map(ref, ["odd", "either", "b", "c"]), min=2), *below, *EVENTS))
    assert study.point_unreliability() == pytest.approx(1 - 0.9 * 0.8, rel=1e-12)


def test_one_minus_exp_keeps_its_digits(tmp_path):
    study = read(tmp_path, single(x("sub", 1, x("exp", -1e-15))))
    assert study.point_unreliability() == pytest.approx(1e-15, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("expression", "law"),
    [
        (x("sub", 1, DEVIATE), stats.beta(30, 2)),
        (x("div", DEVIATE, 4), stats.beta(2, 30, scale=0.25)),
        (x("sub", use("p"), x("div", use("p"), 4)), stats.beta(2, 30, scale=0.75)),
    ],
)
def test_arithmetic_keeps_the_law_of_a_deviate(tmp_path, expression, law):
    assert_follows(fit(read(tmp_path, single(expression, parameter("p", DEVIATE)))).unreliability(), law)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        (x("add", DEVIATE, 0.1), "<add>: a sum .* cannot be represented exactly"),
        (x("add", DEVIATE, DEVIATE), "<add>: a sum"),
        (x("div", 0.001, DEVIATE), "division by a deviate"),
        (x("sqrt", DEVIATE), "<sqrt>: a power of a deviate"),
        (x("min", DEVIATE, 0.1), "<min>: its arguments must be constant"),
        (x("ite", x("gt", T, 5), 0.1, 0.2), "<gt>: its arguments must be constant"),
        (x("mul", 100, DEVIATE), "6.25, which is not between 0 and 1"),
        (x("mul", 1e-5, T), "<system-mission-time> is supported only"),
        (x("mul", 0.5, x("exponential", 1e-5, T)), "<mul>: it cannot be represented exactly"),
        (x("exp", x("neg", DEVIATE)), "only as 1 - exp"),
        (x("div", 1, 0), "<div> is undefined"),
        (x("log", -1), "<log> is undefined"),
        (x("mul", 1e200, 1e200, 0), "<mul> is undefined"),
        (x("mod", 1.5, 1), "<mod>: .*whole numbers"),
        (x("pow", 0.5), "<pow>: it has 1 arguments"),
        (x("switch", 1, 0.5), "<switch> needs"),
        (x("weibull", 1, 1, 0, T), "Did you mean 'Weibull'"),
        (x("Weibull", 100, 2, 5, T), "<Weibull>: a time shift t0"),
        (x("Weibull", 100, DEVIATE, 0, 5), "at a fixed time"),
        (x("GLM", 0.1, 1e-3, 0, T), "<GLM>: a failure on demand"),
        (x("GLM", 1.1, 1e-3, 1, T), "above 1"),
        (x("periodic-test", 1e-3, DEVIATE, 0, T), "times of its tests must be constant"),
        (x("periodic-test", 1e-3, 0, 0, T), "interval must be above 0"),
        (x("periodic-test", 1e-3, 720, T), "4 or 5 or 11"),
        (x("periodic-test", 1e-3, 0, 0.1, 720, 0, 0.01, 0, 1, 1, 0, T), "only if gamma"),
        (x("periodic-test", 1e-3, 0, 0.1, 720, 0, 0, 2, 1, 1, 0, T), "only if pi"),
        (x("periodic-test", 1e-3, 0, 0.1, 720, 0, 0, 0, 1, 0.9, 0, T), "only if sigma"),
        (x("periodic-test", 1e-3, 0, 0.1, 720, 0, 0, 0, 1, 1, 0.1, T), "only if omega"),
    ],
)
def test_expressions_that_are_refused(tmp_path, expression, words):
    with pytest.raises(rb.InputError, match=f"basic-event 'a'.*{words}"):
        read(tmp_path, single(expression))


def with_units(expression):
    known = {
        "fit": (100, "fit"),
        "hourly": (1e-7, "hours-1"),
        "yearly": (1e-7 * YEAR, "years-1"),
        "life": (1e7 / YEAR, "years"),
        "span": (1000 / YEAR, "years"),
        "plain": (100, None),
        "doubled": (x("mul", 2, use("fit")), "fit"),
        "restated": (use("fit"), "hours-1"),
        "odd": (1, "furlongs"),
    }
    needed = set(re.findall(r'name="(\w+)"', expression))
    needed |= {"fit"} if needed & {"doubled", "restated"} else set()
    return single(expression, *(parameter(name, *known[name]) for name in sorted(needed)))


@pytest.mark.parametrize(
    ("expression", "asked", "t", "label"),
    [
        (x("exponential", use("fit"), T), None, 1000, "hours"),
        (x("exponential", use("plain", "fit"), T), None, 1000, "hours"),
        (x("exponential", use("restated"), T), None, 1000, "hours"),
        (x("exponential", use("doubled"), T), None, 500, "hours"),
        (x("exponential", x("add", use("fit"), use("yearly")), T), None, 500, "hours"),
        (x("exponential", use("fit"), 1000), None, None, "hours"),
        (x("exponential", use("hourly"), use("span")), None, None, "hours"),
        (x("exponential", use("hourly"), T), None, 1000, None),
        (x("exponential", use("hourly"), T), "years", 1000 / YEAR, "years"),
        (x("exponential", 1e-7, IN_HOURS), "days", 1000 / 24, "days"),
        (x("exponential", use("yearly"), IN_HOURS), None, 1000, "hours"),
        (x("exponential", use("yearly"), T), "hours", 1000, "hours"),
        (x("exponential", use("yearly"), T), "years", 1000 / YEAR, "years"),
        (x("exponential", use("yearly"), IN_YEARS), None, 1000 / YEAR, None),
        (x("exponential", 1e-7 * YEAR, IN_YEARS), "hours", 1000, "hours"),
        (x("exponential", use("fit"), IN_YEARS), None, 1000 / YEAR, "years"),
        (x("exponential", x("div", 1, use("life")), IN_HOURS), None, 1000, "hours"),
        (x("sub", 1, x("exp", x("neg", x("mul", use("fit"), T)))), "years", 1000 / YEAR, "years"),
        (x("Weibull", use("life"), 1, 0, IN_HOURS), "days", 1000 / 24, "days"),
        (x("periodic-test", use("fit"), use("span"), 0, T), "years", 3000 / YEAR, "years"),
        (x("exponential", x("gamma-deviate", 1, use("fit")), T), None, 1000, "hours"),
        (x("exponential", 1e-7, T), "cycles", 1000, "cycles"),
        # The file converts by hand, and nothing is converted twice.
        (x("exponential", x("mul", use("fit"), 1e-9), T), None, 1000, None),
        (x("exponential", x("div", use("yearly"), 8760), IN_HOURS), None, 1000 * 8760 / YEAR, None),
        (x("exponential", use("yearly"), x("div", IN_HOURS, 8760)), "hours", 1000 * 8760 / YEAR, "hours"),
    ],
)
def test_units_are_converted(tmp_path, expression, asked, t, label):
    study = read(tmp_path, with_units(expression), time_unit=asked)
    assert study.point_unreliability(t=t) == pytest.approx(-math.expm1(-1e-4), rel=1e-10)
    assert study.time_unit == label


@pytest.mark.parametrize(
    ("expression", "asked", "words"),
    [
        (x("exponential", use("odd"), T), None, "'furlongs' is not supported"),
        (x("exponential", use("fit", "hours-1"), T), None, "in hours-1, but that is defined in fit"),
        (x("exponential", use("life"), T), None, "in years stands where a rate is needed"),
        (use("fit"), None, "in fit stands where a pure number"),
        (x("GLM", 0, use("yearly"), use("yearly"), x("div", IN_HOURS, 8760)), None, "may or may not convert"),
        (x("exponential", x("mul", use("hourly"), 8760), T), "years", "may or may not convert"),
        (x("exponential", x("mul", 0.5, use("fit")), T), None, "may or may not convert"),
        (x("exponential", use("yearly"), 24), "hours", "mixes years"),
        (x("exponential", 1e-5, x("ceil", use("span"))), "hours", "mixes years"),
        (x("exponential", x("add", use("hourly"), use("span")), T), None, "do not match"),
        (x("exponential", 1e-7, IN_HOURS), "cycles", "cannot be converted to time_unit='cycles'"),
        (x("exponential", use("hourly"), x("add", IN_HOURS, IN_YEARS)), None, "in hours and years"),
        (x("exponential", x("float", value=100, unit="fit"), T), None, "<float>: it has the unit fit"),
    ],
)
def test_units_that_are_refused(tmp_path, expression, asked, words):
    with pytest.raises(rb.InputError, match=words):
        read(tmp_path, with_units(expression), time_unit=asked)


@pytest.mark.parametrize(
    ("unit", "factor", "asked", "words"),
    [
        ("years-1", 1, None, "Pass time_unit="),
        (None, 1, "years", "has no units"),
        ("fit", 2e-9, None, "taken to convert"),
    ],
)
def test_units_that_may_be_right_as_they_stand_draw_a_warning(tmp_path, unit, factor, asked, words):
    text = single(x("exponential", x("mul", factor, use("rate")), T), parameter("rate", 0.25, unit))
    with pytest.warns(rb.RelbayesWarning, match=words):
        study = read(tmp_path, text, time_unit=asked)
    assert study.point_unreliability(t=2) == pytest.approx(-math.expm1(-0.5 * factor))


def test_a_study_file_converts_to_its_own_unit(tmp_path):
    (tmp_path / "a.xml").write_text(single(x("exponential", use("rate"), T), parameter("rate", 1e-5, "hours-1")))
    (tmp_path / "a.toml").write_text('open_psa = "a.xml"\ntime_unit = "days"')
    assert rb.read_study(tmp_path / "a.toml").point_unreliability(t=10) == pytest.approx(-math.expm1(-240e-5))


def test_a_tested_rate_in_fit_is_learnt_from_counts(tmp_path):
    rate = parameter("rate", x("gamma-deviate", 2, 1000), "fit")
    study = read(tmp_path, single(x("periodic-test", use("rate"), 720, 0, T), rate))
    result = fit(study.with_evidence({"a": rb.Counts(3, 1e6)}))
    assert_follows(result.parameter("rate.value"), stats.gamma(5, scale=500))


def test_gzip(tmp_path, monkeypatch):
    packed = gzip.compress(single(0.25).encode() + b" " * 2_000_000)
    assert read(tmp_path, packed).point_unreliability() == pytest.approx(0.25)
    for damaged in (packed[:-20], packed[:30] + bytes(20) + packed[50:]):
        with pytest.raises(rb.InputError, match="damaged gzip"):
            read(tmp_path, damaged)
    monkeypatch.setattr(xml_file, "MOST_BYTES", 1_000_000)
    with pytest.raises(rb.InputError, match="unpacks to more than the limit of 1 MB"):
        read(tmp_path, packed)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("ISO-8859-1", "vanne_fermée"),
        ("windows-1251", "насос"),
        *((each, "冷却") for each in ("Shift_JIS", "EUC-JP", "ISO-2022-JP", "GB18030", "UTF-16", "UTF-32")),
        ("EUC-KR", "펌프"),
    ],
)
def test_declared_encodings(tmp_path, encoding, name):
    data = f'<?xml version="1.0" encoding="{encoding}"?>{model(ref(name), event(name, 0.1))}'.encode(encoding)
    assert name in read(tmp_path, data).nodes
    assert name in read(tmp_path, gzip.compress(data)).nodes


@pytest.mark.parametrize(("encoding", "words"), [("runes", "not known"), ("hex", "not known"), ("ascii", "not in its")])
def test_wrong_encodings(tmp_path, encoding, words):
    with pytest.raises(rb.InputError, match=words):
        read(tmp_path, f'<?xml version="1.0" encoding="{encoding}"?>{model(ref("é"), event("é", 0.1))}')


def substitution(hypothesis, target='<constant value="false"/>'):
    return x("define-substitution", x("hypothesis", hypothesis), x("target", target), name="s")


def setting(house):
    return x("set-house-event", x("constant", value="true"), name=house)


def alignment(*settings):
    return x("define-alignment", x("define-phase", *settings, name="a", **{"time-fraction": 1}), name="phases")


def beside_a_tree(text, chance=0.1):
    houses = (x("define-house-event", name=each) for each in ("h", "spare"))
    return model(x("or", ref("a"), ref("h")), event("a", chance), *EVENTS[1:], *houses, beside=text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (x("define-event-tree", name="e"), "<define-event-tree> 'e'"),
        (x("define-event-tree", x("initial-state", setting("h")), name="e"), "What sequences set for 'h'"),
        (x("define-extern-library", name="lib"), "<define-extern-library> 'lib'"),
        (substitution(x("and", ref("b"), ref("c"))), "<define-substitution> 's'"),
        (alignment(setting("spare")), "<define-alignment> 'phases'"),
        (x("model-data", event("z", x("histogram"))), "basic-event 'z': <histogram>"),
        (x("define-fault-tree", gate("other", x("nxor", ref("a"))), name="second"), "gate 'other': <nxor>"),
        (group("MGL", "xyz", 0.1, [DEVIATE, DEVIATE]), "CCF-group 'g': uncertain factors"),
    ],
)
def test_what_the_top_does_not_use_is_skipped_with_a_warning(tmp_path, text, words):
    with pytest.warns(rb.RelbayesWarning, match=words) as caught:
        assert read(tmp_path, beside_a_tree(text), top="top").point_unreliability() == pytest.approx(0.1)
    assert len(caught) == 1


def test_what_is_supported_is_skipped_in_silence(tmp_path):
    text = beside_a_tree(x("define-fault-tree", gate("other", ref("b")), name="second"))
    with warnings.catch_warnings(action="error"):
        assert read(tmp_path, text, top="top").point_unreliability() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (beside_a_tree(substitution(x("and", ref("tree.a"), ref("b")))), "cannot be skipped.*acts on 'tree.a'"),
        (beside_a_tree(substitution(ref("b"), ref("a"))), "acts on 'a'"),
        (beside_a_tree(substitution(x("not", ref("b")))), "any cut set"),
        (beside_a_tree(substitution(x("constant", value="true"))), "any cut set"),
        (beside_a_tree(alignment(setting("h"))), "<define-alignment>.*acts on 'h'"),
        (beside_a_tree(alignment(), x("exponential", 1e-3, T)), "divides the mission time"),
        (beside_a_tree(x("define-CCF-group", x("member", ref("a")), name="g", model="MGL")), "<member> is not"),
        (model(ref("x"), group("MGL", "xy", 0.1, [0.1]), beside=substitution(ref("y"))), "acts on 'y'"),
        (model(x("or", ref("a"), ref("top")), gate("spare", ref("a")), *EVENTS), "cycle"),
    ],
)
def test_what_would_change_the_answer_is_refused(tmp_path, text, words):
    with pytest.raises(rb.InputError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (group("alpha-factor", "ab", 0.1, [0.9, DEVIATE]), "uncertain factors of the alpha-factor model"),
        (group("MGL", "abc", 0.1, [DEVIATE]), "uncertain factors of the MGL model"),
        (group("MGL", "ab", 0.1, [0.1, 0.1]), "to at most 2"),
        (group("MGL", "abcd", 0.1, [0.1, 0.1]).replace('level="3"', 'level="4"'), "no gap"),
        (group("beta-factor", "abc", 0.1, [0.1]).replace('level="3"', 'level="2"'), "number of members, 3"),
        (group("phi-factor", "abc", 0.1, [0.5, 0.1, 0.1]), "add up to 0.7"),
        (group("alpha-factor", "ab", 0.1, [0, 0]), "add up to 0"),
        (group("alpha-factor", "abcdefhij", 0.1, [0.9, 0.1]), "9 members, and the limit .* is 8"),
        (group("MGL", "ab", 0.1, [x("exponential", 1e-3, T)]), "must not depend on time"),
        (group("BFR", "ab", 0.1, [0.1]), "'BFR' is not supported"),
    ],
)
def test_groups_that_are_refused(tmp_path, text, words):
    with pytest.raises(rb.InputError, match=f"CCF-group 'g'.*{words}"):
        read(tmp_path, model(ref("a"), text))


PLANT = model(
    x("or", x("cardinality", *map(ref, "abc"), min=2, max=2), x("imply", x("nand", ref("x"), ref("y")), ref("z"))),
    parameter("rate", x("lognormal-deviate", 9000, 3, 0.95), "fit"),
    group("phi-factor", "abc", x("periodic-test", use("rate"), 0.1, 720, 100, T), [0.8, 0.15, 0.05]),
    group("MGL", "xy", x("GLM", DEVIATE, 1e-3, 0.1, T), [0.1], name="pair"),
    group(
        "alpha-factor", "zw", x("Weibull", x("pow", 30, 2), x("ite", x("lt", 1, 2), 2, 3), 0, T), [0.9, 0.1], name="h"
    ),
)


def test_a_study_survives_saving(tmp_path):
    study = read(tmp_path, PLANT, time_unit="days")
    again, ages = rb.read_study(study.save(tmp_path / "study.toml")), [3, 50]
    np.testing.assert_allclose(again.point_unreliability(t=ages), study.point_unreliability(t=ages), rtol=1e-12)


def test_damage_gives_a_study_or_an_input_error(tmp_path):
    rng, survivors = random.Random(0), 0
    tags = ["sub", "div", "exp", "mod", "max", "sqrt", "neg", "switch", "exponential", *re.findall(r"<([\w-]+)", PLANT)]
    values = ["0", "-1", "1", "1e300", "1e-320", "years", "", *re.findall(r'"(.*?)"', PLANT)]
    for _ in range(600):
        start, end = rng.choice([found.span(1) for found in re.finditer(r'"(.*?)"', PLANT)])
        text = PLANT[:start] + rng.choice(values) + PLANT[end:]
        if rng.random() < 0.5:
            text = re.sub(rf"(</?){rng.choice(tags)}(?=[ >/])", rf"\g<1>{rng.choice(tags)}", text)
        try:
            with warnings.catch_warnings(action="ignore", category=rb.RelbayesWarning):
                assert 0 <= read(tmp_path, text).point_unreliability(t=900) <= 1
            survivors += 1
        except rb.InputError:
            pass
    assert 0 < survivors < 600
