"""The posterior of a study."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from relbayes.answers import Answers
from relbayes.diagnostics.verdict import Verdict
from relbayes.errors import InputError
from relbayes.inference.prior_draws import redraw_pooled
from relbayes.inference.sampler import Draws
from relbayes.results import labelled
from relbayes.results.ensemble import Ensemble
from relbayes.results.question import NodeLike

if TYPE_CHECKING:
    import xarray as xr

    from relbayes.study import Study


class Fit(Answers):
    """The joint posterior of a study, made by `Study.fit`. `Answers` describes the questions that it takes."""

    def __init__(self, study: Study, draws: Draws, verdict: Verdict) -> None:
        posterior = Ensemble(study._system, draws.values, draws.size)
        super().__init__(posterior, draws.shape, draws.settings.seed, f"Fit of {study.top.name!r}")
        self._study, self._draws, self._verdict = study, draws, verdict

    @property
    def study(self) -> Study:
        return self._study

    @property
    def seed(self) -> int:
        """The seed that repeats this fit."""
        return self._seed

    @functools.cached_property
    def idata(self) -> xr.DataTree:
        """The draws of each uncertain parameter, and the sampler's statistics, as ArviZ takes them."""
        return labelled.data_tree(self._ensemble, self._draws)

    def diagnose(self) -> Verdict:
        """Whether the sampling can be trusted, in plain words."""
        return self._verdict

    def new_member(self, part: NodeLike, *, seed: int | None = None) -> Answers:
        """The answers if `part` is replaced by a new, untested member of its pool, such as the next lot."""
        node = self._system.node(part)
        if node.inputs:
            raise InputError(f"{node.name!r} is a gate. Name the part that takes its values from a pool.")
        model = self._system.model(node)
        fresh = redraw_pooled(self._system, model, self._ensemble.values, self._generator(seed, 4), self._ensemble.size)
        draws = Ensemble(self._system, {**self._ensemble.values, model.name: fresh}, self._ensemble.size)
        return Answers(draws, self._shape, self._seed, f"Prediction with a new member in place of {node.name!r}")

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self._verdict!r}"
