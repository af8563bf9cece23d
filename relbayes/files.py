"""Reading studies and fits from files."""

from __future__ import annotations

import os

from relbayes.fit import Fit
from relbayes.io.open_psa.tree import read_tree
from relbayes.structure.diagram import DEFAULT_SIZE_LIMIT
from relbayes.study import Study


def load(path: str | os.PathLike[str]) -> Fit:
    """A fit that `Fit.save` wrote. It answers every question as the original did, without sampling."""
    from relbayes.io.fits import fit_file

    system, draws, verdict, made_with = fit_file.load(path)
    return Fit(Study._of(system), draws, verdict, made_with)


def read_open_psa(
    *paths: str | os.PathLike[str],
    top: str | None = None,
    default_priors: bool = False,
    time_unit: str | None = None,
    max_diagram_size: int = DEFAULT_SIZE_LIMIT,
) -> Study:
    """The study of a fault tree in one or more Open-PSA files. Attach evidence to it with `with_evidence`.

    `top` names the top gate, if the files have several. With `default_priors`, a basic event that has no
    probability gets the default prior; without, it is an error. The system mission time is the `t` of a question.
    """
    return Study(read_tree(paths, top, default_priors), time_unit=time_unit, max_diagram_size=max_diagram_size)


def read_study(path: str | os.PathLike[str]) -> Study:
    """The study in a TOML file. Paths in it are taken from the file's own folder."""
    from relbayes.io.studies.toml_file import read_toml

    return Study._of(read_toml(path))
