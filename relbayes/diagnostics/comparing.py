"""The same study under several sets of priors, or several studies of the same evidence."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from relbayes.diagnostics.careful import sample_carefully
from relbayes.diagnostics.check import Check
from relbayes.diagnostics.cross_validation import cross_validate
from relbayes.diagnostics.runner import Arrays, Executor, Folder, Runner
from relbayes.errors import ConvergenceWarning, InputError, check_fraction, check_whole, warn
from relbayes.fit import Fit
from relbayes.inference.fast.sampler import Sampler
from relbayes.io.fits.draws import from_arrays, to_arrays
from relbayes.io.studies.reader import from_document
from relbayes.io.studies.writer import to_document
from relbayes.models.parameters.block import Given
from relbayes.plots.panel import Mark, Panel
from relbayes.results.question import NodeLike, Question, Use
from relbayes.results.summary import spread_of
from relbayes.study import Study, checked_study
from relbayes.text import listed, percent, readable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Check):
    """A check that also has the `fits` by label, and the `failures` of any that could not be made."""

    fits: dict[Any, Fit]
    failures: dict[Any, str]


def fit_job(job: Mapping[str, Any]) -> Arrays:
    sampler = Sampler(from_document(job["study"]))
    return to_arrays(*sample_carefully(sampler, job["seed"], job["draws"], job["chains"]))


def fit_all[Key](
    studies: Mapping[Key, Study], runner: Runner, seed: int | None, draws: int | None = None, chains: int = 4
) -> tuple[dict[Key, Fit], dict[Key, str]]:
    """Each is the fit that `study.fit(seed=seed)` gives."""
    settings = {
        "seed": runner.seed(seed),
        "draws": None if draws is None else check_whole(draws, "draws", least=1),
        "chains": check_whole(chains, "chains", least=1),
    }
    jobs = {label: {"study": to_document(study._system), **settings} for label, study in studies.items()}
    results, failures = runner.run(fit_job, jobs, "Fitting")
    fits = {label: Fit(studies[label], *from_arrays(studies[label]._system, each)) for label, each in results.items()}
    if bad := [label for label, fit in fits.items() if not fit._verdict.ok]:
        warn(f"The fits {listed(bad)} cannot be trusted. The first:\n{fits[bad[0]].diagnose()!r}", ConvergenceWarning)
    return fits, failures


def compare_priors(
    study: Study,
    priors: Mapping[str, Mapping[str, Given]],
    t: float | None = None,
    *,
    node: NodeLike = None,
    requirement: float | None = None,
    confidence: float | None = None,
    conditions: Use = None,
    seed: int | None = None,
    draws: int | None = None,
    chains: int = 4,
    executor: Executor = None,
    folder: Folder = None,
    progressbar: bool = True,
) -> Comparison:
    """Fit the study under each labelled set of `priors`, as in `{"flat": {"J5.reliability": Beta(1, 1)}, "as is": {}}`.

    The table shows how the node's reliability at `t` and its lower bound move, and whether a `requirement` is shown
    to be met. Whatever is left out is taken from the study's own requirement. The check fails if the priors
    disagree about the requirement, or if a fit is missing or cannot be trusted. With no requirement, its headline is
    the spread of the bound.
    """
    study, runner = checked_study(study), Runner(executor, folder, progressbar)
    if not isinstance(priors, Mapping) or not priors or not all(isinstance(each, Mapping) for each in priors.values()):
        raise InputError("priors must be a dict of dicts, such as {'flat': {'igniter.reliability': Beta(1, 1)}}.")
    node, t, conditions, requirement, confidence = study._system.completed(node, t, conditions, requirement, confidence)
    question = Question.at_one_age(study._system, node, t, conditions)
    confidence = check_fraction(confidence, "confidence")
    requirement = None if requirement is None else check_fraction(requirement, "The requirement")
    fits, failures = fit_all(
        {label: study.with_priors(each) for label, each in priors.items()}, runner, seed, draws, chains
    )
    question.warn_if_beyond_data()
    rows = {}
    for label, fit in fits.items():
        values = np.exp(fit._ensemble.log_state(question.node, question.when())[0, :, 0])
        (bound,) = fit._bounds.quantile(question.node, question, 1 - confidence)
        rows[label] = {**spread_of(values, 0.9), "lower_bound": bound}
        if requirement is not None:
            (chance,) = fit._bounds.chance_of_meeting(question, requirement)
            rows[label] |= {"probability_of_meeting": chance, "meets": bool(chance >= confidence)}
        rows[label]["trusted"] = fit._verdict.ok
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="priors", tupleize_cols=False))
    bounds = table["lower_bound"]
    spread = f"runs from {readable(bounds.min())} to {readable(bounds.max())}"
    lines = [f"The {percent(confidence)} lower bound on {question.describe()} {spread}."]
    split = requirement is not None and table["meets"].nunique() > 1
    if requirement is not None:
        met = "under every set of priors" if table["meets"].all() else "under none of them"
        met = f"only under {listed(table.index[table['meets']].tolist())}, so the priors decide it" if split else met
        lines.append(f"The requirement of {readable(requirement)} is shown to be met {met}.")
    else:
        lines.append("With no requirement there is no decision to judge. State one to learn if the priors decide it.")
    lines += [f"{label!r} could not be fitted: {why}" for label, why in failures.items()]
    lines += [f"The fit {label!r} cannot be trusted." for label in table.index[~table["trusted"]]]
    ok = not split and not failures and table["trusted"].all()

    def draw() -> Figure:
        from relbayes.plots.render import render

        x, ranges = np.arange(len(table)), table[["interval_low", "median", "interval_high"]].to_numpy().T
        marks = [
            Mark("range", x, ranges, "90% interval"),
            Mark("points", x, bounds.to_numpy(), f"{percent(confidence)} lower bound"),
        ]
        levels = [] if requirement is None else [(requirement, "requirement")]
        title = f"{question.describe()} under each set of priors"
        return render([Panel(title, "", "reliability", marks, levels, categories=list(map(str, table.index)))])

    finding = f"the lower bound {spread}" if ok and requirement is None else None
    more = {"fits": fits, "failures": failures, "_finding": finding}
    return Comparison.of(table, "Comparison of priors", ok, "\n".join(lines), draw, **more)


def compare_studies(
    studies: Mapping[str, Study | Fit],
    *,
    seed: int | None = None,
    executor: Executor = None,
    folder: Folder = None,
    progressbar: bool = True,
) -> Comparison:
    """Rank models of the same evidence, such as Weibull against lognormal, by how well they predict a unit left out.

    Each is a `Study`, which is fitted here, or a `Fit`. The check fails if the first is clearly beaten.
    """
    if not isinstance(studies, Mapping) or len(studies) < 2:
        raise InputError("Give two or more studies by label, such as {'weibull': first, 'lognormal': second}.")
    described = {label: each.study if isinstance(each, Fit) else checked_study(each) for label, each in studies.items()}
    data = {
        label: [(a.label, a.rows.fingerprint(), a.evidence.weight) for a in s._system.active]
        for label, s in described.items()
    }
    first = next(iter(data))
    for label, own in data.items():
        if not own or sorted(own) != sorted(data[first]):
            raise InputError(
                f"{label!r} and {first!r} must have the same evidence, on nodes of the same names, to be compared."
            )
    unfitted = {label: described[label] for label, each in studies.items() if not isinstance(each, Fit)}
    made, failures = fit_all(unfitted, Runner(executor, folder, progressbar), seed) if unfitted else ({}, {})
    fits = {
        label: each if isinstance(each, Fit) else made[label]
        for label, each in studies.items()
        if label not in failures
    }
    check = cross_validate({label: fit._ensemble for label, fit in fits.items()})
    text = "\n".join([check.text, *(f"{label!r} could not be fitted: {why}" for label, why in failures.items())])
    return Comparison.of(
        check.table, check.title, check.ok and not failures, text, check._draw, fits=fits, failures=failures
    )
