"""Models of each construct, and random ones, against the independent solver SCRAM."""

import itertools
import math
import random
import shutil
import subprocess

import pytest
from defusedxml import ElementTree

from tests.io.psa_models import T, event, gate, group, model, parameter, read, ref, single, use, x

pytestmark = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed: apt-get install scram")


def assert_matches(folder, text, times=(1000,), for_scram=None):
    study = read(folder, text)
    (folder / "scram.xml").write_text(for_scram or text)
    for t in times:
        options = ["--probability", "true", "--ccf", "true", "--mission-time", str(t), "--limit-order", "1"]
        run = subprocess.run(["scram", *options, folder / "scram.xml"], capture_output=True, text=True, timeout=60)
        assert run.returncode == 0, run.stderr
        printed = float(ElementTree.fromstring(run.stdout).find(".//sum-of-products[@name='top']").get("probability"))
        # Half a unit in the sixth digit, which is the last that it prints.
        half = 0.5000001 * 10 ** (math.floor(math.log10(printed)) - 5) if printed else 0
        assert study.point_unreliability(t=t) == pytest.approx(printed, rel=0, abs=half), t


UNARY = ("abs", "acos", "asin", "atan", "cos", "cosh", "exp", "sin", "sinh", "tan", "tanh", "sqrt", "ceil")
CONSTANTS = [
    *(x(tag, 0.3) for tag in UNARY),
    *(x(tag, 2.5) for tag in ("log", "log10", "floor")),
    *(x(tag, 3.0, 0.7, 1.1) for tag in ("add", "sub", "mul", "div", "min", "max", "mean")),
    *(x("add", 1, x(tag, a, 2)) for tag in ("eq", "df", "lt", "gt", "leq", "geq") for a in (1, 2, 3)),
    *(x("add", 1, x(tag, x("bool", value="true"), x("bool", value="false"))) for tag in ("and", "or")),
    x("not", x("bool", value="false")),
    x("neg", -2),
    x("pi"),
    x("mod", x("int", value=17), x("int", value=5)),
    x("pow", 1.7, 2.2),
    x("ite", x("lt", 2, 1), 3, 4),
    x("switch", x("case", x("eq", 1, 2), 3), x("case", x("eq", 2, 2), 4), 5),
    x("switch", x("case", x("eq", 1, 2), 3), 5),
]


@pytest.mark.parametrize("expression", CONSTANTS)
def test_operations_on_constants(tmp_path, expression):
    # SCRAM checks the whole range of a function such as sin, so the sum must stay above 0 over all of it.
    assert_matches(tmp_path, single(x("div", x("add", expression, 2), 10)))


RATE, CHANCE = x("gamma-deviate", 3, 1e-4), x("uniform-deviate", 0.01, 0.05)
LAWS = [
    x("sub", 1, x("exp", x("mul", x("neg", 2e-4), T))),
    x("sub", 1, x("exp", x("neg", x("pow", x("div", T, 3000), 1.7)))),
    x("exponential", x("div", RATE, 4), x("div", T, 2)),
    x("exponential", x("add", use("rate"), x("mul", 2, use("rate"))), T),
    x("mul", 0.5, x("exponential", 1e-3, 24)),
    x("sub", 1, CHANCE),
    x("pow", CHANCE, 2),
    x("Weibull", 3000, 1.7, 0, T),
    x("Weibull", x("uniform-deviate", 2000, 4000), x("uniform-deviate", 1, 2), 0, x("mul", 0.5, T)),
    x("Weibull", 3000, 1.7, 200, 900),
    x("Weibull", 3000, 1.7, 900, 200),
    x("GLM", 0.02, 1e-3, 0.01, T),
    x("GLM", 0, 1e-3, 0, T),
    x("GLM", CHANCE, RATE, x("uniform-deviate", 0.01, 0.02), T),
    x("GLM", 0.02, 1e-3, 0.01, 70),
    x("GLM", 0.02, 1e-3, 0.01, x("div", T, 3)),
    x("periodic-test", 1e-4, 720, 0, T),
    x("periodic-test", RATE, 720, 360, T),
    x("periodic-test", 1e-4, 720, 2000, T),
    x("periodic-test", 1e-4, 720, 100, 5000),
    x("periodic-test", 1e-4, 720, 100, x("mul", 2, T)),
    x("periodic-test", 1e-3, 0.01, 720, 0, T),
    x("periodic-test", use("rate"), 0.002, 720, 360, T),
    x("periodic-test", 1e-3, 1e-3, 720, 360, T),
    x("periodic-test", 1e-3, 0, 720, 360, T),
    x("periodic-test", 1e-3, 0.01, 720, 360, 5000),
]


@pytest.mark.parametrize("expression", LAWS)
def test_laws(tmp_path, expression):
    assert_matches(tmp_path, single(expression, parameter("rate", RATE)), (50, 360, 720, 1080, 1085, 8760))


def test_the_full_periodic_test_where_it_reduces(tmp_path):
    """SCRAM wants a test to take some time."""
    ours, theirs = (
        single(x("periodic-test", 1e-3, 5e-3, 0.01, 720, 360, 0, duration, x("bool", value="true"), 1, 0, T))
        for duration in (0, 1e-9)
    )
    assert_matches(tmp_path, ours, (50, 400, 8760), theirs)


TOTALS = [
    0.02,
    0.9,
    CHANCE,
    x("exponential", 1e-4, T),
    x("periodic-test", 1e-4, 720, 100, T),
    x("GLM", 0.01, 1e-3, 0.1, T),
]
FACTORS = [
    ("beta-factor", 3, [0.1]),
    ("MGL", 2, [CHANCE]),
    ("MGL", 3, [CHANCE, 1]),
    ("MGL", 4, [0.1, 0.3, 0.6]),
    ("MGL", 4, [0.1, 0.3]),
    ("alpha-factor", 2, [0.95, 0.05]),
    ("alpha-factor", 4, [0.9, 0.06, 0, 0.04]),
    ("alpha-factor", 4, [0.8, 0.1, 0.03]),
    ("phi-factor", 2, [0.9, 0.1]),
    ("phi-factor", 4, [0.7, 0.2, 0.06, 0.04]),
    ("phi-factor", 3, [0.8, 0.2]),
]


@pytest.mark.parametrize("total", TOTALS)
@pytest.mark.parametrize(("kind", "size", "factors"), FACTORS)
def test_groups(tmp_path, kind, size, factors, total):
    names = "abcd"[:size]
    top = x("atleast", *map(ref, names), min=2) if size > 2 else x("and", *map(ref, names))
    assert_matches(tmp_path, model(top, group(kind, names, total, factors)))


def random_law(rng):
    rate, repair = 10 ** rng.uniform(-4.5, -3), 10 ** rng.uniform(-3, -1)
    tests = rng.uniform(100, 900), rng.uniform(0, 900)
    return rng.choice(
        [
            rng.uniform(0.01, 0.4),
            x("div", x("beta-deviate", rng.uniform(1, 3), 20), rng.uniform(1, 3)),
            x("exponential", rate, T),
            x("Weibull", 1 / rate, rng.uniform(0.6, 3), 0, T),
            x("GLM", rng.uniform(0, 0.1), rate, repair, T),
            x("periodic-test", rate, *tests, T),
            x("periodic-test", rate, repair, *tests, T),
        ]
    )


def random_group(rng, names):
    kind, weights = rng.choice(["beta-factor", "MGL", "alpha-factor", "phi-factor"]), [rng.random() for _ in names]
    factors = {"beta-factor": weights[:1], "MGL": weights[1:]}.get(kind, [each / sum(weights) for each in weights])
    return group(kind, names, random_law(rng), factors)


def random_formula(rng, names):
    """As written, and in the connectives that SCRAM has, which leave out iff, imply and cardinality."""
    tag = rng.choice(["and", "or", "atleast", "xor", "nand", "nor", "iff", "imply", "cardinality"])
    inputs = [ref(each) for each in [names[-1], *rng.sample(names[:-1], 3)]]
    a, b = inputs[:2]
    if tag == "iff":
        return x(tag, a, b), x("or", x("and", a, b), x("nor", a, b))
    if tag == "imply":
        return x(tag, a, b), x("nand", a, x("not", b))
    if tag == "cardinality":
        least, most = rng.choice([(1, 1), (1, 2), (2, 2)])
        plain = x("and", spelled_out(inputs, least), x("not", spelled_out(inputs, most + 1)))
        return x(tag, *inputs, min=least, max=most), plain
    if tag == "atleast":
        least = rng.choice([2, 3])
        return x(tag, *inputs, min=least), spelled_out(inputs, least)
    return x(tag, a, b), x(tag, a, b)


def spelled_out(inputs, least):
    """SCRAM 0.16.2 can get a vote wrong when its inputs depend on one another through an xor."""
    return x("or", *(x("and", *each) if least > 1 else each[0] for each in itertools.combinations(inputs, least)))


@pytest.mark.parametrize("seed", range(60))
def test_random_models(tmp_path, seed):
    rng = random.Random(seed)
    events, members = [f"e{i}" for i in range(5)], [f"m{i}" for i in range(rng.randint(2, 5))]
    data, names = [*(event(each, random_law(rng)) for each in events), random_group(rng, members)], events + members
    ours, theirs = [], []
    for number in range(rng.randint(3, 7)):
        for gates, formula in zip((ours, theirs), random_formula(rng, names), strict=True):
            gates.append(gate(f"g{number}", formula))
        names.append(f"g{number}")
    top = x("atleast", ref(names[-1]), ref(members[0]), ref(members[1]), min=2)
    assert_matches(tmp_path, model(top, *ours, *data), (rng.uniform(10, 9000),), model(top, *theirs, *data))
