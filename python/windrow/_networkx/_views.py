"""A store or a NetworkX graph, as the backend's functions see it: with rows for nodes."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from .._arguments import Array, Rows
from .._graph import Graph, open
from .._shard import shard

_ROWS_AT_ONCE = 1 << 14
_SMALL_GRAPH = 100_000
_LARGEST_EXACT = 2**53


class View:
    size: int
    directed: bool

    def store(self, weight: Any = None) -> Graph:
        """By row, with this attribute for weights. Raises `NotImplementedError` for weights that
        Windrow cannot take."""
        raise NotImplementedError

    def shape(self) -> Graph:
        """By row, for a program that ignores weights."""
        return self.store()

    def has_whole_weights(self, weight: Any) -> bool:
        """Whether NetworkX would add them up to integers."""
        raise NotImplementedError

    def __contains__(self, node: Any) -> bool:
        raise NotImplementedError

    def rows_of(self, nodes: Iterable[Any]) -> Rows:
        raise NotImplementedError

    def nodes_at(self, rows: Rows) -> list[Any]:
        raise NotImplementedError

    def loops(self) -> Rows:
        """The row of each self-loop."""
        raise NotImplementedError

    def subgraph(self, rows: Rows) -> Any:
        raise NotImplementedError

    def without_edges(self) -> Any:
        raise NotImplementedError

    def edge_data(self, source: Any, target: Any, weight: float) -> dict[Any, Any]:
        """The attributes of an edge to which a program gave this weight."""
        raise NotImplementedError

    def row(self, node: Any) -> int:
        return int(self.rows_of([node])[0])

    def by_node(self, values: Array, rows: Rows | None = None) -> dict[Any, Any]:
        rows = np.arange(self.size) if rows is None else rows
        return dict(zip(self.nodes_at(rows), values[rows].tolist(), strict=True))

    def groups(self, labels: Array) -> list[set[Any]]:
        """In the order of their first nodes."""
        return [set(nodes) for nodes in self.layers(labels, np.arange(self.size))]

    def layers(self, labels: Array, rows: Rows) -> list[list[Any]]:
        """The nodes of these rows, with a list for each label, in ascending order."""
        order = rows[np.argsort(labels[rows], kind="stable")]
        nodes = self.nodes_at(order)
        ends = [*(np.flatnonzero(np.diff(labels[order])) + 1).tolist(), len(nodes)]
        return [nodes[a:b] for a, b in zip([0, *ends], ends, strict=False) if a < b]

    def chosen(self, nodes: Any) -> Rows | None:
        """For NetworkX's `nbunch`. None stands for all."""
        if nodes is None:
            return None
        if nodes in self:
            return self.rows_of([nodes])
        try:
            given = list(nodes)
            set(given)
        except TypeError as error:
            raise nx.NetworkXError(f"Node {nodes} is not in the graph.") from error
        return self.rows_of(node for node in given if node in self)


class StoreView(View):
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.size = graph.num_vertices
        self.directed = graph.directed

    def store(self, weight: Any = None) -> Graph:
        graph = self._graph
        if graph.weighted and weight is None:
            return open(graph.path, weighted=False, **graph._settings).by_row
        manifest = graph._manifest
        if graph.weighted and (manifest["least_weight"] < 0 or not manifest["finite_weights"]):
            raise NotImplementedError("Windrow takes no negative, infinite or NaN weights")
        return graph.by_row

    def shape(self) -> Graph:
        return self._graph.by_row

    def has_whole_weights(self, weight: Any) -> bool:
        return weight is None or not self._graph.weighted

    def __contains__(self, node: Any) -> bool:
        return node in self._graph

    def rows_of(self, nodes: Iterable[Any]) -> Rows:
        return self._graph.rows_of(list(nodes))

    def nodes_at(self, rows: Rows) -> list[Any]:
        return list(self._graph._ids.ids_of(rows).tolist())

    def loops(self) -> Rows:
        found = [np.empty(0, np.int64)]
        for first in range(
            0, self.size if self._graph._manifest["self_loops"] else 0, _ROWS_AT_ONCE
        ):
            rows = np.arange(first, min(first + _ROWS_AT_ONCE, self.size))
            sources, targets = self.shape().neighbors(rows).edge_index
            found.append(sources[sources == targets])
        return np.concatenate(found)

    def subgraph(self, rows: Rows) -> Any:
        nodes = self.nodes_at(rows)
        part = nx.DiGraph() if self.directed else nx.Graph()
        part.add_nodes_from(nodes)
        edges = [column.tolist() for column in self._graph.subgraph(nodes).columns().values()][1:]
        add = part.add_weighted_edges_from if self._graph.weighted else part.add_edges_from
        add(zip(*edges, strict=True))
        return part

    def without_edges(self) -> Any:
        return nx.empty_graph(self._graph.ids.tolist(), nx.DiGraph if self.directed else nx.Graph)

    def edge_data(self, source: Any, target: Any, weight: float) -> dict[Any, Any]:
        return {"weight": weight} if self._graph.weighted else {}


class CopiedGraph(View):
    """A NetworkX graph with temporary stores of it. NetworkX keeps this until the graph changes."""

    __networkx_backend__ = "windrow"

    def __init__(self, original: Any) -> None:
        self.original = original
        self._nodes = list(original)
        self.size = len(self._nodes)
        self.directed = original.is_directed()
        self._stores: dict[Any, tuple[Graph, bool]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_stores": {}}

    def is_directed(self) -> bool:
        return self.directed

    def is_multigraph(self) -> bool:
        return bool(self.original.is_multigraph())

    @cached_property
    def _rows(self) -> dict[Any, int]:
        return {node: row for row, node in enumerate(self._nodes)}

    def _edges(self) -> Iterator[tuple[int, int, dict[Any, Any]]]:
        """An undirected one once. Some subclasses override `adjacency`, and not `edges`."""
        rows, is_multigraph = self._rows, self.is_multigraph()
        for node, neighbors in self.original.adjacency():
            source = rows[node]
            for other in neighbors:
                if self.directed or source <= rows[other]:
                    found = neighbors[other] if isinstance(neighbors, Mapping) else {}
                    for data in found.values() if is_multigraph else (found,):
                        yield source, rows[other], data

    def _weights(self, weight: Any) -> tuple[list[Array], bool]:
        """One array, or none if all are 1; and whether all are integers."""
        if weight is None:
            return [], True
        given = [data.get(weight, 1) for *_, data in self._edges()]
        kinds = set(map(type, given))
        is_whole = all(issubclass(kind, numbers.Integral) for kind in kinds)
        if not all(issubclass(kind, numbers.Integral | float | np.floating) for kind in kinds):
            raise NotImplementedError("Windrow takes only integers and floats as weights")
        if is_whole and sum(map(int, given)) >= _LARGEST_EXACT:
            raise NotImplementedError("sums of the weights would not be exact as floats")
        values = np.array(given, np.float64)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise NotImplementedError("Windrow takes no negative, infinite or NaN weights")
        return [] if (values == 1).all() else [values], is_whole

    def _copy(self, weight: Any) -> tuple[Graph, bool]:
        if weight not in self._stores:
            weights, is_whole = self._weights(weight)
            if weight is not None and not weights:
                self._stores[weight] = self.store(), is_whole
                return self._stores[weight]
            ends = np.fromiter((end for edge in self._edges() for end in edge[:2]), np.int64)
            edges = (ends[::2], ends[1::2], *weights)
            # Large buffers and more threads would take longer to start than a small graph takes.
            is_small = len(ends) + self.size < _SMALL_GRAPH
            store = shard(
                edges,
                undirected=not self.directed,
                vertices=self.size,
                repeats="keep" if self.is_multigraph() else "last",
                memory="32M" if is_small else None,
                threads=1 if is_small else None,
            )
            self._stores[weight] = store.by_row, is_whole
        return self._stores[weight]

    def store(self, weight: Any = None) -> Graph:
        return self._copy(weight)[0]

    def has_whole_weights(self, weight: Any) -> bool:
        return self._copy(weight)[1]

    def __contains__(self, node: Any) -> bool:
        return node in self.original

    def rows_of(self, nodes: Iterable[Any]) -> Rows:
        return np.fromiter(map(self._rows.__getitem__, nodes), np.int64)

    def nodes_at(self, rows: Rows) -> list[Any]:
        return [self._nodes[row] for row in rows.tolist()]

    def loops(self) -> Rows:
        return self.rows_of(node for node, _ in nx.selfloop_edges(self.original))

    def subgraph(self, rows: Rows) -> Any:
        return self.original.subgraph(self.nodes_at(rows)).copy()

    def without_edges(self) -> Any:
        return nx.create_empty_copy(self.original)

    def edge_data(self, source: Any, target: Any, weight: float) -> dict[Any, Any]:
        return dict(self.original[source][target])


def view_of(graph: Any) -> View:
    if isinstance(graph, View):
        return graph
    return StoreView(graph) if isinstance(graph, Graph) else CopiedGraph(graph)
