"""Readings of a quantity that drifts in each unit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from relbayes.errors import InputError
from relbayes.evidence.base import Outcomes, Rows, Term, age_range
from relbayes.evidence.columns import Columns, is_missing
from relbayes.evidence.measurements import SimulatedValues
from relbayes.evidence.protocols import Curves, Tree, Truths
from relbayes.models.ages_and_conditions import When, pick
from relbayes.models.degradation import DegradationModel
from relbayes.models.degradation_path import PathBlock, PathShape
from relbayes.models.digest.exposure import Record
from relbayes.models.parameters.block import Block, Given
from relbayes.numeric import ops
from relbayes.numeric.laws import normal_grid
from relbayes.numeric.least_squares import Lines
from relbayes.numeric.recording import Value
from relbayes.structure.nodes import Node
from relbayes.text import counted

_GRID_POINTS = 41


class ReadingRows(Rows):
    law, dimension = "Normal", "reading"
    about_lives = True

    def __init__(self, columns: Columns, path: Mapping[str, Given]) -> None:
        super().__init__(columns)
        labels = columns.cells("unit").tolist()
        blank = np.array([is_missing(label) and str(label).strip().casefold() != "na" for label in labels])
        columns.refuse(blank, "unit is missing. Say which unit was read.")
        numbered = {label: number for number, label in enumerate(dict.fromkeys(labels))}
        unit = np.array([numbered[label] for label in labels])
        self.path, self.labels, self.latents = path, list(numbered), len(numbered)
        self.given_value, self.order = columns.numbers("value"), np.argsort(unit, kind="stable")
        self.unit, self.age, self.value = (
            unit[self.order],
            columns.times("age")[self.order],
            self.given_value[self.order],
        )
        self.first_rows = self.order[np.flatnonzero(np.diff(self.unit, prepend=-1))]
        for name, column in self.conditions.items():
            changed = (column != column[self.first_rows][unit]) & (column == column)
            columns.refuse(changed, f"{name} changes within a unit. Give each unit one value.")

    def block(self, node: Node) -> Block | None:
        if not node.inputs or not self.path:
            return None
        shape = PathShape.of(node.name, self.path.get("direction", "down"), self.path.get("scale", "linear"))
        return PathBlock(node.name, shape.parameters(node.name, self.path), shape)

    def path_of(self, system: Tree, node: Node) -> PathBlock:
        block = system.blocks.get(node.name) if node.inputs else system.model(node)
        if node.inputs and block is None:
            raise InputError("readings on a gate need its own path. Give threshold=, and margin= and noise= if known.")
        if not isinstance(block, PathBlock):
            raise InputError(
                f"Readings belong on a Degradation part or on a gate, and this is {system.kind(node)}. "
                "For one value from each unit of a Variables part, use Measurements."
            )
        return block

    def check(self, system: Tree, node: Node) -> None:
        if self.path_of(system, node).shape.logged:
            fix = "On the log scale every reading must be above 0."
            self.columns.refuse(self.given_value <= 0, lambda i: f"value is {self.given_value[i]:g}. {fix}")
        if self.path and not node.inputs:
            raise InputError(f"on a part, {' and '.join(self.path)} must be given to Degradation, not to Readings.")
        self.check_has_a_life(system, node)
        if not system.can_end(node):
            raise InputError("the structure leaves the gate no way to fail as it ages, so no path can track it.")

    def terms(self, curves: Curves, node: Node, latent: Value) -> list[Term]:
        """Each unit's joint density of rate and readings, over the normal density of its latent.

        Averaging that ratio over the latent gives the unit's likelihood, so a weight discounts all that a unit says.
        """
        path = self.path_of(curves.system, node)
        values, lines = curves.values[path.name], self._lines(curves, path)
        log_rate, log_width = self.unit_log_rates(curves, node, latent)
        readings = lines.log_likelihood(values["initial"], path.shape.sign * ops.exp(log_rate), values["noise"])
        if path.shape.logged:
            readings = readings - np.bincount(self.unit, np.log(self.value))
        of_rate = self.log_rate_density(curves, node, log_rate)
        return [(readings + of_rate + log_width - ops.log_normal_pdf(latent), np.ones(self.latents))]

    def log_rate_density(self, curves: Curves, node: Node, log_rate: Value) -> Value:
        """A unit's rate is that at which its path meets the threshold when its life ends."""
        path = self.path_of(curves.system, node)
        values = curves.values[path.name]
        log_life = (path.log_distance(values) - log_rate) / path.power(values)
        when = When.lasting_to(log_life, pick(self.conditions, self.first_rows))
        return curves.log_density(node, when) + log_life - values.get("power", 0.0)

    def outcomes(self, curves: Curves, node: Node) -> Outcomes:
        points, log_weights = normal_grid(_GRID_POINTS * (3 if node.inputs else 1), 3.0)
        ((values, counts),) = self.terms(curves, node, points[:, None, None])
        logs = np.nan_to_num(values, nan=-np.inf, neginf=-np.inf) + log_weights[:, None, None]
        return special.logsumexp(logs, axis=0), counts, np.arange(self.latents)

    def simulate(self, truths: Truths, node: Node, rng: np.random.Generator) -> SimulatedValues:
        return self.read_again(truths, node, self.draw_log_rates(truths, node, rng), rng)

    def draw_log_rates(self, truths: Truths, node: Node, rng: np.random.Generator) -> np.ndarray:
        """A unit that is dead on arrival, or that never fails, has no path. These are of the other units."""
        conditions = pick(self.conditions, self.first_rows)
        new, last = (
            truths.log_state(node, When.lasting_to(np.full(self.latents, log_t), conditions))
            for log_t in (-np.inf, 700.0)
        )
        share = rng.random((truths.size, self.latents))
        works, fails = ops.mix(new, np.log1p(-share), last, np.log(share))
        log_life = np.clip(truths.log_age_at(node, fails - works, conditions, 40), -700, 700)
        path = self.path_of(truths.system, node)
        values = truths.curves(nodes=[node], extra=[path.name]).values[path.name]
        return path.log_distance(values) - path.power(values) * log_life

    def redraw_log_rates(self, truths: Truths, node: Node, weight: float, rng: np.random.Generator) -> np.ndarray:
        """Of the units that were read, given their readings. Each is picked from a grid that is shifted at random."""
        curves, points = truths.curves(nodes=[node], extra=[self.path_of(truths.system, node).name]), 3 * _GRID_POINTS
        steps = 6 * (np.arange(points)[:, None, None] + rng.random((truths.size, self.latents))) / points - 3
        ((values, _),) = self.terms(curves, node, np.sinh(steps))
        logs = np.nan_to_num(weight * values, nan=-np.inf) + ops.log_normal_pdf(np.sinh(steps)) + np.log(np.cosh(steps))
        chosen = np.take_along_axis(steps, np.argmax(logs + rng.gumbel(size=logs.shape), axis=0)[None], axis=0)[0]
        return self.unit_log_rates(curves, node, np.sinh(chosen))[0]

    def read_again(self, truths: Truths, node: Node, log_rate: np.ndarray, rng: np.random.Generator) -> SimulatedValues:
        """Units that have these rates."""
        path = self.path_of(truths.system, node)
        values = truths.curves(nodes=[node], extra=[path.name]).values[path.name]
        log_change = log_rate[:, self.unit] + path.power(values) * ops.log(self.age)
        noise = ops.exp(values["noise"]) * rng.standard_normal((truths.size, self.age.size))
        scaled = values["initial"] + path.shape.sign * ops.exp(np.minimum(log_change, 300)) + noise
        return SimulatedValues(scaled, path.shape.domain.natural(scaled)[:, np.argsort(self.order)])

    def shown(self) -> np.ndarray:
        return self.given_value

    def showing(self, shown: np.ndarray) -> dict[str, Any]:
        return {"value": shown}

    def log_densities(self, curves: Curves, node: Node, log_rate: Value) -> Value:
        path = self.path_of(curves.system, node)
        values, scaled = curves.values[path.name], path.shape.domain.link(self.value)
        change = path.shape.sign * ops.exp(ops.take(log_rate, self.unit)) * self._clock(curves, path)
        z = (scaled - values["initial"] - change) * ops.exp(-values["noise"])
        return ops.take(ops.log_normal_pdf(z) - values["noise"] - path.shape.logged * scaled, np.argsort(self.order))

    def arguments(self) -> dict[str, Any]:
        plain = all(isinstance(label, int | str) for label in self.labels)
        units = self.columns.cells("unit").tolist()
        if not plain and len(set(map(str, self.labels))) == len(self.labels):
            units = list(map(str, units))
        elif not plain:
            units = (self.unit[np.argsort(self.order)] + 1).tolist()
        return {"unit": units, "value": self.given_value} | self.at_rows() | dict(self.path)

    @property
    def observations(self) -> int:
        return self.latents

    def observation_names(self) -> list[str]:
        return [f"unit {label}" for label in self.labels]

    @property
    def cells_a_draw(self) -> int:
        return 3 * _GRID_POINTS * self.latents + self.value.size

    def _clock(self, curves: Curves, path: PathBlock) -> Value:
        """What the rate multiplies."""
        values, x = curves.values[path.name], self.age
        return ops.exp(path.power(values) * np.log(np.where(x > 0, x, 1))) * (x > 0) if "power" in values else x

    def _lines(self, curves: Curves, path: PathBlock) -> Lines:
        return Lines.through(self._clock(curves, path), path.shape.domain.link(self.value), self.unit)

    def unit_log_rates(self, curves: Curves, node: Node, latent: Value) -> tuple[Value, Value]:
        """Each unit's log rate, and the log of its change per unit of latent.

        The latent is measured from a normal guess at the rate given everything else. That removes both funnels,
        of small noise and of a small spread of rates, and the model stays exact however poor the guess.
        """
        path = self.path_of(curves.system, node)
        values, lines = curves.values[path.name], self._lines(curves, path)
        aged = (np.bincount(self.unit, self.age) > 0).astype(float)
        leverage = lines.spread_x + lines.count * ops.square(lines.mean_x) + (1 - aged)
        moment = lines.spread_x * lines.slope + lines.count * lines.mean_x * (lines.mean_y - values["initial"])
        log_error = values["noise"] - 0.5 * ops.log(leverage)
        signal = ops.softplus(path.shape.sign * moment / leverage * ops.exp(-log_error)) + 0.3
        precision = aged * ops.square(signal) * ops.square(signal) / (ops.square(signal) + 1.0)
        if isinstance(path, DegradationModel):
            centre, prior_precision = values["log_rate_mean"], ops.exp(-2.0 * values["log_rate_sd"])
        else:
            typical_life = np.log(curves.system.experience(path.name).typical_age("threshold"))
            centre, prior_precision = path.log_distance(values) - path.power(values) * (typical_life + 1), 1.0
        total = precision + prior_precision
        guess = (precision * (ops.log(signal) + log_error) + prior_precision * centre) / total
        return guess + latent / ops.sqrt(total), -0.5 * ops.log(total)

    def record(self) -> Record:
        share = 1 / np.bincount(self.unit)[self.unit]
        conditions = pick(self.conditions, self.order)
        return Record(
            self.age, share, 0 * share, self.latents, float(self.age.max()), conditions, self.value, self.unit
        )

    def describe(self, time_unit: str | None) -> str:
        return (
            f"{counted(self.value.size, 'reading')} of {counted(self.latents, 'unit')} {age_range(self.age, time_unit)}"
        )
