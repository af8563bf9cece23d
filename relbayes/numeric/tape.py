"""Records arithmetic as a program for the kernels.

The program is data, so one compiled model serves every study, whatever its parts, priors and evidence.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relbayes.numeric import opcodes as op

#: A number, a NumPy array, or a `Traced`. Formulas are written once, for all three.
type Value = Any

_INPUT, _CONSTANT = -1, -2
_REDUCTIONS = (op.DOT, op.SEGMENT_SUM)
#: The arrays of a program, in the order in which compiled code takes them.
DATA = ("code", "constants", "outputs")


class Traced:
    """A scalar or a vector on a tape."""

    __slots__ = ("index", "size", "tape")
    __array_ufunc__ = None  # makes `array * traced` come here

    def __init__(self, tape: Tape, index: int, size: int) -> None:
        self.tape, self.index, self.size = tape, index, size

    def __add__(self, other: Value) -> Traced:
        return self if is_exactly(other, 0) else self.tape.record(op.ADD, self, other)

    def __sub__(self, other: Value) -> Traced:
        return self if is_exactly(other, 0) else self.tape.record(op.SUBTRACT, self, other)

    def __rsub__(self, other: Value) -> Traced:
        return self.tape.record(op.SUBTRACT, other, self)

    def __mul__(self, other: Value) -> Traced:
        return self if is_exactly(other, 1) else self.tape.record(op.MULTIPLY, self, other)

    def __truediv__(self, other: Value) -> Traced:
        return self if is_exactly(other, 1) else self.tape.record(op.DIVIDE, self, other)

    def __rtruediv__(self, other: Value) -> Traced:
        return self.tape.record(op.DIVIDE, other, self)

    def __neg__(self) -> Traced:
        return 0.0 - self

    def __bool__(self) -> bool:
        raise TypeError("A traced value has no truth value; use ops.select.")

    __radd__ = __add__
    __rmul__ = __mul__


def is_exactly(value: Value, number: float) -> bool:
    return isinstance(value, float | int) and value == number


@dataclass(frozen=True)
class Program:
    """A function from a vector of inputs to a vector of outputs."""

    inputs: int
    code: np.ndarray
    constants: np.ndarray
    outputs: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The outputs for each row of `points`."""
        from relbayes.inference.fast.kernels import outputs_at

        return outputs_at(np.array(points, dtype=float, order="C"), self.code, self.constants, self.outputs)

    def total_and_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The sum of the outputs, and its gradient."""
        from relbayes.inference.fast.kernels import backward, forward

        workspace = forward(np.array(point, dtype=float), self.code, self.constants)
        gradient = backward(workspace, self.code, self.outputs, np.ones(self.outputs.size), self.inputs)
        return sum(workspace[0, self.outputs].tolist()), gradient


class Tape:
    """Collects operations. One that repeats is recorded once, and one that no output needs is left out."""

    def __init__(self) -> None:
        self.inputs = 0
        self._entries: list[tuple[int, int, Any]] = []  # opcode, size, operands
        self._known: dict[Any, Traced] = {}

    def input(self, size: int = 1) -> Traced:
        self.inputs += size
        return self._append(_INPUT, size, self.inputs - size)

    def record(self, opcode: int, *operands: Value, size: int | None = None) -> Traced:
        traced = [self._trace(operand) for operand in operands]
        key = (opcode, size, *(each.index for each in traced))
        if key not in self._known:
            if size is None:
                size = max(each.size for each in traced)
                if any(each.size not in (1, size) for each in traced):
                    raise ValueError("Operands on a tape are scalars, or vectors of one length.")
            self._known[key] = self._append(opcode, size, key[2:])
        return self._known[key]

    def program(self, outputs: Sequence[Value]) -> Program:
        """The program that computes these scalars."""
        wanted = [self._trace(output).index for output in outputs]
        live = self._needed_for(wanted)
        offsets = {index: self._entries[index][2] for index in live if self._entries[index][0] == _INPUT}
        constants, code, end = [np.empty(0)], [], self.inputs
        for index in live:
            opcode, size, values = self._entries[index]
            if opcode == _CONSTANT:
                offsets[index], end = end, end + size
                constants.append(values)
        for index in live:
            opcode, size, operands = self._entries[index]
            if opcode >= 0:
                offsets[index], end = end, end + size
                sizes = [self._entries[operand][1] for operand in operands]
                places = [offsets[operand] for operand in operands]
                if opcode in _REDUCTIONS:
                    places.append(max(sizes))
                mask = sum(1 << bit for bit, length in enumerate(sizes) if length > 1)
                code.append((opcode, size, offsets[index], *places, *[0] * (4 - len(places)), mask))
        return Program(
            self.inputs,
            np.array(code, dtype=np.int32).reshape(-1, 8),
            np.concatenate(constants),
            np.array([offsets[index] for index in wanted], dtype=np.int32),
        )

    def _needed_for(self, wanted: list[int]) -> list[int]:
        live = set(wanted)
        for index in range(len(self._entries) - 1, -1, -1):
            if index in live and self._entries[index][0] >= 0:
                live.update(self._entries[index][2])
        return sorted(live)

    def _trace(self, value: Value) -> Traced:
        if isinstance(value, Traced):
            return value
        key = value if isinstance(value, float) else np.asarray(value, dtype=float).tobytes()
        if key not in self._known:
            values = np.array(value, dtype=float).ravel()
            self._known[key] = self._append(_CONSTANT, values.size, values)
        return self._known[key]

    def _append(self, opcode: int, size: int, operands: Any) -> Traced:
        self._entries.append((opcode, size, operands))
        return Traced(self, len(self._entries) - 1, size)
