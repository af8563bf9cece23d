"""Prior distributions, with PyMC's arguments. Continuous PreliZ distributions are accepted as well."""

from relbayes.priors.base import Prior
from relbayes.priors.families import (
    Beta,
    Exponential,
    Flat,
    Gamma,
    HalfNormal,
    LogFlat,
    LogNormal,
    NegLogGamma,
    Normal,
    Uniform,
    Weibull,
)
from relbayes.priors.shares import split_uniform
from relbayes.priors.truncated import Truncated

__all__ = [
    "Beta",
    "Exponential",
    "Flat",
    "Gamma",
    "HalfNormal",
    "LogFlat",
    "LogNormal",
    "NegLogGamma",
    "Normal",
    "Prior",
    "Truncated",
    "Uniform",
    "Weibull",
    "split_uniform",
]
