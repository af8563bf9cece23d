"""What a column can be for, and how well a heading fits that."""

from __future__ import annotations

import enum
import functools
from dataclasses import dataclass

from relbayes.io.tables.column import Column
from relbayes.io.tables.heading import COUNTERS, Heading, vocabulary, words_of

#: The things that are tested. They say whose life or tally it is, and do not change its meaning.
THING = vocabulary(
    "unit item part piece component system subsystem assembly equipment asset machine device product specimen sample "
    "vehicle aircraft truck car engine motor pump valve seal bearing fan compressor turbine generator gearbox "
    "transformer battery cell board module chip sensor relay switch capacitor drive disk lamp bulb laser cable tube "
    "missile round spring belt tool coupon"
)
THINGS = frozenset(f"{word}s" for word in THING) | vocabulary("batteries assemblies switches gearboxes")


class Holds(enum.Enum):
    TIMES = enum.auto()
    #: Times that place a row, and that a total does not add up.
    AGES = enum.auto()
    TALLIES = enum.auto()
    VALUES = enum.auto()
    STATES = enum.auto()
    LABELS = enum.auto()
    DATES = enum.auto()
    ANYTHING = enum.auto()


class Fit(enum.IntEnum):
    NONE = 0
    #: Taken only if the reader cannot do without the role.
    LAST_RESORT = 1
    SPARE = 2
    #: It has a telling word among others that are strange, or among others that are all understood.
    LOOSE = 3
    UNDERSTOOD = 4
    #: One of the usual names, with something strange in brackets or without.
    NAMED_LOOSELY = 5
    NAMED = 6


@dataclass(frozen=True)
class Role:
    holds: Holds
    #: Whole names, separated by commas.
    names: str = ""
    #: Words that mark a longer name, words that may stand beside them, and words that mark a second choice.
    marks: str = ""
    beside: str = ""
    spare: str = ""
    #: Whether yes and no may stand for its numbers.
    may_be_worded: bool = False

    @functools.cached_property
    def _names(self) -> set[tuple[str, ...]]:
        return {words_of(name) for name in self.names.split(",") if name}

    @functools.cached_property
    def _known(self) -> frozenset[str]:
        own = vocabulary(f"{self.marks} {self.beside} {self.spare}").union(*self._names)
        return own | THING | THINGS | COUNTERS | {"total"}

    @property
    def is_timed(self) -> bool:
        return self.holds in (Holds.TIMES, Holds.AGES)

    @property
    def is_numeric(self) -> bool:
        return self.is_timed or self.holds in (Holds.TALLIES, Holds.VALUES)

    def strange(self, heading: Heading) -> list[str]:
        """What the heading says that this role does not explain."""
        if heading.whole in self._names or self.holds in (Holds.VALUES, Holds.LABELS):
            return []
        found = [word for word in heading.words if word not in self._known]
        found += [heading.unit] if heading.unit and not self.is_timed and self.holds is not Holds.DATES else []
        found += [f"{code}={meaning}" for code, meaning in heading.codes.items() if self.holds is not Holds.STATES]
        return found or ["a rate or a percentage"] * heading.is_share

    def fit(self, heading: Heading) -> Fit:
        fit = self._fit_of_words(heading)
        is_other = heading.is_foreign or heading.is_share or (self.holds is Holds.TALLIES and heading.has_plain_unit)
        if is_other and fit and (self.holds is not Holds.VALUES or heading.is_foreign) and self.is_numeric:
            return Fit.LAST_RESORT
        return min(fit, Fit.LOOSE) if heading.is_cumulative else fit

    def _fit_of_words(self, heading: Heading) -> Fit:
        is_clear, bare = not self.strange(heading), heading.bare
        if heading.whole in self._names or bare in self._names:
            return Fit.NAMED if is_clear else Fit.NAMED_LOOSELY
        uncounted = tuple(word for word in bare if word not in COUNTERS)
        # "Test count" is a number of tests, and "Test no" is the number of one.
        is_counted = bool(bare) and (bare[0] in COUNTERS or bare[-1] in ("count", "qty", "quantity"))
        is_extended = is_clear and any(len(name) > 1 and name == bare[: len(name)] for name in self._names)
        if is_extended and self.holds is Holds.AGES:
            return Fit.UNDERSTOOD
        if set(bare) & vocabulary(self.marks) or (uncounted in self._names and is_counted):
            return Fit.UNDERSTOOD if is_clear else Fit.LOOSE
        # Alone, "Week" may be an age that places a row, but it is hardly a life or an exposure.
        has_unit = heading.unit and (self.holds is Holds.AGES or (self.is_timed and heading.has_plain_unit))
        if not vocabulary(self.spare).isdisjoint(heading.words) or (self.spare and has_unit):
            return Fit.SPARE if is_clear else Fit.LAST_RESORT
        return Fit.LOOSE if heading.words in self._names and not heading.unit else Fit.NONE

    def fit_of(self, column: Column) -> Fit:
        """By its heading and its cells. A usual name stands whatever its cells, so that a fault in them is named."""
        if not (fit := self.fit(column.heading)) or self.holds is Holds.ANYTHING:
            return fit
        if (self.holds is Holds.DATES) != column.is_dated:
            return Fit.NONE
        if fit >= Fit.NAMED_LOOSELY or not column.sample:
            return fit
        if self.holds is Holds.STATES:
            return Fit.NONE if column.is_numeric and (column.values > 9).any() else fit
        return Fit.NONE if self.is_numeric and not (column.has_amounts or self.may_be_worded) else fit
