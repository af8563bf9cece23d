"""Which priors drive the answer? By power-scaling (Kallioinen, Paananen, Buerkner and Vehtari, 2024), through ArviZ."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from relbayes.checks.check import Check
from relbayes.errors import InputError
from relbayes.inference.log_prior import log_priors
from relbayes.inference.melding import melding_of
from relbayes.plots.panel import Mark, Panel
from relbayes.results import pointwise, weights
from relbayes.results.ensemble import Ensemble
from relbayes.results.question import Question
from relbayes.text import listed, readable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALL, BELIEFS, EVIDENCE = "(all priors)", "(beliefs)", "(evidence)"
_ALPHA, _SHUFFLES, _ABOVE_NOISE, _MOST_DRAWN = 1.01, 4, 3.0, 20


def sensitivity(draws: Ensemble, question: Question, threshold: float) -> Check:
    system, logs = draws.system, draws.log_state(question.node, question.when())[:, :, 0]
    answer = np.exp(logs[0]) if np.exp(logs[0]).mean() < 0.5 else -np.exp(logs[1])
    if question.ages.size > 1 or np.ptp(answer) == 0:
        raise InputError("Sensitivity is of an uncertain reliability at one age. Give t a single number.")
    sources: dict[str, np.ndarray] = {}
    for (name, _), scales in log_priors(system, draws.values).items():
        sources[name] = sources.get(name, 0) + np.array(scales)
    if melding := melding_of(system):
        sources[BELIEFS] = melding.log_weights(draws.values, draws.size)[None]
    rng, parts = np.random.default_rng(0), list(sources)
    sources[ALL] = sum(sources.values(), np.zeros((2, draws.size)))[1:]
    sources[EVIDENCE] = pointwise.total(draws, system.active)[None]
    rows = [max((_measure(answer, log, rng) for log in scales), key=_standing) for scales in sources.values()]
    table = pd.DataFrame(rows, pd.Index(sources, name="prior"), ["sensitivity", "noise"])
    clear = table["sensitivity"] > np.maximum(threshold, _ABOVE_NOISE * table["noise"])
    table["flagged"] = clear & (table.index != EVIDENCE)
    table["note"] = [_note(draws, name) for name in table.index]
    ranked = table.loc[parts].sort_values(["flagged", "sensitivity"], ascending=False)
    table, driving = pd.concat([ranked, table.loc[[ALL, EVIDENCE]]]), ranked[ranked["flagged"]]
    subject = f"The reliability of {question.describe()}"
    lines = [f"{subject} does not lean on any prior."]
    if table["flagged"].any():
        which = f"the priors of {listed(driving.index.tolist(), 10)}" if len(driving) else "the priors taken together"
        lines = [f"{subject} leans on {which}. Defend them, or see what others would give with rb.compare_priors."]
        unfailed = (driving if len(driving) else ranked).query("note == 'no failures'").index.tolist()
        lines += [f"No failures were seen in {listed(unfailed, 10)}."] if unfailed else []
    lines.append(f"A prior is flagged above {readable(threshold)}, if that is also {_ABOVE_NOISE:g} times its noise.")
    return Check.of(
        table, "Prior sensitivity", not table["flagged"].any(), "\n".join(lines), lambda: _figure(ranked, threshold)
    )


def _standing(measured: tuple[float, float]) -> tuple[bool, float]:
    """A figure that is clear of its noise beats a larger one that is not, and otherwise the quieter one is kept."""
    clear = measured[0] > _ABOVE_NOISE * measured[1]
    return clear, measured[0] if clear else -measured[1] if measured[1] else -np.inf


def _measure(answer: np.ndarray, log_density: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    """The sensitivity, and what the same weights give when they have nothing to do with the answer."""
    from arviz_stats.base import array_stats

    if not np.ptp(log_density) > 1e-9:
        return 0.0, 0.0
    alphas = (1 / _ALPHA, _ALPHA)
    lower, upper = (weights.smoothed((alpha - 1) * log_density)[0][None] for alpha in alphas)
    found = [
        float(array_stats.power_scale_sense(each[None], lower, upper, *alphas))
        for each in (answer, *(rng.permutation(answer) for _ in range(_SHUFFLES)))
    ]
    return found[0], float(np.mean(found[1:]))


def _note(draws: Ensemble, name: str) -> str:
    block = draws.system.blocks.get(name)
    if block is not None and not draws.system.is_informed(block):
        return "no evidence"
    return "no failures" if block is not None and draws.system.saw_no_failure(block) else ""


def _figure(ranked: pd.DataFrame, threshold: float) -> Figure:
    from relbayes.plots.render import render

    shown = ranked.iloc[:_MOST_DRAWN]
    x, noise = np.arange(len(shown)), shown["noise"].to_numpy()
    marks = [
        Mark("range", x, np.outer([0, 1, _ABOVE_NOISE], noise), "within the noise"),
        Mark("points", x, shown["sensitivity"].to_numpy(), "prior"),
    ]
    levels, names = [(threshold, "threshold")], shown.index.tolist()
    return render([Panel("Sensitivity to each prior", "", "sensitivity", marks, levels, categories=names)])
