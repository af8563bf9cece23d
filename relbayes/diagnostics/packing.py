"""A study as text, for the jobs of a sweep to share."""

from __future__ import annotations

import functools
import json

from relbayes.assembly.system import System
from relbayes.io.fits import held_defaults
from relbayes.io.studies.reader import from_document
from relbayes.io.studies.writer import to_document


def packed(system: System) -> str:
    return json.dumps([to_document(system), system.held and held_defaults.to_plain(system.held)])


@functools.lru_cache(maxsize=2)
def unpacked(text: str, priors: System | None = None) -> System:
    """With `priors`, the defaults are those of that study."""
    document, held = json.loads(text)
    system = from_document(document).holding(held and held_defaults.from_plain(held))
    return System(system.description, system.solver, priors) if priors else system
