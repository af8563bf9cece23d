"""Does each set of evidence look like what the fitted model would produce?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from relbayes.assembly.ensemble import Ensemble
from relbayes.diagnostics.check import Check
from relbayes.diagnostics.replicates.base import Replicates
from relbayes.diagnostics.replicates.kinds import affordable, can_replicate, is_a_users_own, replicate
from relbayes.diagnostics.tails import joint_tail
from relbayes.errors import InputError
from relbayes.plots.panel import spread
from relbayes.structure.nodes import Node
from relbayes.text import counted, readable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWN = 8
_REMEDIES = {
    "carried": "Look again at that variable's distribution in the sub-model.",
    "lives": "Try another family, or look for a second way of failing.",
    "readings": "The path may be curved (try scale='log' or power=), or the units may not start alike.",
    "measurements": "Try the other family, or a slope, or look for mixed lots.",
}
_REMEDY = "Look for a missing way of failing, a missing trend, or lots that differ."


def predictive_check(draws: Ensemble, nodes: Sequence[Node], replicates: int, level: float, seed: int) -> Check:
    system = draws.system
    attachments = [each for each in system.active if can_replicate(each) or is_a_users_own(each, system)]
    attachments = [each for each in attachments if each.node in nodes]
    if not attachments:
        raise InputError("There is no evidence here to check.")

    def replicates_of(number: int) -> Replicates:
        rng, attachment = np.random.default_rng([seed, 5, number]), attachments[number]
        size = affordable([attachment], replicates)
        return replicate(attachment, draws.subset(np.resize(rng.permutation(draws.size), size)), rng)

    rows = []
    for number, attachment in enumerate(attachments):
        with np.errstate(all="ignore"):
            sets = replicates_of(number)
            values, p_value = sets.level(), joint_tail(sets.summaries())
        low, _, high = spread(values[1:])
        data = attachment.evidence._describe(system.time_unit)
        rows.append((p_value, sets.measure, float(values[0]), float(low), float(high), data))
    table = pd.DataFrame(rows, columns=["p_value", "measure", "observed", "replicated_low", "replicated_high", "data"])
    table.index, cut = pd.Index([each.label for each in attachments], name="evidence"), level / len(attachments)
    lines = [
        f"{each.label} does not look like its replicates (p = {readable(p, 2)}). "
        f"{_REMEDIES.get(each.evidence._kind, _REMEDY)}"
        for each, p in zip(attachments, table["p_value"], strict=True)
        if p < cut
    ]
    quiet = f"No misfit shows in {counted(len(attachments), 'set')} of evidence. Small sets can hide a large one."
    worst = np.sort(np.argsort(table["p_value"].to_numpy(), kind="stable")[:_MOST_DRAWN])

    def draw() -> Figure:
        from relbayes.plots.render import render

        with np.errstate(all="ignore"):
            panels = [panel for number in worst for panel in replicates_of(int(number)).panels()]
        return render(panels)

    text = "\n".join([*(lines or [quiet]), f"A set fails if its p-value is below {readable(cut, 2)}."])
    return Check.of(table, "Posterior-predictive check", not lines, text, draw)
