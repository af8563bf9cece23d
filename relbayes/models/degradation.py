"""A part that fails when a drifting quantity reaches a threshold."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from relbayes.errors import check_name
from relbayes.models.ages_and_conditions import When
from relbayes.models.degradation_path import PathBlock, PathShape
from relbayes.models.digest.experience import Experience
from relbayes.models.log_life import LogLifeModel
from relbayes.models.parameters.block import Given, Parameter, Values, parameters_of
from relbayes.models.parameters.scope import Scope
from relbayes.models.part import Part
from relbayes.numeric import ops
from relbayes.numeric.laws import NORMAL, Law
from relbayes.numeric.recording import Value
from relbayes.priors.base import Prior
from relbayes.priors.defaults import Indirect
from relbayes.priors.domains import Domain
from relbayes.priors.families import LogNormal, Normal
from relbayes.text import with_unit

_RATES = {"log_rate_mean": Parameter(Domain.REAL), "log_rate_sd": Parameter(Domain.POSITIVE)}


class Degradation(Part):
    """A part whose reading drifts `direction` "down" or "up" from `initial`, and fails at `threshold`.

    Each unit has its own rate, whose log is Normal(`log_rate_mean`, `log_rate_sd`), and is read with Normal
    error of standard deviation `noise`. `threshold_fraction`, the threshold over the initial level, may replace
    `threshold`. `margin`, the distance between them, may replace `initial`. Each parameter takes a prior or a
    number, and has a default.

    The path is a straight line unless `scale="log"`, for which the log of the reading follows it, or `power`
    is given, for which the change is rate * age ** power.
    """

    def __init__(
        self,
        name: str,
        direction: str = "down",
        *,
        initial: Given = None,
        threshold: Given = None,
        threshold_fraction: Given = None,
        margin: Given = None,
        log_rate_mean: Given = None,
        log_rate_sd: Given = None,
        noise: Given = None,
        scale: str = "linear",
        power: Given = None,
    ) -> None:
        shape = PathShape.of(check_name(name, "Degradation"), direction, scale)
        levels = {"initial": initial, "threshold": threshold, "threshold_fraction": threshold_fraction}
        path = shape.parameters(name, {**levels, "margin": margin, "noise": noise, "power": power})
        rates = parameters_of(name, _RATES, {"log_rate_mean": log_rate_mean, "log_rate_sd": log_rate_sd})
        super().__init__(name, DegradationModel(name, path | rates, shape))


@dataclass(frozen=True, eq=False)
class DegradationModel(PathBlock, LogLifeModel):
    @property
    def kind(self) -> str:
        return f"{'rising' if self.shape.sign > 0 else 'falling'} degradation"

    @property
    def law(self) -> Law:
        return NORMAL

    def arguments(self) -> dict[str, Any]:
        direction, scale = "up" if self.shape.sign > 0 else "down", "log" if self.shape.logged else None
        return {"kind": "degradation", "direction": direction, "scale": scale, **self.sources()}

    def share_key(self, data: Experience) -> str | None:
        return "log_rate_mean" if data.sample is None or not data.own_age else None

    def ageing_key(self, data: Experience) -> str | None:
        return self.share_key(data) and "log_rate_sd"

    @property
    def spread(self) -> tuple[str, float]:
        return "log_rate_sd", 1.0

    def default(self, key: str, data: Experience) -> Prior:
        if key == "log_rate_sd":
            return LogNormal(-0.5, 1.5)
        if key != "log_rate_mean":
            return super().default(key, data)
        if self.share_key(data):
            return data.by_reliability(key, NORMAL, self.effects.features)
        rough = self.rough(data)
        if "power" not in self.parameters:
            return Normal(math.log(rough.change / rough.age), 2.5)
        # The unit of the rate depends on the power, so the default speaks of a change instead.
        words = f"ln of the median change by age {with_unit(rough.age, data.time_unit)}"
        return Indirect(words, Normal(math.log(rough.change), 2.5))

    def declare(self, scope: Scope) -> dict[str, Value]:
        data, rough, values = scope.data, self.rough(scope.data), super().declare(scope)
        values["log_rate_sd"] = scope.draw("log_rate_sd")
        sd, power = ops.exp(values["log_rate_sd"]), self.power(values)
        if data.sample is None or self.share_key(data):
            distance = self.log_distance(values)

            def from_stand_in(z: Value) -> Value:
                return distance - power * scope.anchor("log_rate_mean").log_age(values, sd / power) + sd * z

            hint = (distance - power * math.log(data.any_age) - sd, 1.0) if data.any_age else None
            mean = scope.draw("log_rate_mean", hint=hint, from_stand_in=from_stand_in)
        else:
            per_age = power * math.log(rough.age)
            error = ops.sqrt((ops.square(sd) + (rough.noise / rough.change) ** 2) / float(data.sample.unit.max() + 1))
            hint = (math.log(rough.change) - per_age, error)
            start = math.log(rough.change / rough.age)
            mean = scope.draw("log_rate_mean", start=start, hint=hint, from_stand_in=lambda change: change - per_age)
        return values | {"log_rate_mean": mean}

    def placement(self, values: Values, when: When) -> tuple[Value, Value]:
        location = (self.log_distance(values) - values["log_rate_mean"]) / self.power(values)
        return location, values["log_rate_sd"] - values.get("power", 0.0)
