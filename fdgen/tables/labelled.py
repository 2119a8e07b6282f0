"""An xarray.DataArray as a table. It is known by its members, so xarray is not imported."""

from __future__ import annotations

from typing import Any

import numpy as np

from fdgen.tables.grid import Grid, place
from fdgen.tables.reading import Reading


def read_array(array: Any) -> Reading:
    titles = tuple(map(str, array.dims))
    for dim in array.dims:
        points = array[dim].values
        is_numeric = dim in array.coords and points.dtype.kind in "iuf"
        if not (
            is_numeric
            and 1 < np.unique(points[np.isfinite(points)]).size == points.size
        ):
            raise ValueError(
                f"The array needs a coordinate {dim} of two or more distinct numbers."
            )
    if not titles or array.dtype.kind not in "biuf":
        raise ValueError(
            "The array must hold real numbers along one or more dimensions."
        )
    array = array.sortby(list(array.dims))
    axes = tuple(np.array(array[dim], float) for dim in array.dims)
    values = np.array(array, float)
    for hole in np.argwhere(~np.isfinite(values))[:1]:
        point = [axis[index] for axis, index in zip(axes, hole, strict=True)]
        raise ValueError(f"The array has a hole: no value at {place(titles, point)}.")
    return Reading(Grid(axes, values, np.zeros(values.shape, int)), (titles,), True)
