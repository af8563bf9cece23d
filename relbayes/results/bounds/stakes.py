"""What one more failure would do to one part, at the age and in the conditions of a question."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from relbayes.assembly.curves import Curves
from relbayes.assembly.defaults.tilts import MovedFailure, OneMoreFailure, Probe, Tilt, Wider
from relbayes.assembly.ensemble import Ensemble
from relbayes.models.ages_and_conditions import Conditions, When
from relbayes.models.digest.exposure import Exposure
from relbayes.models.maintained import MaintainedModel
from relbayes.numeric import ops
from relbayes.results.bounds.parts import Parts

# In posterior standard deviations: the most that a fraction of a failure moves a part. Set by `benchmarks.coverage`.
_PRODUCT_SHIFT, _FIXED_SHIFT = 0.5, 0.3
_FEW_DRAWS, _LOG_NO_RATE = 200, -600.0


class Stake(NamedTuple):
    """A part's hazard by its failures so far, what one more would add, and the tilts that go with a whole one."""

    seen: float
    step: float = 0.0
    tilts: tuple[Tilt, ...] = ()
    #: The tilt that the part takes if it is redundant.
    in_a_product: Tilt | None = None


class Stakes:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._system, self._sharing = parts, parts.system, parts.system.sharing
        self._known: dict[tuple, Stake] = {}

    def of(self, name: str, age: float, conditions: Conditions) -> Stake:
        part = self._sharing.parts[name]
        own = {each.name: conditions[each.name] for each in part.effects.covariates}
        age = age if part.ages else 0.0
        key = name, age, *(column[0] for column in own.values())
        if key not in self._known:
            with np.errstate(all="ignore"):
                find = self._with_share if name in self._sharing.keys else self._without_share
                self._known[key] = find(name, When.at(np.array([age]), own))
        return self._known[key]

    def _without_share(self, name: str, when: When) -> Stake:
        draws, tests = self._parts.draws, self._sharing.exposure(name)
        curves = draws.curves(nodes=[self._system.nodes[name]])
        log_hazard = np.ravel(Probe.at(name, when).log_hazard(curves))
        hazard = np.minimum(np.exp(log_hazard), 3.0)
        if name not in self._sharing.unshared:
            return Stake(float(hazard.mean()), in_a_product=self._in_a_product(name, when, log_hazard, 0.0))
        tilt = OneMoreFailure(name, 1.0, Probe.of(name, tests) if tests.watched else Probe.at(name, when))
        weight = np.exp(np.ravel(tilt.log_weight(curves)))
        step = weight @ hazard / weight.sum() - hazard.mean() if weight.any() else 0.0
        # A pool draws the extra failure towards its other members, so it is asked to let them differ more.
        spreads = [(pool, *pool.spread(self._system.experience(pool.name))) for pool in self._sharing.pools(name)]
        wider = (Wider(name, 1.0, pool.name, key, sign) for pool, key, sign in spreads if key in pool.defaulted)
        return Stake(float(hazard.mean()), max(float(step), 0.0), (tilt, *wider, *self._wider(name, when, curves)))

    def _with_share(self, name: str, when: When) -> Stake:
        tests, draws = self._sharing.exposure(name), self._parts.draws
        values = self._parts.level(name).at(math.log((tests.failures + 1) / (tests.units + 1)))
        few = slice(None, None, max(draws.size // _FEW_DRAWS, 1))
        curves = Ensemble(self._system, {name: values}, draws.size).curves(few)
        log_hazard, failures = Probe.at(name, when).log_hazard(curves), tests.failures
        log_step, tilts = log_hazard - math.log(failures + 1), self._wider(name, when, curves)
        in_a_product = self._in_a_product(name, when, log_hazard, (failures + 1) ** -0.5)
        if nearest := self._nearest_tests(name, tests, when):
            rows, fixed = nearest
            moved = MovedFailure(name, 1.0, Probe.of(name, tests), Probe.of(name, tests, rows))
            if fixed:  # A whole failure in tests that could hardly give one would bend the curve.
                power = _FIXED_SHIFT / max(float(np.std(moved.log_weight(curves))), _FIXED_SHIFT)
                moved = dataclasses.replace(moved, power=power)
            else:
                log_step, failures = log_step - moved.log_weight(curves), float(tests.failed[rows].sum())
            tilts = (moved, *tilts)
        floor, part = 0.0, self._sharing.parts[name]
        if isinstance(part, MaintainedModel):  # A failure to start owes nothing to the rate.
            log_floor = ops.log_hazard(*part.state({**curves.values[name], "rate": _LOG_NO_RATE}, when))
            log_step = ops.log_difference(log_hazard, log_floor) - math.log(failures + 1)
            floor = float(np.median(np.exp(np.minimum(log_floor, 1.0))))
        step = float(np.exp(min(np.quantile(log_step, 0.5, method="lower"), 0.0)))
        return Stake(floor + failures * step, step, tilts, in_a_product)

    def _wider(self, name: str, when: When, curves: Curves) -> tuple[Tilt, ...]:
        """A test in which most units fail ends at its last failure, so its lives look more alike than they are.

        That flatters any age short of the furthest that the tests went. At a power of 1 the prior is flat in location
        and log spread, for which a bound from a complete sample is exact.
        """
        part, tests = self._sharing.parts[name], self._sharing.exposure(name)
        if not (part.spread and part.spread[0] in part.defaulted and tests.timed):
            return ()
        asked, tested = (curves.part_state(part, each)[1] for each in (when, When.at(tests.age, tests.conditions)))
        within = np.mean(np.ravel(asked) <= np.max(tested, axis=-1)) > 0.5
        return (Wider(name, tests.failures / tests.units, name, *part.spread),) if within else ()

    def _in_a_product(self, name: str, when: When, log_hazard: np.ndarray, of_level: float) -> Tilt | None:
        """A bound on a product of chances is optimistic even if that on each is exact, as their logs are skewed.

        A whole failure each mends that where only a level is unknown. Otherwise a fraction of one, at the age asked
        about, moves each part by a fraction of its standard deviation. `of_level` is that of a level held fixed.
        """
        part = self._sharing.parts[name]
        measured = self._system.experience(name).sample is not None
        if not (set(part.defaulted) - {self._sharing.keys.get(name)} and (measured or name in self._sharing.keys)):
            return None
        spread = np.std(ops.log_extreme_cdf(log_hazard + of_level * np.resize([-1, 1], np.shape(log_hazard))))
        return OneMoreFailure(name, min(_PRODUCT_SHIFT / spread, 1.0), Probe.at(name, when)) if spread > 0 else None

    def _nearest_tests(self, name: str, tests: Exposure, when: When) -> tuple[np.ndarray, bool] | None:
        """The rows most like the question, and whether failures in the others already fix the hazard in these."""
        part = self._sharing.parts[name]
        tested, asked = (part.effects.features(each) for each in (tests.conditions, when.conditions))
        if part.ageing_key(self._system.experience(name)) in part.defaulted and not tests.timed:
            if not part.spread:
                tested["age"], asked["age"] = tests.age, when.t
            elif tests.failures and when.t[0]:
                tested["age"], asked["age"] = np.log(tests.age), when.log_t
        keys = [key for key, x in tested.items() if key in (*part.defaulted, "age") and x.size and np.ptp(x)]
        if not keys or not tests.watched:
            return None
        places = np.column_stack([(tested[key] - asked[key]) / np.ptp(tested[key]) for key in keys])
        nearest = places[np.square(places).sum(axis=1).argmin()]
        rows = (places == nearest).all(axis=1)
        others = places[~rows & (tests.failed > 0)] - nearest
        rank = functools.partial(np.linalg.matrix_rank, tol=1e-9)
        fixed = len(others) > 0 and rank(others) == rank(others - others[0])
        return (rows, fixed) if tests.reached[rows].any() else None
