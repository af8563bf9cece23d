"""The table of every node's reliability."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from relbayes.assembly.ensemble import Ensemble
from relbayes.assembly.system import System
from relbayes.models.ages_and_conditions import When
from relbayes.results.bounds.bounds import Bounds
from relbayes.results.bounds.limiting import limiting_parts
from relbayes.results.gaps import Gaps
from relbayes.results.question import Question, horizons
from relbayes.results.table import Table
from relbayes.structure.nodes import Node
from relbayes.text import percent, with_unit

AIMED = "No one default prior suits every node, so each bound is a quantile under defaults aimed at its own."
_WHOLLY = ("prior only", "improper prior")


def spread_of(values: np.ndarray, level: float, axis: int = -1) -> dict[str, np.ndarray]:
    """The mean, the median and the central interval."""
    method: Any = "inverted_cdf" if np.isinf(values).any() else "linear"
    low, median, high = np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2], axis, method=method)
    return {"mean": values.mean(axis), "median": median, "interval_low": low, "interval_high": high}


def _chances(draws: Ensemble, nodes: Sequence[Node], when: When, side: int) -> np.ndarray:
    """By node and draw. A node with an improper prior below it has no prior draws, and gets NaN."""
    covered, values = np.array([draws.covers(node) for node in nodes]), np.full((len(nodes), draws.size), np.nan)
    if covered.any():
        values[covered] = np.exp(draws.log_states(list(itertools.compress(nodes, covered)), when)[:, side, :, 0])
    return values


def node_table(
    draws: Ensemble,
    prior: Ensemble,
    bounds: Bounds,
    gaps: Gaps,
    question: Question,
    level: float,
    confidence: float,
    of: str,
) -> Table:
    system, nodes, side = draws.system, question.nodes, int(of == "unreliability")
    bound, tail = ("upper_bound", confidence) if side else ("lower_bound", 1 - confidence)
    ends = [min(horizons(system, node).values(), default=np.inf) for node in nodes]
    notes, tables = [evidence_note(system, node) if draws.covers(node) else "improper prior" for node in nodes], []
    own_gaps = [gaps.under(node) for node in nodes]

    def note(row: int, age: float) -> str:
        if age > ends[row]:
            return "beyond the data"
        by_default = notes[row] not in _WHOLLY and any(gap.opens_at(age, question.conditions) for gap in own_gaps[row])
        return "rests on a default prior" if by_default else notes[row]

    aimed = {
        row: bounds.quantile(n, question, tail, side) for row, n in enumerate(nodes) if any(bounds.aims(n, question))
    }
    for position, age in enumerate(question.ages.tolist()):
        when = question.when().at_ages(np.array([age]))
        values = _chances(draws, nodes, when, side)
        limits = np.quantile(values, tail, axis=1)
        limits[list(aimed)] = [each[position] for each in aimed.values()]
        columns = spread_of(values, level) | {
            bound: limits,
            "prior_mean": _chances(prior, nodes, when, side).mean(axis=1),
            "note": [note(row, age) for row in range(len(nodes))],
        }
        tables.append(pd.DataFrame(columns, index=pd.Index([node.name for node in nodes], name="node")))
    table = tables[0]
    if question.several:
        order = np.arange(len(tables) * len(nodes)).reshape(len(tables), -1).T.ravel()
        table = pd.concat(tables, keys=question.ages, names=["time"]).swaplevel().iloc[order]
    ageing = any(system.ages(node) for node in nodes) and not question.several
    at = f" at age {with_unit(question.ages[0], system.time_unit)}" if ageing else ""
    at += f" for {question.in_conditions}" if question.conditions else ""
    gate = next((node for node in nodes if node.inputs and draws.covers(node)), None)
    title = of.replace("reliability", question.measure).capitalize()
    lines = [
        f"{title}{at}, with a central {percent(level)} interval and a one-sided "
        f"{percent(confidence)} {bound.replace('_', ' ')}",
        question.on_availability,
        aimed and f"{AIMED} See fit.about(node).",
        gate and limiting_parts(bounds, question, gate),
        *gaps.about(question),
    ]
    return Table(table).captioned("\n".join(str(line) for line in lines if line))


def evidence_note(system: System, node: Node) -> str:
    uncertain = [block for block in system.blocks_under(node) if system.is_uncertain(block)]
    if not uncertain:
        return "fixed"
    if not any(system.is_informed(block) for block in uncertain):
        return "prior only"
    if not node.inputs and system.saw_no_failure(system.model(node)):
        return "no failures: the upper side rests on the prior"
    return ""
