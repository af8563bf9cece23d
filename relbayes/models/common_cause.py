"""The beta-factor model: some of a unit's failures take the whole group with them."""

from __future__ import annotations

from collections.abc import Iterable

from relbayes.errors import InputError, check_choice, check_name
from relbayes.models.cause_model import CauseModel
from relbayes.models.parameters.block import Given, Parameter, parameters_of
from relbayes.models.part import Part
from relbayes.priors.domains import Domain
from relbayes.structure.nodes import Gate
from relbayes.structure.rules import AtLeast


def common_cause(
    name: str, part: Part, members: Iterable[str], *, beta: Given = None, split: str | None = None
) -> tuple[Gate, ...]:
    """Like units, one for each name in `members`, a fraction `beta` of whose failures strike them all at once.

    `part` describes one unit, failures of both sorts together, and takes the evidence from tests of single units.
    Put the members that are returned in the tree. The common failure is the node `name`, and beta is "`name`.beta".

    `split` says what beta divides: the "probability" of failure, which is the default for pass/fail and variables
    parts, or the "hazard", which is the default for parts with a life.
    """
    check_name(name, "common_cause")
    if not isinstance(part, Part):
        raise InputError(f"Common cause {name!r}: give the part that describes one unit, not {part!r:.60}.")
    names = list(members) if isinstance(members, Iterable) and not isinstance(members, str) else []
    if len(names) < 2 or not all(isinstance(each, str) and each.strip() for each in names):
        raise InputError(f"Common cause {name!r}: members is a list of two or more new names, such as ['A', 'B'].")
    split = part._model.split if split is None else check_choice(split, ["probability", "hazard"], f"{name!r}: split")
    parameters = parameters_of(name, {"beta": Parameter(Domain.PROBABILITY)}, {"beta": beta})
    together = Part(name, CauseModel(name, parameters, part, split == "hazard", None, tuple(names)))
    alone = CauseModel(f"{name} alone", {}, part, split == "hazard", together)
    return tuple(
        Gate(each, (Part(f"{each} alone", alone, _hidden=True), together), AtLeast(2), f"a {part.name}")
        for each in names
    )
