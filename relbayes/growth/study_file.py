"""A growth part in a study file. The reader of such files finds this module by its name."""

from __future__ import annotations

from typing import Any

from relbayes.growth.log import Mode, read_log
from relbayes.growth.model import growth_part
from relbayes.io.studies.entries import as_list, as_table, call, within
from relbayes.io.studies.vocabulary import Reading
from relbayes.io.tables.options import READ_KEYS
from relbayes.structure.nodes import Node


def read_part(name: str, entry: dict[str, Any], reading: Reading) -> Node:
    arguments = reading.arguments(entry)
    if "modes" in entry:
        with within("modes"):
            arguments["modes"] = _modes(entry["modes"], reading)
    return call(growth_part, name, entry=arguments)


def _modes(value: Any, reading: Reading) -> list[Mode]:
    if isinstance(value, dict):
        options = dict(value)
        return call(read_log, reading.path(options.pop("path", None)), entry=options, more=READ_KEYS)
    modes = []
    for entry in map(as_table, as_list(value, "it")):
        fixes = [as_list(fix, "a fix") for fix in as_list(entry.get("fixes", []), "fixes")]
        entry["fixes"] = [(*fix[:1], *map(reading.given, fix[1:])) for fix in fixes]
        modes.append(call(Mode, entry=entry))
    return modes
