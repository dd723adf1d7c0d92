"""Spanning forests and topological orders."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from .._arguments import Array
from .._errors import InputError
from ._functions import named_weight, offered, simple, undirected
from ._views import View


def _keeps_weights(call: dict[str, Any]) -> str | None:
    if call["weight"] is None and getattr(call["G"], "weighted", False):
        return "the forest would lose the store's weights"
    return None


@offered(undirected, simple, named_weight, _keeps_weights)
def minimum_spanning_edges(
    G: View,
    algorithm: str = "kruskal",
    weight: Any = "weight",
    keys: bool = True,
    data: bool = True,
    ignore_nan: bool = False,
) -> Iterator[Any]:
    if algorithm not in ("kruskal", "prim", "boruvka", "borůvka"):
        raise ValueError(f"{algorithm} is not a valid choice for an algorithm.")
    sources, targets, weights = G.store(weight).msf().columns().values()
    edges = zip(G.nodes_at(sources), G.nodes_at(targets), weights.tolist(), strict=True)
    return ((u, v, G.edge_data(u, v, w)) if data else (u, v) for u, v, w in edges)


@offered(undirected, simple, named_weight, _keeps_weights)
def minimum_spanning_tree(
    G: View, weight: Any = "weight", algorithm: str = "kruskal", ignore_nan: bool = False
) -> Any:
    forest = G.without_edges()
    forest.add_edges_from(minimum_spanning_edges(G, algorithm, weight))
    return forest


def _levels(G: View) -> Array | None:
    """None if the graph has a cycle."""
    try:
        return G.shape().toposort().values
    except InputError:
        return None


@offered()
def topological_generations(G: View) -> Iterator[list[Any]]:
    if not G.directed:
        raise nx.NetworkXError("Topological sort not defined on undirected graphs.")
    levels = _levels(G)
    if levels is None:
        raise nx.NetworkXUnfeasible("Graph contains a cycle")
    yield from G.layers(levels, np.arange(G.size))


@offered()
def topological_sort(G: View) -> Iterator[Any]:
    for generation in topological_generations(G):
        yield from generation


@offered()
def is_directed_acyclic_graph(G: View) -> bool:
    return G.directed and _levels(G) is not None
