"""Open-PSA expressions, as numbers, priors and shared values."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from scipy import special

from relbayes.errors import InputError
from relbayes.io.open_psa.document import Definition, Document, content
from relbayes.models.parameters.block import Given
from relbayes.models.parameters.shared import Product, Shared
from relbayes.priors import Beta, Gamma, LogNormal, Normal, Prior, Uniform
from relbayes.priors.truncated import Clipped

_MOST_NESTING = 100


def _lognormal(mean: float, factor: float, level: float | None = None) -> Prior:
    if level is None:
        return LogNormal(mean, factor)
    if not (mean > 0 and factor > 1 and 0.5 < level < 1):
        raise InputError("it needs a mean above 0, an error factor above 1 and a level between 0.5 and 1.")
    sigma = math.log(factor) / special.ndtri(level)
    return LogNormal(math.log(mean) - sigma**2 / 2, sigma)


_DEVIATES = {
    "lognormal-deviate": ((2, 3), _lognormal),
    "normal-deviate": ((2,), Normal),
    "uniform-deviate": ((2,), Uniform),
    "beta-deviate": ((2,), Beta),
    "gamma-deviate": ((2,), lambda shape, scale: Gamma(shape, 1 / scale if scale else 0)),
}
_SUPPORTED = ("float", "int", "parameter", "system-mission-time", "mul", "exponential", *_DEVIATES)


@dataclass(frozen=True, eq=False)
class _Deviate:
    prior: Prior
    owner: Definition


@dataclass(frozen=True)
class Expression:
    """A constant, times random deviates, times a power of the mission time; or 1 - exp(-that)."""

    constant: float
    deviates: tuple[_Deviate, ...] = ()
    timed: int = 0
    exponential: bool = False


class Expressions:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._parameters: dict[Definition, Expression] = {}
        self._probabilities: set[_Deviate] = set()
        self._shared: dict[_Deviate, Shared] = {}
        self._names = {each.name for each in document.definitions if each.kind != "parameter"}

    def read(self, element: Element, owner: Definition, depth: int = 0) -> Expression:
        tag = element.tag
        if tag not in _SUPPORTED:
            raise owner.unsupported(element, _SUPPORTED)
        if depth > _MOST_NESTING:
            raise owner.error(f"its value is defined by itself, or is nested more than {_MOST_NESTING} deep.")
        if tag in ("float", "int"):
            return Expression(_number(element, owner))
        if tag == "system-mission-time":
            return Expression(1.0, timed=1)
        if tag == "parameter":
            parameter = self._document.resolve(element, owner)
            if parameter not in self._parameters:
                self._parameters[parameter] = self.read(parameter.only_child(), parameter, depth + 1)
            return self._parameters[parameter]
        arguments = [self.read(child, owner, depth + 1) for child in content(element)]
        if any(each.exponential for each in arguments):
            raise owner.error(f"an <exponential> inside <{tag}> is not supported.")
        if tag in _DEVIATES:
            return Expression(1.0, (_Deviate(_prior(tag, arguments, owner), owner),))
        if len(arguments) != 2 and (tag == "exponential" or not arguments):
            raise owner.error(f"<{tag}> has {len(arguments)} arguments, and it needs 2.")
        if any(each.constant < 0 for each in arguments):
            raise owner.error(f"<{tag}> has a negative argument.")
        return Expression(
            math.prod(each.constant for each in arguments),
            tuple(deviate for each in arguments for deviate in each.deviates),
            sum(each.timed for each in arguments),
            tag == "exponential",
        )

    def read_probability(self, element: Element, owner: Definition) -> Expression:
        found = self.read(element, owner)
        if found.timed > found.exponential:
            raise owner.error("<system-mission-time> is supported only once, as the time of an <exponential>.")
        if not found.exponential and (found.constant < 0 or (found.constant > 1 and not found.deviates)):
            raise owner.error(f"its probability is {found.constant:g}, which is not between 0 and 1.")
        if not found.exponential and found.constant == 1 and len(found.deviates) == 1:
            self._probabilities.add(found.deviates[0])
        return found

    def given(self, expression: Expression) -> Given:
        """The rate of an event that ages, and else its probability. Read every expression before the first call."""
        hazard = expression.exponential and not expression.timed
        if not expression.deviates or not expression.constant:
            return -math.expm1(-expression.constant) if hazard else expression.constant
        if expression == dataclasses.replace(expression, constant=1.0, deviates=expression.deviates[:1]) and not hazard:
            (deviate,) = expression.deviates
            return self._as_shared(deviate) if deviate.owner.kind == "parameter" else self._clipped(deviate)
        return Product(expression.constant, tuple(map(self._as_shared, expression.deviates)), hazard)

    def _clipped(self, deviate: _Deviate) -> Prior:
        prior, upper = deviate.prior, 1.0 if deviate in self._probabilities else math.inf
        if not 0 < prior._mean() < upper:
            raise deviate.owner.error(f"the mean of its deviate is {prior._mean():g}, which is out of range.")
        return prior if prior._support[0] >= 0 and prior._support[1] <= upper else Clipped(prior, 0, upper)

    def _as_shared(self, deviate: _Deviate) -> Shared:
        if deviate not in self._shared:
            name, number = deviate.owner.name, 0
            while name in self._names:
                name = f"{deviate.owner.name} deviate {(number := number + 1)}"
            self._names.add(name)
            self._shared[deviate] = Shared(name, self._clipped(deviate))
        return self._shared[deviate]


def _number(element: Element, owner: Definition) -> float:
    text = element.get("value", "")
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or "_" in text:
        raise owner.error(f"<{element.tag}> has the value {text!r}, which is not a number.")
    return number


def _prior(tag: str, arguments: list[Expression], owner: Definition) -> Prior:
    counts, make = _DEVIATES[tag]
    if len(arguments) not in counts or any(each.deviates or each.timed for each in arguments):
        raise owner.error(f"<{tag}> needs {' or '.join(map(str, counts))} arguments, all of them constant.")
    try:
        return make(*(each.constant for each in arguments))  # type: ignore[operator]
    except InputError as error:
        raise owner.error(f"<{tag}>: {error}") from None
