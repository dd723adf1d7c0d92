"""Reads the weights that a user gives to some vertices."""

import warnings
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Rows, as_array
from ._errors import UsageError
from ._ids import RowIds
from ._results import VertexValues


def shares_of(ids: RowIds, name: str, given: Any) -> tuple[Rows, NDArray[np.float64]]:
    """The rows and their weights. `name` is the keyword, for messages."""
    if isinstance(given, Mapping):
        return _weighted(ids, name, list(given), list(given.values()))
    if isinstance(given, VertexValues):
        return _weighted(ids, name, given.ids, given.values)
    values = as_array(list(given) if isinstance(given, Set) else given)
    if values.ndim > 1:
        raise UsageError(f"{name} must have one dimension, not the shape {values.shape}")
    if hasattr(given, "iloc") and values.dtype.kind in "biuf":
        _doubt_series(ids, name, given)
        return _weighted(ids, name, given.index, values)
    if values.dtype.kind in "bf" and values.size > 0:
        if values.size != ids.count:
            raise UsageError(
                f"{name} has {values.size:,} weights for {ids.count:,} vertices; pass a dict from "
                "ids to weights, or a list of ids that are not floats"
            )
        return np.arange(ids.count), values.astype(np.float64).ravel()
    rows = ids.rows_of(values).ravel()
    if len(np.unique(rows)) < len(rows):
        raise UsageError(
            f"{name} lists an id twice; pass a dict from ids to weights, or a float for each vertex"
        )
    return rows, np.ones(len(rows))


def _weighted(ids: RowIds, name: str, keys: Any, weights: Any) -> tuple[Rows, NDArray[np.float64]]:
    rows = ids.rows_of(keys)
    try:
        return rows, np.array(weights, dtype=np.float64).reshape(len(rows))
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} needs one number for each id") from error


def _doubt_series(ids: RowIds, name: str, series: Any) -> None:
    """A column of a frame has numbered rows, and more often holds ids than their weights."""
    is_column = series.name is not None and type(series.index).__name__ == "RangeIndex"
    if is_column and series.dtype.kind in "iu" and len(series) != ids.count:
        warnings.warn(
            f"the index of {name} is read as ids, and its values as their weights; pass its "
            "to_dict() if that is meant, or its to_list() if the values are ids",
            stacklevel=7,
        )
