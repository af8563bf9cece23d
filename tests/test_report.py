"""The command line and the report, as a user meets them."""

import html
import json
import re
import shutil
import signal
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest

import relbayes as rb
from relbayes.cli import main
from relbayes.priors import Beta
from tests.support import fit

COMMAND = [sys.executable, "-m", "relbayes"]
HOSTILE = "</td><script>document.title='ran'</script><img src=x> $a_{$ =1/2"


def test_a_folder_of_spreadsheets_becomes_a_report(study_file, tmp_path, capsys):
    assert main(["check", str(study_file)]) == 0
    assert "9 lives: 5 failures and 4 survivors, up to age 4500 hours" in capsys.readouterr().out
    assert main(["fit", str(study_file), "--out", str(tmp_path / "out"), "--seed", "1", "--json"]) == 0
    facts, page = json.loads(capsys.readouterr().out), (tmp_path / "out" / "report.html").read_text()
    assert facts["lower_bound"] == rb.load(tmp_path / "out" / "fit.nc").lower_bound(t=1000)
    assert facts["met"]
    assert page.index(f"{facts['lower_bound']:.4g}") < page.index("<img")
    assert not re.search(r"""(src|href)=["'](?!data:)""", page)
    assert main(["report", str(tmp_path / "out"), "--requirement", "0.99"]) == 0
    assert "NOT shown to be met" in capsys.readouterr().out


def test_the_first_screen_gives_the_requirement_the_decision_and_the_bound(study_file, tmp_path):
    page = fit(rb.read_study(study_file)).report(tmp_path / "report.html").read_text()
    first = html.unescape(page[page.index("<body>") : page.index('id="system"')])
    words = [
        "'train' at age 1000 hours must be at least 0.8, with 90% confidence.",
        "is shown to be met.",
        "lower bound",
    ]
    assert [first.index(each) for each in words] == sorted(first.index(each) for each in words)
    assert "FAILED" not in page
    assert not re.search(r"\b(rb|fit|study)\.\w|\w\(\)", page[page.index("<body>") :])


def test_a_decision_that_rests_on_a_default_is_not_shown_as_met(tmp_path):
    top = rb.parallel("s", rb.PassFail("tested"), rb.PassFail("untested"))
    page = fit(rb.Study(top, {"tested": rb.Trials(50, 0)})).report(tmp_path / "a.html", requirement=0.9).read_text()
    assert "NOT by the data" in page[: page.index('id="system"')]


def test_a_report_leaves_no_figure_open(tmp_path):
    fit(rb.Study(rb.PassFail("a"), {"a": rb.Trials(10, 1)})).report(tmp_path / "report.html")
    assert not plt.get_fignums()


def test_exit_codes(study_file, tmp_path, capsys):
    assert main(["fit", str(study_file), "--out", str(tmp_path), "--draws", "20", "--seed", "1"]) == 3
    assert "DO NOT USE THESE NUMBERS" in (tmp_path / "report.html").read_text()
    capsys.readouterr()
    for arguments in (
        ["report", str(study_file)],
        ["check", "nowhere.toml"],
        ["fit", str(study_file), "--out", str(study_file)],
    ):
        assert main([*arguments, "--json"]) == 2
        assert json.loads(capsys.readouterr().out)["error"]


def test_help_imports_nothing_heavy():
    run = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True)
    assert "Exit codes" in run.stdout
    assert "numpy" not in run.stderr


def test_ctrl_c_leaves_no_fit(study_file, tmp_path):
    arguments = [*COMMAND, "fit", study_file, "--out", tmp_path / "out", "--draws", "500000"]
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as run:
        assert "Fitting" in run.stderr.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            run.wait(8)
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 130
    assert not list((tmp_path / "out").iterdir())


@pytest.fixture(scope="module")
def conflicted(tmp_path_factory):
    top = rb.series("system", rb.PassFail(HOSTILE, Beta(1, 1)), rb.PassFail("b", Beta(1, 1)))
    study = rb.Study(top, {HOSTILE: rb.Trials(500, 1), "b": rb.Trials(500, 2), "system": rb.Trials(40, 12)})
    return fit(study).report(tmp_path_factory.mktemp("report") / "report.html", requirement=0.9)


def test_a_failed_check_stands_beside_the_answer(conflicted):
    page = conflicted.read_text()
    assert page.index("Conflict check: FAILED") < page.index('id="system"')
    assert "but see the failed checks" in page
    assert "<script" not in page


def test_in_a_browser(conflicted, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        f"--user-data-dir={tmp_path}",
    ]
    dom = subprocess.run(
        [browser, *flags, "--dump-dom", conflicted.as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    assert "<title>Reliability of system</title>" in dom
    assert "&lt;script&gt;" in dom
    assert dom.count("<img ") == dom.count('src="data:image/png') > 3
    subprocess.run(
        [browser, *flags, f"--print-to-pdf={tmp_path / 'a.pdf'}", conflicted.as_uri()], capture_output=True, timeout=120
    )
    assert 1 < len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) < 8
