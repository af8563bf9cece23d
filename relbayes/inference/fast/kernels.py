"""The numba kernels that run a recorded program forwards, and backwards for its gradient.

An instruction is a row (opcode, length, result, a, b, c, d, vector mask) of offsets into one array of
registers. An operand whose bit in the mask is clear is a scalar, and is broadcast.
"""

from __future__ import annotations

import math

import numpy as np
from numba import njit

from relbayes.numeric import opcodes as op
from relbayes.numeric.caching import kernel

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@kernel
def _log1p(x: float) -> float:
    """For x from -1/2 to 1. It is as exact as the C library's, and several times quicker."""
    rounded = 1 + x
    return np.log(rounded) + (x - (rounded - 1)) / rounded


@kernel
def _log_normal_cdf(x: float) -> tuple[float, float]:
    if x < -30:
        r = 1 / (x * x)
        mills = 1 - r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r * (1 - 9 * r * (1 - 11 * r)))))
        return -0.5 * x * x - _LOG_ROOT_TWO_PI - np.log(-x / mills), -x / mills
    tail = 0.5 * math.erfc(abs(x) / math.sqrt(2))
    density = math.exp(-0.5 * x * x - _LOG_ROOT_TWO_PI)
    if x > 0:
        return _log1p(-tail), density / (1 - tail)
    return np.log(tail), density / tail


@kernel
def _digamma(x: float) -> float:
    if not x > 0:
        return math.nan
    shift = 0.0
    while x < 12:
        shift -= 1 / x
        x += 1
    r = 1 / (x * x)
    return shift + np.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240))))


@kernel
def _trigamma(x: float) -> float:
    if not x > 0:
        return math.nan
    shift = 0.0
    while x < 12:
        shift += 1 / (x * x)
        x += 1
    r = 1 / (x * x)
    return shift + r / 2 + (1 + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r / 30)))) / x


@kernel
def _unary(code: int, x: float) -> tuple[float, float]:
    """A function's value and slope."""
    if code == op.LOG:
        return np.log(x), 1 / x
    if code == op.SQRT:
        root = np.sqrt(x)
        return root, 0.5 / root
    if code == op.LOG_NORMAL_CDF:
        return _log_normal_cdf(x)
    if code == op.LOG_GAMMA:
        return math.lgamma(x), _digamma(x)
    if code == op.DIGAMMA:
        return _digamma(x), _trigamma(x)
    if code != op.SOFTPLUS and x < -37:
        return x, 1.0
    if code == op.LOG_EXTREME_CDF:
        hazard = math.exp(min(x, 700.0))
        if hazard < 0.25:
            # The series of log((1 - exp(-h)) / h), whose next term is below 1e-17.
            h = hazard * hazard
            value = h * (1 / 24 - h * (1 / 2880 - h * (1 / 181440 - h * (1 / 9676800 - h / 479001600))))
            rise = h * (1 / 12 - h * (1 / 720 - h * (1 / 30240 - h * (1 / 1209600 - h / 47900160))))
            return x + (value - hazard / 2), 1 + (rise - hazard / 2)
        if hazard > 0.7:
            survival = math.exp(-hazard)
            return _log1p(-survival), hazard * survival / (1 - survival)
        failed = -math.expm1(-hazard)
        return np.log(failed), hazard * (1 - failed) / failed
    small = math.exp(-abs(x))
    softplus = max(x, 0.0) + _log1p(small)
    slope = (1.0 if x > 0 else small) / (1 + small)
    if code == op.SOFTPLUS:
        return softplus, slope
    return np.log(softplus), slope / softplus


@njit(inline="always")
def _decode(row: np.ndarray) -> tuple:
    # Unsigned offsets spare numba its check for negative indices.
    u, mask = np.uint64, row[7]
    offsets = u(row[1]), u(row[2]), u(row[3]), u(row[4]), u(row[5]), u(row[6])
    return offsets, (u(mask & 1), u(mask >> 1 & 1), u(mask >> 2 & 1), u(mask >> 3 & 1))


@kernel
def forward(inputs: np.ndarray, code: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """Row 0 of the result holds the registers, and row 1 the slopes that the backward pass needs."""
    filled = inputs.size + constants.size
    last = code.shape[0] - 1
    workspace = np.empty((2, code[last, 2] + code[last, 1] if last >= 0 else filled))
    v, slope = workspace[0], workspace[1]
    for j in range(inputs.size):
        v[j] = inputs[j]
    for j in range(constants.size):
        v[inputs.size + j] = constants[j]
    for step in range(code.shape[0]):
        kind = code[step, 0]
        (n, out, a, b, c, d), (sa, sb, sc, sd) = _decode(code[step])
        # Most instructions are on scalars, where setting up a loop would cost more than the arithmetic.
        if n == 1 and kind <= op.MULTIPLY:
            x, y = v[a], v[b]
            v[out] = x + y if kind == op.ADD else x - y if kind == op.SUBTRACT else x * y
        elif kind == op.ADD:
            for i in range(n):
                v[out + i] = v[a + i * sa] + v[b + i * sb]
        elif kind == op.SUBTRACT:
            for i in range(n):
                v[out + i] = v[a + i * sa] - v[b + i * sb]
        elif kind == op.MULTIPLY:
            for i in range(n):
                v[out + i] = v[a + i * sa] * v[b + i * sb]
        elif kind == op.DIVIDE:
            for i in range(n):
                v[out + i] = v[a + i * sa] / v[b + i * sb]
        elif kind == op.EXP:
            for i in range(n):
                v[out + i] = slope[out + i] = math.exp(v[a + i])
        elif kind >= op.FIRST_UNARY:
            for i in range(n):
                v[out + i], slope[out + i] = _unary(kind, v[a + i])
        elif kind == op.MIX:
            for i in range(n):
                first, second = v[a + i * sa] + v[b + i * sb], v[c + i * sc] + v[d + i * sd]
                larger = first if first > second else second
                ratio = 0.0 if larger == -math.inf else math.exp(-abs(first - second))
                v[out + i] = larger + _log1p(ratio)
                # The smaller term's share keeps its precision; the sign says which term that is.
                slope[out + i] = math.copysign(ratio / (1 + ratio), 1.0 if first > second else -1.0)
        elif kind == op.LOG_DIFFERENCE:
            for i in range(n):
                gap = v[b + i * sb] - v[a + i * sa]
                if gap < 0:
                    kept = -math.expm1(gap)
                    v[out + i], slope[out + i] = v[a + i * sa] + np.log(kept), math.exp(gap) / kept
                else:
                    v[out + i], slope[out + i] = -math.inf, 0.0
        elif kind == op.SELECT:
            for i in range(n):
                v[out + i] = v[c + i * sc] if v[a + i * sa] < v[b + i * sb] else v[d + i * sd]
        elif kind == op.DOT:  # c is the operands' length
            total = 0.0
            for i in range(c):
                if v[b + i * sb] != 0:
                    total += v[a + i * sa] * v[b + i * sb]
            v[out] = total
        elif kind == op.TAKE:
            for i in range(n):
                v[out + i] = v[a + np.uint64(v[b + i]) * sa]
        elif kind == op.SEGMENT_SUM:
            for i in range(n):
                v[out + i] = 0.0
            for i in range(c):
                v[out + np.uint64(v[b + i])] += v[a + i * sa]
    return workspace


@kernel
def backward(
    workspace: np.ndarray, code: np.ndarray, outputs: np.ndarray, cotangents: np.ndarray, inputs: int
) -> np.ndarray:
    """The gradient of `cotangents @ outputs`.

    A register that does not affect the result passes nothing back, so ln 0 at age 0 leaves no NaN.
    """
    v, slope = workspace[0], workspace[1]
    g = np.zeros(v.size)
    for j in range(outputs.size):
        g[outputs[j]] += cotangents[j]
    for step in range(code.shape[0] - 1, -1, -1):
        kind = code[step, 0]
        (n, out, a, b, c, d), (sa, sb, sc, sd) = _decode(code[step])
        if n == 1 and kind <= op.MULTIPLY:
            own = g[out]
            if kind != op.MULTIPLY:
                g[a] += own
                g[b] += own if kind == op.ADD else -own
            elif own != 0:
                g[a] += own * v[b]
                g[b] += own * v[a]
        elif kind == op.ADD or kind == op.SUBTRACT:
            sign = 1.0 if kind == op.ADD else -1.0
            for i in range(n):
                g[a + i * sa] += g[out + i]
                g[b + i * sb] += sign * g[out + i]
        elif kind == op.MULTIPLY:
            for i in range(n):
                if g[out + i] != 0:
                    g[a + i * sa] += g[out + i] * v[b + i * sb]
                    g[b + i * sb] += g[out + i] * v[a + i * sa]
        elif kind == op.DIVIDE:
            for i in range(n):
                if g[out + i] != 0:
                    share = g[out + i] / v[b + i * sb]
                    g[a + i * sa] += share
                    g[b + i * sb] -= share * v[out + i]
        elif kind >= op.FIRST_UNARY:
            for i in range(n):
                if g[out + i] != 0:
                    g[a + i] += g[out + i] * slope[out + i]
        elif kind == op.MIX:
            for i in range(n):
                second = g[out + i] * abs(slope[out + i])
                first = g[out + i] - second
                if math.copysign(1.0, slope[out + i]) < 0:
                    first, second = second, first
                g[a + i * sa] += first
                g[b + i * sb] += first
                g[c + i * sc] += second
                g[d + i * sd] += second
        elif kind == op.LOG_DIFFERENCE:
            for i in range(n):
                if g[out + i] != 0:
                    g[a + i * sa] += g[out + i] * (1 + slope[out + i])
                    g[b + i * sb] -= g[out + i] * slope[out + i]
        elif kind == op.SELECT:
            for i in range(n):
                g[c + i * sc if v[a + i * sa] < v[b + i * sb] else d + i * sd] += g[out + i]
        elif kind == op.DOT:
            for i in range(c):
                g[a + i * sa] += g[out] * v[b + i * sb]
        elif kind == op.TAKE:
            for i in range(n):
                g[a + np.uint64(v[b + i]) * sa] += g[out + i]
        elif kind == op.SEGMENT_SUM:
            for i in range(c):
                g[a + i * sa] += g[out + np.uint64(v[b + i])]
    return g[:inputs].copy()


@kernel
def outputs_at(points: np.ndarray, code: np.ndarray, constants: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    result = np.empty((points.shape[0], outputs.size))
    for row in range(points.shape[0]):
        registers = forward(points[row], code, constants)[0]
        for j in range(outputs.size):
            result[row, j] = registers[outputs[j]]
    return result
