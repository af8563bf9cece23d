"""Compiles the PyMC model once in a process, and hands it to nutpie with any study's data.

`nutpie.compile_pymc_model` builds the number of parameters into its callbacks, so readings of one more unit
would compile again. These callbacks take the number from their caller.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
from nutpie.compile_pymc import CompiledPyMCModel, address_as_void_pointer
from pytensor.graph import graph_replace

from relbayes.inference.pymc_model import DATA, build_model
from relbayes.numeric.tape import Program, Tape

_DOUBLES = numba.types.CPointer(numba.float64)
_WORDS = numba.types.CPointer(numba.int64)
_BAD_GRADIENT, _BAD_DENSITY = 3, 4  # nutpie treats these as a divergence, not as a fault
_COMPILING = threading.Lock()


def for_nutpie(program: Program, starting_point: Callable[[int], np.ndarray]) -> CompiledPyMCModel:
    with _COMPILING:
        log_density, expand = _callbacks()
    arrays = {name: getattr(program, name) for name in DATA}
    addresses = np.array(
        [word for array in arrays.values() for word in (array.ctypes.data, len(array))], dtype=np.int64
    )
    shape = (program.inputs,)
    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=log_density,
        compiled_expand_func=expand,
        initial_point_func=starting_point,
        shared_data=arrays,
        shared_var_keys={},
        user_data=addresses,
        n_expanded=program.inputs,
        shape_info=(["coordinates"], [slice(0, program.inputs)], [shape]),
        logp_func=None,
        expand_func=None,
        _n_dim=program.inputs,
        _shapes={"coordinates": shape},
        _coords={},
    )


def _log_density_and_gradient() -> Any:
    tape = Tape()
    model = build_model(tape.program([tape.input(), 0.0]))
    (point,) = model.value_vars
    log_density = model.logp()
    data = {model[name]: model[name].type(name) for name in DATA}
    length = {model.dim_lengths["coordinate"]: point.shape[0]}
    outputs = graph_replace([log_density, pt.grad(log_density, point)], data | length, strict=False)
    return pytensor.function([point, *data.values()], outputs, mode="NUMBA").vm.jit_fn


@functools.cache
def _callbacks() -> tuple[Any, Any]:
    evaluate = _log_density_and_gradient()

    @numba.cfunc(numba.int64(numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _WORDS))
    def log_density(size: Any, point: Any, gradient: Any, height: Any, words: Any) -> int:
        value, slopes = evaluate(
            numba.carray(point, (np.int64(size),)),
            numba.carray(address_as_void_pointer(words[0]), (words[1], 8), np.int32),
            numba.carray(address_as_void_pointer(words[2]), (words[3],), np.float64),
            numba.carray(address_as_void_pointer(words[4]), (words[5],), np.int32),
        )
        height[0] = value.item()
        for i in range(size):
            gradient[i] = slopes[i]
            if not np.isfinite(slopes[i]):
                return _BAD_GRADIENT
        return 0 if np.isfinite(height[0]) else _BAD_DENSITY

    @numba.cfunc(numba.int64(numba.uint64, numba.uint64, _DOUBLES, _DOUBLES, _WORDS))
    def expand(size: Any, expanded: Any, point: Any, result: Any, words: Any) -> int:
        for i in range(size):
            result[i] = point[i]
        return 0

    return log_density, expand
