"""The outlines of the symbols, in inches from the middle of their top, with y running down."""

from __future__ import annotations

import numpy as np
from matplotlib.path import Path

HEIGHT, HALF_WIDTH = 0.42, 0.22


def _arc(y: float, across: float, down: float, start: float = 0, end: float = 360) -> np.ndarray:
    angles = np.radians(np.linspace(start, end, 41))
    return np.column_stack([across * np.cos(angles), y - down * np.sin(angles)])


def _curve(*points: tuple[float, float]) -> np.ndarray:
    """The quadratic Bezier curve of three points."""
    share = np.linspace(0, 1, 15)[:, None]
    return np.hstack([(1 - share) ** 2, 2 * share * (1 - share), share**2]) @ np.array(points)


def _closed(*pieces: np.ndarray | list[tuple[float, float]]) -> Path:
    points = np.vstack(pieces)
    return Path(np.vstack([points, points[:1]]), closed=True)


def _hollow(y: float) -> np.ndarray:
    return _curve((HALF_WIDTH, y), (0, y - 0.14), (-HALF_WIDTH, y))


def _shield(y: float) -> Path:
    right = _curve((0, 0), (HALF_WIDTH + 0.02, 0.1), (HALF_WIDTH, y))
    return _closed(right, _hollow(y), right[::-1] * [-1, 1])


_W, _H = HALF_WIDTH, HEIGHT
_TRIANGLE = _closed([(0, 0), (_W, _H - 0.04), (-_W, _H - 0.04)])
# The second curve is traced there and back, so that it encloses nothing to fill.
_XOR = Path.make_compound_path(_shield(_H - 0.05), _closed(_hollow(_H), _hollow(_H)[::-1]))
_NOT = Path.make_compound_path(_closed(_arc(0.04, 0.04, 0.04)), _closed([(0, 0.08), (0.27, _H), (-0.27, _H)]))

#: By name: the outline, how far down its word goes, and where the line to its inputs starts.
OUTLINES: dict[str, tuple[Path, float, float]] = {
    "and": (_closed(_arc(_W, _W, _W, 0, 180), [(-_W, _H), (_W, _H)]), 0.26, _H),
    "or": (_shield(_H), 0.23, _H - 0.07),
    "vote": (_shield(_H), 0.24, _H - 0.07),
    "xor": (_XOR, 0.21, _H - 0.07),
    "not": (_NOT, 0.355, _H),
    "other": (_closed([(-0.26, 0), (0.26, 0), (0.26, 0.3), (-0.26, 0.3)]), 0.155, 0.3),
    "basic": (_closed(_arc(0.17, 0.17, 0.17)), 0.175, 0.34),
    "house": (_closed([(0, 0), (0.17, 0.14), (0.17, 0.36), (-0.17, 0.36), (-0.17, 0.14)]), 0.23, 0.36),
    "transfer": (_TRIANGLE, 0.28, _H),
    "folded": (_TRIANGLE, 0.28, _H),
}
