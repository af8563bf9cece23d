"""Which replicates go with which evidence."""

from __future__ import annotations

import numpy as np

from relbayes.assembly.attachment import Attachment
from relbayes.assembly.ensemble import Ensemble
from relbayes.diagnostics.replicates.base import Replicates
from relbayes.diagnostics.replicates.lives import LifeReplicates
from relbayes.diagnostics.replicates.tallies import CountReplicates, DemandReplicates, TrialReplicates
from relbayes.diagnostics.replicates.values import MeasurementReplicates, ReadingReplicates

_KINDS: dict[str, type[Replicates]] = {
    "trials": TrialReplicates,
    "counts": CountReplicates,
    "demands": DemandReplicates,
    "lives": LifeReplicates,
    "measurements": MeasurementReplicates,
    "readings": ReadingReplicates,
}
_MOST_CELLS, _FEWEST = 4e6, 200


def can_replicate(attachment: Attachment) -> bool:
    return attachment.evidence._kind in _KINDS


def replicate(attachment: Attachment, draws: Ensemble, rng: np.random.Generator) -> Replicates:
    return _KINDS[attachment.evidence._kind](attachment, draws, rng)


def affordable(attachments: list[Attachment], wanted: int) -> int:
    """Fewer replicates for very large sets."""
    return min(wanted, max(int(_MOST_CELLS // sum(each.rows.cells_a_replicate for each in attachments)), _FEWEST))
