"""The steps of a saved model for PyTorch's functions."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from ._tape import ROWS, Stacked, Tape

_UNCHANGING = {"contiguous", "clone", "detach", "float"}
_EXPONENTS = {"sqrt": 0.5, "rsqrt": -0.5, "square": 2, "reciprocal": -1}
_ARITHMETIC = {
    **dict.fromkeys(["add", "radd", "iadd"], "add"),
    **dict.fromkeys(["sub", "isub"], "subtract"),
    **dict.fromkeys(["mul", "rmul", "imul"], "multiply"),
    **dict.fromkeys(["div", "truediv", "itruediv"], "divide"),
    "maximum": "maximum",
}
_SELU = 1.6732632423543772, 1.0507009873554805


class _Call:
    def __init__(self, args: Any, kwargs: dict[str, Any]) -> None:
        self._args = args
        self._kwargs = kwargs

    def __call__(self, position: int, key: str, default: Any = None) -> Any:
        value = self._args[position] if len(self._args) > position else self._kwargs.get(key)
        return default if value is None else value


def _row(value: Any, columns: int) -> Tensor | None:
    """A constant that is the same for each vertex, with at least so many columns."""
    row = torch.as_tensor(value).float()
    if row.shape[:-1].numel() != 1:
        return None
    return row.flatten().expand(max(columns, row.numel()))


def constant(tape: Tape, beside: Tensor, row: Tensor) -> Tensor:
    return tape.add("constant", [beside], len(row), columns=len(row), weight=row)


def _arithmetic(tape: Tape, kind: str, a: Any, b: Any) -> Tensor | None:
    if kind == "subtract":
        return _arithmetic(tape, "add", a, b * -1)
    if tape.meaning(a) is None and kind != "divide":
        a, b = b, a
    known, other = (b, a) if tape.meaning(a) is None else (a, b)
    if tape.meaning(other) is not None:
        return tape.add(kind, [a, b])
    if (row := _row(other, tape.columns(known))) is None:
        return None
    if known is b or kind == "maximum" or len(row) > tape.columns(known):
        other = constant(tape, known, row)
        return tape.add(kind, [other, known] if known is b else [known, other])
    zeros = torch.zeros_like(row)
    scale = {"add": zeros + 1, "multiply": row, "divide": 1 / row}[kind]
    return tape.add("scale", [a], weight=scale, bias=row if kind == "add" else zeros)


def _reduction(tape: Tape, name: str, x: Tensor, dim: Any) -> Tensor | None:
    """A sum, mean or maximum."""
    if isinstance(stacked := tape.meaning(x), Stacked):
        if not isinstance(dim, int) or dim % 3 != stacked.dim % 3:
            return None
        total: Tensor = reduce(torch.maximum if name == "max" else torch.add, stacked.parts)
        return total / len(stacked.parts) if name == "mean" else total
    if name == "max" or not (dim is None or isinstance(dim, int)):
        return None
    over_vertices = dim is None or dim % x.dim() == 0
    if x.shape[:1] != (ROWS,):
        return None
    if x.dim() == 2 and (dim is None or not over_vertices):
        share = 1 / tape.columns(x) if name == "mean" else 1.0
        x = tape.add("linear", [x], 1, weight=torch.full((1, tape.columns(x)), share))
    return tape.add("pool", [x], aggregation=name) if over_vertices else x


def _columns_of(tape: Tape, x: Tensor, index: Any) -> Tensor | None:
    whole = (slice(None), ...)
    if not isinstance(index, tuple) or len(index) != 2 or not any(index[0] == w for w in whole):
        return None
    if not isinstance(index[1], slice) or x.dim() != 2:
        return None
    first, end, step = index[1].indices(tape.columns(x))
    count = end - first
    return (
        tape.add("slice", [x], count, first=first, columns=count)
        if step == 1 and count > 0
        else None
    )


def split(x: Tensor, count: int) -> list[Tensor]:
    """Into equal groups of columns."""
    size = x.shape[1] // count
    return [x[:, i * size : (i + 1) * size] for i in range(count)]


def _gru_cell(x: Tensor, state: Tensor, weights: Sequence[Any]) -> Tensor:
    outer = split(functional.linear(x, weights[0], weights[2]), 3)
    inner = split(functional.linear(state, weights[1], weights[3]), 3)
    reset, keep = ((outer[i] + inner[i]).sigmoid() for i in range(2))
    new = (outer[2] + reset * inner[2]).tanh()
    return new + keep * (state - new)


def _norm_step(tape: Tape, name: str, x: Tensor, given: _Call) -> Tensor | None:
    ones = torch.ones(tape.columns(x))
    match name:
        case "softmax" | "log_softmax" if given(1, "dim", 1) in (1, -1):
            return tape.add(name, [x])
        case "normalize" if given(1, "p", 2) == 2 and given(2, "dim", 1) in (1, -1):
            return tape.add(name, [x], eps=given(3, "eps", 1e-12))
        case "layer_norm" if len(given(1, "normalized_shape")) == 1:
            affine = {"weight": given(2, "weight", ones), "bias": given(3, "bias", 0 * ones)}
            return tape.add(name, [x], eps=given(4, "eps", 1e-5), **affine)
        case "batch_norm" if given(5, "training"):  # It keeps no running statistics.
            normal = standardized(x, given(7, "eps", 1e-5))
            return normal * given(3, "weight", 1) + given(4, "bias", 0)  # type: ignore[no-any-return]
        case "batch_norm":
            scale = given(3, "weight", 1) / (given(2, "running_var") + given(7, "eps", 1e-5)).sqrt()
            shift = given(4, "bias", 0) - given(1, "running_mean") * scale
            return tape.add("scale", [x], weight=scale, bias=shift)
        case "norm" if given(1, "p", 2) in (2, "fro") and given(2, "dim") in (1, -1):
            return x.square().sum(1).sqrt()
        case "std" if given(1, "dim") is None and given(2, "unbiased") is False:
            return (x - x.mean()).square().mean().sqrt()
    return None


def standardized(x: Tensor, eps: float, share_of_mean: Tensor | float = 1) -> Tensor:
    """Each column, over all vertices."""
    centred = x - x.mean(0) * share_of_mean
    return centred / (centred.square().mean(0) + eps).sqrt()


def _activation_step(tape: Tape, name: str, x: Tensor, given: _Call) -> Tensor | None:
    match name:
        case "relu" | "tanh" | "sigmoid" | "silu":
            return tape.add(name, [x])
        case "gelu" if given(1, "approximate", "none") == "none":
            return tape.add(name, [x])
        case "leaky_relu":
            return tape.add(name, [x], slope=given(1, "negative_slope", 0.01))
        case "elu":
            return tape.add(name, [x], alpha=given(1, "alpha", 1))
        case "selu":
            return functional.elu(x, _SELU[0]) * _SELU[1]
        case "prelu":
            return tape.add(name, [x], weight=_row(given(1, "weight"), tape.columns(x)))
        case "pow" if isinstance(given(1, "exponent"), int | float):
            return tape.add("power", [x], exponent=given(1, "exponent"))
        case "clamp" if given(2, "max") is None:
            return _arithmetic(tape, "maximum", x, given(1, "min"))
        case "neg":
            return x * -1
    return tape.add("power", [x], exponent=_EXPONENTS[name]) if name in _EXPONENTS else None


def record_call(
    tape: Tape, name: str, args: Any, kwargs: dict[str, Any]
) -> Tensor | Stacked | None:
    """A `Rule` for a tape."""
    given = _Call(args, kwargs)
    x = given(0, "tensors" if name in ("cat", "concat", "stack") else "input")
    if name in _ARITHMETIC and set(kwargs) <= {"other"}:
        return _arithmetic(tape, _ARITHMETIC[name], x, given(1, "other"))
    match name:
        case "rsub" | "rdiv" | "rtruediv":
            return _arithmetic(tape, "subtract" if name == "rsub" else "divide", args[1], x)
        case "stack":
            return Stacked(list(x), given(1, "dim", 0))
        case "cat" | "concat" if given(1, "dim", 0) in (1, -1):
            return tape.add("concat", x, sum(map(tape.columns, x)))
        case "sum" | "mean" | "max" | "amax" if tape.meaning(x) is not None:
            return _reduction(tape, name.removeprefix("a"), x, given(1, "dim"))
        case "gru_cell":
            return _gru_cell(x, args[1], [given(i, "") for i in range(2, 6)])
    others = (*args[1:], *(value for key, value in kwargs.items() if key != "input"))
    if not isinstance(tape.meaning(x), int) or any(tape.meaning(v) is not None for v in others):
        return None
    if name in _UNCHANGING or (name == "dropout" and not given(2, "training")):
        return x  # type: ignore[no-any-return]
    match name:
        case "linear":
            weight = given(1, "weight")
            return tape.add(name, [x], len(weight), weight=weight, bias=given(2, "bias"))
        case "matmul" | "mm" if args[1].dim() == 2:
            return functional.linear(x, args[1].T)
        case "getitem":
            return _columns_of(tape, x, args[1])
    made = _activation_step(tape, name, x, given)
    return _norm_step(tape, name, x, given) if made is None else made
