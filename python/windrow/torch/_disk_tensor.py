from typing import Any

import torch
from torch import Tensor

from .._errors import UsageError
from ._chunks import apply
from ._disk import FileTensor
from ._row_rules import by_rows


class DiskTensor(FileTensor):
    """A tensor on disk that runs PyTorch's functions, a chunk of rows at a time.

    Autograd takes it for any other tensor, so its gradient is one of these too. It never changes
    once it is filled: `x += y` makes a new one.
    """

    __iadd__ = Tensor.__add__
    __isub__ = Tensor.__sub__
    __imul__ = Tensor.__mul__
    __itruediv__ = Tensor.__truediv__

    @classmethod
    def __torch_function__(cls, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        with torch._C.DisableTorchFunctionSubclass():
            result = by_rows(func, args, kwargs or {})
            return func(*args, **(kwargs or {})) if result is NotImplemented else result

    @classmethod
    def __torch_dispatch__(  # type: ignore[override]
        cls, func: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        """Only what autograd does to gradients comes this far and can be done."""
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
