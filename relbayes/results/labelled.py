"""Draws as xarray objects."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from relbayes import __version__
from relbayes.inference.sampler import Draws
from relbayes.results.ensemble import Ensemble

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


def variable_name(name: str) -> str:
    """A DataTree takes a slash for a path, so it is written as in a URL."""
    return name.replace("%", "%25").replace("/", "%2F") if "/" in name or "%2" in name else name


def data_tree(posterior: Ensemble, draws: Draws) -> xr.DataTree:
    import xarray as xr

    system = posterior.system
    parameters = {
        variable_name(name): data_array(
            posterior.natural(block.name, key), draws.shape, name, units=system.unit(block, key) or None
        )
        for name, (block, key, _) in system.parameters.items()
        if np.ndim(posterior.values[block.name][key])
    }
    attrs = {"inference_library": "relbayes", "inference_library_version": __version__}
    groups = {"posterior": xr.Dataset(parameters, attrs=attrs)}
    if draws.statistics:
        statistics = {name: data_array(each.copy(), draws.shape, name) for name, each in draws.statistics.items()}
        groups["sample_stats"] = xr.Dataset(statistics, attrs=attrs)
    return xr.DataTree.from_dict(groups)
