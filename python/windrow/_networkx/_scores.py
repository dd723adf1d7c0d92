"""PageRank and degrees."""

import warnings
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from .._arguments import Array
from ._functions import named_weight, offered, only_default
from ._views import View


def _plain_pagerank(call: dict[str, Any]) -> str | None:
    is_usual = 0 <= call["alpha"] < 1 and call["tol"] > 0
    return None if is_usual else "Windrow needs an alpha below 1, and a tol above 0"


@offered(named_weight, only_default("dangling"), _plain_pagerank)
def pagerank(
    G: View,
    alpha: float = 0.85,
    personalization: dict[Any, float] | None = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: dict[Any, float] | None = None,
    weight: Any = "weight",
    dangling: dict[Any, float] | None = None,
) -> dict[Any, float]:
    """NetworkX stops once the changes add up to less than `tol` for each node. This goes on until
    they add up to less than `tol`, so where the iteration starts does not matter."""
    if G.size == 0:
        return {}
    shares = None
    if personalization is not None:
        known = {node: share for node, share in personalization.items() if node in G}
        shares = np.zeros(G.size)
        shares[G.rows_of(known)] = list(known.values())
        if (shares < 0).any():
            raise NotImplementedError("Windrow takes no negative personalization")
        if not shares.any():
            raise ZeroDivisionError
    store = G.store(weight)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # What does not settle is an error here.
        scores = store.pagerank(damping=alpha, tolerance=tol, personalization=shares)
        if scores.summary["iterations"] > max_iter or not scores.summary["converged"]:
            plain = store.pagerank(
                damping=alpha, tolerance=G.size * tol, iterations=max_iter, personalization=shares
            )
            if not plain.summary["converged"]:
                raise nx.PowerIterationFailedConvergence(max_iter)
    return G.by_node(scores.values)


def _degrees(G: View) -> Array:
    """A self-loop counts twice."""
    return G.store().degree().values


def _centrality(G: View, degrees: Array) -> dict[Any, float]:
    return G.by_node(degrees * (1 / (G.size - 1)) if G.size > 1 else np.ones(G.size, int))


@offered()
def degree_centrality(G: View) -> dict[Any, float]:
    return _centrality(G, _degrees(G))


@offered()
def in_degree_centrality(G: View) -> dict[Any, float]:
    return _centrality(G, G.shape().degrees(direction="in").values)


@offered()
def out_degree_centrality(G: View) -> dict[Any, float]:
    return _centrality(G, G.shape().degrees().values)


@offered()
def isolates(G: View) -> Iterator[Any]:
    return (node for node in G.nodes_at(np.flatnonzero(_degrees(G) == 0)))


@offered()
def number_of_isolates(G: View) -> int:
    return int((_degrees(G) == 0).sum())
