"""A graph and its features, as the two stores that PyG's own loaders take."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch_geometric import data as pyg

from .._arguments import Array, Path, as_array, widened
from .._errors import InputError, UsageError
from .._features import FeatureStore
from .._graph import Graph
from .._remote import RemoteFeatures
from ._neighborhoods import all_edges
from ._vertex_types import Relation, VertexTypes

Features = Tensor | Array | FeatureStore | RemoteFeatures | Path
ByType = Features | Mapping[str, Features]


def opened(graph: Graph, name: str, values: Any, rows: int | None = None) -> Any:
    """Features that can be indexed, with so many rows; by default one for each vertex."""
    if isinstance(values, str | os.PathLike):
        values = FeatureStore(values, graph=graph if rows is None else None)
    if rows is not None and len(values) != rows:
        raise InputError(
            f"{name} has {len(values):,} rows and the type {rows:,} vertices; pass a row for each"
        )
    if rows is None and len(values) != graph.num_vertices:
        raise InputError(
            f"{name} has {len(values):,} rows and the graph {graph.num_vertices:,} vertices; "
            "shard with vertices= if some have no edge"
        )
    return values


def take(values: Any, rows: Array) -> Tensor:
    found = values[rows]
    return found if isinstance(found, Tensor) else torch.as_tensor(widened(found))


class VertexFeatures(pyg.FeatureStore):  # type: ignore[misc]
    def __init__(self, edges: StoredEdges, features: Mapping[str, ByType | None]) -> None:
        super().__init__()
        self._edges = edges
        # For each type and name, the values, and the rows of the type's vertices if it has all.
        self._tables: dict[tuple[str | None, str], tuple[Any, Array | None]] = {}
        types = edges.types
        for name, values in features.items():
            if isinstance(values, Mapping):
                for kind, own in values.items():
                    self._put(kind, name, own)
            elif values is not None and types is None:
                self._put(None, name, values)
            elif values is not None and types is not None:
                shared = opened(edges.graph, name, values)
                self._tables |= {(kind, name): (shared, rows) for kind, rows in types.rows.items()}

    def _put(self, kind: str | None, name: str, values: Any) -> None:
        types = self._edges.types
        if kind is not None and (types is None or kind not in types.rows):
            raise UsageError(f"{name} names the type {kind!r}, which vertex_types does not have")
        rows = None if kind is None or types is None else len(types.rows[kind])
        self._tables[kind, name] = opened(self._edges.graph, name, values, rows), None

    def _put_tensor(self, tensor: Any, attr: Any) -> bool:
        if attr.index is not None:
            raise UsageError("features can be replaced only as a whole; pass index=None")
        self._put(attr.group_name, attr.attr_name, tensor)
        return True

    def _get_tensor(self, attr: Any) -> Tensor:
        values, rows = self._tables[attr.group_name, attr.attr_name]
        index = slice(None) if attr.index is None else attr.index
        if isinstance(index, slice):
            index = np.arange(len(values if rows is None else rows))[index]
        return take(values, as_array(index) if rows is None else rows[as_array(index)])

    def _remove_tensor(self, attr: Any) -> bool:
        return self._tables.pop((attr.group_name, attr.attr_name), None) is not None

    def _get_tensor_size(self, attr: Any) -> tuple[int, ...] | None:
        if (attr.group_name, attr.attr_name) not in self._tables:
            return None
        values, rows = self._tables[attr.group_name, attr.attr_name]
        return len(values if rows is None else rows), *values.shape[1:]

    def get_all_tensor_attrs(self) -> list[Any]:
        return [pyg.TensorAttr(kind, name) for kind, name in self._tables]


class StoredEdges(pyg.GraphStore):  # type: ignore[misc]
    def __init__(self, graph: Graph, vertex_types: ArrayLike | None) -> None:
        super().__init__()
        self.graph = graph.by_row
        self.types = None if vertex_types is None else VertexTypes(self.graph, vertex_types)

    def metadata(self) -> tuple[list[str], list[Relation]]:
        if self.types is None:
            raise UsageError("the vertices have no types; pass vertex_types")
        return list(self.types.names), list(self.types.relations)

    def get_all_edge_attrs(self) -> list[Any]:
        if (types := self.types) is None:
            return [pyg.EdgeAttr(None, "coo", size=(self.graph.num_vertices,) * 2)]
        return [
            pyg.EdgeAttr(kind, "coo", size=(len(types.rows[kind[0]]), len(types.rows[kind[2]])))
            for kind in types.relations
        ]

    def _get_edge_index(self, edge_attr: Any) -> tuple[Tensor, Tensor] | None:
        """It loads all edges of the relation."""
        types, kind = self.types, edge_attr.edge_type
        if edge_attr.layout.value != "coo" or kind not in (types.relations if types else [None]):
            return None
        pieces = []
        for edges in all_edges(self.graph):
            ends = np.stack([edges.sources, edges.targets])
            if types is not None:
                ends = types.numbers[
                    ends[:, types.keys_of(edges, types.codes) == types.relations[kind]]
                ]
            pieces.append(ends)
        sources, targets = torch.from_numpy(np.concatenate(pieces, axis=1))
        return sources, targets

    def _put_edge_index(self, edge_index: Any, edge_attr: Any) -> bool:
        raise UsageError("the edges are in a store; change them with windrow.update")

    def _remove_edge_index(self, edge_attr: Any) -> bool:
        return self._put_edge_index(None, edge_attr)


def pyg_stores(
    graph: Graph, *, vertex_types: ArrayLike | None = None, **features: ByType
) -> tuple[VertexFeatures, StoredEdges]:
    """A `FeatureStore` and a `GraphStore` of PyG, for its `NodeLoader` and `LinkLoader`.

    Each of `features`, such as `x` and `y`, has a row for each vertex. With `vertex_types` it may
    be a dict instead, with a row for each vertex of a type.

    >>> features, edges = wt.pyg_stores(graph, x="x.npy")
    >>> features.get_tensor(None, "x", torch.tensor([1])).tolist()
    [[2.0, 3.0]]
    """
    edges = StoredEdges(graph, vertex_types)
    return VertexFeatures(edges, features), edges
