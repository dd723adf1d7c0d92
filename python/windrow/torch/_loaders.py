"""Loaders that yield PyTorch Geometric batches from a graph on disk.

They are DataLoaders, and take their keywords: `batch_size`, `shuffle`, `num_workers`... Each batch
draws its seed from torch's generator.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch.utils.data import DataLoader
from torch_geometric.data import Batch, Data
from torch_geometric.loader import LinkLoader, NodeLoader

from .._arguments import PerEdge, Rows, as_array
from .._errors import UsageError
from .._graph import Graph
from ._neighborhoods import Edges, edges_into
from ._sampler import Fanouts, Sampler, edge_values
from ._stores import ByType, Features, StoredEdges, VertexFeatures, opened, take
from ._vertex_types import Relation

Transform = Callable[[Any], Any]


def _roots(graph: Graph, given: ArrayLike | None) -> Tensor:
    """Rows, or a mask."""
    if given is None:
        return torch.arange(graph.num_vertices)
    roots = as_array(given)
    if roots.dtype != bool:
        return torch.tensor(graph.rows_of(roots).ravel())
    if roots.shape != (graph.num_vertices,):
        raise UsageError("a mask of roots needs one value for each vertex")
    return torch.tensor(roots)


class _ForWorkers:
    def __getstate__(self) -> dict[str, Any]:
        """A spawned worker gets a method of this object, but has no use for its iterator."""
        return {**self.__dict__, "_iterator": None}


class _OnStores(_ForWorkers):
    """What Windrow's neighbour loaders add to PyG's."""

    def _open(
        self, graph: Graph, vertex_types: Any, transform: Transform | None, x: Any, y: Any
    ) -> tuple[VertexFeatures, StoredEdges]:
        self._edges = StoredEdges(graph, vertex_types)
        self._transform = transform
        self.graph, self.x, self.y = self._edges.graph, x, y
        return VertexFeatures(self._edges, {"x": x, "y": y}), self._edges

    def metadata(self) -> tuple[list[str], list[Relation]]:
        """With `vertex_types`: the types and the relations, as `to_hetero` takes them.

        >>> kinds = ["cat", "cat", "cat", "dog"]
        >>> wt.NeighborLoader(graph, [2], vertex_types=kinds, input_nodes="dog").metadata()[0]
        ['cat', 'dog']
        """
        return self._edges.metadata()

    def filter_fn(self, out: Any) -> Any:
        """PyG calls this to make a batch of a sample.

        >>> loader = wt.NeighborLoader(graph, [-1], x=x, filter_per_worker=False)
        >>> loader.filter_fn(loader.collate_fn([3])).x.shape
        torch.Size([2, 2])
        """
        batch = super().filter_fn(out)  # type: ignore[misc]
        for key, values in out.more.items():
            (batch if key is None else batch[key]).update(values)
        for nodes in batch.node_stores:
            if "n_id" in nodes:
                nodes.num_nodes = len(nodes.n_id)
        return batch if self._transform is None else self._transform(batch)


class NeighborLoader(_OnStores, NodeLoader):  # type: ignore[misc]
    """As PyG's: samples `num_neighbors[h]` edges into each vertex that hop h reached; -1 takes all.

    The first `batch.batch_size` nodes are the roots, and `batch.n_id` has the row of each node.
    `input_nodes` are distinct rows or a mask; by default all. With `vertex_types` the batches are
    `HeteroData`, and `input_nodes` is a type, or a type and numbers or a mask among its vertices.

    >>> batch = next(iter(wt.NeighborLoader(graph, [-1], input_nodes=[3], x=x)))
    >>> batch.n_id.tolist()
    [3, 2]
    """

    def __init__(
        self,
        graph: Graph,
        num_neighbors: Fanouts,
        *,
        input_nodes: ArrayLike | tuple[str, ArrayLike | None] | None = None,
        x: ByType | None = None,
        y: ByType | None = None,
        by_weight: bool = False,
        replace: bool = False,
        disjoint: bool = False,
        vertex_types: ArrayLike | None = None,
        transform: Transform | None = None,
        **options: Any,
    ) -> None:
        stores = self._open(graph, vertex_types, transform, x, y)
        self.num_neighbors, self.by_weight = num_neighbors, by_weight
        sampler = Sampler(
            stores, num_neighbors, by_weight=by_weight, replace=replace, disjoint=disjoint
        )
        super().__init__(stores, sampler, self._input(input_nodes), **options)
        self.roots = self.input_data.node.numpy()

    def _input(self, given: Any) -> Tensor | tuple[str, Tensor]:
        if (types := self._edges.types) is None:
            return _roots(self.graph, given)
        given = (given, None) if isinstance(given, str) else given
        if not isinstance(given, tuple) or given[0] not in types.names:
            raise UsageError(f"input_nodes must be one of {types.names}, or (type, numbers)")
        size = len(types.rows[given[0]])
        roots = np.arange(size) if given[1] is None else as_array(given[1])
        if roots.dtype != bool:
            types.rows_of(given[0], roots)
        elif roots.shape != (size,):
            raise UsageError("a mask of roots needs one value for each vertex of the type")
        return given[0], torch.tensor(roots)


class LinkNeighborLoader(_OnStores, LinkLoader):  # type: ignore[misc]
    """As PyG's: samples the neighbourhoods of both ends of some pairs, for link prediction.

    `edge_label_index` has the pairs in two rows; by default all edges. With `vertex_types` it is a
    relation, or a relation and pairs. `neg_sampling` is "binary", "triplet" or PyG's
    `NegativeSampling`. Negative pairs are drawn at random, and may happen to be edges. The other
    options are those of `NeighborLoader`.

    >>> loader = wt.LinkNeighborLoader(graph, [2], x=x, neg_sampling="binary", batch_size=2)
    >>> next(iter(loader)).edge_label.tolist()
    [1.0, 1.0, 0.0, 0.0]
    """

    def __init__(
        self,
        graph: Graph,
        num_neighbors: Fanouts,
        *,
        edge_label_index: Any = None,
        edge_label: ArrayLike | None = None,
        neg_sampling: Any = None,
        neg_sampling_ratio: float | None = None,
        x: ByType | None = None,
        y: ByType | None = None,
        by_weight: bool = False,
        replace: bool = False,
        disjoint: bool = False,
        vertex_types: ArrayLike | None = None,
        transform: Transform | None = None,
        **options: Any,
    ) -> None:
        stores = self._open(graph, vertex_types, transform, x, y)
        sampler = Sampler(
            stores, num_neighbors, by_weight=by_weight, replace=replace, disjoint=disjoint
        )
        relation, pairs = self._input(edge_label_index)
        labels = None if edge_label is None else torch.as_tensor(edge_label)
        if labels is not None and len(labels) != pairs.shape[1]:
            raise UsageError(f"there are {pairs.shape[1]:,} pairs; give edge_label one for each")
        options |= {"neg_sampling": neg_sampling, "neg_sampling_ratio": neg_sampling_ratio}
        super().__init__(stores, sampler, (relation, pairs), labels, **options)

    def _input(self, given: Any) -> tuple[Relation | None, Tensor]:
        relation, types = None, self._edges.types
        if types is not None:
            if not isinstance(given, tuple) or not isinstance(given[0], str | tuple):
                raise UsageError("edge_label_index must be a relation, or (relation, pairs)")
            relation, given = (given, None) if isinstance(given[0], str) else given
            if given is None and relation not in types.relations:
                raise UsageError(f"the graph has no {relation}; it has {list(types.relations)}")
        if given is None:
            return relation, torch.stack(self._edges.get_edge_index(relation, "coo"))
        pairs = as_array(given)
        if pairs.ndim != 2 or len(pairs) != 2:
            raise UsageError(f"edge_label_index must have the shape (2, pairs), not {pairs.shape}")
        if types is None or relation is None:
            return None, torch.tensor(self.graph.rows_of(pairs))
        for name, ends in zip(relation[::2], pairs, strict=True):
            types.rows_of(name, ends)
        return relation, torch.tensor(pairs, dtype=torch.long)


_SHADOW_EPSILON = PerEdge(1e-5)


class ShaDowLoader(_ForWorkers, DataLoader[int]):
    """For each root, the subgraph that its `top` personalized PageRanks induce, side by side.

    As in PyG's ShaDowKHopSampler, `batch.root_n_id` has the position of each root, `batch.batch`
    the subgraph of each node, and `batch.y` the labels of the roots alone.

    >>> batch = next(iter(wt.ShaDowLoader(graph, top=2, x=x, batch_size=4)))
    >>> batch.root_n_id.tolist()
    [0, 2, 4, 6]
    """

    def __init__(
        self,
        graph: Graph,
        top: int = 100,
        *,
        input_nodes: ArrayLike | None = None,
        x: Features | None = None,
        y: Features | None = None,
        alpha: float = 0.15,
        epsilon: float = _SHADOW_EPSILON,
        transform: Transform | None = None,
        **options: Any,
    ) -> None:
        self.graph = graph.by_row
        self.x = None if x is None else opened(graph, "x", x)
        self.y = None if y is None else opened(graph, "y", y)
        self.top, self.alpha, self.epsilon, self.transform = top, alpha, epsilon, transform
        roots = _roots(self.graph, input_nodes).numpy()
        self._is_mask = roots.dtype == bool
        self.roots = np.flatnonzero(roots) if self._is_mask else roots
        positions: Any = range(len(self.roots))
        super().__init__(positions, collate_fn=self._collate, **options)

    def _typed_edges(self, rows: Rows, subgraphs: Rows) -> Edges:
        """Those inside the subgraphs. A query for subgraphs does not give types."""
        found = edges_into(self.graph, rows)
        nodes = subgraphs * self.graph.num_vertices + rows
        order = np.argsort(nodes)
        wanted = subgraphs[found.targets] * self.graph.num_vertices + found.sources
        sources = order[np.searchsorted(nodes[order], wanted).clip(max=len(nodes) - 1)]
        return Edges(sources, found.targets, found.weights, found.types)[nodes[sources] == wanted]

    def _collate(self, positions: list[int]) -> Data:
        roots = self.roots[positions]
        found = self.graph.shadow(roots, top=self.top, alpha=self.alpha, epsilon=self.epsilon)
        subgraphs = np.repeat(np.arange(len(roots)), np.diff(found.starts))
        edges = Edges(found.edge_index[0], found.edge_index[1], found.edges.values, None)
        if self.graph.edge_types:
            edges = self._typed_edges(found.ids, subgraphs)
        batch = Batch(
            batch=torch.from_numpy(subgraphs),
            ptr=torch.from_numpy(found.starts),
            root_n_id=torch.from_numpy(found.starts[:-1]),
            edge_index=torch.from_numpy(np.stack([edges.sources, edges.targets])),
            n_id=torch.from_numpy(found.ids),
            num_nodes=len(found.ids),
            # As in PyG, it is the position in `input_nodes`, and so in a mask the row.
            input_id=torch.tensor(roots if self._is_mask else positions),
            **edge_values(edges),
        )
        for name, values, rows in (("x", self.x, found.ids), ("y", self.y, roots)):
            if values is not None:
                batch[name] = take(values, rows)
        return batch if self.transform is None else self.transform(batch)
