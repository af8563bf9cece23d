import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relbayes as rb
from tests.support import assert_follows, assert_mean, fit

EVENTS = "".join(
    f'<define-basic-event name="{name}"><float value="{q}"/></define-basic-event>'
    for name, q in {"a": 0.1, "b": 0.2, "c": 0.3}.items()
)
A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")


@pytest.fixture
def read(tmp_path):
    def read(formula, data=EVENTS, head="", **options):
        tree = f'<define-fault-tree name="t"><define-gate name="top">{formula}</define-gate></define-fault-tree>'
        (tmp_path / "tree.xml").write_text(f"{head}<opsa-mef>{tree}<model-data>{data}</model-data></opsa-mef>")
        return rb.read_open_psa(tmp_path / "tree.xml", **options)

    return read


def event(expression, name="a"):
    return f'<define-basic-event name="{name}">{expression}</define-basic-event>'


def deviate(kind, *arguments):
    return f"<{kind}-deviate>{''.join(f'<float value="{x}"/>' for x in arguments)}</{kind}-deviate>"


def test_aralia(reference):
    for row in pd.read_csv(reference / "fault_trees" / "aralia_top_probabilities.csv").dropna().itertuples():
        study = rb.read_open_psa(reference / "fault_trees" / "aralia" / f"{row.tree}.xml")
        assert study.point_unreliability() == pytest.approx(row.top_probability, rel=2e-5, abs=0), row.tree


def test_the_largest_tree_is_read_and_cleanly_refused(reference):
    study = rb.read_open_psa(reference / "fault_trees" / "aralia" / "nus9601.xml")
    with pytest.raises(rb.InputError, match="more than 4,000,000 nodes.*max_diagram_size"):
        study.point_unreliability()


@pytest.mark.parametrize(
    ("files", "expected", "tolerance"),
    [
        (["theatre"], 0.00207, 1e-12),
        (["two_train"], 0.7225, 1e-12),
        (["three_motor"], 0.0211538, 1e-7),
        (["baobab1", "baobab1-basic-events"], 1.2823e-6, 1e-10),
        (["BSCU"], 0.1124087, 1e-7),
        (["beta_factor_ccf"], 0.04308, 1e-5),
    ],
)
def test_other_trees(reference, files, expected, tolerance):
    study = rb.read_open_psa(*(reference / "fault_trees" / "other" / f"{name}.xml" for name in files))
    assert study.point_unreliability(t=8760) == pytest.approx(expected, abs=tolerance)
    if len(files) == 2:
        assert study.cut_sets().attrs["total"] == 46188


def test_uncertain_rates_that_events_share(reference):
    draws = fit(rb.read_open_psa(reference / "fault_trees" / "other" / "BSCU.xml"), draws=10_000).unreliability(t=8760)
    assert_mean(draws, 0.117, rounding=0.005)
    assert float(draws.std()) == pytest.approx(0.183, abs=0.005)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (A, 0.1),
        (f"<or><and>{A}{B}</and><and>{A}{C}</and></or>", 0.044),
        (f'<atleast min="2">{A}{B}{C}</atleast>', 0.098),
        (f"<and>{A}<not>{B}</not></and>", 0.08),
        (f"<xor>{A}{B}</xor>", 0.26),
        (f'<and>{A}<constant value="true"/><event name="b"/></and>', 0.02),
    ],
)
def test_formulas(read, formula, expected):
    assert read(formula).point_unreliability() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("expression", "law"),
    [
        (deviate("beta", 2, 30), stats.beta(2, 30)),
        (deviate("gamma", 3, 0.01), stats.gamma(3, scale=0.01)),
        (deviate("uniform", 0.1, 0.3), stats.uniform(0.1, 0.2)),
        (deviate("normal", 0.1, 0.01), stats.norm(0.1, 0.01)),
        (deviate("lognormal", -5, 0.5), stats.lognorm(0.5, scale=np.exp(-5))),
        (deviate("lognormal", 0.001, np.exp(1.6448536), 0.95), stats.lognorm(1, scale=0.001 * np.exp(-0.5))),
    ],
)
def test_deviates_are_priors(read, expression, law):
    shared = event('<parameter name="a"/>') + f'<define-parameter name="a">{expression}</define-parameter>'
    for study in (read(A, event(expression)), read(A, shared)):
        assert study.point_unreliability() == pytest.approx(law.mean())
        assert_follows(fit(study).unreliability(), law)


def test_evidence_can_be_attached(read):
    rate = f'<define-parameter name="rate">{deviate("gamma", 2, 0.001)}</define-parameter>'
    timed = event('<exponential><parameter name="rate"/><system-mission-time/></exponential>')
    fixed = event('<exponential><parameter name="rate"/><float value="100"/></exponential>', "b")
    study = read(f"<or>{A}{B}</or>", rate + timed + fixed)
    result = fit(study.with_evidence({"a": rb.Counts(3, 500), "b": rb.Trials(5, 0)}))
    assert_follows(result.parameter("rate.value"), stats.gamma(5, scale=1 / 2000))
    np.testing.assert_allclose(result.reliability(t=50), np.exp(-150 * result.parameter("rate.value")))
    with pytest.raises(rb.InputError, match="not coherent"):
        read(f"<xor>{A}{B}</xor>", rate + timed + fixed).with_evidence({"top": rb.Lives(3)})


@pytest.mark.parametrize(
    ("formula", "data", "words"),
    [
        (f"<nxor>{A}{B}</nxor>", EVENTS, "gate 'top': <nxor> is not supported"),
        (f"<or>{A}<imply>{A}{B}{C}</imply></or>", EVENTS, "<imply> has 3 arguments"),
        (f"<iff>{A}{B}{C}</iff>", EVENTS, "<iff> has 3 arguments"),
        (f'<cardinality min="2" max="1">{A}{B}</cardinality>', EVENTS, "max='1'"),
        (f'<cardinality min="1" max="1">{A}{A}</cardinality>', EVENTS, "same event twice"),
        (A, event("<histogram/>"), "basic-event 'a': <histogram> is not supported"),
        (A, EVENTS + '<define-CCF-grup name="g"/>', "<define-CCF-grup> is not supported"),
        (A, EVENTS + '<include file="other.xml"/>', "<include> is not supported"),
        ('<basic-event name="A"/>', EVENTS, "'A', which is not defined.*Did you mean 'a'"),
        ('<gate name="a"/>', EVENTS, "as a gate, but that is a basic-event"),
        (A, EVENTS + EVENTS, "duplicate"),
        (A, event('<float value="1.5"/>'), "not between 0 and 1"),
        (A, event('<float value="0,1"/>'), "'0,1', which is not a number"),
        (A, event(""), "no probability"),
        (
            A,
            event('<parameter name="p"/>') + '<define-parameter name="p"><parameter name="p"/></define-parameter>',
            "itself",
        ),
        (f'<atleast min="3">{A}{B}</atleast>', EVENTS, "min='3'"),
        (f'<or>{A}<gate name="top"/></or>', EVENTS, "cycle"),
        (A, EVENTS + f'<define-gate name="other">{B}</define-gate>', "several top gates: 'top' and 'other'"),
        ("<or>", EVENTS, "not well-formed"),
    ],
)
def test_refusals_name_the_cause(read, formula, data, words):
    with pytest.raises(rb.InputError, match=words):
        read(formula, data)


@pytest.mark.parametrize("entity", ['"0.1"', 'SYSTEM "tree.xml"'])
def test_entities_are_never_expanded(read, entity):
    with pytest.raises(rb.InputError, match="entity"):
        read(A, event('<label>&x;</label><float value="0.1"/>'), head=f"<!DOCTYPE opsa-mef [<!ENTITY x {entity}>]>")


def test_5000_nested_gates_and_formulas(read):
    chain = "".join(f'<define-gate name="g{i}"><or>{A}<event name="g{i + 1}"/></or></define-gate>' for i in range(5000))
    study = read('<gate name="g0"/>', EVENTS + chain + event('<float value="0.5"/>', "g5000"))
    assert study.point_unreliability() == pytest.approx(0.55)
    assert read(f"<or>{A}" * 5000 + B + "</or>" * 5000).point_unreliability() == pytest.approx(0.28)


def test_5000_nested_gates_that_share_their_parts():
    parts = [rb.PassFail(f"p{i}", 0.9999) for i in range(5001)]
    top = parts[0]
    for i in range(5000):
        top = rb.series(f"g{i}", top, parts[i], parts[i + 1])
    assert rb.Study(top).point_unreliability() == pytest.approx(1 - 0.9999**5001)


def test_the_size_limit_is_adjustable():
    top = rb.k_of_n("top", 20, *(rb.PassFail(f"p{i}", 0.5) for i in range(40)))
    with pytest.raises(rb.InputError, match="more than 100 nodes"):
        rb.Study(top, max_diagram_size=100).point_unreliability()
