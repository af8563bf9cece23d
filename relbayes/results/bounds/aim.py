"""Chooses the defaults for a bound on one node at one age: its parts take one whole failure, where it hurts most."""

from __future__ import annotations

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relbayes.inference.melding import melding_of
from relbayes.models.curves import Curves
from relbayes.models.exposure import Exposure
from relbayes.models.system import System
from relbayes.models.tilts import MovedFailure, OneMoreFailure, Probe, Tilt, Wider
from relbayes.models.when import Conditions, When
from relbayes.numeric import ops
from relbayes.priors.defaults import with_share
from relbayes.results.bounds.parts import Parts
from relbayes.results.ensemble import Ensemble
from relbayes.structure.nodes import Node, walk

# What parts outside the node keep of their shares, where they would otherwise take the blame for a gate's failures.
_RIVALS_KEEP = 0.1
# In posterior standard deviations: the most that a fraction of a failure moves a part. Set by `benchmarks.coverage`.
_PRODUCT_SHIFT, _FIXED_SHIFT = 0.5, 0.3
_AGES_A_DOUBLING, _FEW_DRAWS, _LEAST_POWER = 4, 200, 0.1


@dataclass(frozen=True)
class Aim:
    """How the aimed defaults differ from the study's."""

    #: By part, the new share of a failure.
    shares: tuple[tuple[str, float], ...] = ()
    tilts: tuple[Tilt, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.shares or self.tilts)

    def applied(self, system: System) -> System:
        if not self:
            return system
        priors, keys = dict(system.defaults.priors), system.sharing.keys
        priors |= {(name, keys[name]): with_share(priors[name, keys[name]], share) for name, share in self.shares}
        held = dataclasses.replace(system.defaults, priors=priors)
        aimed = System(system.description, system.solver, held=held, tilts=self.tilts)
        # A belief is melded with the study's own priors, and the aim comes on top of that.
        melding_of(system)
        aimed.kept = system.kept
        return aimed


class _Outlook(NamedTuple):
    """A part's hazard by its failures so far, what one more would add, and the tilts that go with a whole one."""

    seen: float
    step: float = 0.0
    tilts: tuple[Tilt, ...] = ()
    #: The tilt that the part takes if it is redundant.
    in_a_product: Tilt | None = None


class Aiming:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._system, self._sharing = parts, parts.system, parts.system.sharing
        self._known: dict[tuple, _Outlook] = {}

    def has_defaults(self, node: Node) -> bool:
        blocks = self._system.blocks_under(node)
        return not self._system.outdated and any(block.defaulted for block in blocks)

    def on_grid(self, ages: np.ndarray) -> np.ndarray:
        """Nearby ages share an aim, so that a curve needs few. The grid goes by the data, and so by no unit of time."""
        with np.errstate(divide="ignore"):
            return self._oldest * 2 ** (np.round(_AGES_A_DOUBLING * np.log2(ages / self._oldest)) / _AGES_A_DOUBLING)

    @functools.cached_property
    def _oldest(self) -> float:
        return max(self._sharing.exposure(name).oldest for name in self._sharing.parts) or 1.0

    def at(self, node: Node, age: float, conditions: Conditions) -> Aim:
        tree, keys = self._sharing.tree(node), self._sharing.keys
        outlooks = [self.outlook(name, age, conditions) for name in tree.names]
        before = np.array([self._parts.level(name).share if name in keys else 0.0 for name in tree.names])
        seen, step = np.array([each[:2] for each in outlooks]).T
        wanted, after = tree.next_failure(seen, step, before)
        unbelieved = self._unbelieved(node, tree.names)
        wanted, after = wanted * unbelieved, before + (after - before) * unbelieved
        shares = {tree.names[i]: float(after[i]) for i in np.flatnonzero(after > before) if tree.names[i] in keys}
        tilts = [
            dataclasses.replace(tilt, power=power)
            for outlook, share, whole in zip(outlooks, after, wanted, strict=True)
            for tilt in outlook.tilts
            if (power := _power(tilt, share, whole, wanted.max()))
        ]
        if any(each.in_a_product for each in outlooks):
            by_default = np.array([bool(self._sharing.parts[name].defaulted) for name in tree.names])
            for outlook, part in zip(outlooks, tree.redundancy(seen + step, by_default) * unbelieved, strict=True):
                if outlook.in_a_product and part > _LEAST_POWER:
                    tilt = outlook.in_a_product
                    tilts.append(dataclasses.replace(tilt, power=float(f"{tilt.power * part:.2g}")))
        inside = [name for name, whole in zip(tree.names, step * unbelieved, strict=True) if whole > 0]
        for name in self._parts.rivals(inside):
            if name not in tree.names:
                shares[name] = _RIVALS_KEEP * self._parts.level(name).share
        return Aim(tuple(shares.items()), tuple(tilts))

    def _unbelieved(self, node: Node, names: list[str]) -> np.ndarray:
        """A belief is a stated prior, so as far as its weight goes, the parts below it are left alone."""
        system, left = self._system, np.ones(len(names))
        for belief in system.active_beliefs:
            if (believed := system.node(belief.node)) in walk([node]):
                under = np.isin(names, [block.name for block in system.blocks_under(believed)])
                left = np.where(under, np.minimum(left, 1 - belief.weight), left)
        return left

    def outlook(self, name: str, age: float, conditions: Conditions) -> _Outlook:
        part = self._sharing.parts[name]
        own = {each.name: conditions[each.name] for each in part.effects.covariates}
        age = age if part.ages(self._system) else 0.0
        key = name, age, *(column[0] for column in own.values())
        if key not in self._known:
            with np.errstate(all="ignore"):
                find = self._with_share if name in self._sharing.keys else self._without_share
                self._known[key] = find(name, When.at(np.array([age]), own))
        return self._known[key]

    def _without_share(self, name: str, when: When) -> _Outlook:
        draws, tests = self._parts.draws, self._sharing.exposure(name)
        curves = draws.curves(nodes=[self._system.nodes[name]])
        log_hazard = np.ravel(Probe.at(name, when).log_hazard(curves))
        hazard = np.minimum(np.exp(log_hazard), 3.0)
        if name not in self._sharing.unshared:
            return _Outlook(float(hazard.mean()), in_a_product=self._in_a_product(name, when, log_hazard, 0.0))
        tilt = OneMoreFailure(name, 1.0, Probe.of(name, tests) if tests.watched else Probe.at(name, when))
        weight = np.exp(np.ravel(tilt.log_weight(curves)))
        step = weight @ hazard / weight.sum() - hazard.mean() if weight.any() else 0.0
        # A pool draws the extra failure towards its other members, so it is asked to let them differ more.
        spreads = [(pool, *pool.spread(self._system.experience(pool.name))) for pool in self._sharing.pools(name)]
        wider = (Wider(name, 1.0, pool.name, key, sign) for pool, key, sign in spreads if key in pool.defaulted)
        return _Outlook(float(hazard.mean()), max(float(step), 0.0), (tilt, *wider, *self._wider(name, when, curves)))

    def _with_share(self, name: str, when: When) -> _Outlook:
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
        step = float(np.exp(min(np.quantile(log_step, 0.5, method="lower"), 0.0)))
        return _Outlook(failures * step, step, tilts, in_a_product)

    def _wider(self, name: str, when: When, curves: Curves) -> tuple[Tilt, ...]:
        """A test in which most units fail ends at its last failure, so its lives look more alike than they are.

        That flatters any age short of the furthest that the tests went. At a power of 1 the prior is flat in location
        and log spread, for which a bound from a complete sample is exact.
        """
        part, tests = self._sharing.parts[name], self._sharing.exposure(name)
        if not (part.spread and part.spread[0] in part.defaulted and tests.timed):
            return ()
        asked, tested = (part.state(curves, each)[1] for each in (when, When.at(tests.age, tests.conditions)))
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


def _power(tilt: Tilt, share: float, wanted: float, most_wanted: float) -> float:
    """0 for a part that hardly bears on the bound. Rounding lets nearby ages share their draws."""
    fraction = wanted if isinstance(tilt, Wider) else share
    matters = wanted >= _LEAST_POWER * most_wanted > 0 and tilt.power * fraction >= _LEAST_POWER / 2 * most_wanted
    return float(f"{tilt.power * fraction:.2g}") if matters else 0.0
