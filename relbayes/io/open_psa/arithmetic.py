"""Numerical and Boolean operations: all of them on constants, and otherwise those that stay exact."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import operator
import statistics
from collections import Counter
from collections.abc import Callable, Sequence

from relbayes.errors import InputError
from relbayes.io.open_psa.terms import Expression, Law, Term
from relbayes.io.open_psa.units import Clock, Unit

_MOST_DEVIATES = 100


def _modulo(first: float, second: float) -> float:
    if min(first, second) < 0 or first % 1 or second % 1:
        raise InputError("it is supported only for whole numbers from 0 up, since tools differ on the rest.")
    return first % second


_FUNCTIONS = ("acos", "asin", "atan", "cos", "cosh", "log", "log10", "sin", "sinh", "tan", "tanh")
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
_ON_NUMBERS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _FUNCTIONS},
    "pi": lambda: math.pi,
    "not": operator.not_,
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
}
_ON_LIKE_UNITS: dict[str, Callable[..., float]] = {
    **{tag: getattr(operator, name) for tag, name in _COMPARISONS.items()},
    "abs": abs,
    "ceil": math.ceil,
    "floor": math.floor,
    "mod": _modulo,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
}
#: Each one's number of arguments, or None for one or more.
OPERATIONS: dict[str, int | None] = {
    **dict.fromkeys(("add", "sub", "mul", "div", "min", "max", "mean", "and", "or")),
    **dict.fromkeys(("neg", "abs", "ceil", "floor", "exp", "sqrt", "not", *_FUNCTIONS), 1),
    **dict.fromkeys(("pow", "mod", *_COMPARISONS), 2),
    "pi": 0,
}


def operate(tag: str, arguments: Sequence[Expression], clock: Clock) -> Expression:
    if tag == "sub" and len(arguments) == 2 and _is_one(arguments[0]) and (rest := _one_minus(arguments[1], clock)):
        return rest
    terms = only_terms(arguments)
    if tag == "neg":
        return terms[0].times(-1)
    if tag == "mul":
        return product(terms)
    if tag == "div":
        return _quotient(terms)
    if tag in ("pow", "sqrt"):
        return _power(terms[0], 0.5 if tag == "sqrt" else constant_of(terms[1].on(clock), "its exponent"))
    if tag == "exp":
        return _exp(terms[0].on(clock))
    if tag in _ON_NUMBERS:
        return Term(float(_ON_NUMBERS[tag](*(constant_of(each.on(clock), "its arguments") for each in terms))))
    terms, unit = in_one_unit(terms, clock)
    if tag in ("add", "sub", "mean"):
        return _sum(tag, terms, unit)
    value = float(_ON_LIKE_UNITS[tag](*(constant_of(each, "its arguments") for each in terms)))
    return Term(value) if tag in _COMPARISONS else Term(value, unit=unit)


def only_terms(arguments: Sequence[Expression]) -> list[Term]:
    terms = [each for each in arguments if isinstance(each, Term)]
    if len(terms) < len(arguments):
        raise InputError(
            "it cannot be represented exactly, since it holds a built-in, an <exp> or a difference that is uncertain "
            "or depends on the mission time. Combine such events with gates."
        )
    return terms


def constant_of(expression: Expression, what: str) -> float:
    if not (isinstance(expression, Term) and expression.fixed):
        raise InputError(f"{what} must be constant. A deviate or the mission time there cannot be represented exactly.")
    return expression.constant


def product(terms: Sequence[Term]) -> Term:
    deviates = tuple(itertools.chain.from_iterable(each.deviates for each in terms))
    if len(deviates) > _MOST_DEVIATES:
        raise InputError(f"it multiplies more than {_MOST_DEVIATES} deviates.")
    unit = functools.reduce(operator.mul, (each.unit_as_factor for each in terms))
    return Term(math.prod(each.constant for each in terms), deviates, sum(each.timed for each in terms), unit)


def in_one_unit(terms: Sequence[Term], clock: Clock) -> tuple[list[Term], Unit]:
    units = [each.unit for each in terms if each.unit.stated]
    if not units:
        return list(terms), Unit()
    if not any(unit.power for unit in units):
        return [each.on(clock) for each in terms], Unit()
    has_bare = any(each.constant and not each.unit.stated for each in terms)
    if len({unit.powers for unit in units}) == 1:
        clean = not has_bare and all(unit.bare == 1 for unit in units)
        if has_bare and (units[0].fit or units[0].years):
            clock.admit_bare(units)
        return list(terms), dataclasses.replace(units[0], bare=1.0 if clean else math.nan)
    powers = {unit.power for unit in units if unit.bare == 1} or {0}
    if len(powers) > 1:
        raise InputError(f"its arguments are in {' and '.join(dict.fromkeys(map(str, units)))}, which do not match.")
    (power,) = powers
    if has_bare and power:
        clock.admit_bare(units)
    return [each.on(clock, power) for each in terms], clock.unit**power


def _is_one(expression: Expression) -> bool:
    return isinstance(expression, Term) and expression.fixed and expression.constant == 1 and not expression.unit.stated


def _one_minus(expression: Expression, clock: Clock) -> Expression | None:
    if isinstance(expression, Law):
        if expression.kind == "complement":
            return expression.arguments["reliability"]
        opposite = {"hazard": "survival", "survival": "hazard"}.get(expression.kind)
        return Law(opposite, expression.arguments) if opposite else None
    if expression.rest is not None:
        return Term(expression.rest, rest=expression.constant)
    if expression.deviates and not expression.timed and expression.constant > 0:
        return Law("complement", {"reliability": expression.on(clock)})
    return None


def _sum(tag: str, terms: Sequence[Term], unit: Unit) -> Term:
    counted = [each for each in terms if each.constant] or terms[:1]
    if any(
        (Counter(each.deviates), each.timed) != (Counter(counted[0].deviates), counted[0].timed) for each in counted
    ):
        raise InputError(
            "a sum or difference with a deviate or the mission time cannot be represented exactly, unless its terms "
            "are multiples of one another. Make each term an event, and join them with a gate."
        )
    values = [-each.constant if tag == "sub" and index else each.constant for index, each in enumerate(terms)]
    total = statistics.fmean(values) if tag == "mean" else math.fsum(values)
    return Term(total, counted[0].deviates, counted[0].timed, unit)


def _quotient(terms: Sequence[Term]) -> Term:
    result = terms[0]
    for each in terms[1:]:
        if each.deviates:
            raise InputError("division by a deviate cannot be represented exactly. Give the deviate of the quotient.")
        value, unit = result.constant / each.constant, result.unit_as_factor * each.unit_as_factor**-1
        result = Term(value, result.deviates, result.timed - each.timed, unit)
    return result


def _power(base: Term, exponent: float) -> Term:
    if base.deviates:
        if exponent % 1 or not 1 <= exponent <= _MOST_DEVIATES:
            raise InputError("a power of a deviate can be represented exactly only if it is 1, 2, 3 and so on.")
        return product([base] * int(exponent))
    value = math.pow(base.constant, exponent)
    if base.timed and base.constant and abs(value) < 1e-300:
        raise OverflowError
    return Term(value, (), base.timed * exponent, base.unit**exponent if base.unit.stated else Unit())


def _exp(exponent: Term) -> Expression:
    if exponent.fixed or not exponent.constant:
        return Term(math.exp(exponent.constant), rest=-math.expm1(exponent.constant))
    if exponent.constant > 0:
        raise InputError("with a deviate or the mission time, it is supported only as exp(-x), for a positive x.")
    return Law("survival", {"hazard": exponent.times(-1)})
