"""A recording as a program for the kernels.

The program is data, so one compiled model serves every study, whatever its parts, priors and evidence.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relbayes.numeric import opcodes as op
from relbayes.numeric.recording import CONSTANT, INPUT, Recording, Value

_REDUCTIONS = (op.DOT, op.SEGMENT_SUM)
#: The arrays of a program, in the order in which compiled code takes them.
DATA = ("code", "constants", "outputs")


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


class Tape(Recording):
    def program(self, outputs: Sequence[Value]) -> Program:
        """The program that computes these scalars."""
        wanted = [self._trace(output).index for output in outputs]
        live = self._needed_for(wanted)
        offsets = {index: self._entries[index][2] for index in live if self._entries[index][0] == INPUT}
        constants, code, end = [np.empty(0)], [], self.inputs
        for index in live:
            opcode, size, values = self._entries[index]
            if opcode == CONSTANT:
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
