"""Shortest paths themselves, by `bfs` and `sssp`."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ._functions import named_weight, offered
from ._paths import (
    check_method,
    depth_limit,
    lengths_of,
    one_search,
    path_to,
    require_target,
    search,
)
from ._views import View

Path = list[Any]


@offered(named_weight)
def multi_source_dijkstra(
    G: View,
    sources: Collection[Any],
    target: Any = None,
    cutoff: float | None = None,
    weight: Any = "weight",
) -> tuple[Any, Any]:
    if target is not None:
        return path_to(G, sources, target, weight, cutoff)
    found = search(G, sources, weight, cutoff, predecessors=True)
    lengths = lengths_of(G, found.values, weight)
    before = found.columns()["predecessor"]
    rows = np.flatnonzero(~np.ma.getmaskarray(before))
    parents = dict(zip(G.nodes_at(rows), G.nodes_at(np.asarray(before)[rows]), strict=True))
    paths = {source: [source] for source in sources}
    for node in lengths:
        # Behind an edge of length 0, a node may come before its predecessor.
        rest = [node]
        while rest[-1] not in paths:
            rest.append(parents[rest[-1]])
        paths[node] = paths[rest.pop()] + rest[::-1]
    return lengths, paths


@offered(named_weight)
def multi_source_dijkstra_path(
    G: View, sources: Collection[Any], cutoff: float | None = None, weight: Any = "weight"
) -> Any:
    return multi_source_dijkstra(G, sources, None, cutoff, weight)[1]


@offered(named_weight)
def single_source_dijkstra(
    G: View, source: Any, target: Any = None, cutoff: float | None = None, weight: Any = "weight"
) -> tuple[Any, Any]:
    return multi_source_dijkstra(G, [source], target, cutoff, weight)


@offered(named_weight)
def single_source_dijkstra_path(
    G: View, source: Any, cutoff: float | None = None, weight: Any = "weight"
) -> Any:
    return multi_source_dijkstra_path(G, [source], cutoff, weight)


@offered()
def single_source_shortest_path(G: View, source: Any, cutoff: float | None = None) -> Any:
    return multi_source_dijkstra_path(G, [source], depth_limit(cutoff), None)


@offered(named_weight, also_as=("bellman_ford_path",))
def dijkstra_path(G: View, source: Any, target: Any, weight: Any = "weight") -> Path:
    return path_to(G, [source], target, weight)[1]


@offered(named_weight)
def bidirectional_dijkstra(
    G: View, source: Any, target: Any, weight: Any = "weight"
) -> tuple[Any, Path]:
    require_target(G, source, target)
    return path_to(G, [source], target, weight)


@offered()
def bidirectional_shortest_path(G: View, source: Any, target: Any) -> Path:
    return bidirectional_dijkstra(G, source, target, None)[1]


@offered(named_weight, one_search)
def shortest_path(
    G: View, source: Any = None, target: Any = None, weight: Any = None, method: str = "dijkstra"
) -> Any:
    check_method(method)
    if target is None:
        return single_source_dijkstra_path(G, source, None, weight)
    if source is None:
        paths = single_source_dijkstra_path(G, target, None, weight)
        return {node: path[::-1] for node, path in paths.items()}
    if weight is None or method == "dijkstra":
        require_target(G, source, target)
    return dijkstra_path(G, source, target, weight)
