"""Lengths of shortest paths, by `bfs` and `sssp`."""

from collections.abc import Collection, Iterator
from typing import Any

import networkx as nx
import numpy as np

from .._arguments import Array
from .._results import VertexValues
from ._functions import named_weight, offered
from ._views import View


def require_sources(G: View, sources: Collection[Any]) -> None:
    if not sources:
        raise ValueError("sources must not be empty")
    for source in sources:
        if source not in G:
            raise nx.NodeNotFound(f"Source {source} is not in G")


def search(
    G: View, sources: Collection[Any], weight: Any, cutoff: float | None = None, **options: Any
) -> VertexValues:
    require_sources(G, sources)
    program = G.shape().bfs if weight is None else G.store(weight).sssp
    farthest = None if cutoff is None else max(cutoff, 0)
    return program(sources=G.rows_of(sources), max_distance=farthest, **options)


def lengths_of(G: View, distances: Array, weight: Any) -> dict[Any, Any]:
    """Nearest first."""
    is_reached = np.isfinite(distances)
    rows = np.flatnonzero(is_reached)
    if weight is None or G.has_whole_weights(weight):
        distances = np.where(is_reached, distances, 0).astype(np.int64)
    return G.by_node(distances, rows[np.argsort(distances[rows], kind="stable")])


def path_to(
    G: View, sources: Collection[Any], target: Any, weight: Any, cutoff: float | None = None
) -> tuple[Any, list[Any]]:
    """The length of a shortest path, and its nodes."""
    require_sources(G, sources)
    path = search(G, sources, weight, cutoff, target=G.row(target)) if target in G else None
    if path is None or len(path) == 0:
        raise nx.NetworkXNoPath(f"No path to {target}.")
    kind = int if weight is None or G.has_whole_weights(weight) else float
    return kind(path.values[-1]), G.nodes_at(path.ids)


def require_target(G: View, source: Any, target: Any) -> None:
    if source in G and target not in G:
        raise nx.NodeNotFound(f"Target {target} is not in G")


def depth_limit(cutoff: float | None) -> float | None:
    """NetworkX's searches by hops go on while the depth is below the cutoff."""
    return None if cutoff is None else np.ceil(cutoff)


def check_method(method: str) -> None:
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")


@offered(named_weight)
def multi_source_dijkstra_path_length(
    G: View, sources: Collection[Any], cutoff: float | None = None, weight: Any = "weight"
) -> dict[Any, Any]:
    return lengths_of(G, search(G, sources, weight, cutoff).values, weight)


def _reached(G: View, source: Any, weight: Any, cutoff: float | None) -> dict[Any, Any]:
    return multi_source_dijkstra_path_length(G, [source], cutoff, weight)


@offered()
def single_source_shortest_path_length(
    G: View, source: Any, cutoff: float | None = None
) -> dict[Any, int]:
    return _reached(G, source, None, depth_limit(cutoff))


@offered(named_weight)
def single_source_dijkstra_path_length(
    G: View, source: Any, cutoff: float | None = None, weight: Any = "weight"
) -> dict[Any, Any]:
    return _reached(G, source, weight, cutoff)


@offered(named_weight)
def single_source_bellman_ford_path_length(
    G: View, source: Any, weight: Any = "weight"
) -> dict[Any, Any]:
    return _reached(G, source, weight, None)


@offered(named_weight, also_as=("bellman_ford_path_length",))
def dijkstra_path_length(G: View, source: Any, target: Any, weight: Any = "weight") -> Any:
    return path_to(G, [source], target, weight)[0]


def one_search(call: dict[str, Any]) -> str | None:
    if call["source"] is None and (call["target"] is None or call["G"].is_directed()):
        return "Windrow searches from one source"
    return None


@offered(named_weight, one_search)
def shortest_path_length(
    G: View, source: Any = None, target: Any = None, weight: Any = None, method: str = "dijkstra"
) -> Any:
    check_method(method)
    if source is None or target is None:
        return _reached(G, target if source is None else source, weight, None)
    if weight is None:
        require_target(G, source, target)
    return dijkstra_path_length(G, source, target, weight)


@offered()
def has_path(G: View, source: Any, target: Any) -> bool:
    require_target(G, source, target)
    try:
        return bool(path_to(G, [source], target, None))
    except nx.NetworkXNoPath:
        return False


def _depths(G: View, sources: list[Any], cutoff: float | None = None) -> Array:
    for source in sources:
        if source not in G:
            raise nx.NetworkXError(f"The node {source} is not in the graph.")
    return search(G, sources, None, cutoff).values


@offered()
def bfs_layers(G: View, sources: Any) -> Iterator[list[Any]]:
    if first := [sources] if sources in G else list(sources):
        depths = _depths(G, first)
        yield from G.layers(depths, np.flatnonzero(np.isfinite(depths)))


@offered()
def descendants(G: View, source: Any) -> set[Any]:
    depths = _depths(G, [source])
    return set(G.nodes_at(np.flatnonzero(np.isfinite(depths) & (depths > 0))))


@offered()
def descendants_at_distance(G: View, source: Any, distance: int) -> set[Any]:
    depths = _depths(G, [source], distance)
    return set(G.nodes_at(np.flatnonzero(np.isfinite(depths) & (depths == distance))))
