"""The report, as a user meets it."""

import html
import re
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest

import relbayes as rb
from relbayes.priors import Beta
from tests.support import fit

COMMAND = [sys.executable, "-m", "relbayes"]
HOSTILE = "</td><script>document.title='ran'</script><img src=x> $a_{$ =1/2"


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
