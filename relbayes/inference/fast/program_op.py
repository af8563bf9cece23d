"""A recorded program as a PyTensor Op, with its reverse pass."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from relbayes.inference.fast import kernels
from relbayes.inference.fast.kernels import backward, forward

# PyTensor's cache on disk must not outlive a change in the code that it inlines.
SOURCE_KEY = hashlib.sha256(Path(kernels.__file__).read_bytes() + Path(__file__).read_bytes()).hexdigest()


class RunProgram(Op):
    """(inputs, code, constants, outputs) -> (the outputs' values, the workspace)."""

    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, [pt.as_tensor_variable(each) for each in inputs], [pt.dvector(), pt.dmatrix()])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], results: list[list[Any]]) -> None:
        point, code, constants, outputs = (np.array(each, order="C") for each in inputs)
        workspace = forward(point, code, constants)
        results[0][0], results[1][0] = workspace[0, outputs], workspace

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False], *[[False, False]] * 3]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        point, code, _, wanted = inputs
        gradient = PullBack()(outputs[1], code, wanted, cotangents[0], point)
        return [gradient, *(DisconnectedType()() for _ in range(3))]


class PullBack(Op):
    """(workspace, code, outputs, cotangents, inputs) -> the gradient."""

    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, [pt.as_tensor_variable(each) for each in inputs], [inputs[-1].type()])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], results: list[list[Any]]) -> None:
        workspace, code, outputs, cotangents, point = (np.array(each, order="C") for each in inputs)
        results[0][0] = backward(workspace, code, outputs, cotangents, point.size)


@register_funcify_and_cache_key(RunProgram)
def _compile_run(op: Op, **_: Any) -> tuple[Callable[..., Any], str]:
    @numba_njit(fastmath=False)
    def run_program(point: Any, code: Any, constants: Any, outputs: Any) -> Any:
        workspace = forward(np.ascontiguousarray(point), code, constants)
        values = np.empty(outputs.size)
        for j in range(outputs.size):
            values[j] = workspace[0, outputs[j]]
        return values, workspace

    return run_program, f"relbayes_run_{SOURCE_KEY}"


@register_funcify_and_cache_key(PullBack)
def _compile_pull_back(op: Op, **_: Any) -> tuple[Callable[..., Any], str]:
    @numba_njit(fastmath=False)
    def pull_back(workspace: Any, code: Any, outputs: Any, cotangents: Any, point: Any) -> Any:
        return backward(workspace, code, outputs, np.ascontiguousarray(cotangents), point.size)

    return pull_back, f"relbayes_pull_back_{SOURCE_KEY}"
