"""Users' own sub-models. A file holds no code, so whoever reads it supplies them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from relbayes.assembly.system import System
from relbayes.errors import InputError
from relbayes.models.part import Part
from relbayes.models.sub_model.part import SubModel
from relbayes.structure.nodes import Node


def used_in(system: System) -> list[SubModel]:
    return [node for node in system.nodes.values() if isinstance(node, SubModel) and node._original is None]


def by_name(parts: Any) -> dict[str, Node]:
    given = (
        list(parts) if isinstance(parts, Iterable) and not isinstance(parts, str) else [] if parts is None else [parts]
    )
    for each in given:
        if not isinstance(each, Part):
            raise InputError(f"parts is a list of the study's SubModels, such as [blade], and {each!r:.60} is none.")
    return {part._model.name: part._original or part for part in given if isinstance(part, SubModel)}


def supplied(name: str, parts: Mapping[str, Node]) -> Node:
    if name not in parts:
        raise InputError(
            f"{name!r} is a SubModel, and a file holds no code. Make the part again and supply it, as in "
            f"rb.load(path, parts=[rb.SubModel({name!r}, build)]). rb.read_study takes parts= too."
        )
    return parts[name]
