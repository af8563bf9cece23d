"""The PyMC model of a study. Its graph is the same for every study; only its data differ."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from relbayes.inference.fast.program_op import RunProgram
from relbayes.inference.fast.tape import DATA, Program, Tape


def build_model(program: Program, parameters: Sequence[str] = ()) -> pm.Model:
    """The program's outputs are the log prior, the log-likelihood, and then the named parameters."""
    with pm.Model(coords={"parameter": list(parameters)} if parameters else None) as model:
        data = [pm.Data(name, getattr(program, name)) for name in DATA]
        if program.inputs:
            model.add_coord("coordinate", length=program.inputs)
        point = pm.Flat("coordinates", dims="coordinate") if program.inputs else pt.zeros(0)
        values, _ = RunProgram()(point, *data)
        pm.Potential("log_prior", values[0])
        pm.Potential("log_likelihood", values[1])
        if parameters:
            pm.Deterministic("parameters", values[2:], dims="parameter")
    return model


def log_density_and_gradient() -> Any:
    """The numba function of the point and the data. The number of coordinates is the point's own."""
    tape = Tape()
    model = build_model(tape.program([tape.input(), 0.0]))
    (point,) = model.value_vars
    log_density = model.logp()
    data = {model[name]: model[name].type(name) for name in DATA}
    length = {model.dim_lengths["coordinate"]: point.shape[0]}
    outputs = graph_replace([log_density, pt.grad(log_density, point)], data | length, strict=False)
    return pytensor.function([point, *data.values()], outputs, mode="NUMBA").vm.jit_fn
