"""Any edge function: PyTorch runs it on a piece of the edges at a time, forward and backward."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import torch
from torch import Tensor

from .._graph import Graph
from ._chunks import put_all
from ._disk import put, read, width, zeros, zeros_like
from ._edge_chunks import EdgeChunks, Piece
from ._file import Room
from ._replay import Gradients, Replay
from ._trace import Traced, evaluate, frontier


def _wide(values: Tensor) -> Tensor:
    """For adding up: float32 would lose a percent at a hub. Apple's GPUs have nothing wider."""
    if not values.is_floating_point():
        return values
    return values.to(torch.float32 if values.device.type == "mps" else torch.float64)


class _Select(torch.autograd.Function):
    """`index_select` of rows, whose gradient is added up accurately."""

    @staticmethod
    def forward(ctx: Any, values: Tensor, rows: Tensor) -> Tensor:
        ctx.save_for_backward(rows)
        ctx.shape = values.shape
        return values.index_select(0, rows)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        terms = _wide(gradient)
        sums = terms.new_zeros(ctx.shape).index_add_(0, ctx.saved_tensors[0], terms)
        return sums.to(gradient.dtype), None


_select: Callable[[Tensor, Tensor], Tensor] = _Select.apply


class Scatter:
    """The steps on the edges, and the rows of all vertices for each value that they take in."""

    def __init__(
        self,
        graph: Graph,
        messages: Sequence[Traced],
        ends: Sequence[Traced],
        values: Sequence[Tensor],
        self_loops: bool,
    ) -> None:
        self._graph = graph
        self._messages = messages
        self._ends = ends
        self._values = values
        self._self_loops = self_loops
        self._own = frontier(messages, lambda node: node.side != "edge" or node.func is None)
        self._replay = Replay(messages[0].sample.device)

    def _compute(self, piece: Piece, *chunks: Tensor) -> list[Tensor]:
        known = {
            id(end): _select(chunk, piece.sources if end.side == "source" else piece.targets)
            for end, chunk in zip(self._ends, chunks, strict=False)
        }
        for node in self._own:
            if node.side == "edge":
                column = piece.weights if node.given == "weight" else piece.types
                known[id(node)] = column.to(node.sample)
        return evaluate(self._messages, known, len(piece.sources))

    def _flat(self, piece: Piece, *chunks: Tensor) -> list[Tensor]:
        parts = [part.reshape(len(part), width(part)) for part in self._compute(piece, *chunks)]
        return [torch.cat(parts, 1) if len(parts) > 1 else parts[0]]

    def _edges_that_fit(self) -> int:
        steps: list[Traced] = []
        frontier(self._messages, lambda node: steps.append(node) or node.side != "edge")  # type: ignore[func-returns-value]
        edge_bytes = 64 + sum(node.sample[0].nbytes for node in (*steps, *self._messages))
        edge_bytes += sum(_wide(node.sample[0]).nbytes for node in self._messages)
        return Room.of(self._graph).chunk // edge_bytes + 1

    def _rows(self, index: int, piece: Piece, chunk: slice) -> Tensor | slice:
        return (
            piece.rows if index < len(self._ends) and self._ends[index].side == "source" else chunk
        )

    def reduce(self, reduction: str) -> Tensor:
        """The sum or maximum of the messages, side by side. A maximum of none is -inf."""
        replay, most = self._replay, self._edges_that_fit()
        like = torch.cat([m.sample.reshape(len(m.sample), -1) for m in self._messages], 1)
        held = sum(end.sample[0].nbytes for end in self._ends if end.side == "target")
        size = 4 * Room.of(self._graph).chunk // (3 * held + 2 * _wide(like[0]).nbytes)
        edges = EdgeChunks.of(self._graph, size, False, self._self_loops)
        at_target = [end.side == "target" for end in self._ends]

        def visit(values: Sequence[Tensor], chunk: slice) -> Any:
            own = [read(v, chunk) if t else None for v, t in zip(values, at_target, strict=True)]
            for piece in edges.pieces(chunk, most, replay.device):
                pairs = zip(values, own, strict=True)
                yield piece, [read(v, piece.rows) if rows is None else rows for v, rows in pairs]

        home = self._values[0].device if self._values else replay.device
        make = partial(zeros, self._graph.num_vertices, like, self._values, home)
        result = make()
        kept = [make()] if reduction == "max" else []
        for chunk in edges.chunks:
            shape = (chunk.stop - chunk.start, like.shape[1])
            sums = like.new_full(shape, -torch.inf) if kept else _wide(like).new_zeros(shape)
            ties = _wide(like).new_zeros(shape) if kept else None
            for piece, given in visit(self._values, chunk):
                (message,) = replay.run(partial(self._flat, piece), given, len(piece.sources))
                if ties is None:
                    sums.index_add_(0, piece.targets, _wide(message))
                    continue
                before = sums[piece.targets]
                sums.scatter_reduce_(0, piece.targets[:, None].expand_as(message), message, "amax")
                best = sums[piece.targets]
                ties[piece.targets] *= before == best
                ties.index_add_(0, piece.targets, (message == best).to(ties.dtype))
            put(result, chunk, sums.to(like.dtype))
            put_all(kept, chunk, [] if ties is None else [ties.to(like.dtype)])
        count = len(self._values)

        def backward(saved: Sequence[Tensor], wanted: Sequence[bool], given: Any) -> Gradients:
            totals = [zeros_like(v) if w else None for v, w in zip(saved, wanted, strict=True)]
            for chunk in edges.chunks:
                gradient, *more = (
                    read(v, chunk).to(replay.device) for v in (given[0], *saved[count:])
                )
                if more:
                    gradient = gradient / more[0].clamp(min=1)
                own: dict[int, Tensor] = {}
                for piece, rows in visit(saved[:count], chunk):
                    share = partial(_share, gradient, more[1] if more else None, piece.targets)
                    found = replay.gradients(
                        partial(self._flat, piece), rows, wanted[:count], share
                    )
                    for i, part in enumerate(found):
                        if part is not None and at_target[i]:
                            own[i] = own[i] + part if i in own else _wide(part)
                        else:
                            put_all([totals[i]], piece.rows, [part])
                put_all([totals[i] for i in own], chunk, [own[i].to(saved[i].dtype) for i in own])
            return totals

        inputs = [*self._values, *kept, *([result.detach()] if kept else [])]
        self._values = ()
        return replay.link([result], inputs, backward)[0]

    def concatenate(
        self, x: Tensor, apply_vertex: Callable[[Tensor, list[Tensor]], Tensor]
    ) -> Tensor:
        """Calls `apply_vertex` for vertices of one in-degree, with all their messages."""
        replay = self._replay
        edges = EdgeChunks.of(self._graph, self._edges_that_fit(), True, self._self_loops)

        def on_chunk(piece: Piece, *chunks: Tensor) -> list[Tensor]:
            messages = self._compute(piece, *chunks)
            if len(chunks[-1]) == 0:  # An empty part still needs the result's width.
                return [apply_vertex(chunks[-1], [message[:, None] for message in messages])]
            by_target = piece.targets.argsort(stable=True)
            degrees = piece.targets.bincount(minlength=len(chunks[-1]))
            starts = degrees.cumsum(0) - degrees
            order = degrees.argsort(stable=True)
            sizes = torch.unique_consecutive(degrees[order], return_counts=True)[1]
            groups = torch.split(order, sizes.tolist())
            places = [
                by_target[
                    starts[group, None] + torch.arange(int(degrees[group[0]]), device=order.device)
                ]
                for group in groups
            ]
            parts = [
                apply_vertex(chunks[-1][group], [message[place] for message in messages])
                for group, place in zip(groups, places, strict=True)
            ]
            return [torch.cat(parts)[order.argsort()]]

        def visit(values: Sequence[Tensor]) -> Any:
            for chunk in edges.chunks:
                (piece,) = edges.pieces(chunk, sys.maxsize, replay.device)
                rows = [self._rows(i, piece, chunk) for i in range(len(values))]
                yield chunk, rows, partial(on_chunk, piece), list(map(read, values, rows))

        inputs = [*self._values, x]
        result = None
        for chunk, _, function, given in visit(inputs):
            (part,) = replay.run(function, given, 0)
            result = zeros(len(x), part, inputs, x.device) if result is None else result
            put(result, chunk, part)
        assert result is not None

        def backward(saved: Sequence[Tensor], wanted: Sequence[bool], given: Any) -> Gradients:
            totals = [zeros_like(v) if w else None for v, w in zip(saved, wanted, strict=True)]
            for chunk, rows, function, parts in visit(saved):
                share = partial(_share, read(given[0], chunk), None, slice(None))
                found = replay.gradients(function, parts, wanted, share)
                for total, some, part in zip(totals, rows, found, strict=True):
                    put_all([total], some, [part])
            return totals

        self._values = ()
        return replay.link([result], inputs, backward)[0]


def _share(
    gradient: Tensor, best: Tensor | None, targets: Any, made: Sequence[Tensor]
) -> Gradients:
    """Each message's part of its target's gradient."""
    return [gradient[targets] if best is None else gradient[targets] * (made[0] == best[targets])]
