"""A tensor whose rows are in a file, and access to the rows of any tensor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .._errors import UsageError
from ._file import Room, RowFile


class DiskTensor(Tensor):
    """Autograd takes it for any other tensor, so its gradient is one of these too.

    It never changes once it is filled: `x += y` makes a new one.
    """

    file: RowFile

    @staticmethod
    def __new__(cls, file: RowFile, shape: Sequence[int]) -> DiskTensor:
        tensor: DiskTensor = Tensor._make_wrapper_subclass(cls, tuple(shape), dtype=file.dtype)
        tensor.file = file
        return tensor

    def __repr__(self, *, tensor_contents: Any = None) -> str:  # type: ignore[override]
        return f"<tensor on disk of shape {tuple(self.shape)} and {self.dtype}>"

    # A file never changes, so `+=` makes another.
    __iadd__ = Tensor.__add__
    __isub__ = Tensor.__sub__
    __imul__ = Tensor.__mul__
    __itruediv__ = Tensor.__truediv__

    @classmethod
    def __torch_function__(cls, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        from ._row_rules import by_rows

        with torch._C.DisableTorchFunctionSubclass():
            result = by_rows(func, args, kwargs or {})
            return func(*args, **(kwargs or {})) if result is NotImplemented else result

    @classmethod
    def __torch_dispatch__(  # type: ignore[override]
        cls, func: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        """Only what autograd does to gradients comes this far and can be done."""
        from ._chunks import apply

        name = func.overloadpacket.__name__
        if name in ("detach", "alias", "clone"):
            return DiskTensor(args[0].file, args[0].shape)
        if name == "add":
            with torch.no_grad():
                return apply(lambda a, b: func(a, b, **(kwargs or {})), *args)
        raise UsageError(
            f"{name} cannot run on a tensor on disk like this; if it works row by row, pass it "
            "to windrow.torch.apply, or else load the rows first with x[rows] or x[:]"
        )


def room_of(values: Sequence[Tensor]) -> Room | None:
    """That of the first which is on disk."""
    return next((value.file.room for value in values if isinstance(value, DiskTensor)), None)


def width(value: Tensor) -> int:
    return math.prod(value.shape[1:])


def zeros(rows: int, like: Tensor, room: Room | None, device: torch.device) -> Tensor:
    """Rows like those of `like`: on disk if there is a `room`, else on `device`."""
    shape = (rows, *like.shape[1:])
    if room is None:
        return torch.zeros(shape, dtype=like.dtype, device=device)
    if like.dtype == torch.bfloat16:
        raise UsageError("a tensor on disk cannot be bfloat16; convert it with .float()")
    return DiskTensor(RowFile(room).start(rows, width(like), like.dtype), shape)


def zeros_like(value: Tensor) -> Tensor:
    return zeros(len(value), value, room_of([value]), value.device)


# These are outside autograd.


def read(value: Tensor, rows: slice | Tensor) -> Tensor:
    """`rows` are a range, or distinct and ascending."""
    if not isinstance(value, DiskTensor):
        return value.detach()[rows]
    file = value.file
    found = file.read(rows.start, rows.stop) if isinstance(rows, slice) else file.take(rows)
    return found.view(len(found), *value.shape[1:])


def put(value: Tensor, rows: slice | Tensor, given: Tensor) -> None:
    """Fills a range of rows, or adds to distinct and ascending ones."""
    given = given.detach().to(value.device)
    if isinstance(value, DiskTensor):
        flat = given.reshape(len(given), width(given))
        if isinstance(rows, slice):
            value.file.write(rows.start, flat)
        else:
            value.file.add_at(rows, flat)
    elif isinstance(rows, slice):
        value[rows] = given
    else:
        value.index_add_(0, rows.to(value.device), given)
