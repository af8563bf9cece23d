"""Runs a circuit: in a recording, on arrays, or on plain yes and no."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from relbayes.numeric import ops
from relbayes.numeric.recording import Value
from relbayes.structure.circuit import Circuit

_CELLS_AT_ONCE = 1 << 22
_MOST_COLUMNS = 512
# Beyond this a product may have underflowed on the way.
_SAFE_LOG = 600.0


def in_logs(circuit: Circuit, leaf_values: Sequence[Value]) -> list[Value]:
    """The logs of the outputs, from the logs of the three values of each leaf in turn."""
    slots = [-math.inf, 0.0, *leaf_values]
    recording = ops.recording_of(*leaf_values)
    if recording and len(circuit.steps) > recording.most_steps:
        return recording.circuit(circuit.steps, circuit.outputs, slots)
    if recording or not len(circuit.steps):
        return _step_by_step(circuit, slots, ops.mix)
    shape = np.broadcast_shapes(*{np.shape(value) for value in leaf_values})
    given = np.empty((len(slots), *shape))
    for slot, value in enumerate(slots):
        given[slot] = value
    return list(_on_columns(circuit, given.reshape(len(slots), -1)).reshape(-1, *shape))


def plainly(circuit: Circuit, given: np.ndarray) -> np.ndarray:
    """The outputs, from a row of probabilities for each slot before the steps."""
    from relbayes.structure.kernels import run_steps

    return _run(run_steps, circuit, given)


def slopes(circuit: Circuit, given: np.ndarray, output: int) -> np.ndarray:
    """The derivative of one output in each of the given slots."""
    from relbayes.structure.kernels import run_backwards, run_steps

    result, width, given = np.zeros(given.shape), columns_at_once(circuit), given[: circuit.first_step]
    for start in range(0, given.shape[1], width):
        chunk = given[:, start : start + width]
        slots, back = np.zeros((2, len(given) + len(circuit.steps), chunk.shape[1]))
        slots[: len(given)], back[circuit.outputs[output]] = chunk, 1
        run_steps(circuit.steps, slots)
        run_backwards(circuit.steps, slots, back)
        result[: len(given), start : start + width] = back[: len(given)]
    return result


def possible(circuit: Circuit, leaf_values: Sequence[bool]) -> list[bool]:
    """Whether each output can be above 0, given which of the leaves' values can."""
    return _step_by_step(circuit, [False, True, *leaf_values], lambda a, b, c, d: (a and b) or (c and d))


def columns_at_once(circuit: Circuit) -> int:
    return min(max(_CELLS_AT_ONCE // (circuit.first_step + len(circuit.steps)), 8), _MOST_COLUMNS)


def _step_by_step(circuit: Circuit, slots: list[Value], step: Callable[..., Value]) -> list[Value]:
    for a, b, c, d in circuit.steps.tolist():
        slots.append(step(slots[a], slots[b], slots[c], slots[d]))
    return [slots[output] for output in circuit.outputs]


def _on_columns(circuit: Circuit, given: np.ndarray) -> np.ndarray:
    """Plain products are many times quicker than logs, so logs serve only the columns that need them."""
    from relbayes.structure.kernels import run_steps, run_steps_in_logs

    with np.errstate(all="ignore"):
        result = np.log(_run(run_steps, circuit, np.exp(given)))
    unsafe = ~(np.abs(result) < _SAFE_LOG).all(axis=0) | (given > 50).any(axis=0)
    if unsafe.any():
        result[:, unsafe] = _run(run_steps_in_logs, circuit, given[:, unsafe])
    return result


def _run(kernel: Callable[..., None], circuit: Circuit, given: np.ndarray) -> np.ndarray:
    width, outputs = columns_at_once(circuit), list(circuit.outputs)
    result = np.empty((len(outputs), given.shape[1]))
    slots = np.empty((0, 0))
    for start in range(0, given.shape[1], width):
        chunk = given[:, start : start + width]
        if slots.shape[1] != chunk.shape[1]:
            slots = np.empty((len(given) + len(circuit.steps), chunk.shape[1]))
        slots[: len(given)] = chunk
        kernel(circuit.steps, slots)
        result[:, start : start + width] = slots[outputs]
    return result
