"""Features as the C++ passes take them: a float matrix in C order, or the path of a file."""

import os
from typing import Any

import numpy as np

from ._arguments import Array, as_array
from ._errors import InputError, UsageError


def as_operand(features: Any, dtype: type[np.floating[Any]] | None = None) -> Array | str:
    """Without a `dtype`, float64 stays and other floats become float32."""
    if isinstance(features, str | os.PathLike):
        return str(os.fspath(features))
    array = as_array(features)
    if array.dtype.kind != "f" or array.ndim not in (1, 2):
        raise InputError(
            f"the features are {array.dtype} of shape {array.shape}; "
            "pass a matrix of float16, float32 or float64"
        )
    dtype = dtype or (np.float64 if array.dtype.itemsize >= 8 else np.float32)
    return np.require(array if array.ndim == 2 else array[:, None], dtype, ["C", "A"])


def as_destination(out: Any, *inputs: Array | str) -> str | None:
    if out is None:
        return None
    for given in inputs:
        if isinstance(given, str) and os.path.exists(out) and os.path.samefile(given, out):
            raise UsageError(f"{given}: writing here would destroy the input; choose another out")
    return str(os.fspath(out))


def result_at(array: Array | None, path: str | None) -> Array:
    """What a pass returned, or a map of the file that it wrote."""
    return np.load(str(path), mmap_mode="r") if array is None else array
