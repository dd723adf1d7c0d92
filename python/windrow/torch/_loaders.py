"""Loaders that yield PyTorch Geometric batches from a graph on disk.

They are DataLoaders, and take their keywords: `batch_size`, `shuffle`, `num_workers`... Each batch
draws its seed from torch's generator.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch.utils.data import DataLoader

from .._arguments import Array, PerEdge, Rows, as_array
from .._errors import InputError, UsageError
from .._features import FeatureStore
from .._graph import Graph
from .._remote import RemoteFeatures

if TYPE_CHECKING:  # Importing it takes seconds, and the layers do without.
    from torch_geometric.data import Data

Features = torch.Tensor | Array | FeatureStore | RemoteFeatures


class _Loader(DataLoader[int]):
    def __init__(
        self,
        graph: Graph,
        roots: ArrayLike | None,
        x: Features | None,
        y: Features | None,
        options: dict[str, Any],
    ) -> None:
        for name, values in (("x", x), ("y", y)):
            if values is not None and len(values) != graph.num_vertices:
                raise InputError(
                    f"{name} has {len(values):,} rows and the graph {graph.num_vertices:,} "
                    "vertices; "
                    "shard with vertices= if some have no edge"
                )
        self.graph = graph.by_row
        self.x = x
        self.y = y
        self.roots = self._rows(roots)
        self._is_mask = roots is not None and as_array(roots).dtype == bool
        positions: Any = range(len(self.roots))
        super().__init__(positions, collate_fn=self._collate, **options)

    def __getstate__(self) -> dict[str, Any]:
        """A spawned worker gets `_collate`, and so this object, but has no use for its iterator."""
        return {**self.__dict__, "_iterator": None}

    def _rows(self, roots: ArrayLike | None) -> Rows:
        if roots is None:
            return np.arange(self.graph.num_vertices)
        given = as_array(roots)
        if given.dtype != bool:
            return self.graph.rows_of(given).ravel()
        if given.shape != (self.graph.num_vertices,):
            raise UsageError("a mask of roots needs one value for each vertex")
        return np.flatnonzero(given)

    def _collate(self, positions: list[int]) -> Data:
        batch = self._sample(self.roots[positions])
        # As in PyG, it is the position in `input_nodes`, and so in a mask the row.
        batch.input_id = torch.tensor(self.roots[positions] if self._is_mask else positions)
        return batch

    def _sample(self, roots: Rows) -> Data:
        raise NotImplementedError

    def _fill(self, batch: Data, rows: Rows, labelled: Rows, weights: Array | None) -> Data:
        batch.n_id = torch.from_numpy(rows)
        batch.num_nodes = len(rows)
        for name, values, wanted in (("x", self.x, rows), ("y", self.y, labelled)):
            if values is not None:
                batch[name] = torch.as_tensor(values[wanted])
        if weights is not None:
            batch.edge_weight = torch.from_numpy(weights).to(torch.get_default_dtype())
        return batch


class NeighborLoader(_Loader):
    """As PyG's: samples `num_neighbors[h]` edges into each vertex that hop h reached; -1 takes all.

    The first `batch.batch_size` nodes are the roots, and `batch.n_id` has the row of each node.
    `input_nodes` are distinct rows or a mask; by default all.

    >>> batch = next(iter(wt.NeighborLoader(graph, [-1], input_nodes=[3], x=x)))
    >>> batch.n_id.tolist()
    [3, 2]
    """

    def __init__(
        self,
        graph: Graph,
        num_neighbors: Sequence[int],
        *,
        input_nodes: ArrayLike | None = None,
        x: Features | None = None,
        y: Features | None = None,
        by_weight: bool = False,
        **options: Any,
    ) -> None:
        self.num_neighbors = list(num_neighbors)
        self.by_weight = by_weight
        super().__init__(graph, input_nodes, x, y, options)
        # Before any worker forks, so that a mistake shows here.
        self._sample(self.roots[:0])

    def _sample(self, roots: Rows) -> Data:
        from torch_geometric.data import Data

        rows = frontier = roots
        edges = [np.empty((2, 0), np.int64)]
        weights = [np.empty(0)]
        sampled_nodes = [len(roots)]
        for fanout in self.num_neighbors:
            found = self.graph.sample_neighbors(
                frontier,
                2**63 if fanout == -1 else fanout,
                direction="in",
                by_weight=self.by_weight,
                seed=int(torch.randint(2**62, ())),
            )
            targets = np.repeat(
                np.arange(len(rows) - len(frontier), len(rows)), np.diff(found.offsets)
            )
            frontier = np.setdiff1d(found.targets, rows)
            rows = np.concatenate([rows, frontier])
            order = np.argsort(rows, kind="stable")
            edges.append(
                np.stack([order[np.searchsorted(rows, found.targets, sorter=order)], targets])
            )
            sampled_nodes.append(len(frontier))
            if found.values is not None:
                weights.append(found.values)
        batch = Data(
            edge_index=torch.from_numpy(np.concatenate(edges, axis=1)),
            batch_size=len(roots),
            num_sampled_nodes=sampled_nodes,
            num_sampled_edges=[hop.shape[1] for hop in edges[1:]],
        )
        return self._fill(
            batch, rows, rows, np.concatenate(weights) if self.graph.weighted else None
        )


_SHADOW_EPSILON = PerEdge(1e-5)


class ShaDowLoader(_Loader):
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
        **options: Any,
    ) -> None:
        self.top = top
        self.alpha = alpha
        self.epsilon = epsilon
        super().__init__(graph, input_nodes, x, y, options)

    def _sample(self, roots: Rows) -> Data:
        from torch_geometric.data import Batch

        found = self.graph.shadow(roots, top=self.top, alpha=self.alpha, epsilon=self.epsilon)
        batch = Batch(
            batch=torch.from_numpy(np.repeat(np.arange(len(roots)), np.diff(found.starts))),
            ptr=torch.from_numpy(found.starts),
            root_n_id=torch.from_numpy(found.starts[:-1]),
            edge_index=torch.from_numpy(found.edge_index),
        )
        return self._fill(batch, found.ids, roots, found.edges.values)
