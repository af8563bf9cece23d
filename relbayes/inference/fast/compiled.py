"""Hands any study's program to nutpie, through callbacks that are compiled once on a machine.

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
from numba.core.ccallback import CFunc
from nutpie.compile_pymc import CompiledPyMCModel, address_as_void_pointer

from relbayes.inference.fast.instructions import COLUMNS
from relbayes.inference.fast.kernels import SOURCES, evaluate
from relbayes.inference.fast.tape import DATA, Program
from relbayes.numeric.caching import keep_on_disk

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


def _log_density(size: Any, point: Any, gradient: Any, height: Any, words: Any) -> int:
    values, slopes = evaluate(
        numba.carray(point, (1, np.int64(size))),
        np.ones(words[7]),
        numba.carray(address_as_void_pointer(words[0]), (words[1], COLUMNS), np.int32),
        numba.carray(address_as_void_pointer(words[2]), (words[3], 3), np.int32),
        numba.carray(address_as_void_pointer(words[4]), (words[5],), np.float64),
        numba.carray(address_as_void_pointer(words[6]), (words[7],), np.int32),
    )
    height[0], finite = values.sum(), True
    for i in range(size):
        gradient[i] = slopes[0, i]
        finite &= np.isfinite(slopes[0, i])
    return _BAD_GRADIENT if not finite else 0 if np.isfinite(height[0]) else _BAD_DENSITY


def _expand(size: Any, expanded: Any, point: Any, result: Any, words: Any) -> int:
    for i in range(size):
        result[i] = point[i]
    return 0


@functools.cache
def _callbacks() -> tuple[Any, Any]:
    def callback(function: Callable[..., int], *arguments: Any) -> CFunc:
        compiled = CFunc(function, (arguments, numba.int64), locals={}, options={})
        keep_on_disk(compiled, function, SOURCES)
        compiled.compile()
        return compiled

    return (
        callback(_log_density, numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _WORDS),
        callback(_expand, numba.uint64, numba.uint64, _DOUBLES, _DOUBLES, _WORDS),
    )
