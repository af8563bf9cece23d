"""Evaluates a PyMC model without compiling it."""

import numpy as np
import pytensor
from pytensor.graph import graph_replace


def quick(inputs, outputs):
    return pytensor.function(inputs, outputs, mode="FAST_COMPILE", on_unused_input="ignore")


def coordinates_of(model):
    """A function from the free variables' own values to the sampler's coordinates."""
    given = {rv: rv.type() for rv in model.free_RVs}
    moved = [t.forward(rv, *rv.owner.inputs) if (t := model.rvs_to_transforms[rv]) else rv.copy() for rv in given]
    return quick(list(given.values()), graph_replace(moved, given, strict=False))


def value_vars(model):
    return [model.rvs_to_values[rv] for rv in model.free_RVs]


def log_density_at(model, values, variables=None):
    """Of the variables' own values, which are given by name, with no change of variables."""
    point = coordinates_of(model)(*(values[rv.name] for rv in model.free_RVs))
    terms = quick(value_vars(model), model.logp(variables, jacobian=False, sum=False))(*point)
    return terms if variables else sum(np.sum(term) for term in terms)
