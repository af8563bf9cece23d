"""A digest of the evidence that bears on a block, from which its default priors take their scale."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from relbayes.errors import InputError
from relbayes.models.when import Conditions
from relbayes.numeric.laws import Law
from relbayes.priors.anchor import Anchor
from relbayes.priors.base import Prior
from relbayes.priors.defaults import ByReliability
from relbayes.text import with_unit


@dataclass(frozen=True)
class Record:
    """One set of evidence, row by row: how many units are known to have reached an age, or failed by it."""

    age: np.ndarray
    reached: np.ndarray
    failed: np.ndarray
    units: float
    #: The greatest age that the evidence speaks of.
    horizon: float
    conditions: Conditions = field(default_factory=dict)
    #: Measured values, where the rows have them, and the unit that each was taken on.
    value: np.ndarray | None = None
    unit: np.ndarray | None = None


@dataclass(frozen=True)
class Sample:
    age: np.ndarray
    value: np.ndarray
    unit: np.ndarray


@dataclass(frozen=True)
class Experience:
    name: str
    #: Evidence on the part itself and its copies, on gates above them, and anywhere in the study.
    own: Sequence[Record]
    above: Sequence[Record]
    anywhere: Sequence[Record]
    #: The part's share of the system's default prior. It needs the diagram, so it waits until it is wanted.
    share: Callable[[], Prior]
    #: For a pool: the rough centre and spread of each member's link value.
    members: Callable[[], list[tuple[float, float]]]
    time_unit: str | None

    def has_rough_members(self) -> bool:
        try:
            return bool(self.members())
        except InputError:
            return False

    @property
    def failures(self) -> float:
        return sum(float(record.failed.sum()) for record in self.own)

    @property
    def failed_logit(self) -> float:
        """Roughly the logit of the fraction that has failed at the typical age."""
        units = sum(record.units for record in self.own)
        return float(min(np.log((self.failures + 0.5) / (max(units - self.failures, 0) + 0.5)), 0.0))

    @property
    def horizon(self) -> float | None:
        return max((record.horizon for record in (*self.own, *self.above)), default=None)

    @functools.cached_property
    def own_age(self) -> float | None:
        return _typical_age(self.own)

    @functools.cached_property
    def any_age(self) -> float | None:
        return self.own_age or _typical_age(self.above) or _typical_age(self.anywhere)

    def typical_age(self, key: str) -> float:
        if self.any_age is None:
            raise InputError(
                f"{self.name}.{key} has no prior, and the evidence has no age above 0 from which a default could "
                f"take its scale. Give {key}= a prior or a number, or attach evidence with ages."
            )
        return self.any_age

    def age_spread(self, key: str) -> float:
        for records in (self.own, self.above):
            ages = np.unique(np.concatenate([[], *(record.age for record in records)]))
            if ages.size > 1:
                return float(ages.std())
        return self.typical_age(key) / 2

    def conditions(self, name: str) -> np.ndarray:
        """Every row's value of one condition."""
        columns = [record.conditions[name] for record in (*self.own, *self.above) if name in record.conditions]
        return np.concatenate(columns) if columns else np.empty(0)

    @functools.cached_property
    def sample(self) -> Sample | None:
        """The block's own readings or measurements, with the units of different sets kept apart."""
        ages, values, units, first = [], [], [], 0
        for record in self.own:
            if record.value is not None and record.unit is not None:
                ages.append(record.age)
                values.append(record.value)
                units.append(record.unit + first)
                first += record.unit.max() + 1
        return Sample(*map(np.concatenate, (ages, values, units))) if ages else None

    def by_reliability(self, law: Law, age: float | None, middle: Mapping[str, float]) -> Prior:
        """The default that gives the part its share at one age, or at every age if it does not age."""
        words = "reliability" if age is None else f"reliability at age {with_unit(age, self.time_unit)}"
        return ByReliability(words, self.share(), law, Anchor.at(age or 0.0, middle))


def _typical_age(records: Sequence[Record]) -> float | None:
    """The geometric mean of the ages that units reached.

    A default prior counts as one more unit that reached this age, so it never outweighs a unit of the data.
    """
    if not records:
        return None
    age, reached, failed = (np.concatenate([getattr(r, c) for r in records]) for c in ("age", "reached", "failed"))
    rows = (age > 0) & (reached > 0)
    if rows.any():
        return float(np.exp(np.average(np.log(age[rows]), weights=reached[rows])))
    rows = (age > 0) & (failed > 0)
    return float(age[rows].min() / 100) if rows.any() else None
