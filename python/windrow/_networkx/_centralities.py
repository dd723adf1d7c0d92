"""Centralities by shortest paths, and by eigenvectors."""

import inspect
import numbers
import warnings
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from .._errors import InputError
from .._results import VertexValues
from ._functions import named_weight, offered, only_default, simple
from ._views import View

_FINEST_TOLERANCE = 1e-12


@offered(named_weight, only_default("endpoints", False))
def betweenness_centrality(
    G: View,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
) -> dict[Any, float]:
    store = G.store(weight)
    if store.weighted and store._manifest["least_weight"] == 0:
        raise NotImplementedError("Windrow counts no paths over edges of length 0")
    sources = None
    if k is not None and k != G.size:
        sources = nx.utils.create_py_random_state(seed).sample(range(G.size), k)
    if sources == [] and G.size > 2:
        raise ZeroDivisionError
    values = store.betweenness(sources=sources).values
    if sources is not None and len(sources) == 1 and G.size > 2:
        values[sources] = np.nan
    pairs = (G.size - 1) * (G.size - 2) / (1 if G.directed else 2)
    return G.by_node(values if normalized else values * pairs)


@offered(only_default("distance"), only_default("wf_improved", True))
def closeness_centrality(
    G: View, u: Any = None, distance: Any = None, wf_improved: bool = True
) -> Any:
    if u is None:
        return G.by_node(G.shape().closeness(exact=True).values)
    if u not in G:
        raise nx.NodeNotFound(f"Source {u} is not in G")
    return G.shape().closeness(sources=[G.row(u)]).values.item()


@offered(only_default("distance"), only_default("sources"))
def harmonic_centrality(
    G: View, nbunch: Any = None, distance: Any = None, sources: Any = None
) -> dict[Any, float]:
    rows = G.chosen(nbunch)
    if rows is None:
        return G.by_node(G.shape().harmonic(exact=True).values)
    found = G.shape().harmonic(sources=rows)
    return dict(zip(G.nodes_at(found.ids), found.values.tolist(), strict=True))


def _converged(
    program: Callable[..., VertexValues], max_iter: int, tol: float, **options: Any
) -> VertexValues:
    """Windrow's steps are not NetworkX's, so it may take more than `max_iter` of them."""
    if max_iter <= 0:
        raise nx.PowerIterationFailedConvergence(max_iter)
    usual_limit = inspect.signature(program).parameters["max_iterations"].default
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Their advice is for Windrow's own methods.
            return program(
                tolerance=max(tol / 10, _FINEST_TOLERANCE),
                max_iterations=max(max_iter, usual_limit),
                **options,
            )
    except InputError as error:
        raise nx.PowerIterationFailedConvergence(max_iter) from error


@offered(named_weight, simple, only_default("nstart"))
def eigenvector_centrality(
    G: View, max_iter: int = 100, tol: float = 1e-6, nstart: Any = None, weight: Any = None
) -> dict[Any, float]:
    if G.size == 0:
        raise nx.NetworkXPointlessConcept("cannot compute centrality for the null graph")
    return G.by_node(_converged(G.store(weight).eigenvector, max_iter, tol).values)


@offered(named_weight)
def eigenvector_centrality_numpy(
    G: View, weight: Any = None, max_iter: int = 50, tol: float = 0
) -> dict[Any, float]:
    if G.size > 0 and np.ptp((G.shape().scc if G.directed else G.shape().wcc)().values) > 0:
        raise nx.AmbiguousSolution(
            "the eigenvector does not give consistent results for disconnected graphs"
        )
    return eigenvector_centrality(G, max_iter, tol, None, weight)


def _plain_katz(call: dict[str, Any]) -> str | None:
    is_usual = isinstance(call["beta"], numbers.Real) and float(call["beta"]) > 0
    if is_usual and call["alpha"] >= 0:
        return None
    return "Windrow needs an alpha of 0 or more, and one beta above 0 for all nodes"


@offered(named_weight, simple, _plain_katz)
def katz_centrality(
    G: View,
    alpha: float = 0.1,
    beta: Any = 1.0,
    max_iter: int = 1000,
    tol: float = 1e-6,
    nstart: Any = None,
    normalized: bool = True,
    weight: Any = None,
) -> dict[Any, float]:
    if G.size == 0:
        return {}
    scores = _converged(G.store(weight).katz, max_iter, tol, alpha=alpha)
    return G.by_node(scores.values * (1 if normalized else beta * scores.summary["norm"]))


@offered(only_default("normalized", True))
def hits(
    G: View, max_iter: int = 100, tol: float = 1e-8, nstart: Any = None, normalized: bool = True
) -> tuple[dict[Any, float], dict[Any, float]]:
    if G.size == 0:
        return {}, {}
    columns = _converged(G.store("weight").hits, max_iter, tol).columns()
    return G.by_node(columns["hub"]), G.by_node(columns["authority"])
