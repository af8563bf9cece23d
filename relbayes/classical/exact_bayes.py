"""The Bayesian bound for many replicates at once, where each part's posterior can be had by quadrature."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from relbayes.classical.tallies import Tallies
from relbayes.models.curves import Curves
from relbayes.models.when import When
from relbayes.results import quadrature
from relbayes.results.question import Question
from relbayes.structure import evaluate

_DRAWS, _POINTS = 4000, 20_001


def exact_bounds(
    question: Question, tallies: Tallies, tails: Sequence[float], rng: np.random.Generator
) -> np.ndarray | None:
    """By tail and replicate, or None if the posterior takes NUTS. The priors are those of the study as it is given."""
    system, blocks = question.system, question.system.blocks_under(question.node)
    unknowns = quadrature.lone_unknowns(system, blocks)
    if not unknowns or any(tally.node.inputs for tally in tallies.values()):
        return None
    seen, replicate = np.unique([tally.failures for tally in tallies.values()], axis=1, return_inverse=True)
    failures, bare = dict(zip(tallies, seen, strict=True)), system.without(system.active)
    draws, rows = {}, {}
    for block in unknowns:
        grid, levels = quadrature.grid_of(bare, block, blocks, _POINTS), quadrature.stratified(_DRAWS, rng)
        if not grid.holds_all_the_mass:
            return None
        own = [key for key in tallies if key[0] == block.name]
        outcomes, rows[block.name] = np.unique(
            [failures[key] for key in own] or np.zeros((1, seen.shape[1])), axis=1, return_inverse=True
        )
        log_mass = np.tile(grid.log_mass, (outcomes.shape[1], 1))
        for key, failed in zip(own, outcomes[:, :, None], strict=False):
            tally = tallies[key]
            when = When.at(np.array([tally.size])) if tally.timed else question.when()
            works, fails = np.clip(grid.points.log_state(tally.node, when)[:, :, 0], -1e250, -1e-300)
            log_mass += (
                failed * np.log(-works) + works if tally.timed else failed * fails + (tally.size - failed) * works
            )
        positions = np.array([quadrature.quantile_positions(each, levels) for each in log_mass])
        for name, values in grid.points.values.items():
            draws[name] = {key: value[positions] if np.ndim(value) else value for key, value in values.items()}
    circuit, curves = system.solver.states(question.node), Curves(system, draws)
    with np.errstate(all="ignore"):
        states = [np.exp(curves.state(leaf, question.when())) for leaf in circuit.leaves]
    bounds, given = np.empty((len(tails), seen.shape[1])), np.zeros((circuit.first_step, _DRAWS))
    given[1] = 1
    for column in range(seen.shape[1]):
        for position, (leaf, state) in enumerate(zip(circuit.leaves, states, strict=True)):
            row = rows.get(system.model(leaf).name)
            given[2 + 3 * position : 4 + 3 * position] = state.reshape(2, -1) if row is None else state[:, row[column]]
        bounds[:, column] = np.quantile(evaluate.plainly(circuit, given)[0], tails)
    return bounds[:, replicate]
