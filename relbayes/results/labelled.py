"""Draws as xarray objects."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr


def data_array(
    values: np.ndarray, shape: tuple[int, int], name: str, times: np.ndarray | None = None, **attrs: Any
) -> xr.DataArray:
    import xarray as xr

    coords = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}
    coords |= {} if times is None else {"time": times}
    values = values.reshape([len(labels) for labels in coords.values()])
    return xr.DataArray(values, coords, list(coords), name, {k: v for k, v in attrs.items() if v is not None})
