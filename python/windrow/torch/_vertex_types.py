"""A type for each vertex, with which PyG numbers the vertices of each type from 0."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Rows, as_array
from .._errors import InputError, UsageError
from .._graph import Graph
from ._neighborhoods import Edges, all_edges

Relation = tuple[str, str, str]
"""The types of the source, the edge and the target."""


class VertexTypes:
    def __init__(self, graph: Graph, given: ArrayLike) -> None:
        values = as_array(given)
        if values.shape != (graph.num_vertices,):
            raise InputError(
                f"vertex_types has the shape {values.shape} and the graph {graph.num_vertices:,} "
                "vertices; pass a type for each, in the order of graph.ids"
            )
        names, self.codes = np.unique(values.astype(str), return_inverse=True)
        self.names: list[str] = names.tolist()
        self.rows = {name: np.flatnonzero(self.codes == i) for i, name in enumerate(self.names)}
        self.numbers = np.empty(graph.num_vertices, np.int64)
        """Each row's number among those of its type."""
        for rows in self.rows.values():
            self.numbers[rows] = np.arange(len(rows))
        self.edge_names = graph.edge_types or ["to"]
        self._graph = graph

    def rows_of(self, name: str, numbers: Rows) -> Rows:
        if name not in self.rows:
            raise UsageError(f"no vertex has the type {name!r}; the types are {self.names}")
        rows = self.rows[name]
        if len(numbers) > 0 and not 0 <= numbers.min() <= numbers.max() < len(rows):
            raise InputError(
                f"the vertices of the type {name!r} count from 0 to {len(rows) - 1:,}, and there "
                f"are numbers from {numbers.min():,} to {numbers.max():,}; pass positions among "
                "those of the type"
            )
        return rows[numbers]

    def keys_of(self, edges: Edges, codes: Array) -> Rows:
        """A number for the relation of each edge. `codes` has the type of each of their ends."""
        kinds = 0 if edges.types is None else edges.types
        count = len(self.names)
        keys: Rows = (kinds * count + codes[edges.sources]) * count + codes[edges.targets]
        return keys

    @cached_property
    def relations(self) -> dict[Relation, int]:
        """Those that the graph has, with their keys. Finding them takes a pass over the edges."""
        keys: set[int] = set()
        for edges in all_edges(self._graph):
            keys.update(np.unique(self.keys_of(edges, self.codes)).tolist())
        count, names = len(self.names), self.names
        return {
            (names[key // count % count], self.edge_names[key // count**2], names[key % count]): key
            for key in sorted(keys)
        }
