"""What aiming needs to know of each part of a posterior. It is worked out once."""

from __future__ import annotations

import functools
from collections import Counter, defaultdict

from relbayes.assembly.attachment import Attachment
from relbayes.assembly.ensemble import Ensemble
from relbayes.results.bounds.levels import Level

# The standard deviation of a log hazard that about three failures fix.
_LOOSE = 0.6


class Parts:
    def __init__(self, draws: Ensemble) -> None:
        self.draws, self.system = draws, draws.system
        self.level = functools.cache(functools.partial(Level.of, draws))
        self.is_free = functools.cache(self._is_free)
        self._rivals = functools.cache(self._rivals_in)

    def _is_free(self, name: str) -> bool:
        """Whether the part's share of a failure is all the failure that it is known to have."""
        sharing = self.system.sharing
        if name not in sharing.keys or sharing.exposure(name).failures >= 0.5:
            return False
        return bool(self.level(name).log_hazard.std() > _LOOSE)

    def is_hidden(self, name: str) -> bool:
        """Whether redundancy or a belief makes the part's posterior unlike a gamma."""
        return self.system.sharing.direct(name) < 1 or self.system.blocks[name] in self.system.believed

    @functools.cached_property
    def evidence(self) -> tuple[dict[str, list[Attachment]], dict[str, list[Attachment]]]:
        """By part: the evidence on it alone, and that which it has jointly with others."""
        alone: dict[str, list[Attachment]] = defaultdict(list)
        joint: dict[str, list[Attachment]] = defaultdict(list)
        for each in self.system.active:
            names = each.block_names(self.system) & self.system.sharing.parts.keys()
            for name in names:
                (joint if len(names) > 1 else alone)[name].append(each)
        return alone, joint

    @functools.cached_property
    def blamed(self) -> dict[str, set[Attachment]]:
        """By part, the joint evidence that holds failures which it may have caused."""
        records = {each: each.rows.record() for each in set().union(*self.evidence[1].values())}
        failing = {each for each, record in records.items() if record.failed.any() or record.value is not None}
        return {name: found for name, sets in self.evidence[1].items() if (found := failing.intersection(sets))}

    def suspects(self, name: str) -> int:
        """The fewest parts, this one among them, that could have caused some failure."""
        return min(self._suspects[each] for each in self.blamed[name])

    @functools.cached_property
    def _suspects(self) -> Counter[Attachment]:
        return Counter(each for sets in self.blamed.values() for each in sets)

    def rivals(self, names: list[str]) -> list[str]:
        """The free parts whose shares would flatter these parts in a test of a gate.

        A rival in series takes the blame for the gate's failures, and a redundant one hands on the credit for its
        successes. A part that other failures may be due to is no rival.
        """
        sharing, joint = self.system.sharing, self.evidence[1]
        contested = set().union(*(self.blamed.get(name, ()) for name in names))
        hiding = set().union(*(joint.get(name, ()) for name in names if sharing.direct(name) < 1))
        return self._rivals(frozenset(contested), frozenset(hiding))

    def _rivals_in(self, contested: frozenset[Attachment], hiding: frozenset[Attachment]) -> list[str]:
        sharing, joint = self.system.sharing, self.evidence[1]
        return [
            name
            for name in sharing.keys
            if (name in self.blamed or (not hiding.isdisjoint(joint.get(name, ())) and sharing.direct(name) < 1))
            and self.blamed.get(name, set()) <= contested
            and self.is_free(name)
        ]
