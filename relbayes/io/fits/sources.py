"""How each set of evidence was read. A study file holds only the data, so a saved fit keeps this beside it."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping

import numpy as np

from relbayes.assembly.system import System
from relbayes.evidence.source import Source
from relbayes.io.fits.draws import array_as_text, text_as_array


def to_arrays(system: System) -> dict[str, np.ndarray]:
    found = {each.label: dataclasses.asdict(source) for each in system.attachments if (source := each.rows.source)}
    return {"sources": text_as_array(json.dumps(found))} if found else {}


def restore(system: System, arrays: Mapping[str, np.ndarray]) -> None:
    found = json.loads(array_as_text(arrays["sources"])) if "sources" in arrays else {}
    for each in system.attachments:
        if each.label in found:
            each.rows.source = Source(**found[each.label])
