"""The PyTorch functions that are known to treat each row by itself, and so run on disk."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .._errors import UsageError
from ._chunks import apply
from ._disk import FileTensor, put, read, width, zeros_like
from ._replay import Gradients, leaves_of, link, map_nested

_ELEMENTWISE = {
    *("add", "sub", "mul", "div", "truediv", "pow", "neg", "radd", "rsub", "rmul", "rdiv", "rpow"),
    *("eq", "ne", "lt", "le", "gt", "ge", "where", "maximum", "minimum", "clamp", "abs"),
    *("exp", "log", "sqrt", "square", "sigmoid", "tanh", "float", "double", "bfloat16"),
    *("relu", "leaky_relu", "elu", "selu", "gelu", "silu", "softplus", "dropout"),
}
_OF_FIRST = {"linear", "matmul", "mm", "prelu", "layer_norm", "batch_norm"}
_DIM_POSITION = {
    **dict.fromkeys(["softmax", "log_softmax", "sum", "mean", "amax", "amin", "argmax"], 1),
    **dict.fromkeys(["cat", "flatten", "unflatten", "squeeze"], 1),
    **dict.fromkeys(["normalize", "chunk", "split"], 2),
}


def name_of(func: Any) -> str:
    """The same for a function, its method and its operator; one that works in place ends in _."""
    name: str = getattr(func, "__name__", "")
    return name[2:-2] if name.startswith("__") else name


def keeps_rows(index: Any, dimensions: int) -> bool:
    """Whether indexing leaves the first dimension alone."""
    parts = index if isinstance(index, tuple) else (index,)
    if not parts or not all(p is None or p is ... or isinstance(p, int | slice) for p in parts):
        return False
    named = sum(isinstance(part, int | slice) for part in parts)
    return parts[0] == slice(None) or (parts[0] is ... and named < dimensions)


def _select(value: FileTensor, index: Any) -> Tensor:
    """Loads some rows."""
    first, *rest = index if isinstance(index, tuple) else (index,)
    wanted = torch.arange(len(value))[first[:] if isinstance(first, FileTensor) else first]
    rows, inverse = torch.unique(wanted, return_inverse=True)

    def backward(saved: Sequence[Tensor], _: Sequence[bool], given: Any) -> Gradients:
        gradient = zeros_like(saved[0])
        put(gradient, rows, given[0])
        return [gradient]

    (found,) = link([read(value, rows)], [value], backward)
    return found if not rest and torch.equal(rows, wanted) else found[(inverse, *rest)]


def _column_sums(terms: Any) -> Tensor:
    """Added up in float64."""
    step = terms.file.room.chunk // (3 * 8 * max(width(terms), 1)) + 1
    chunks = [slice(first, min(first + step, len(terms))) for first in range(0, len(terms), step)]
    total = torch.zeros(terms.shape[1:], dtype=torch.float64)
    for rows in chunks:
        total += read(terms, rows).sum(0, dtype=torch.float64)

    def backward(saved: Sequence[Tensor], _: Sequence[bool], given: Any) -> Gradients:
        gradient = zeros_like(saved[0])
        for rows in chunks:
            put(gradient, rows, given[0].expand(rows.stop - rows.start, *total.shape))
        return [gradient]

    return link([total.to(terms.dtype)], [terms], backward)[0]


def _train_batch_norm(
    input: Tensor,
    running_mean: Tensor | None,
    running_var: Tensor | None,
    weight: Tensor | None = None,
    bias: Tensor | None = None,
    training: bool = True,
    momentum: float = 0.1,
    eps: float = 1e-5,
) -> Tensor:
    """With the statistics of all rows. The arguments are those of PyTorch's function."""
    if input.dim() != 2 or len(input) < 2:
        raise UsageError("on disk, batch normalization trains on a matrix of two rows or more")
    mean = _column_sums(input) / len(input)
    squares = _column_sums(apply(lambda rows: (rows - mean).square(), input))
    with torch.no_grad():
        for running, value in ((running_mean, mean), (running_var, squares / (len(input) - 1))):
            if running is not None:
                running.lerp_(value.to(running), momentum)
    where = input.device if weight is None else weight.device
    centre, scale = mean.to(where), (squares / len(input) + eps).rsqrt().to(where)
    scale = scale if weight is None else scale * weight
    shift = 0 if bias is None else bias
    result: Tensor = apply(lambda rows: (rows - centre) * scale + shift, input, device=where)
    return result


def _operands(name: str, args: Any, kwargs: dict[str, Any]) -> list[Tensor]:
    """The tensors to cut into chunks; none if the call may mix rows."""
    tensors = [leaf for leaf in leaves_of((args, kwargs)) if isinstance(leaf, Tensor)]
    first = tensors[0]
    if name in _ELEMENTWISE:
        most = max(tensor.dim() for tensor in tensors)
        rows = next(len(tensor) for tensor in tensors if isinstance(tensor, FileTensor))
        return [tensor for tensor in tensors if tensor.dim() == most and len(tensor) == rows]
    if name in _DIM_POSITION:
        position = _DIM_POSITION[name]
        dims = (
            args[position] if len(args) > position else kwargs.get("dim", kwargs.get("start_dim"))
        )
        known = [dim for dim in leaves_of(dims) if isinstance(dim, int)]
        return tensors if known and all(dim % first.dim() != 0 for dim in known) else []
    if name == "unsqueeze":
        dim = args[1] if len(args) > 1 else kwargs["dim"]
        return [first] if dim % (first.dim() + 1) != 0 else []
    if name in _OF_FIRST:
        return [first] if first.dim() > 1 else []
    return [first] if name == "getitem" and keeps_rows(args[1], first.dim()) else []


def by_rows(func: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    """A call with a tensor on disk among its arguments; `NotImplemented` if no rule fits."""
    name = name_of(func)
    if name == "getitem" and not isinstance(args[0], FileTensor):
        return args[0][map_nested(args[1], lambda i: i[:] if isinstance(i, FileTensor) else i)]
    takes_all = name == "getitem" and isinstance(args[1], slice) and args[1] == slice(None)
    if name == "getitem" and (takes_all or not keeps_rows(args[1], args[0].dim())):
        return _select(args[0], args[1])
    if name in ("sum", "mean") and len(args) == 1 and not kwargs:
        sums = _select(apply(lambda x: x.reshape(len(x), width(x)).sum(1), args[0]), slice(None))
        return sums.sum() / args[0].numel() if name == "mean" else sums.sum()
    if name in ("sum", "mean") and (*args[1:], kwargs.get("dim"))[0] == 0 and args[0].dim() > 1:
        sums = _column_sums(args[0]) / (len(args[0]) if name == "mean" else 1)
        return sums[None] if (*args[2:], kwargs.get("keepdim"))[0] else sums
    if name == "batch_norm" and kwargs.get("training"):
        return _train_batch_norm(*args, **kwargs)
    if name in ("view", "reshape"):
        shape = torch.empty(args[0].shape, device="meta").reshape(*args[1:], **kwargs).shape
        if shape[:1] == args[0].shape[:1]:
            return apply(lambda x: x.reshape(len(x), *shape[1:]), args[0])
    if name == "dropout" and kwargs.get("training") is False:
        return args[0]

    operands = _operands(name, args, kwargs)
    places = {id(operand): i for i, operand in enumerate(operands)}
    others = [x for x in leaves_of((args, kwargs)) if isinstance(x, Tensor) and id(x) not in places]
    if not operands or any(isinstance(other, FileTensor) for other in others):
        return NotImplemented

    def call(*chunks: Tensor) -> Any:
        a, k = map_nested((args, kwargs), lambda x: chunks[places[id(x)]] if id(x) in places else x)
        return func(*a, **k)

    return apply(call, *operands, device=others[0].device if others else None)
