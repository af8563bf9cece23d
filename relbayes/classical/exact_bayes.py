"""The Bayesian bound for many replicates at once, where each part's posterior can be had by quadrature."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from relbayes.assembly.ensemble import Ensemble
from relbayes.classical.tallies import Tallies
from relbayes.models.ages_and_conditions import When
from relbayes.results import quadrature
from relbayes.results.bounds.aim import Aiming
from relbayes.results.bounds.levels import Level
from relbayes.results.bounds.parts import Parts
from relbayes.results.question import Question
from relbayes.structure import evaluate

_DRAWS, _POINTS = 4000, 20_001


class _OnGrid:
    """One part's posterior for any outcome of its tests, and any share of a failure."""

    def __init__(
        self, name: str, grid: quadrature.Grid, question: Question, tallies: Tallies, levels: np.ndarray
    ) -> None:
        system, points = question.system, Ensemble(question.system, grid.points.values, grid.points.size)
        self._log_mass, self._levels, self._tests = grid.log_mass, levels, []
        self._state = np.exp(points.log_state(system.nodes[name], question.when())[:, :, 0])
        for tally in tallies.values():
            when = When.at(np.array([tally.size])) if tally.timed else question.when()
            works, fails = np.clip(points.log_state(tally.node, when)[:, :, 0], -1e250, -1e-300)
            self._tests.append((np.log(-works), works) if tally.timed else (fails - works, tally.size * works))
        self.share, self.step, self._log_hazard = 0.0, 0.0, np.zeros(points.size)
        if name in system.sharing.keys:
            level, aiming = Level.of(points, name), Aiming(Parts(points))
            self.share, self._log_hazard = level.share, np.clip(level.log_hazard, -1e250, 1e250)
            self.step = aiming.stakes.of(name, float(aiming.on_grid(question.ages)[0]), question.conditions).step
        self.state = functools.lru_cache(64)(self._state_after)

    def _state_after(self, failures: tuple[float, ...], share: float) -> np.ndarray:
        """Draws of the chances of working and of failing."""
        log_mass = self._log_mass + (share - self.share) * self._log_hazard
        for failed, (each, regardless) in zip(failures, self._tests, strict=True):
            log_mass = log_mass + failed * each + regardless
        return self._state[:, quadrature.quantile_positions(log_mass, self._levels)]

    def hazard_seen(self, failures: tuple[float, ...]) -> float:
        if self.share:
            return sum(failures) * self.step
        return float(-np.log(self.state(failures, 0.0)[0].clip(np.exp(-3))).mean())


def exact_bounds(
    question: Question, tallies: Tallies, tails: Sequence[float], rng: np.random.Generator
) -> np.ndarray | None:
    """By tail and replicate, or None if the posterior takes NUTS.

    The priors are those of the study as it is given, with its defaults aimed for each replicate as a fit would.
    """
    system, blocks = question.system, question.system.blocks_under(question.node)
    unknowns = quadrature.lone_unknowns(system, blocks)
    if not unknowns or any(tally.node.inputs for tally in tallies.values()):
        return None
    bare, parts = system.without(system.active), {}
    for block in unknowns:
        grid = quadrature.grid_of(bare, block, blocks, _POINTS)
        if not grid.holds_all_the_mass or block.name not in system.sharing.parts.keys() - system.sharing.unshared:
            return None
        own = {key: tally for key, tally in tallies.items() if key[0] == block.name}
        parts[block.name] = _OnGrid(block.name, grid, question, own, quadrature.stratified(_DRAWS, rng))
    tree, circuit = system.sharing.tree(question.node), system.solver.states(question.node)
    given, hazards = np.zeros((circuit.first_step, _DRAWS)), dict.fromkeys(tree.names, 0.0)
    given[1], fixed = 1, Ensemble(system, grid.points.values, 1)
    names = [system.model(leaf).name for leaf in circuit.leaves]
    for position, leaf in enumerate(circuit.leaves):
        if names[position] not in parts:
            logs = fixed.log_state(leaf, question.when())[:, 0]
            given[2 + 3 * position : 4 + 3 * position], hazards[names[position]] = np.exp(logs), -logs[0, 0]
    steps, shares = np.array([(parts[n].step, parts[n].share) if n in parts else (0, 0) for n in tree.names]).T
    outcomes, replicate = np.unique([tally.failures for tally in tallies.values()], axis=1, return_inverse=True)
    rows = {name: [row for row, key in enumerate(tallies) if key[0] == name] for name in parts}
    bounds = np.empty((len(tails), outcomes.shape[1]))
    for column, outcome in enumerate(outcomes.T):
        failures = {name: tuple(outcome[own]) for name, own in rows.items()}
        hazards |= {name: part.hazard_seen(failures[name]) for name, part in parts.items()}
        aimed = tree.next_failure(np.array([hazards[name] for name in tree.names]), steps, shares)[1]
        for position, name in enumerate(names):
            if name in parts:
                state = parts[name].state(failures[name], aimed[tree.names.index(name)])
                given[2 + 3 * position : 4 + 3 * position] = state
        bounds[:, column] = np.quantile(evaluate.plainly(circuit, given)[0], tails)
    return bounds[:, replicate]
