"""The command line."""

import json
import re
import signal
import subprocess
import sys

import pytest

import relbayes as rb
from relbayes.cli import main

COMMAND = [sys.executable, "-m", "relbayes"]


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
