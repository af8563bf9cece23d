"""The `relbayes` command."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from relbayes import __version__
from relbayes.errors import InputError

BAD_INPUT, UNTRUSTED, INTERRUPTED = 2, 3, 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        return options.run(options)
    except (InputError, OSError) as error:
        print(f"relbayes: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("relbayes: interrupted", file=sys.stderr)
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="relbayes", description="Bayesian system reliability.")
    parser.add_argument("--version", action="version", version=f"relbayes {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    demo = commands.add_parser("demo", help="fit the three-component example, print its summary and save a plot")
    demo.add_argument("--plot", type=Path, default=Path("relbayes-demo.png"), help="default: %(default)s")
    demo.set_defaults(run=_demo)
    return parser


def _demo(options: argparse.Namespace) -> int:
    import matplotlib

    from relbayes.datasets import three_component

    matplotlib.use("agg")
    study = three_component()
    print(f"The worked example of Guo and Wilson (2010).\n\n{study}\n")
    print("Fitting. The first run also compiles the model.", flush=True)
    fit = study.fit(seed=1, progressbar=sys.stderr.isatty())
    print(f"\n{fit.summary(t=20)}\n\n{fit.diagnose()}\n")
    fit.plot.reliability(list(study.nodes)).savefig(options.plot, dpi=130)
    print(f"Saved the reliability curves to {options.plot}")
    return 0 if fit.diagnose().ok else UNTRUSTED
