"""Samples the edges around some roots, hop by hop, as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch

from .._arguments import Array, Rows, count
from .._graph import Graph

ALL = 2**63
_ROW_BITS = 32
_ROWS_AT_ONCE = 1 << 14


@dataclass(frozen=True)
class Edges:
    """`weights` and `types` are None if the graph has none."""

    sources: Rows
    targets: Rows
    weights: Array | None
    types: Rows | None

    def __getitem__(self, chosen: Array) -> Edges:
        weights, types = (v if v is None else v[chosen] for v in (self.weights, self.types))
        return Edges(self.sources[chosen], self.targets[chosen], weights, types)

    @staticmethod
    def joined(parts: Sequence[Edges]) -> Edges:
        columns = zip(*((p.sources, p.targets, p.weights, p.types) for p in parts), strict=True)
        return Edges(*(None if c[0] is None else np.concatenate(c) for c in columns))  # type: ignore[arg-type]


def fanout_of(given: int) -> int:
    return ALL if given == -1 else count("num_neighbors", given)


def edges_into(
    graph: Graph,
    rows: Rows,
    fanout: int | Sequence[int] = ALL,
    by_weight: bool = False,
    replace: bool = False,
    seed: int = 0,
) -> Edges:
    """The sources are rows, and the targets are positions in `rows`. A list of fan-outs has one
    for each type of edge."""
    rows, types = np.ascontiguousarray(rows), None
    total, each = (fanout, []) if isinstance(fanout, int) else (fanout[0], list(fanout))
    if graph.edge_types:
        lists, types = graph._store.sample_typed(rows, total, each, by_weight, seed, replace)
    else:
        lists = graph._store.sample_neighbors(rows, True, total, by_weight, seed, replace)
    offsets, sources, weights = lists
    targets = np.repeat(np.arange(len(rows)), np.diff(offsets))
    return Edges(sources, targets, weights if graph.weighted else None, types)


def all_edges(graph: Graph) -> Iterator[Edges]:
    """Between rows, in at least one piece."""
    for first in range(0, max(graph.num_vertices, 1), _ROWS_AT_ONCE):
        found = edges_into(graph, np.arange(first, min(first + _ROWS_AT_ONCE, graph.num_vertices)))
        yield Edges(found.sources, found.targets + first, found.weights, found.types)


@dataclass(frozen=True)
class Neighborhood:
    rows: Rows
    """The roots, and then what each hop has added."""
    roots: Rows | None
    """If it is disjoint, the position of the root that each belongs to."""
    edges: Edges
    """Between positions in `rows`, hop by hop."""
    nodes_of_hops: list[int]
    edges_of_hops: list[int]


@dataclass(frozen=True)
class Hops:
    graph: Graph
    fanouts: Sequence[int | Sequence[int]]
    by_weight: bool
    replace: bool
    disjoint: bool

    def around(self, roots: Rows) -> Neighborhood:
        """Each hop draws its seed from torch's generator."""
        # A node is a row. In a disjoint sample, its root's position is above that.
        nodes = roots | np.arange(len(roots)) << _ROW_BITS if self.disjoint else roots
        row_mask = (1 << _ROW_BITS) - 1
        sizes, hops = [len(nodes)], []
        for fanout in self.fanouts:
            frontier = nodes[(first := len(nodes) - sizes[-1]) :]
            seed = int(torch.randint(2**62, ()))
            found = edges_into(
                self.graph, frontier & row_mask, fanout, self.by_weight, self.replace, seed
            )
            reached = found.sources
            if self.disjoint:
                reached = reached | frontier[found.targets] & ~row_mask
            sources, new = _positions(nodes, reached)
            hops.append(Edges(sources, found.targets + first, found.weights, found.types))
            nodes = np.concatenate([nodes, new])
            sizes.append(len(new))
        return Neighborhood(
            nodes & row_mask,
            nodes >> _ROW_BITS if self.disjoint else None,
            Edges.joined(hops or [edges_into(self.graph, roots[:0])]),
            sizes,
            [len(hop.sources) for hop in hops],
        )


def _positions(known: Rows, reached: Rows) -> tuple[Rows, Rows]:
    """Where each reached node is, once the new ones follow the known; and those, ascending."""
    distinct, inverse = np.unique(reached, return_inverse=True)
    order = np.argsort(known, kind="stable")
    places = order[np.searchsorted(known[order], distinct).clip(max=len(known) - 1)]
    is_new = known[places] != distinct
    places[is_new] = len(known) + np.arange(np.count_nonzero(is_new))
    return places[inverse], distinct[is_new]
