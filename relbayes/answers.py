"""The questions that a set of draws answers."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from relbayes.assembly.ensemble import Ensemble
from relbayes.errors import (
    InputError,
    UndefinedWarning,
    check_choice,
    check_fraction,
    check_number,
    check_whole,
    warn,
    within_memory,
)
from relbayes.inference.prior_ensemble import prior_ensemble
from relbayes.numeric import ops
from relbayes.plots.accessor import Plots
from relbayes.progress import showing
from relbayes.results import labelled, lives
from relbayes.results.bounds.bounds import Bounds
from relbayes.results.forecast import Fleet
from relbayes.results.gaps import Gaps
from relbayes.results.period import Period
from relbayes.results.question import Ages, NodeLike, Question, Use, checked_ages
from relbayes.results.remaining_life import MonitoredUnit
from relbayes.structure.circuit import FAILS, WORKS
from relbayes.text import counted, preformatted

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Answers:
    """Draws of a study's parameters, and the questions that can be put to them. A `Fit` is one.

    In every question, `node` is a part, a gate or a name, and is the top node by default. `t` is an age or a list
    of ages, and may be left out if nothing in the node ages. `conditions` gives each covariate its value in use.
    Draws come as a DataArray over chain and draw, and over time if `t` is a list.
    For a node with a `Standby` or `Repairable` part, reliability means availability.
    """

    def __init__(self, draws: Ensemble, shape: tuple[int, int], seed: int, title: str) -> None:
        self._system, self._ensemble, self._shape, self._seed, self._title = draws.system, draws, shape, seed, title

    @functools.cached_property
    def _prior(self) -> Ensemble:
        return prior_ensemble(self._system)

    @functools.cached_property
    def _bounds(self) -> Bounds:
        return Bounds(self._ensemble)

    @functools.cached_property
    def _gaps(self) -> Gaps:
        return Gaps(self._ensemble)

    @property
    def plot(self) -> Plots:
        return Plots(self._ensemble, lambda: self._prior, self._generator)

    @within_memory
    def reliability(self, node: NodeLike = None, t: Ages = None, *, conditions: Use = None) -> xr.DataArray:
        """Draws of the chance that the node works at age `t`."""
        question, works = self._chances(node, t, conditions, WORKS)
        return self._labelled(works, "reliability", question)

    @within_memory
    def unreliability(self, node: NodeLike = None, t: Ages = None, *, conditions: Use = None) -> xr.DataArray:
        """Draws of the chance that the node has failed at age `t`. A tiny chance keeps all its digits."""
        question, fails = self._chances(node, t, conditions, FAILS)
        return self._labelled(fails, "unreliability", question)

    def parameter(self, name: str) -> xr.DataArray:
        """Draws of a parameter, such as "seal.shape". An array in a `SubModel` has its elements side by side."""
        from relbayes.results.parameters import within_the_data

        if isinstance(name, str) and " at " in name:
            for each in self._system.blocks.values():
                if row := within_the_data(self._ensemble, each).get(name):
                    return labelled.data_array(row.values.copy(), self._shape, name, units=row.unit or None)
        block, key = self._system.split_name(name)
        if elements := [each for each in block.reported if each.startswith(f"{key}[")]:
            values = np.column_stack([self._ensemble.natural(block.name, each) for each in elements])
            return labelled.data_array(values, self._shape, name, np.array(elements)).rename(time="element")
        if key not in block.reported:
            raise self._system.unknown_parameter(name)
        values, unit = self._ensemble.natural(block.name, key), self._system.unit(block, key)
        return labelled.data_array(values, self._shape, name, units=unit or None)

    @within_memory
    def summary(
        self,
        t: Ages = None,
        *,
        nodes: Sequence[NodeLike] | None = None,
        interval: float = 0.9,
        confidence: float = 0.9,
        of: str = "reliability",
        conditions: Use = None,
        progressbar: bool = True,
    ) -> pd.DataFrame:
        """A row for each node: mean, median, central `interval`, and the one-sided lower bound at `confidence`.

        `of="unreliability"` gives the chance of failure, with an upper bound. The caption names the part that limits
        the bound, and says where an answer rests on a default prior.
        """
        from relbayes.results.summary import node_table

        levels = check_fraction(interval, "interval"), check_fraction(confidence, "confidence")
        of = check_choice(of, ["reliability", "unreliability"], "of")
        question = Question.about(self._system, self._system.chosen(nodes), t, conditions)
        question.warn_if_beyond_data()
        with showing(progressbar):
            return node_table(self._ensemble, self._prior, self._bounds, self._gaps, question, *levels, of)

    def parameter_summary(self, *, interval: float = 0.9) -> pd.DataFrame:
        """A row for each parameter, with its unit and its prior. Go by the median: few failures can leave no mean.

        A part with covariates has one more row, such as "seal.scale at celsius = 125", for a condition in its data.
        """
        from relbayes.results.parameters import parameter_table

        return parameter_table(self._ensemble, check_fraction(interval, "interval"))

    @within_memory
    def lower_bound(
        self, node: NodeLike = None, t: Ages = None, *, confidence: float = 0.9, conditions: Use = None
    ) -> float | xr.DataArray:
        """The reliability that the node exceeds with probability `confidence`.

        In a fit with default priors, they are aimed at this node and age: see `Fit.about`.
        """
        tail, question = 1 - check_fraction(confidence, "confidence"), self._question(node, t, conditions)
        return _number_or_curve(self._bounds.quantile(question.node, question, tail), "lower_bound", question)

    @within_memory
    def probability_of_meeting(
        self, requirement: float, node: NodeLike = None, t: Ages = None, *, conditions: Use = None
    ) -> float | xr.DataArray:
        """The probability that reliability is at least `requirement`, under the same priors as `lower_bound`."""
        least, question = check_fraction(requirement, "The requirement"), self._question(node, t, conditions)
        return _number_or_curve(self._bounds.chance_of_meeting(question, least), "probability_of_meeting", question)

    @within_memory
    def mean_unavailability(
        self, node: NodeLike = None, *, period: float | Sequence[float], conditions: Use = None
    ) -> xr.DataArray:
        """Draws of the fraction of the `period` for which the node is failed. That is an end, or a (start, end) pair.

        For a safety function it is the average probability of failure on demand.
        """
        asked = Period.of(self._system, node, period, conditions)
        means = asked.mean_unavailability(self._ensemble)
        about = _about(asked.question, asked.question.warn_if_beyond_data(asked.end))
        about |= {"start": asked.start, "end": asked.end}
        return labelled.data_array(means, self._shape, "mean_unavailability", **about)

    @within_memory
    def mean_unavailability_bound(
        self, node: NodeLike = None, *, period: float | Sequence[float], confidence: float = 0.9, conditions: Use = None
    ) -> float:
        """The value that `mean_unavailability` stays below with probability `confidence`.

        In a fit with default priors, they are aimed at this node and period, as they are for `lower_bound`.
        """
        level, asked = check_fraction(confidence, "confidence"), Period.of(self._system, node, period, conditions)
        asked.question.warn_if_beyond_data(asked.end)
        draws = self._bounds.draws(asked.question.node, self._bounds.aim_of_mean(asked.question))
        return float(np.quantile(asked.mean_unavailability(draws), level))

    @within_memory
    def mission_reliability(
        self, node: NodeLike = None, *, duration: float, t: Ages = 0.0, conditions: Use = None
    ) -> xr.DataArray:
        """Draws of the chance that a unit which works at age `t` lasts a further `duration`."""
        if check_number(duration, "duration") < 0:
            raise InputError(f"duration is {duration:g}, which is negative. It must be 0 or more.")
        question = Question.about_life(self._system, node, t, conditions)
        beyond = question.warn_if_beyond_data(float(question.ages.max()) + duration)
        start = question.when(lasting=True)
        before, after = (
            self._ensemble.log_state(question.node, when)[0] for when in (start, start.at_ages(start.t + duration))
        )
        with np.errstate(invalid="ignore"):
            ratio = np.where(before > -1e10, np.exp(np.minimum(after - before, 0.0)), np.nan)
        self._warn_if_undefined(np.isnan(ratio), "mission reliability", "no unit lasts to that age", "NaN")
        return self._labelled(ratio, "mission_reliability", question, beyond)

    @within_memory
    def hazard(self, node: NodeLike = None, t: Ages = None, *, conditions: Use = None) -> xr.DataArray:
        """Draws of the failure rate, per unit of time, among units that have lasted to age `t`."""
        question = Question.about_life(self._system, node, t, conditions)
        beyond = question.warn_if_beyond_data()
        rates = lives.hazard(self._ensemble, question.node, question.ages, question.conditions)
        self._warn_if_undefined(np.isnan(rates), "hazard", "no unit lasts to that age", "NaN")
        return self._labelled(rates, "hazard", question, beyond)

    def b_life(self, node: NodeLike = None, *, percent: float = 10, conditions: Use = None) -> xr.DataArray:
        """Draws of the age by which `percent` of units have failed: 10 for B10, and 50 for the median life.

        It is 0 in a draw where that many are dead on arrival, and infinite where that many never fail.
        """
        if not 0 < check_number(percent, "percent") < 100:
            raise InputError(f"percent must lie between 0 and 100, such as 10 for B10, not {percent!r}.")
        question, what = Question.about_life(self._system, node, conditions=conditions), f"B{percent:g} life"
        logit = np.log([percent / (100 - percent)])
        ages = ops.exp(self._ensemble.log_age_at(question.node, logit, question.conditions))
        self._warn_if_undefined(np.isinf(ages), what, "so many units never fail", "inf")
        return self._life(ages, "b_life", question, what)

    def mean_life(self, node: NodeLike = None, *, conditions: Use = None) -> xr.DataArray:
        """Draws of the mean time to failure. Where it does not exist it is infinite, with a warning."""
        question = Question.about_life(self._system, node, conditions=conditions)
        means = lives.mean_life(self._ensemble, question.node, question.conditions)
        why = "some units never fail, or the tail of the life is too heavy; b_life gives a quantile instead"
        self._warn_if_undefined(np.isinf(means), "mean life", why, "inf")
        return self._life(means, "mean_life", question, "mean life")

    def predict_life(self, node: NodeLike = None, *, conditions: Use = None, seed: int | None = None) -> xr.DataArray:
        """The life of one new unit, for each draw: 0 if it is dead on arrival, and inf if it never fails."""
        question = Question.about_life(self._system, node, conditions=conditions)
        logits = self._generator(seed).logistic(size=(self._ensemble.size, 1))
        ages = ops.exp(self._ensemble.log_age_at(question.node, logits, question.conditions))
        return self._life(ages, "life", question, "predicted life")

    @within_memory
    def predict_failures(
        self,
        n: int,
        node: NodeLike = None,
        t: Ages = None,
        *,
        conditions: Use = None,
        seed: int | None = None,
    ) -> xr.DataArray:
        """How many of the next `n` units fail at age `t`, for each draw. Each age has its own `n` units."""
        n = check_whole(n, "n, the number of units,", least=1)
        question, fails = self._chances(node, t, conditions, FAILS)
        return self._labelled(np.asarray(self._generator(seed).binomial(n, fails)), "failures", question)

    def forecast(
        self,
        horizon: float | Sequence[float] | np.ndarray,
        node: NodeLike = None,
        ages: Any = None,
        count: Any = None,
        conditions: Use = None,
        seed: int | None = None,
    ) -> xr.DataArray:
        """Draws of how many units now in service fail within the `horizon`, or within each of a list of them.

        The fleet is `count` units at each of the `ages`, and none is replaced. By default it is the survivors in the
        node's own `Lives`, each in its own conditions. Other `conditions` are taken to have held since new.
        """
        fleet = Fleet.of(self._system, node, ages, count, conditions)
        horizons, several = checked_ages(horizon, "horizon")
        about = _about(fleet.question, fleet.beyond_data(float(horizons.max()))) | {"fleet": int(fleet.count.sum())}
        failures = fleet.failures(self._ensemble, horizons, self._generator(seed, 17))
        found = labelled.data_array(failures, self._shape, "failures", horizons if several else None, **about)
        return found.rename(time="horizon") if several else found

    def remaining_life(self, unit: Any, node: NodeLike = None, seed: int | None = None) -> xr.DataArray:
        """Draws of the time left to one `unit` of some `Readings`, after its last reading and in its own conditions.

        It is 0 where the unit is already past the threshold, and infinite where its path levels off short of it.
        `node` is needed only if several nodes have a unit of that name.
        """
        monitored = MonitoredUnit(self._ensemble, unit, node, self._generator(seed, 18))
        left, about = monitored.time_left(), {"node": monitored.node.name, "time_unit": self._system.time_unit}
        self._warn_if_undefined(np.isinf(left), "remaining life", "the unit levels off short of the threshold", "inf")
        return labelled.data_array(left, self._shape, "remaining_life", last_age=monitored.last_age, **about)

    def importance(
        self,
        node: NodeLike = None,
        t: float | None = None,
        *,
        measure: str | None = None,
        interval: float = 0.9,
        conditions: Use = None,
    ) -> pd.DataFrame:
        """How much each part matters to the node's failure, by measure and part, the most important first.

        `measure` chooses one of "birnbaum", "criticality", "fussell_vesely", "diagnostic", "risk_achievement_worth"
        and "risk_reduction_worth". The caption defines each.
        """
        from relbayes.results.importance import DEFINITIONS, importance_table

        measure = None if measure is None else check_choice(measure, list(DEFINITIONS), "measure")
        question = self._question(node, t, conditions)
        table, undefined = importance_table(self._ensemble, question, measure, check_fraction(interval, "interval"))
        self._warn_if_undefined(undefined, "relative importance", "the node cannot fail there", "no value")
        return table

    def variance_shares(self, node: NodeLike = None, t: float | None = None, *, conditions: Use = None) -> pd.DataFrame:
        """Each independently uncertain source's share of the variance of the node's reliability, the largest first.

        Like parts are one source, and so are the members of a pool and the users of a shared value.
        """
        from relbayes.results.variance import variance_table

        return variance_table(self._ensemble, self._question(node, t, conditions))

    def cut_sets(
        self,
        node: NodeLike = None,
        t: float | None = None,
        *,
        limit: int = 20,
        interval: float = 0.9,
        conditions: Use = None,
    ) -> pd.DataFrame:
        """The `limit` most probable minimal cut sets. `attrs["total"]` is the number of them all."""
        from relbayes.results.cut_sets import cut_set_table

        limit, level = check_whole(limit, "limit", least=1), check_fraction(interval, "interval")
        return cut_set_table(self._ensemble, self._question(node, t, conditions), limit, level)

    def _question(self, node: NodeLike, t: Ages, conditions: Use) -> Question:
        question = Question.about(self._system, [node], t, conditions)
        question.warn_if_beyond_data()
        return question

    def _chances(self, node: NodeLike, t: Ages, conditions: Use, side: int) -> tuple[Question, np.ndarray]:
        question = self._question(node, t, conditions)
        return question, self._ensemble.chances([question.node], question.when(), side)[0].T

    def _generator(self, seed: int | None, stream: int = 3) -> np.random.Generator:
        return np.random.default_rng([self._seed if seed is None else check_whole(seed, "seed"), stream])

    def _labelled(self, values: np.ndarray, name: str, question: Question, beyond: bool | None = None) -> xr.DataArray:
        ages = question.ages if question.several else None
        return labelled.data_array(values, self._shape, name, ages, **_about(question, beyond))

    def _life(self, ages: np.ndarray, name: str, question: Question, what: str) -> xr.DataArray:
        typical = float(np.median(ages[np.isfinite(ages)])) if np.isfinite(ages).any() else 0.0
        return self._labelled(ages, name, question, question.warn_if_beyond_data(typical, f"A {what} of about"))

    def _warn_if_undefined(self, undefined: np.ndarray, what: str, why: str, marker: str) -> None:
        if count := undefined.reshape(self._ensemble.size, -1).any(axis=1).sum():
            where = f"{count:,} of {self._ensemble.size:,} draws"
            warn(f"The {what} is undefined in {where}, which hold {marker}: {why}.", UndefinedWarning)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_bounds", "_gaps")}

    def __repr__(self) -> str:
        chains, draws = self._shape
        return f"{self._title}: {counted(chains, 'chain')} of {counted(draws, 'draw')}, seed {self._seed}"

    def _repr_html_(self) -> str:
        return preformatted(repr(self))


def _number_or_curve(values: np.ndarray, name: str, question: Question) -> float | xr.DataArray:
    if not question.several:
        return float(values[0])
    return labelled.data_array(values[None], (1, 1), name, question.ages, **_about(question)).isel(
        chain=0, draw=0, drop=True
    )


def _about(question: Question, beyond: bool | None = None) -> dict[str, Any]:
    beyond = bool(question.beyond_data()) if beyond is None else beyond
    about = {"node": question.node.name, "time_unit": question.system.time_unit, "beyond_data": int(beyond)}
    return about | ({"measure": question.measure} if question.system.maintained(question.node) else {})
