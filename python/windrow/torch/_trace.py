"""Records what an edge function does, to find the work that depends on one end alone."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import torch
from torch import Tensor

from .._errors import UsageError
from ._replay import as_tuple, leaves_of, map_nested, random_from, random_state
from ._row_rules import name_of

_SAMPLE_EDGES = 11


@dataclass(frozen=True)
class Edge:
    """Some edges, with a row for each in `source`, `target`, `weight` and `type`.

    >>> class Weighted(wt.SAGA):
    ...     def apply_edge(self, edge: wt.Edge):
    ...         return edge.weight * edge.source
    >>> Weighted()(graph, x)[3].tolist()
    [4.0, 5.0]
    """

    source: Tensor
    """The input rows of their sources."""
    target: Tensor
    weight: Tensor
    """Of shape (edges, 1); ones if the graph has no weights."""
    type: Tensor
    """Positions in `graph.edge_types`, of shape (edges,); zeros if there are none."""


class _Count:
    """Stands for the number of rows, in a traced tensor's shape."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Count):
            raise TypeError("the number of edges is not known yet")
        return True


@dataclass(eq=False)
class Traced:
    """Stands for a tensor with a row for each edge. Whatever it cannot record raises."""

    sample: Tensor
    side: str
    """"source" or "target" if it depends on that end alone; else "edge"."""
    func: Any = None
    args: Any = ()
    kwargs: dict[str, Any] = field(default_factory=dict)
    part: int = 0
    """Which of the function's results."""
    given: Tensor | str | None = None
    """Without a function: the rows of all vertices, or "weight" or "type"."""

    @staticmethod
    def of(values: Tensor, side: str, device: torch.device) -> Traced:
        sample = torch.ones(_SAMPLE_EDGES, *values.shape[1:], dtype=values.dtype, device=device)
        return Traced(sample, side, given=values)

    def inputs(self) -> list[Traced]:
        return [leaf for leaf in leaves_of((self.args, self.kwargs)) if isinstance(leaf, Traced)]

    @classmethod
    def __torch_function__(cls, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return record(func, *args, **(kwargs or {}))

    @property
    def shape(self) -> tuple[Any, ...]:
        return (_Count(), *self.sample.shape[1:])

    def size(self, dim: int | None = None) -> Any:
        return self.shape if dim is None else self.shape[dim]

    def __getattr__(self, name: str) -> Any:
        if name in ("dtype", "device", "ndim", "dim", "is_floating_point"):
            return getattr(self.sample, name)
        if name.startswith("_") or not callable(getattr(Tensor, name)):
            raise AttributeError(name)
        return partial(record, getattr(Tensor, name), self)

    def __bool__(self) -> bool:
        raise TypeError("the values of edges are not known yet")

    __iter__ = None
    __hash__ = object.__hash__


def _forward(name: str) -> None:
    method = getattr(Tensor, name)
    setattr(Traced, name, lambda *args: record(method, *args))


for _name in ("add", "sub", "mul", "truediv", "pow", "matmul", "and", "or"):
    _forward(f"__{_name}__")
    _forward(f"__r{_name}__")
for _name in ("neg", "abs", "invert", "getitem", "lt", "le", "gt", "ge", "eq", "ne"):
    _forward(f"__{_name}__")


def call_with(
    func: Any, args: Any, kwargs: Any, value_of: Callable[[Traced], Any], rows: int
) -> Any:
    def fill(leaf: Any) -> Any:
        return (
            value_of(leaf)
            if isinstance(leaf, Traced)
            else rows
            if isinstance(leaf, _Count)
            else leaf
        )

    args, kwargs = map_nested((args, kwargs), fill)
    return func(*args, **kwargs)


def record(func: Any, *args: Any, **kwargs: Any) -> Any:
    if name_of(func).endswith("_") or kwargs.get("inplace") or kwargs.get("out") is not None:
        raise TypeError("it works in place")
    inputs = [leaf for leaf in leaves_of((args, kwargs)) if isinstance(leaf, Traced)]
    device = inputs[0].sample.device
    before = random_state(device)
    with torch.no_grad(), random_from(before, device):
        result = call_with(func, args, kwargs, operator.attrgetter("sample"), _SAMPLE_EDGES)
        # Each edge draws for itself.
        draws = not all(map(torch.equal, before, random_state(device)))
    samples = as_tuple(result)
    if any(not isinstance(s, Tensor) or s.shape[:1] != (_SAMPLE_EDGES,) for s in samples):
        raise TypeError("it has no row for each edge")
    sides = {given.side for given in inputs}
    side = "edge" if draws or len(sides) > 1 else sides.pop()
    parts = [Traced(sample, side, func, args, kwargs, i) for i, sample in enumerate(samples)]
    return parts[0] if isinstance(result, Tensor) else tuple(parts)


def trace(apply_edge: Callable[[Edge], Any], x: Tensor, device: torch.device) -> Any:
    """What `apply_edge` returns. If it cannot be followed, that is as one step on the edge."""
    dtype = x.dtype if x.is_floating_point() else torch.get_default_dtype()
    ends: list[Any] = [
        Traced.of(x, "source", device),
        Traced.of(x, "target", device),
        Traced(torch.ones(_SAMPLE_EDGES, 1, dtype=dtype, device=device), "edge", given="weight"),
        Traced(torch.zeros(_SAMPLE_EDGES, dtype=torch.long, device=device), "edge", given="type"),
    ]
    try:
        with random_from(random_state(device), device):
            messages = apply_edge(Edge(*ends))
        if all(isinstance(message, Traced) for message in as_tuple(messages)):
            return messages
    except Exception:  # If the fault is the function's own, it shows again below.
        pass

    def whole(*given: Tensor) -> Any:
        made = apply_edge(Edge(*(tensor.clone() for tensor in given)))
        if any(
            not isinstance(m, Tensor) or m.shape[:1] != (len(given[0]),) for m in as_tuple(made)
        ):
            raise UsageError("apply_edge must return tensors with a row for each edge")
        return made

    return record(whole, *ends)


def evaluate(results: Sequence[Traced], known: dict[int, Tensor], rows: int) -> list[Tensor]:
    """`known` has the values of some nodes, by their `id`."""
    calls: dict[tuple[int, int], tuple[Tensor, ...]] = {}

    def value_of(node: Traced) -> Tensor:
        if id(node) in known:
            return known[id(node)]
        key = id(node.args), id(node.kwargs)
        if key not in calls:
            calls[key] = as_tuple(call_with(node.func, node.args, node.kwargs, value_of, rows))
        return calls[key][node.part]

    try:
        return [value_of(result) for result in results]
    finally:
        # The closure refers to itself, and would keep the tensors until a collection.
        calls.clear()
        known = {}


def frontier(results: Sequence[Traced], stops: Callable[[Traced], bool]) -> list[Traced]:
    """The nodes at which a walk back from `results` stops."""
    seen: set[int] = set()
    found: list[Traced] = []
    waiting = list(reversed(results))
    while waiting:
        node = waiting.pop()
        if id(node) not in seen:
            seen.add(id(node))
            if stops(node):
                found.append(node)
            else:
                waiting.extend(reversed(node.inputs()))
    return found
