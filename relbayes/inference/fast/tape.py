"""A recording as a program for the kernels.

The program is data, so one compiled model serves every study, whatever its parts, priors and evidence.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relbayes.inference.fast.layout import in_turn, lay_out
from relbayes.inference.fast.shortcuts import Shortening
from relbayes.numeric.recording import Value

#: The arrays of a program, in the order in which compiled code takes them.
DATA = ("code", "runs", "constants", "outputs")


@dataclass(frozen=True)
class Program:
    """A function from a vector of inputs to a vector of outputs."""

    inputs: int
    code: np.ndarray
    runs: np.ndarray
    constants: np.ndarray
    outputs: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The outputs for each row of `points`."""
        return self._evaluate(points, np.empty(0))[0]

    def gradients(self, points: np.ndarray) -> np.ndarray:
        """Of the sum of the outputs, for each row of `points`."""
        return self._evaluate(points, np.ones(self.outputs.size))[1]

    def total_and_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The sum of the outputs, and its gradient."""
        values, gradients = self._evaluate(np.asarray(point)[None], np.ones(self.outputs.size))
        return sum(values[0].tolist()), gradients[0]

    def after(self, first: Program) -> Program:
        """This program, with the last of the other's outputs as its inputs. The rest of those come before its own."""
        return Program(first.inputs, *in_turn(first._arrays, self._arrays, self.inputs))

    @property
    def _arrays(self) -> list[np.ndarray]:
        return [getattr(self, name) for name in DATA]

    def _evaluate(self, points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        from relbayes.inference.fast.kernels import evaluate

        points = np.require(points, float, ["C", "W", "A"])
        if points.shape[1:] != (self.inputs,):
            raise ValueError(f"The program takes {self.inputs} inputs.")
        return evaluate(points, weights, *self._arrays)


class Tape(Shortening):
    def program(self, outputs: Sequence[Value]) -> Program:
        """The program that computes these scalars."""
        wanted = [self._trace(output).index for output in outputs]
        needed = {index: self._entries[index] for index in self._needed_for(wanted)}
        return Program(self.inputs, *lay_out(needed, self.inputs, wanted))
