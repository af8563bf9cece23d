"""Bayesian system reliability: one joint posterior from evidence at every level."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from relbayes.errors import (
    ConvergenceWarning,
    ExtrapolationWarning,
    InputError,
    RelbayesWarning,
    UndefinedWarning,
)

if TYPE_CHECKING:
    from relbayes._public import *

__version__ = "0.1.0"
__all__ = [
    "ConvergenceWarning",
    "Counts",
    "Degradation",
    "ExtrapolationWarning",
    "Fit",
    "InputError",
    "Lifetime",
    "Lives",
    "Measurements",
    "PassFail",
    "Readings",
    "RelbayesWarning",
    "Study",
    "Trials",
    "UndefinedWarning",
    "Variables",
    "Verdict",
    "and_gate",
    "datasets",
    "k_of_n",
    "or_gate",
    "parallel",
    "paths",
    "priors",
    "series",
    "vote_gate",
]
_MODULES = ("datasets", "priors")


def __getattr__(name: str) -> Any:
    # Names load on first use, so that `relbayes --help` does not wait for NumPy and pandas.
    if name in _MODULES:
        return importlib.import_module(f"relbayes.{name}")
    if name in __all__:
        return getattr(importlib.import_module("relbayes._public"), name)
    raise AttributeError(f"module 'relbayes' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
