"""A tensor whose rows are in a file, and access to the rows of any tensor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from ._file import Room, RowFile


class FileTensor(Tensor):
    """The data of a tensor on disk. Its subclass `DiskTensor` adds the operations."""

    file: RowFile

    @staticmethod
    def __new__(cls, file: RowFile, shape: Sequence[int]) -> FileTensor:
        tensor: FileTensor = Tensor._make_wrapper_subclass(cls, tuple(shape), dtype=file.dtype)
        tensor.file = file
        return tensor

    def __repr__(self, *, tensor_contents: Any = None) -> str:  # type: ignore[override]
        return f"<tensor on disk of shape {tuple(self.shape)} and {self.dtype}>"


def _first_on_disk(values: Sequence[Tensor]) -> FileTensor | None:
    return next((value for value in values if isinstance(value, FileTensor)), None)


def room_of(values: Sequence[Tensor]) -> Room | None:
    """The room of the first value that is on disk."""
    first = _first_on_disk(values)
    return None if first is None else first.file.room


def width(value: Tensor) -> int:
    return math.prod(value.shape[1:])


def zeros(rows: int, like: Tensor, beside: Sequence[Tensor], device: torch.device) -> Tensor:
    """Rows like those of `like`: on disk if one of `beside` is, else on `device`."""
    shape = (rows, *like.shape[1:])
    first = _first_on_disk(beside)
    if first is None:
        return torch.zeros(shape, dtype=like.dtype, device=device)
    return type(first)(RowFile(first.file.room).start(rows, width(like), like.dtype), shape)


def zeros_like(value: Tensor) -> Tensor:
    return zeros(len(value), value, [value], value.device)


# These are outside autograd.


def read(value: Tensor, rows: slice | Tensor) -> Tensor:
    """`rows` are a range, or distinct and ascending."""
    if not isinstance(value, FileTensor):
        return value.detach()[rows]
    file = value.file
    found = file.read(rows.start, rows.stop) if isinstance(rows, slice) else file.take(rows)
    return found.view(len(found), *value.shape[1:])


def put(value: Tensor, rows: slice | Tensor, given: Tensor) -> None:
    """Fills a range of rows, or adds to distinct and ascending ones."""
    given = given.detach().to(value.device)
    if isinstance(value, FileTensor):
        flat = given.reshape(len(given), width(given))
        if isinstance(rows, slice):
            value.file.write(rows.start, flat)
        else:
            value.file.add_at(rows, flat)
    elif isinstance(rows, slice):
        value[rows] = given
    else:
        value.index_add_(0, rows.to(value.device), given)
