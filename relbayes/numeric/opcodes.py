"""The instructions of a recorded program.

numba freezes these numbers into the cached kernels and watches kernels.py alone, so only ever append.
"""

ADD, SUBTRACT, MULTIPLY, DIVIDE, MIX, LOG_DIFFERENCE, SELECT, DOT, TAKE, SEGMENT_SUM = range(10)

FIRST_UNARY = 32
EXP, LOG, SQRT, SOFTPLUS, LOG_SOFTPLUS, LOG_NORMAL_CDF, LOG_EXTREME_CDF, LOG_GAMMA = range(FIRST_UNARY, FIRST_UNARY + 8)
DIGAMMA = FIRST_UNARY + 8

# Only a PyTensor graph has these.
JOIN, CALL, ALIAS = range(100, 103)
