"""Turns the traced steps on an edge into an element-wise function, if they are one."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from ._expression import Value
from ._replay import as_tuple, leaves_of
from ._row_rules import keeps_rows, name_of
from ._trace import Traced, call_with, record

_Rule = Callable[..., Value]
_BINARY: dict[str, _Rule] = {
    **dict.fromkeys(["add", "radd"], lambda a, b: a + b),
    **dict.fromkeys(["mul", "rmul"], lambda a, b: a * b),
    **dict.fromkeys(["div", "truediv"], lambda a, b: a / b),
    **dict.fromkeys(["rdiv", "rtruediv"], lambda a, b: b / a),
    "sub": lambda a, b: a - b,
    "rsub": lambda a, b: b - a,
}
_UNARY: dict[str, _Rule] = {
    "neg": lambda x: -x,
    "square": lambda x: x * x,
    "exp": lambda x: x.apply("exp"),
    "sigmoid": lambda x: x.apply("sigmoid"),
    "tanh": lambda x: x.apply("tanh"),
    "silu": lambda x: x * x.apply("sigmoid"),
    # The products with 0 keep a NaN.
    "relu": lambda x: x.where(x, x.apply("tanh") * 0),
    "abs": lambda x: x * x.where(1, (-x).where(-1, 0)),
    "leaky_relu": lambda x, negative_slope=0.01: x.where(x, x * negative_slope),
    "elu": lambda x, alpha=1.0: x.where(x, (x.where(0, x).apply("exp") - 1) * alpha),
}
_REARRANGING = {
    *("view", "reshape", "flatten", "unflatten", "squeeze", "unsqueeze", "expand", "contiguous"),
    *("chunk", "split", "getitem"),
}


class _NotElementwise(Exception):
    pass


def _numbered(sample: Tensor) -> Tensor:
    """A tensor of that shape, in which each column holds its number."""
    shape = sample.shape[1:]
    return torch.arange(shape.numel()).view(shape).expand(sample.shape).contiguous()


class _Compiler:
    def __init__(self, anchor: Traced) -> None:
        self.ends: list[Traced] = []
        self._anchor = anchor
        self._values: dict[int, tuple[Traced, Value]] = {}

    def value_of(self, node: Traced) -> Value:
        if id(node) not in self._values:
            if not node.sample.is_floating_point() or node.sample[0].numel() == 0:
                raise _NotElementwise
            self._values[id(node)] = node, self._translate(node)
        return self._values[id(node)][1]

    def _broadcast(self, operand: Any, node: Traced) -> Value:
        columns = node.sample[0].numel()
        if isinstance(operand, int | float):
            return Value("constant", columns, (), operand)
        if isinstance(operand, Tensor):
            # A parameter travels as a target's row, so that it gets its gradient.
            held = operand
            operand = record(lambda x: held.expand(len(x), *node.sample.shape[1:]), self._anchor)
        if operand.sample.dim() != node.sample.dim():
            raise _NotElementwise
        picks = _numbered(operand.sample).expand(node.sample.shape)[0]
        return self.value_of(operand).spread(picks.flatten().tolist())

    def _translate(self, node: Traced) -> Value:
        if node.side != "edge":
            self.ends.append(node)
            return Value.row(node.side, len(self.ends) - 1, node.sample[0].numel())
        if node.given == "weight":
            return Value.weight()
        name = name_of(node.func)
        options = {key: value for key, value in node.kwargs.items() if key != "inplace"}
        if name in _BINARY and len(node.args) == 2 and not options:
            return _BINARY[name](*(self._broadcast(operand, node) for operand in node.args))
        if not node.args or len(node.inputs()) != 1 or node.inputs()[0] is not node.args[0]:
            raise _NotElementwise
        given, *settings = node.args
        if name in _UNARY:
            return _UNARY[name](self.value_of(given), *settings, **options)
        if name == "pow" and settings == [2]:
            return _UNARY["square"](self.value_of(given))
        if name in _REARRANGING and (name != "getitem" or keeps_rows(settings[0], given.ndim)):
            numbers = _numbered(given.sample)
            moved = call_with(node.func, node.args, node.kwargs, lambda _: numbers, len(numbers))
            return self.value_of(given).spread(as_tuple(moved)[node.part][0].flatten().tolist())
        if name in ("sum", "mean"):
            dims = leaves_of(settings[0] if settings else options["dim"])
            kept = _numbered(given.sample.sum(dims, keepdim=True))
            picks = kept.expand(given.sample.shape)[0].flatten().tolist()
            total = self.value_of(given).fold(picks, kept[0].numel())
            return total / (len(picks) // total.columns) if name == "mean" else total
        raise _NotElementwise


def compile_messages(
    messages: Sequence[Traced], anchor: Traced
) -> tuple[list[Value], list[Traced]] | None:
    """The messages, and the node behind each matrix that they read. `anchor` is the target."""
    compiler = _Compiler(anchor)
    try:
        values = [compiler.value_of(message) for message in messages]
    except _NotElementwise:
        return None
    return (values, compiler.ends) if compiler.ends else None
