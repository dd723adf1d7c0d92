"""Triangles, cores and shared neighbours."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from .._arguments import Array
from ._functions import offered, only_default, simple, undirected
from ._views import View


def _for_nodes(G: View, values: Array, nodes: Any) -> Any:
    if nodes is not None and nodes in G:
        return values[G.row(nodes)].item()
    return G.by_node(values, G.chosen(nodes))


@offered(simple)
def triangles(G: View, nodes: Any = None) -> Any:
    return _for_nodes(G, G.shape().triangles().values, nodes)


@offered(undirected, simple, only_default("weight"))
def clustering(G: View, nodes: Any = None, weight: Any = None) -> Any:
    return _for_nodes(G, G.shape().lcc().values, nodes)


@offered(undirected, simple, only_default("weight"))
def average_clustering(
    G: View, nodes: Any = None, weight: Any = None, count_zeros: bool = True
) -> float:
    rows = G.chosen(nodes)
    values = G.shape().lcc().values[slice(None) if rows is None else np.unique(rows)]
    return float(values.sum()) / (len(values) if count_zeros else int(np.count_nonzero(values)))


@offered(undirected, simple)
def transitivity(G: View) -> float:
    store = G.shape()
    corners = float(store.triangles().values.sum())
    degrees = store.degrees().values - np.bincount(G.loops(), minlength=G.size).astype(float)
    return 0 if corners == 0 else 2 * corners / float((degrees * (degrees - 1)).sum())


def _cores(G: View, known: dict[Any, int] | None = None) -> Array:
    if known is not None:
        cores = np.full(G.size, np.nan)
        cores[G.rows_of(known)] = list(known.values())
        return cores
    if len(G.loops()) > 0:
        raise nx.NetworkXNotImplemented(
            "Input graph has self loops which is not permitted; remove them, or call Windrow's "
            "kcore(), which ignores them."
        )
    return G.shape().kcore().values


def _part(G: View, known: Any, k: int | None, keeps: Callable[[Array, Any], Array]) -> Any:
    cores = _cores(G, known)
    return G.subgraph(np.flatnonzero(keeps(cores, np.nanmax(cores) if k is None else k)))


@offered(undirected)
def core_number(G: View) -> dict[Any, int]:
    return G.by_node(_cores(G))


@offered(undirected)
def k_core(G: View, k: int | None = None, core_number: Any = None) -> Any:
    return _part(G, core_number, k, np.greater_equal)


@offered(undirected)
def k_shell(G: View, k: int | None = None, core_number: Any = None) -> Any:
    return _part(G, core_number, k, np.equal)


@offered(undirected)
def k_crust(G: View, k: int | None = None, core_number: Any = None) -> Any:
    return _part(G, core_number, k, np.less if k is None else np.less_equal)


def _given_pairs(call: dict[str, Any]) -> str | None:
    return "Windrow needs the pairs as ebunch" if call["ebunch"] is None else None


@offered(_given_pairs)
def jaccard_coefficient(
    G: View, ebunch: Iterable[tuple[Any, Any]] | None = None
) -> Iterator[tuple[Any, Any, float]]:
    pairs = [(u, v) for u, v in (() if ebunch is None else ebunch)]
    for node in itertools.chain.from_iterable(pairs):
        if node not in G:
            raise nx.NodeNotFound(f"Node {node} not in G.")
    if not pairs:
        return iter(())
    store = G.shape()
    rows = G.rows_of(itertools.chain.from_iterable(pairs)).reshape(-1, 2)
    common = store.common_neighbors(rows)["common"]
    # To NetworkX, a node with a self-loop is its own neighbour, but never a common one.
    is_looped = np.bincount(G.loops(), minlength=G.size) > 0
    degrees = store.degrees().values
    either = degrees[rows].sum(axis=1) - common
    for i in np.flatnonzero(is_looped[rows].any(axis=1)):
        either[i] = len(np.union1d(*store.neighbors(rows[i])))
    scores = np.divide(common, either, out=np.zeros(len(rows)), where=either > 0)
    return ((u, v, score) for (u, v), score in zip(pairs, scores.tolist(), strict=True))
