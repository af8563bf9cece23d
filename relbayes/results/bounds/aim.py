"""Chooses the defaults for a bound on one node at one age: its parts take one whole failure, where it hurts most."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relbayes.assembly.defaults.tilts import Tilt, Wider
from relbayes.assembly.system import System
from relbayes.inference.melding import melding_of
from relbayes.models.ages_and_conditions import Conditions
from relbayes.priors.defaults import with_share
from relbayes.results.bounds.parts import Parts
from relbayes.results.bounds.stakes import Stakes
from relbayes.structure.nodes import Node, below, folded, walk

# What parts outside the node keep of their shares, where those would flatter it in the tests of a gate.
_RIVALS_KEEP = 0.1
_AGES_A_DOUBLING, _LEAST_POWER = 4, 0.1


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


class Aiming:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._system, self._sharing = parts, parts.system, parts.system.sharing
        self.stakes = Stakes(parts)
        self._defaulted: dict[Node, bool] = {}

    def has_defaults(self, node: Node) -> bool:
        def of_leaf(leaf: Node) -> bool:
            return any(block.defaulted for block in self._system.blocks_under(leaf))

        return not self._system.outdated and folded([node], of_leaf, any, self._defaulted)[0]

    def on_grid(self, ages: np.ndarray) -> np.ndarray:
        """Nearby ages share an aim, so that a curve needs few. The grid goes by the data, and so by no unit of time."""
        with np.errstate(divide="ignore"):
            return self._oldest * 2 ** (np.round(_AGES_A_DOUBLING * np.log2(ages / self._oldest)) / _AGES_A_DOUBLING)

    @functools.cached_property
    def _oldest(self) -> float:
        return max(self._sharing.exposure(name).oldest for name in self._sharing.parts) or 1.0

    def at(self, node: Node, age: float, conditions: Conditions) -> Aim:
        return self.over(node, [age], conditions)

    def over(self, node: Node, ages: Sequence[float], conditions: Conditions) -> Aim:
        """For the mean over these ages. A part takes the tilts of the age about which its stake is centred."""
        tree, keys = self._sharing.tree(node), self._sharing.keys
        by_age = [
            [self.stakes.of(name, age * tree.paces.get(name, 1.0), conditions) for name in tree.names] for age in ages
        ]
        before = np.array([self._parts.level(name).share if name in keys else 0.0 for name in tree.names])
        seen, step = np.moveaxis(np.array([[each[:2] for each in row] for row in by_age]), -1, 0)
        wanted, after = tree.next_failure(seen, step, before)
        so_far = np.cumsum(seen + step, axis=0)
        stakes = [by_age[row][part] for part, row in enumerate(np.argmax(so_far >= so_far[-1] / 2, axis=0))]
        seen, step = seen.mean(axis=0), step.mean(axis=0)
        unbelieved = self._unbelieved(node, tree.names)
        wanted, after = wanted * unbelieved, before + (after - before) * unbelieved
        shares = {tree.names[i]: float(after[i]) for i in np.flatnonzero(after > before) if tree.names[i] in keys}
        tilts = [
            dataclasses.replace(tilt, power=power)
            for stake, share, whole in zip(stakes, after, wanted, strict=True)
            for tilt in stake.tilts
            if (power := _power(tilt, share, whole, wanted.max()))
        ]
        if any(each.in_a_product for each in stakes):
            by_default = np.array([bool(self._sharing.parts[name].defaulted) for name in tree.names])
            for stake, part in zip(stakes, tree.redundancy(seen + step, by_default) * unbelieved, strict=True):
                if stake.in_a_product and part > _LEAST_POWER:
                    tilt = stake.in_a_product
                    tilts.append(dataclasses.replace(tilt, power=float(f"{tilt.power * part:.2g}")))
        inside = [name for name, whole in zip(tree.names, step * unbelieved, strict=True) if whole > 0]
        own = set(tree.names)
        for name in self._parts.rivals(inside):
            if name not in own:
                shares[name] = _RIVALS_KEEP * self._parts.level(name).share
        return Aim(tuple(shares.items()), tuple(tilts))

    def _unbelieved(self, node: Node, names: list[str]) -> np.ndarray:
        """A belief is a stated prior, so as far as its weight goes, the parts below it are left alone."""
        system, left = self._system, np.ones(len(names))
        for belief in system.active_beliefs:
            if (believed := system.node(belief.node)) in walk([node], below):
                under = np.isin(names, [block.name for block in system.blocks_under(believed)])
                left = np.where(under, np.minimum(left, 1 - belief.weight), left)
        return left


def _power(tilt: Tilt, share: float, wanted: float, most_wanted: float) -> float:
    """0 for a part that hardly bears on the bound. Rounding lets nearby ages share their draws."""
    fraction = wanted if isinstance(tilt, Wider) else share
    matters = wanted >= _LEAST_POWER * most_wanted > 0 and tilt.power * fraction >= _LEAST_POWER / 2 * most_wanted
    return float(f"{tilt.power * fraction:.2g}") if matters else 0.0
