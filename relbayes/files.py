"""Reading studies and fits from files."""

from __future__ import annotations

import os
from collections.abc import Iterable

from relbayes.fit import Fit
from relbayes.io.open_psa.tree import read_tree_and_unit
from relbayes.models.sub_model.part import SubModel
from relbayes.structure.diagram import DEFAULT_SIZE_LIMIT
from relbayes.study import Study


def load(path: str | os.PathLike[str], *, parts: Iterable[SubModel] = ()) -> Fit:
    """A fit that `Fit.save` wrote. It answers every question as the original did, without sampling.

    The file holds no code, so `parts` must supply each `SubModel` as it was.
    """
    from relbayes.io.fits import fit_file

    system, draws, verdict, made_with = fit_file.load(path, parts)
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
    probability gets the default prior; without, it is an error. The system mission time is the `t` of a question,
    in `time_unit` if that is given, and else in the model's own unit. What is unsupported is refused by name, or
    skipped with a warning if the top gate does not use it.
    """
    tree, unit = read_tree_and_unit(paths, top, default_priors, time_unit)
    return Study(tree, time_unit=unit, max_diagram_size=max_diagram_size)


def read_study(path: str | os.PathLike[str], *, parts: Iterable[SubModel] = ()) -> Study:
    """The study in a TOML file. Paths in it are taken from the file's own folder. `parts` is as for `load`."""
    from relbayes.io.studies.toml_file import read_toml

    return Study._of(read_toml(path, parts))
