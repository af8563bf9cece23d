"""Study files and saved fits."""

import json
import os
import subprocess
import sys
from pathlib import Path

import arviz as az
import numpy as np
import pytest

import relbayes as rb
from relbayes.io.fits import fit_file
from relbayes.priors import Beta
from tests.studies import ageing_tests, every_kind, every_spelling
from tests.support import fit

FORMAT_1 = Path(__file__).parents[1] / "data" / "format_1"


@pytest.fixture(scope="module")
def odd():
    return fit(every_spelling())


@pytest.mark.parametrize("make", [every_kind, every_spelling, ageing_tests, rb.datasets.stockpile])
def test_a_study_round_trips(make, tmp_path):
    study = make()
    again = rb.read_study(study.save(tmp_path / "a.toml"))
    assert again.describe() == study.describe()
    assert again.save(tmp_path / "b.toml").read_text() == (tmp_path / "a.toml").read_text()


def test_a_growth_part_round_trips(tmp_path):
    modes = [rb.growth.Mode("a", [2, 9], [(5, Beta(8, 2))])]
    study = rb.Study(rb.growth.part("m", modes, trials=[20, (5, "operational")], degradation=Beta(9, 81)))
    assert rb.read_study(study.save(tmp_path / "a.toml")).describe() == study.describe()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("time_unit", "time_units", "Did you mean 'time_unit'"),
        ("shape =", "shap =", "pump A.*Did you mean 'shape'"),
        ('"pumps"]', '"pump"]', "no part or gate named 'pump'"),
        ('"Beta(20, 1)"', "\"__import__('os').mkdir('ran')\"", "is not a prior"),
        ('"Beta(20, 1)"', '"Bta(20, 1)"', "Did you mean 'Beta'"),
        ('"controller", ', "", None),
        ('["pump A", "pump B"]', '["pump A", "pump B", "train"]', "cycle"),
        ("demands.csv", "demand.csv", "Did you mean 'demands.csv'"),
        ("format = 1", "format = 2", "Upgrade"),
    ],
)
def test_faults_in_a_study_file(study_file, old, new, words):
    study_file.write_text(study_file.read_text().replace(old, new))
    if words is None:
        assert "controller" in rb.read_study(study_file).evidence, "a part with evidence may stand outside the tree"
    else:
        with pytest.raises(rb.InputError, match=words):
            rb.read_study(study_file)


def test_a_saved_fit_answers_the_same_in_another_process(odd, tmp_path):
    path = odd.save(tmp_path / "fit.nc")
    question = "[fit.summary(5).to_json(double_precision=15), fit.predict_failures(9, t=5).values.tolist(), repr(fit)]"
    script = f"import json, sys, relbayes as rb; fit = rb.load(sys.argv[1]); print(json.dumps({question}))"
    script = script.replace("(5)", "(5, conditions={'celsius': 80})").replace("t=5", "t=5, conditions={'celsius': 80}")
    run = subprocess.run(
        [sys.executable, "-c", script + "; assert 'nutpie' not in sys.modules", path], capture_output=True
    )
    assert run.returncode == 0, run.stderr
    use = {"conditions": {"celsius": 80}}
    expected = [
        odd.summary(5, **use).to_json(double_precision=15),
        odd.predict_failures(9, t=5, **use).values.tolist(),
        repr(odd),
    ]
    assert json.loads(run.stdout) == expected
    np.testing.assert_array_equal(
        az.from_netcdf(path)["posterior"]["lot%2F1.reliability"], odd.parameter("lot/1.reliability")
    )


def test_format_1_still_opens():
    loaded = rb.load(FORMAT_1 / "fit.nc")
    expected = json.loads((FORMAT_1 / "answers.json").read_text())
    assert loaded.summary(5, conditions={"celsius": 80})["mean"].to_dict() == pytest.approx(expected, rel=1e-9)
    today = loaded.study.with_priors({})
    assert rb.read_study(FORMAT_1 / "study.toml").describe() == today.describe() == every_spelling().describe()


def test_a_damaged_fit_is_refused(tmp_path):
    data, rng = (FORMAT_1 / "fit.nc").read_bytes(), np.random.default_rng(0)
    flipped = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in rng.integers(len(data) - 48, size=20)]
    for damaged in (b"", b"text", data[: len(data) // 2], data[:-200], *flipped):
        (tmp_path / "a.nc").write_bytes(damaged)
        with pytest.raises(rb.InputError, match="damaged"):
            rb.load(tmp_path / "a.nc")


def test_a_newer_fit_is_refused(odd, tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(fit_file, "FORMAT", 3)
        odd.save(tmp_path / "a.nc")
    with pytest.raises(rb.InputError, match="format 3.*Upgrade"):
        rb.load(tmp_path / "a.nc")


def test_a_full_disk_leaves_the_old_file_whole(odd, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.nc").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        odd.save(tmp_path / "a.nc")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("a.nc", "old")]


def test_names_stay_text(odd):
    table = odd.summary(5, conditions={"celsius": 80})
    assert "\n'=belt" in table.to_csv()
    assert "\n'=belt" in table["mean"].to_csv()
    assert "<b>motor" not in table._repr_html_() + odd.study._repr_html_()
    figure = odd.plot.reliability("=belt $1 $2")
    assert figure.axes[0].get_title() == r"=belt \$1 \$2"


def test_a_read_only_file_is_not_replaced(odd, tmp_path):
    path = odd.save(tmp_path / "a.nc")
    path.chmod(0o444)
    before = path.stat().st_ino
    with pytest.raises(PermissionError, match="read-only.*a.nc"):
        odd.save(path)
    assert path.stat().st_ino == before


def test_a_save_clears_up_after_a_killed_one_and_spares_a_running_one(tmp_path):
    path = tmp_path / "a[1].toml"
    code = "import os, sys; from relbayes.io.files import write_atomically\n"
    code += "os.fsync = lambda _: input('held'); write_atomically(sys.argv[1], b'a')"
    with subprocess.Popen([sys.executable, "-c", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.read(4) == b"held"
        rb.Study(rb.PassFail("a")).save(path)
        assert len(os.listdir(tmp_path)) == 2
        other.kill()
    rb.Study(rb.PassFail("a")).save(path)
    assert os.listdir(tmp_path) == [path.name]
