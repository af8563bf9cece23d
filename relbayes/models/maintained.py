"""Parts that are put back into service when they fail. Their curve is availability, and they have no one life."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from relbayes.errors import InputError, check_name, check_number
from relbayes.models.ages_and_conditions import When
from relbayes.models.digest.experience import Experience
from relbayes.models.parameters.block import Given, Parameter, Values, parameters_of
from relbayes.models.part import Part, PartModel, State
from relbayes.numeric import ops
from relbayes.numeric.recording import Value
from relbayes.priors.base import Prior
from relbayes.priors.domains import Domain

_RATE = Parameter(Domain.POSITIVE, unit="1/{}")
# An age this close to a test, relatively, is the instant of the test, so that rounding cannot empty the peak.
_SAME_INSTANT = 1e-13


class Standby(Part):
    """A part whose failures stay hidden until a periodic test finds them. Its curve is availability.

    It fails at `rate`, and is tested at `first_test`, which is `interval` by default, and every `interval` after.
    A failure that is found is repaired at once, or at `repair_rate` if that is given. At the instant of a test the
    part is as the test finds it. Each rate takes a prior or a number, and `rate` has a default.
    """

    def __init__(
        self,
        name: str,
        *,
        interval: float,
        rate: Given = None,
        first_test: float | None = None,
        repair_rate: Given = None,
    ) -> None:
        check_name(name, "Standby")
        interval = check_number(interval, f"Part {name!r}: interval", positive=True)
        first = interval if first_test is None else check_number(first_test, f"Part {name!r}: first_test")
        if first < 0:
            raise InputError(f"Part {name!r}: first_test is an age, so it cannot be below 0.")
        declared = {"rate": _RATE} | ({} if repair_rate is None else {"repair_rate": _RATE})
        parameters = parameters_of(name, declared, {"rate": rate, "repair_rate": repair_rate})
        # A test at age 0 finds nothing.
        super().__init__(name, StandbyModel(name, parameters, interval, first or interval))


class Repairable(Part):
    """A part whose failures show at once, and are repaired. Its curve is availability.

    It fails at `rate` and is repaired at `repair_rate`. `on_demand` is the chance that it fails to start at age 0,
    after which it is repaired in the same way. Each takes a prior or a number, and `rate` has a default.
    """

    def __init__(self, name: str, *, rate: Given = None, repair_rate: Given, on_demand: Given = 0) -> None:
        check_name(name, "Repairable")
        declared = {"rate": _RATE, "repair_rate": _RATE, "on_demand": Parameter(Domain.PROBABILITY)}
        given = {"rate": rate, "repair_rate": repair_rate, "on_demand": on_demand}
        super().__init__(name, RepairableModel(name, parameters_of(name, declared, given)))


@dataclass(frozen=True, eq=False)
class MaintainedModel(PartModel):
    def default(self, key: str, data: Experience) -> Prior:
        raise InputError(f"{self.name}.{key} has no prior. Give {key}= a prior or a number.")

    def state(self, values: Values, when: When) -> State:
        if when.lasting:
            self._has_no_life()
        return self._availability(values, when)

    def _availability(self, values: Values, when: When) -> State:
        raise NotImplementedError

    def log_density(self, values: Values, when: When) -> Value:
        self._has_no_life()

    def _has_no_life(self) -> NoReturn:
        raise InputError(f"{self.name!r} is put back into service when it fails, so it has no one life.")


@dataclass(frozen=True, eq=False)
class StandbyModel(MaintainedModel):
    interval: float
    first_test: float

    @property
    def kind(self) -> str:
        return "periodically tested standby"

    def arguments(self) -> dict[str, Any]:
        return {"kind": "standby", "interval": self.interval, "first_test": self.first_test, **self.sources()}

    def can(self, *, new: bool) -> tuple[bool, bool]:
        return True, not new

    def _since_test(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many tests came before each age, and the time since the last of them or since age 0."""
        tests = np.maximum(np.ceil((t * (1 - _SAME_INSTANT) - self.first_test) / self.interval), 0)
        since = np.minimum(t - self.first_test - (tests - 1) * self.interval, self.interval)
        return tests, np.where(tests > 0, since, t)

    def _availability(self, values: Values, when: When) -> State:
        tests, since = self._since_test(np.asarray(when.t, float))
        unseen = _exponential(values["rate"] + ops.log(since))
        if "repair_rate" not in values or not tests.any():
            return unseen
        log_since = np.log(np.where(tests > 0, since, self.interval))
        found = self._found_by_test(values, np.maximum(tests - 1, 0))
        works, fails = _after(found, *self._passage(values, log_since))
        return ops.select(0.0, tests, works, unseen[0]), ops.select(0.0, tests, fails, unseen[1])

    def _passage(self, values: Values, log_time: Value) -> tuple[State, State]:
        """The state so long after a test, of a part that it found working, and of one that it left under repair."""
        failing, repair = values["rate"] + log_time, values["repair_rate"] + log_time
        log_slow = ops.minimum(failing, repair)
        slow = ops.exp(log_slow)
        overlap = _log_mean_decay(ops.exp(ops.maximum(failing, repair)) - slow) - slow
        # The chance of a repair and then another failure, as a share of that of the slower of the two alone.
        both = ops.log_difference(0.0, ops.minimum(overlap - _log_mean_decay(slow), -1e-100))
        down = ops.log_sum(-ops.exp(repair), ops.log_extreme_cdf(log_slow) + both)
        return _exponential(failing), (repair + overlap, down)

    def _found_by_test(self, values: Values, intervals: np.ndarray) -> State:
        """The state so many intervals after the first test, by repeated squaring of one interval's passage."""
        state = _exponential(values["rate"] + np.log(self.first_test))
        if not intervals.any():
            return state
        left, rows = np.unique(intervals, return_inverse=True) if intervals.ndim == 1 else (intervals, None)
        up, down = self._passage(values, np.log(self.interval))
        while True:
            left, odd = np.divmod(left, 2)
            works, fails = _after(state, up, down)
            state = ops.select(0.0, odd, works, state[0]), ops.select(0.0, odd, fails, state[1])
            if not left.any():
                return state if rows is None or left.size == 1 else (ops.take(state[0], rows), ops.take(state[1], rows))
            up, down = _after(up, up, down), _after(down, up, down)


@dataclass(frozen=True, eq=False)
class RepairableModel(MaintainedModel):
    @property
    def kind(self) -> str:
        return "repairable"

    def arguments(self) -> dict[str, Any]:
        return {"kind": "repairable", **self.sources()}

    def can(self, *, new: bool) -> tuple[bool, bool]:
        return (self.fixed("on_demand") != 1, self.fixed("on_demand") != 0) if new else (True, True)

    def _availability(self, values: Values, when: When) -> State:
        rate, repair, start = values["rate"], values["repair_rate"], values["on_demand"]
        # By each age the part either is as it started, or has forgotten that and is in its steady state.
        fresh, settled = _exponential(ops.log_sum(rate, repair) + when.log_t)
        return (
            ops.mix(fresh, ops.log_expit(-start), settled, ops.log_expit(repair - rate)),
            ops.mix(fresh, ops.log_expit(start), settled, ops.log_expit(rate - repair)),
        )


def _exponential(log_hazard: Value) -> State:
    return -ops.exp(log_hazard), ops.log_extreme_cdf(log_hazard)


def _after(state: State, if_up: State, if_down: State) -> State:
    """The two chances are scaled to add up to 1, so that rounding cannot grow over many intervals."""
    works, fails = (ops.mix(state[0], if_up[side], state[1], if_down[side]) for side in (0, 1))
    return ops.log_expit(works - fails), ops.log_expit(fails - works)


def _log_mean_decay(x: Value) -> Value:
    """ln((1 - e^-x) / x), which is smooth at 0."""
    log_x, small = ops.log(ops.maximum(x, 1e-4)), ops.minimum(x, 1e-3)
    return ops.select(x, 1e-3, small * (small / 24 - 0.5), ops.log_extreme_cdf(log_x) - log_x)
