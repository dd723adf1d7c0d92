"""Scatter, an element-wise edge function and gather as one C++ pass, forward and backward."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import torch
from torch import Tensor

from .._graph import Graph
from ._chunks import apply
from ._disk import room_of
from ._expression import Value, assemble, differentiate, in_order
from ._native import call_pass, hop, linear_hop
from ._replay import Gradients, link


def run_pass(
    graph: Graph,
    results: Sequence[Value],
    matrices: Sequence[Tensor],
    reduction: str,
    self_loops: bool,
    transposed: bool = False,
) -> Tensor:
    """Outside autograd. The matrices are all float32 or all float64; without any, float64."""
    program, sources, targets = assemble(results, reduction, self_loops, transposed)
    size = matrices[0].element_size() if matrices else 8
    return call_pass(
        lambda given, out: graph._store.run_edge_program(
            program, [given[i] for i in sources], [given[i] for i in targets], size, transposed, out
        ),
        matrices,
    )


def _weighting(messages: Sequence[Value]) -> bool | None:
    """If the message is just the source's row, whether it is times the weight; else None."""
    if len(messages) > 1:
        return None
    parts = messages[0].operands if messages[0].op == "mul" else messages
    kinds = sorted((part.operands[0] if part.op == "spread" else part).op for part in parts)
    plain = any(part.op == "source" for part in parts)
    return len(kinds) == 2 if plain and kinds in (["source"], ["source", "weight"]) else None


def _rows_like(messages: Sequence[Value], matrix: int) -> list[Value]:
    """The target's columns for each message, in a matrix that is laid out as the result is."""
    starts = accumulate((message.columns for message in messages), initial=0)
    return [
        Value.row("target", matrix, message.columns, first)
        for message, first in zip(messages, starts, strict=False)
    ]


def run_fused(
    graph: Graph, messages: Sequence[Value], matrices: list[Tensor], reduction: str, loops: bool
) -> Tensor:
    """The reduced messages side by side. Each of `matrices` is read whole, by one value.

    A maximum or minimum of no messages is 0 for a plain row, and else infinite.
    """
    weighted = None if loops else _weighting(messages)
    if weighted is not None and reduction == "sum":
        return linear_hop(graph, matrices[0], "sum", weighted)
    if weighted is not None:
        result = hop(graph, matrices[0], reduction, weighted)
    else:
        result = run_pass(graph, messages, matrices, reduction, loops)
    count = len(matrices)

    def backward(saved: Sequence[Tensor], wanted: Sequence[bool], given: Any) -> Gradients:
        held = [*saved, given[0]]
        cotangents = _rows_like(messages, len(saved))
        if reduction != "sum":
            best = _rows_like(messages, count)
            wins = [m.apply("equal", top) for m, top in zip(messages, best, strict=True)]
            ties = run_pass(graph, wins, saved, "sum", loops)
            held[-1] = apply(lambda g, n: g / n.clamp(min=1), given[0], ties)
            cotangents = [win.where(g, 0) for win, g in zip(wins, cotangents, strict=True)]
        derivatives = differentiate(messages, cotangents)
        found: list[Tensor | None] = [None] * len(saved)
        for side in ("source", "target"):
            rows = [
                value
                for value in in_order(messages)
                if value.op == side and value in derivatives and wanted[value.setting[0]]
            ]
            if not rows:
                continue
            results = [derivatives[row] for row in rows]
            sums = run_pass(graph, results, held, "sum", loops, side == "source")
            places = [row.setting[0] for row in rows]
            for place, part in zip(places, _cut(sums, [saved[i] for i in places]), strict=True):
                found[place] = part
        return found

    kept = [] if reduction == "sum" else [result.detach()]
    return link([result], [*matrices, *kept], backward)[0]


def _cut(sums: Tensor, likes: Sequence[Tensor]) -> Sequence[Tensor]:
    """The gradient of each of `likes`, in its shape and place."""
    if len(likes) == 1 and sums.shape == likes[0].shape and room_of([sums]) == room_of(likes):
        return [sums]
    shapes = [like.shape[1:] for like in likes]
    parts = apply(lambda rows: split_columns(rows, shapes), sums)
    return [
        part[:] if room_of([part]) and not room_of([like]) else part
        for part, like in zip(parts, likes, strict=True)
    ]


def split_columns(rows: Tensor, shapes: Sequence[torch.Size]) -> tuple[Tensor, ...]:
    parts = (
        [rows] if len(shapes) == 1 else torch.split(rows, [shape.numel() for shape in shapes], 1)
    )
    return tuple(p.reshape(len(rows), *shape) for p, shape in zip(parts, shapes, strict=True))
