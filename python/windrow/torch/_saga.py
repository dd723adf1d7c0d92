"""SAGA-NN (Ma et al., NGra, 2018): scatter, apply to edges, gather, apply to vertices."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

import torch
from torch import Tensor

from .._errors import UsageError
from .._graph import Graph
from ._chunks import apply
from ._compile import compile_messages
from ._edge_chunks import in_degrees
from ._fused import run_fused, split_columns
from ._halo import with_halo
from ._native import check_rows, converted, working_type
from ._parameters import Layer
from ._part import Part
from ._replay import as_tuple
from ._scattered import Scatter
from ._trace import Edge, Traced, evaluate, frontier, trace

Accumulator = Literal["sum", "mean", "max", "concat", "softmax"]


def _on_vertices(ends: Sequence[Traced]) -> list[Tensor]:
    """Does the work that depends on one end alone, once for each vertex."""
    computed = [end for end in ends if end.func is not None]
    roots: list[Any] = frontier(computed, lambda node: node.func is None)
    inputs = {id(root.given): root.given for root in roots}
    places = {id(root): list(inputs).index(id(root.given)) for root in roots}

    def stage(*chunks: Tensor) -> tuple[Tensor, ...]:
        known = {root: chunks[place] for root, place in places.items()}
        return tuple(evaluate(computed, known, len(chunks[0])))

    made = iter(apply(stage, *inputs.values(), device=ends[0].sample.device) if computed else ())
    return [end.given if isinstance(end.given, Tensor) else next(made) for end in ends]


def _scatter(graph: Graph, messages: Sequence[Traced], self_loops: bool) -> Scatter:
    ends = frontier(messages, lambda node: node.side != "edge")
    values = _on_vertices(ends)
    if isinstance(graph, Part) and graph._ranks > 1:
        pairs = zip(ends, values, strict=True)
        values = [with_halo(graph, v) if end.side == "source" else v for end, v in pairs]
    return Scatter(graph, messages, ends, values, self_loops)


def _reduce(
    graph: Graph, messages: Sequence[Traced], target: Traced, reduction: str, self_loops: bool
) -> Tensor:
    dtype = working_type(messages[0].sample.dtype)
    if (compiled := compile_messages(messages, target)) is None:
        return _scatter(graph, messages, self_loops).reduce(reduction)
    values, ends = compiled
    matrices = [converted(matrix, dtype) for matrix in _on_vertices(ends)]
    result = run_fused(graph, values, matrices, reduction, self_loops)
    return converted(result, messages[0].sample.dtype)


class SAGA(Layer):
    """A layer made of a function of each edge and one of each vertex. Call it with (graph, x).

    Both get some of the rows at a time, perhaps more than once, and must treat each by itself.
    With `self_loops`, each vertex has exactly one loop, whatever the graph has.

    >>> wt.SAGA("max")(graph, x)[3].tolist()
    [4.0, 5.0]
    """

    def __init__(self, accumulator: Accumulator = "sum", *, self_loops: bool = False) -> None:
        super().__init__()
        if accumulator not in get_args(Accumulator):
            raise UsageError(
                f"accumulator must be one of {get_args(Accumulator)}, not {accumulator!r}"
            )
        self.accumulator = accumulator
        self.self_loops = self_loops

    def apply_edge(self, edge: Edge) -> Any:
        """The message of each edge: a tensor, or a tuple of them.

        For "softmax", a score and a value that it broadcasts to.

        >>> class Difference(wt.SAGA):
        ...     def apply_edge(self, edge):
        ...         return edge.source - edge.target
        >>> Difference()(graph, x)[3].tolist()
        [-2.0, -2.0]
        """
        return edge.source

    def apply_vertex(self, vertex: Tensor, accumulated: Any) -> Tensor:
        """The output rows, from the input rows and their accumulated messages; zeros for none.

        For "concat", the vertices have one in-degree, and `accumulated` has the shape
        (vertices, in-degree, ...), in ascending order of source.

        >>> class Skip(wt.SAGA):
        ...     def apply_vertex(self, vertex, accumulated):
        ...         return vertex + accumulated
        >>> Skip()(graph, x)[3].tolist()
        [10.0, 12.0]
        """
        result: Tensor = accumulated
        return result

    def forward(self, graph: Graph, x: Tensor) -> Tensor:
        """Calling the layer runs this.

        >>> wt.SAGA("mean")(graph, x).shape
        torch.Size([4, 2])
        """
        check_rows(graph, x)
        self._take_width(x)
        device = next(self.parameters(), x).device
        traced = trace(self.apply_edge, x, device)
        messages: Sequence[Any] = as_tuple(traced)
        kind, single = self.accumulator, isinstance(traced, Traced)

        def update(vertex: Tensor, parts: Sequence[Tensor]) -> Tensor:
            return self.apply_vertex(vertex, parts[0] if single else tuple(parts))

        if kind == "concat":
            return _scatter(graph, messages, self.self_loops).concatenate(x, update)
        target = Traced.of(x, "target", device)
        if kind == "softmax":
            messages, single = self._weighed(graph, messages, target), True
        sums = _reduce(graph, messages, target, "max" if kind == "max" else "sum", self.self_loops)
        shapes = [message.sample.shape[1:] for message in messages]

        def finish(vertex: Tensor, rows: Tensor, degrees: Tensor | None = None) -> Tensor:
            if degrees is not None:
                degrees = degrees[:, None]
                rows = rows / degrees.clamp(min=1) if kind == "mean" else rows.where(degrees > 0, 0)
            parts = split_columns(rows, shapes)
            if kind == "softmax":
                parts = (parts[0] / parts[1].where(parts[1] != 0, 1),)
            return update(vertex, parts)

        counts = (
            [in_degrees(graph, self.self_loops).to(x.device)] if kind in ("mean", "max") else []
        )
        result: Tensor = apply(finish, x, sums, *counts, device=device)
        return result

    def _weighed(self, graph: Graph, messages: Sequence[Any], target: Traced) -> list[Traced]:
        """The terms above and below a softmax's line, shifted so that none overflows."""
        if len(messages) != 2 or messages[0].ndim != messages[1].ndim:
            raise UsageError(
                'for "softmax", apply_edge must return a score and a value with as many dimensions'
            )
        score, value = messages
        shape = score.sample.shape[1:]
        with torch.no_grad():
            tops = _reduce(graph, [score], target, "max", self.self_loops)
            tops = apply(lambda rows: rows.reshape(len(rows), *shape), tops)
        weight = (score - Traced.of(tops, "target", score.device)).exp()
        return [weight * value, weight]
