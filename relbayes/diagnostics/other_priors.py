"""The bound, and the decision on a requirement, under other priors that a reasonable person might hold."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from relbayes.assembly.defaults.tilts import OneMoreFailure
from relbayes.assembly.ensemble import Ensemble
from relbayes.diagnostics.careful import bounds_of, sample_carefully
from relbayes.errors import InputError
from relbayes.inference.log_prior import log_priors
from relbayes.inference.melding import melding_of
from relbayes.inference.sampler import sampler_for
from relbayes.priors import BLife, Prior
from relbayes.progress import tracked
from relbayes.results import weights
from relbayes.results.bounds.aim import Aim
from relbayes.results.bounds.bounds import Bounds
from relbayes.results.question import Question
from relbayes.results.table import Table
from relbayes.text import listed, percent, readable

AS_FITTED = "as fitted"
_MOST_K, _FEWEST_EFFECTIVE = 0.7, 100
_POWERS = {0.5: "half", 2.0: "twice"}
_FAILURES = {0.5: "half a failure less", 1.5: "half a failure more"}

#: A label, draws of the log of reliability or None if they could not be had, and their weights.
type _Alternative = tuple[str, np.ndarray | None, np.ndarray | None]


@dataclass(frozen=True)
class Decision:
    question: Question
    requirement: float
    confidence: float


def under_other_priors(bounds: Bounds, decision: Decision, seed: int) -> Table:
    question = decision.question
    aim = bounds.aim(question)
    aimed = bounds.draws(question.node, aim, whole=True)
    alternatives = [
        (AS_FITTED, _logs(aimed, question), None),
        *_other_shares(bounds, aim, question),
        *_reweighted(aimed, question),
        *_without_stated_levels(question, seed),
    ]
    rows, untried = {}, []
    for label, logs, weight in alternatives:
        if logs is None:
            untried.append(label)
            continue
        method: dict = {} if weight is None else {"weights": weight, "method": "inverted_cdf"}
        chance = np.average(logs >= np.log(decision.requirement), weights=weight)
        bound = float(np.quantile(np.exp(logs), 1 - decision.confidence, **method))
        rows[label] = bound, chance, chance >= decision.confidence
    columns = ["lower_bound", "probability_of_meeting", "meets"]
    table = Table(list(rows.values()), pd.Index(rows, name="priors"), columns)
    table.attrs["untried"] = untried
    return table


def in_words(table: pd.DataFrame, decision: Decision) -> list[str]:
    met, bounds = table.loc[AS_FITTED, "meets"], table["lower_bound"]
    changed = bounds[table["meets"] != met].sort_values(ascending=bool(met))
    opening = f"The requirement of {readable(decision.requirement)} is {'' if met else 'not '}shown to be met"
    spread = (
        f"Under them the {percent(decision.confidence)} lower bound runs from {readable(bounds.min())} to "
        f"{readable(bounds.max())}."
    )
    untried = [f"The study could not be fitted with {label}, so that is not known." for label in table.attrs["untried"]]
    if changed.empty:
        others = "the other priors that could be tried" if untried else "reasonable other priors"
        return [f"{opening}, and {others} would not change that. {spread}", *untried]
    return [
        f"{opening}, but reasonable other priors could change that. {spread}",
        f"With {changed.index[0]}, it is {readable(changed.iloc[0])}. Defend the priors, or settle it with more tests.",
        *untried,
    ]


def _logs(draws: Ensemble, question: Question) -> np.ndarray:
    return draws.log_state(question.node, question.when())[0, :, 0]


def _other_shares(bounds: Bounds, aim: Aim, question: Question) -> Iterator[_Alternative]:
    """The failure that the defaults add, made smaller and larger."""
    shares = bounds.shares(question.node, aim)
    for factor, words in _FAILURES.items() if shares or aim.tilts else ():
        scaled = dict(aim.shares) | {name: factor * share for name, share in shares.items()}
        tilts = (
            dataclasses.replace(tilt, power=factor * tilt.power) if isinstance(tilt, OneMoreFailure) else tilt
            for tilt in aim.tilts
        )
        draws = bounds.draws(question.node, Aim(tuple(scaled.items()), tuple(tilts)))
        yield f"{words} in the defaults", _logs(draws, question), None


def _reweighted(aimed: Ensemble, question: Question) -> Iterator[_Alternative]:
    """Each part's other priors, and then all of them, raised to a power, as far as weights can reach."""
    system, logs, sources = aimed.system, _logs(aimed, question), dict[str, np.ndarray]()
    for (name, key), scales in log_priors(system, aimed.values).items():
        if question.system.sharing.keys.get(name) != key:
            label = f"the priors of {name!r}"
            sources[label] = sources.get(label, 0) + np.array(scales)
    if len(sources) > 1:
        sources["all the priors"] = np.sum(list(sources.values()), axis=0)
    if melding := melding_of(system):
        sources["the beliefs"] = melding.log_weights(aimed.values, aimed.size)[None]
    answer = np.exp(logs)
    for label, densities in tracked(sources.items(), "Trying other priors", "prior"):
        for power, words in _POWERS.items():
            found = [weights.smoothed((power - 1) * log) for log in densities if np.ptp(log) > 1e-9]
            usable = [w for w, k in found if k <= _MOST_K and weights.effective_size(w) >= _FEWEST_EFFECTIVE]
            if usable:
                moved = max(usable, key=lambda weight: abs(weight @ answer - answer.mean()))
                yield f"{words} the weight on {label}", logs, moved


def _without_stated_levels(question: Question, seed: int) -> Iterator[_Alternative]:
    """What the data show by themselves, for the parts that have tests of their own. It takes a refit."""
    system, stated = question.system, dict[str, str]()
    for block in system.blocks_under(question.node):
        data = system.experience(block.name)
        key = system.sharing.parts[block.name].share_key(data) if block.name in system.sharing.parts else None
        if key and data.own and isinstance(block.parameters[key].source, Prior | BLife):
            stated[block.name] = f"{block.name}.{key}"
    if not stated or system.altered:
        return
    label = f"defaults in place of the stated priors of {listed(list(stated))}"
    yield label, _refitted(question, list(stated.values()), seed), None


def _refitted(question: Question, defaulted: list[str], seed: int) -> np.ndarray | None:
    try:
        variant = question.system.with_priors(dict.fromkeys(defaulted))
        draws, verdict = sample_carefully(sampler_for(variant), seed)
    except InputError:
        return None
    if not verdict.ok:
        return None
    bounds = bounds_of(Ensemble(variant, draws.values, draws.size), seed)
    return _logs(bounds.draws(question.node, bounds.aim(dataclasses.replace(question, system=variant))), question)
