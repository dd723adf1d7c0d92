"""Types and conversions that the public functions share."""

import operator
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import UsageError

Array = NDArray[Any]
Rows = NDArray[np.int64]
Lists = tuple[Rows, Rows, NDArray[np.float64]]
"""Offsets, items, and weights or scores."""
Id = int | str
Path = str | os.PathLike[str]
Personalization = Mapping[Any, float] | ArrayLike
"""Weights by id, as a dict or a Series; or a list of ids; or a float for each row."""
Size = int | str
"""Bytes, or a size such as "512M"."""
BFLOAT16 = np.dtype("V2")
"""NumPy has no such type. This is how it saves that of ml_dtypes."""
_TEXT_KEYWORDS = (
    *("format", "delimiter", "header", "skip_lines", "comments", "quotes", "escapes"),
    *("encoding", "decimal", "skip_bad_lines"),
)


def widened(array: Array) -> Array:
    """As float32 if it is bfloat16."""
    if array.dtype.kind != "V" or array.dtype.itemsize != BFLOAT16.itemsize:
        return array
    return np.left_shift(array.view(np.uint16), 16, dtype=np.uint32).view(np.float32)


def as_array(values: Any) -> Array:
    """Takes a torch tensor, an Arrow or pandas column, or whatever NumPy takes."""
    if hasattr(values, "detach"):
        values = values.detach().cpu()
        values = (values.float() if str(values.dtype) == "torch.bfloat16" else values).numpy()
    array = widened(np.asarray(values))
    if not isinstance(values, list | tuple) or array.size == 0:
        return array
    # NumPy would round large integers of a list to floats, and cut zero bytes off its texts.
    if array.dtype.kind == "U" or (array.dtype.kind == "f" and np.abs(array).max() >= 2**53):
        return np.array(values, dtype=object)
    return array


def row_numbers(rows: Any) -> Array:
    wanted = as_array(rows)
    if wanted.size > 0 and wanted.dtype.kind not in "iu":
        raise UsageError(f"rows must be integers, not {wanted.dtype}")
    return wanted


def count(name: str, value: int) -> int:
    if not 0 <= operator.index(value) < 2**64:
        raise UsageError(f"{name} must be a whole number of 0 or more, not {value}")
    return operator.index(value)


def optional_count(name: str, value: int | None) -> int | None:
    return None if value is None else count(name, value)


def text_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's arguments that say how text files are read."""
    return {name: arguments[name] for name in _TEXT_KEYWORDS if name in arguments}


def column_options(
    columns: Sequence[str | int] | None, type_column: str | int | None
) -> dict[str, Any]:
    """For a text file."""
    return {
        "columns": columns and [str(column) for column in columns],
        "type_column": None if type_column is None else str(type_column),
    }


class PerEdge(float):
    """An epsilon that the user did not give. It holds for each edge, whatever the weights' unit."""


EPSILON = PerEdge(1e-6)


def push_options(alpha: float, epsilon: float, top: int | None) -> _core.PprOptions:
    per_edge = isinstance(epsilon, PerEdge)
    return _core.PprOptions(alpha, epsilon, per_edge, optional_count("top", top))


def resources(memory: Size | None, threads: int | None, temp: Path | None) -> _core.Resources:
    size = None if memory is None else str(memory)
    return _core.Resources(size, optional_count("threads", threads), os.fspath(temp or ""))
