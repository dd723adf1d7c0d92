"""Lengths of shortest paths, by `bfs` and `sssp`."""

from typing import Any

import networkx as nx
import numpy as np

from .._arguments import Array
from ._functions import named_weight, offered
from ._views import View


def _distances(G: View, source: Any, weight: Any) -> Array:
    if source not in G:
        raise nx.NodeNotFound(f"Source {source} is not in G")
    if weight is None:
        return G.shape().bfs(G.row(source)).values
    return G.store(weight).sssp(G.row(source)).values


def _reached(G: View, source: Any, weight: Any, cutoff: float | None) -> dict[Any, Any]:
    """Nearest first."""
    distances = _distances(G, source, weight)
    is_near = np.isfinite(distances) & (distances <= (np.inf if cutoff is None else cutoff))
    is_near[G.row(source)] = True
    rows = np.flatnonzero(is_near)
    if weight is None or G.has_whole_weights(weight):
        distances = np.where(is_near, distances, 0).astype(np.int64)
    return G.by_node(distances, rows[np.argsort(distances[rows], kind="stable")])


def _length(G: View, source: Any, target: Any, weight: Any) -> Any:
    distances = _distances(G, source, weight)
    distance = distances[G.row(target)] if target in G else np.inf
    if np.isinf(distance):
        raise nx.NetworkXNoPath(f"Node {target} not reachable from {source}")
    return int(distance) if weight is None or G.has_whole_weights(weight) else float(distance)


def _require_target(G: View, source: Any, target: Any) -> None:
    if source in G and target not in G:
        raise nx.NodeNotFound(f"Target {target} is not in G")


@offered()
def single_source_shortest_path_length(
    G: View, source: Any, cutoff: float | None = None
) -> dict[Any, int]:
    # NetworkX goes on while the depth is below the cutoff.
    return _reached(G, source, None, None if cutoff is None else np.ceil(cutoff))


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
    return _length(G, source, target, weight)


def _one_search(call: dict[str, Any]) -> str | None:
    if call["source"] is None and (call["target"] is None or call["G"].is_directed()):
        return "Windrow searches from one source"
    return None


@offered(named_weight, _one_search)
def shortest_path_length(
    G: View, source: Any = None, target: Any = None, weight: Any = None, method: str = "dijkstra"
) -> Any:
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")
    if source is None or target is None:
        return _reached(G, target if source is None else source, weight, None)
    if weight is None:
        _require_target(G, source, target)
    return _length(G, source, target, weight)


@offered()
def has_path(G: View, source: Any, target: Any) -> bool:
    _require_target(G, source, target)
    return bool(np.isfinite(_distances(G, source, None)[G.row(target)]))


def _depths(G: View, source: Any) -> Array:
    if source not in G:
        raise nx.NetworkXError(f"The node {source} is not in the graph.")
    return _distances(G, source, None)


@offered()
def descendants(G: View, source: Any) -> set[Any]:
    depths = _depths(G, source)
    return set(G.nodes_at(np.flatnonzero(np.isfinite(depths) & (depths > 0))))


@offered()
def descendants_at_distance(G: View, source: Any, distance: int) -> set[Any]:
    depths = _depths(G, source)
    return set(G.nodes_at(np.flatnonzero(np.isfinite(depths) & (depths == distance))))
