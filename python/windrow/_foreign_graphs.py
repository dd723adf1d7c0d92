"""The graphs of NetworkX, igraph and PyTorch Geometric, as vertices and batches of edges."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arguments import Array, as_array
from ._errors import InputError, UsageError

_EDGES_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Attributes:
    """The names of the edges' attributes to read."""

    weight: str | None
    type: str | None


@dataclass(frozen=True)
class ForeignGraph:
    vertices: Any
    edges: Iterable[tuple[Any, Any, Any, Any]]
    """Sources, targets, and weights and types or None."""
    attributes: Iterable[Any]
    """The names of all that its edges have."""


def library_of_graph(source: Any) -> str | None:
    """Subclasses count too."""
    for kind in type(source).__mro__:
        library = kind.__module__.partition(".")[0]
        if (library, kind.__name__) in _READERS:
            return library
    return None


def is_undirected(source: Any) -> bool:
    """PyTorch Geometric lists an undirected edge both ways, so its graphs are directed."""
    return library_of_graph(source) in ("networkx", "igraph") and not source.is_directed()


def as_graph(source: Any, attributes: Attributes) -> ForeignGraph | None:
    library = library_of_graph(source)
    return next(
        (read(source, attributes) for (name, _), read in _READERS.items() if name == library), None
    )


def _distinct_ids(nodes: list[Any]) -> Array:
    for node in nodes:
        if not isinstance(node, str | int | float | np.number):
            raise InputError(
                f"the node {node!r} is neither text nor a number; relabel the nodes, as "
                "networkx.convert_node_labels_to_integers does"
            )
    if len({str(node) for node in nodes}) < len(nodes):
        raise InputError("two nodes would have the same id, as 1 and '1' would; rename one")
    return as_array(nodes)


def _weights(values: Iterable[Any]) -> list[Any]:
    return [1 if value is None else value for value in values]


def _types(values: list[Any], name: str) -> list[Any]:
    if any(value is None for value in values):
        raise InputError(f"an edge has no {name!r}; add it, or check type_column")
    return values


def _from_networkx(graph: Any, attributes: Attributes) -> ForeignGraph:
    weight, kind = attributes.weight, attributes.type
    known = dict.fromkeys(name for *_, data in graph.edges(data=True) for name in data)
    is_weighted = weight is not None and weight in known

    def edges() -> Iterator[tuple[Any, Any, Any, Any]]:
        remaining = iter(graph.edges(data=True))
        while batch := list(itertools.islice(remaining, _EDGES_AT_ONCE)):
            sources, targets, all_data = zip(*batch, strict=True)
            yield (
                sources,
                targets,
                _weights(data.get(weight) for data in all_data) if is_weighted else None,
                None if kind is None else _types([data.get(kind) for data in all_data], kind),
            )

    return ForeignGraph(_distinct_ids(list(graph)), edges(), known)


def _from_igraph(graph: Any, attributes: Attributes) -> ForeignGraph:
    is_named = "name" in graph.vs.attributes()
    ids = _distinct_ids(graph.vs["name"]) if is_named else np.arange(graph.vcount())
    weight, kind = attributes.weight, attributes.type
    known = graph.es.attributes()

    def edges() -> Iterator[tuple[Any, Any, Any, Any]]:
        for first in range(0, graph.ecount(), _EDGES_AT_ONCE):
            batch = graph.es[first : first + _EDGES_AT_ONCE]
            ends = ids[np.array([edge.tuple for edge in batch])]
            yield (
                ends[:, 0],
                ends[:, 1],
                _weights(batch[weight]) if weight in known else None,
                None if kind is None else _types(batch[kind] if kind in known else [None], kind),
            )

    return ForeignGraph(ids, edges(), known)


def _from_pyg(data: Any, attributes: Attributes) -> ForeignGraph:
    if hasattr(data, "edge_types") or "edge_index" not in data:
        raise UsageError(
            "the data has no single edge_index; pass data.to_homogeneous(), or its edges as arrays"
        )

    def column(name: str | None) -> Array | None:
        if name is None or name not in data:
            return None
        values = as_array(data[name])
        return values[:, 0] if values.shape[1:] == (1,) else values

    weights = column("edge_weight" if attributes.weight == "weight" else attributes.weight)
    types = column(attributes.type)
    if attributes.type is not None and types is None:
        raise InputError(f"the data has no {attributes.type!r}; check type_column")
    sources, targets = as_array(data.edge_index)
    others = [name for name in ("edge_attr", "edge_type") if name in data]
    return ForeignGraph(np.arange(data.num_nodes), [(sources, targets, weights, types)], others)


_READERS = {
    ("networkx", "Graph"): _from_networkx,
    ("igraph", "Graph"): _from_igraph,
    ("torch_geometric", "BaseData"): _from_pyg,
}
