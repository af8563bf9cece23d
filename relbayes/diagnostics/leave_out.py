"""The posterior without some of its evidence, by the cheapest way that can be believed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from relbayes.assembly.attachment import Attachment
from relbayes.assembly.ensemble import Ensemble
from relbayes.diagnostics.careful import sample_briefly
from relbayes.errors import InputError
from relbayes.inference.prior_draws import draw_from_priors
from relbayes.inference.sampler import sampler_for
from relbayes.results import pointwise, weights

_MOST_K, _FEWEST_EFFECTIVE, _WEIGHED_DRAWS = 0.5, 300, 2000


class LeaveOut:
    def __init__(self, posterior: Ensemble, rng: np.random.Generator) -> None:
        self._system, self._rng = posterior.system, rng
        self._draws = posterior.subset(rng.permutation(posterior.size)[:_WEIGHED_DRAWS])
        self._totals: dict[Attachment, np.ndarray] = {}
        self._blocks = {each: each.block_names(self._system) for each in self._system.active}

    def _log_likelihood(self, attachments: Sequence[Attachment]) -> np.ndarray:
        for each in attachments:
            if each not in self._totals:
                self._totals[each] = pointwise.total(self._draws, [each])
        return sum((self._totals[each] for each in attachments), np.zeros(self._draws.size))

    def without(self, left_out: Sequence[Attachment], size: int) -> tuple[Ensemble, str]:
        """Draws of the blocks that this evidence bears on, and how they were made."""
        system, names = self._system, set().union(*(self._blocks[each] for each in left_out))
        blocks = system.with_those_used(names)
        others = [each for each in system.active if each not in left_out and self._blocks[each] & names]
        believed = any(block.name in names for block in system.believed)
        if not others and not believed:
            return Ensemble(system, draw_from_priors(system, blocks, self._rng, size), size), "prior"
        if found := self._reweighted(self._draws, -self._log_likelihood(left_out), size):
            return found, "reweighted"
        if not believed and (found := self._swapped(names, others, size)):
            return found, "reweighted"
        variant = system.without(left_out, keeping=names)
        draws, verdict = sample_briefly(sampler_for(variant, blocks), int(self._rng.integers(2**32)))
        found = Ensemble(system, draws.values, draws.size).subset(np.resize(self._rng.permutation(draws.size), size))
        return found, "refitted" if verdict.ok else "refitted, with a bad verdict"

    def _swapped(self, names: set[str], others: Sequence[Attachment], size: int) -> Ensemble | None:
        """Prior draws in place of these blocks, weighed by how the other evidence likes the change."""
        system, draws = self._system, self._draws
        if any(
            used.name in names and name not in names for name, block in system.blocks.items() for used in block.uses
        ):
            return None
        try:
            fresh = draw_from_priors(system, system.with_those_used(names), self._rng, draws.size)
        except InputError:
            return None
        swapped = Ensemble(system, {**draws.values, **fresh}, draws.size)
        change = np.nan_to_num(pointwise.total(swapped, others), nan=-np.inf) - self._log_likelihood(others)
        return self._reweighted(swapped, change, size)

    def _reweighted(self, draws: Ensemble, log_weights: np.ndarray, size: int) -> Ensemble | None:
        smooth, k = weights.smoothed(log_weights)
        if k > _MOST_K or weights.effective_size(smooth) < _FEWEST_EFFECTIVE:
            return None
        return draws.subset(weights.resampled(smooth, size, self._rng))
