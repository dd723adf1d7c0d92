"""Components and communities."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from .._arguments import Array
from ._functions import named_weight, offered, only_default, undirected
from ._views import View


def _count(labels: Array) -> int:
    """A group's label is its first row."""
    return int((labels == np.arange(len(labels))).sum())


def _is_one(labels: Array) -> bool:
    if len(labels) == 0:
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return not labels.any()


@offered(also_as=("weakly_connected_components",))
def connected_components(G: View) -> Iterator[set[Any]]:
    return (group for group in G.groups(G.shape().wcc().values))


@offered(also_as=("number_weakly_connected_components",))
def number_connected_components(G: View) -> int:
    return _count(G.shape().wcc().values)


@offered(also_as=("is_weakly_connected",))
def is_connected(G: View) -> bool:
    return _is_one(G.shape().wcc().values)


@offered()
def node_connected_component(G: View, n: Any) -> set[Any]:
    if n not in G:
        raise KeyError(n)
    labels = G.shape().wcc().values
    return set(G.nodes_at(np.flatnonzero(labels == labels[G.row(n)])))


@offered()
def strongly_connected_components(G: View) -> Iterator[set[Any]]:
    return (group for group in G.groups(G.shape().scc().values))


@offered(only_default("source"))
def kosaraju_strongly_connected_components(G: View, source: Any = None) -> Iterator[set[Any]]:
    return strongly_connected_components(G)


@offered()
def number_strongly_connected_components(G: View) -> int:
    return _count(G.shape().scc().values)


@offered()
def is_strongly_connected(G: View) -> bool:
    return _is_one(G.shape().scc().values)


@offered(undirected, named_weight, only_default("threshold", 1e-7), only_default("max_level"))
def louvain_communities(
    G: View,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    max_level: int | None = None,
    seed: Any = None,
) -> list[set[Any]]:
    """Windrow's Louvain draws no random numbers, so the seed does not matter."""
    return G.groups(G.store(weight).louvain(resolution=resolution).values)


@offered(named_weight, only_default("max_level"))
def leiden_communities(
    G: View,
    weight: Any = "weight",
    resolution: float = 1,
    max_level: int | None = None,
    seed: Any = None,
) -> list[set[Any]]:
    number = nx.utils.create_py_random_state(seed).getrandbits(32)
    return G.groups(G.store(weight).leiden(resolution=resolution, seed=number).values)
