"""The edges as tensors, a piece at a time, for edge functions that only PyTorch can run."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor

from .._graph import Graph
from ._expression import Value
from ._file import Room, ScratchFile
from ._fused import run_pass

T = TypeVar("T")
_RECORD = np.dtype([("source", "<u4"), ("target", "<u4"), ("weight", "<f8"), ("type", "<u2")])
_kept: weakref.WeakKeyDictionary[Any, dict[Hashable, Any]] = weakref.WeakKeyDictionary()


def once(graph: Graph, key: Hashable, make: Callable[[], T]) -> T:
    kept: dict[Hashable, T] = _kept.setdefault(graph._handle, {})
    if key not in kept:
        kept[key] = make()
    return kept[key]


def in_degrees(graph: Graph, self_loops: bool) -> Tensor:
    one = Value("constant", 1, (), 1)
    return once(
        graph, self_loops, lambda: run_pass(graph, [one], [], "sum", self_loops).view(-1).long()
    )


@dataclass(frozen=True)
class Piece:
    rows: Tensor
    """The distinct sources, ascending."""
    sources: Tensor
    """For each edge, a position in `rows`."""
    targets: Tensor
    """For each edge, a position in its chunk."""
    weights: Tensor
    types: Tensor


class EdgeChunks:
    """The edges into each chunk of vertices, by source. A chunk's pieces read sources in order."""

    def __init__(self, graph: Graph, bounds: list[int], self_loops: bool) -> None:
        self._file = ScratchFile(Room.of(graph))
        sizes = graph._store.write_edge_chunks(bounds, self_loops, self._file.path)
        self._starts = dict(zip(bounds, accumulate(sizes, initial=0), strict=True))
        self.chunks = [slice(first, end) for first, end in pairwise(bounds)]

    @staticmethod
    def of(graph: Graph, size: int, counts_edges: bool, self_loops: bool) -> EdgeChunks:
        """Chunks of about `size` vertices, or vertices and edges."""
        size = 1 << max(size, 1).bit_length() - 1  # So that layers share files.

        def make() -> EdgeChunks:
            if counts_edges:
                groups = (in_degrees(graph, self_loops) + 1).cumsum(0) // size
                cuts = (groups.diff().nonzero().view(-1) + 1).tolist()
            else:
                cuts = list(range(size, graph.num_vertices, size))
            return EdgeChunks(graph, [0, *cuts, graph.num_vertices], self_loops)

        most = 2 * graph.num_edges * counts_edges + 2 * graph.num_vertices
        return once(graph, (min(size, most), counts_edges, self_loops), make)

    def pieces(self, chunk: slice, most: int, device: torch.device) -> Iterator[Piece]:
        """At least one, even if it is empty."""
        begin, end = self._starts[chunk.start], self._starts[chunk.stop]
        for first in range(begin, max(end, begin + 1), most):
            edges = np.empty(min(most, end - first), _RECORD)
            self._file.read_into(edges, first * _RECORD.itemsize)
            sources, targets, types = (
                torch.from_numpy(edges[name].astype(np.int64))
                for name in ("source", "target", "type")
            )
            rows, inverse = torch.unique_consecutive(sources, return_inverse=True)
            weights = torch.from_numpy(edges["weight"].astype(np.float64))[:, None]
            targets -= chunk.start
            yield Piece(rows, inverse.to(device), targets.to(device), weights, types)
