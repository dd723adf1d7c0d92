"""Neighbourhoods in the form of PyG's samplers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.sampler import BaseSampler, HeteroSamplerOutput, SamplerOutput
from torch_geometric.sampler.neighbor_sampler import edge_sample, node_sample

from .._arguments import as_array
from .._errors import UsageError
from .._graph import Graph
from ._neighborhoods import Edges, Hops, Neighborhood, fanout_of
from ._stores import StoredEdges, VertexFeatures
from ._vertex_types import Relation, VertexTypes

Fanouts = Sequence[int] | Mapping[str, Sequence[int]] | Mapping[Relation, Sequence[int]]


@dataclass
class Sample(SamplerOutput):  # type: ignore[misc]
    more: dict[Any, dict[str, Tensor]] = field(default_factory=dict)
    """What Windrow's loaders add to a batch, under None."""


@dataclass
class HeteroSample(HeteroSamplerOutput):  # type: ignore[misc]
    more: dict[Any, dict[str, Tensor]] = field(default_factory=dict)
    """The same for each type and relation."""


def edge_values(edges: Edges) -> dict[str, Tensor]:
    values = {}
    if edges.weights is not None:
        values["edge_weight"] = torch.from_numpy(edges.weights).to(torch.get_default_dtype())
    if edges.types is not None:
        values["edge_type"] = torch.from_numpy(edges.types)
    return values


def _fanouts(given: Fanouts, edges: StoredEdges) -> list[int] | list[list[int]]:
    """For each hop, one fan-out for all edges, or one for each type of edge."""
    names = edges.graph.edge_types or ["to"]
    if not isinstance(given, Mapping):
        each = [fanout_of(fanout) for fanout in given]
        if edges.types is None:
            return each
        return [[fanout] * len(names) for fanout in each]
    by_name: dict[str, list[int]] = {}
    for key, fanouts in given.items():
        name = key if isinstance(key, str) else key[1]
        if by_name.setdefault(name, list(fanouts)) != list(fanouts):
            raise UsageError(f"the relations with the edge type {name!r} need the same fan-outs")
    if set(by_name) != set(names) or len({len(fanouts) for fanouts in by_name.values()}) != 1:
        raise UsageError(f"num_neighbors needs equally long lists for the edge types {names}")
    return [list(map(fanout_of, hop)) for hop in zip(*map(by_name.__getitem__, names), strict=True)]


def _counts(is_chosen: Any, sizes: list[int]) -> list[int]:
    """How many are chosen in each hop."""
    return [int(hop.sum()) for hop in np.split(is_chosen, np.cumsum(sizes))[:-1]]


def _split_by_type(found: Neighborhood, types: VertexTypes) -> HeteroSample:
    out = HeteroSample({}, {}, {}, {}, None if found.roots is None else {}, {}, {})
    codes, places = types.codes[found.rows], np.empty_like(found.rows)
    for code, name in enumerate(types.names):
        rows = found.rows[own := codes == code]
        places[own] = np.arange(len(rows))
        out.node[name] = torch.from_numpy(types.numbers[rows])
        out.num_sampled_nodes[name] = _counts(own, found.nodes_of_hops)
        out.more[name] = {"row": torch.from_numpy(rows)}
        if found.roots is not None:
            out.batch[name] = torch.from_numpy(found.roots[own])
    keys = types.keys_of(found.edges, codes)
    for relation, key in types.relations.items():
        edges = found.edges[own := keys == key]
        out.row[relation] = torch.from_numpy(places[edges.sources])
        out.col[relation] = torch.from_numpy(places[edges.targets])
        out.num_sampled_edges[relation] = _counts(own, found.edges_of_hops)
        out.more[relation] = edge_values(edges)
        out.more[relation].pop("edge_type", None)
    return out


class Sampler(BaseSampler):  # type: ignore[misc]
    """A sampler for PyG's `NodeLoader` and `LinkLoader`, with the options of `NeighborLoader`.

    `graph` is a graph, or what `pyg_stores` returns. Vertex types need the second.

    >>> from torch_geometric.loader import NodeLoader
    >>> stores = wt.pyg_stores(graph, x=x)
    >>> loader = NodeLoader(stores, wt.Sampler(stores, [-1]), torch.tensor([3]))
    >>> next(iter(loader)).n_id.tolist()
    [3, 2]
    """

    def __init__(
        self,
        graph: Graph | StoredEdges | tuple[VertexFeatures, StoredEdges],
        num_neighbors: Fanouts,
        *,
        by_weight: bool = False,
        replace: bool = False,
        disjoint: bool = False,
    ) -> None:
        edges = graph[1] if isinstance(graph, tuple) else graph
        edges = StoredEdges(edges, None) if isinstance(edges, Graph) else edges
        self._types = edges.types
        self._hops = Hops(edges.graph, _fanouts(num_neighbors, edges), by_weight, replace, disjoint)
        # Before any worker forks, so that a mistake shows here and the work is done once.
        self._sample(torch.empty(0, dtype=torch.long) if self._types is None else {}, None)

    def _sample(self, roots: Tensor | dict[str, Tensor], times: Any) -> Sample | HeteroSample:
        types = self._types
        if times is not None:
            raise UsageError("a store has no times to sample by; leave them out")
        if isinstance(roots, dict) != (types is not None):
            raise UsageError(
                "name a type with the roots if the vertices have types, and only then; make the "
                "sampler from the same stores as the loader"
            )
        if isinstance(roots, dict):
            assert types is not None
            rows = [types.rows_of(name, as_array(own)) for name, own in roots.items()]
            return _split_by_type(
                self._hops.around(np.concatenate([*rows, np.empty(0, int)])), types
            )
        found = self._hops.around(self._hops.graph.rows_of(as_array(roots)))
        return Sample(
            *map(torch.from_numpy, (found.rows, found.edges.sources, found.edges.targets)),
            None,
            None if found.roots is None else torch.from_numpy(found.roots),
            found.nodes_of_hops,
            found.edges_of_hops,
            more={None: edge_values(found.edges)},
        )

    def sample_from_nodes(self, index: Any, **_: Any) -> Any:
        """PyG's `NodeLoader` calls this.

        >>> from torch_geometric.sampler import NodeSamplerInput
        >>> roots = NodeSamplerInput(None, torch.tensor([3]))
        >>> wt.Sampler(graph, [-1]).sample_from_nodes(roots).node.tolist()
        [3, 2]
        """
        return node_sample(index, self._sample)

    def sample_from_edges(self, index: Any, neg_sampling: Any = None) -> Any:
        """PyG's `LinkLoader` calls this.

        >>> from torch_geometric.sampler import EdgeSamplerInput
        >>> pairs = EdgeSamplerInput(None, torch.tensor([2]), torch.tensor([3]))
        >>> wt.Sampler(graph, [0]).sample_from_edges(pairs).node.tolist()
        [2, 3]
        """
        sizes: int | dict[str, int] = self._hops.graph.num_vertices
        if self._types is not None:
            if index.input_type is None:
                raise UsageError("the vertices have types; pass (relation, pairs) as the edges")
            for name in index.input_type[::2]:
                self._types.rows_of(name, np.empty(0, int))
            sizes = {name: len(rows) for name, rows in self._types.rows.items()}
        return edge_sample(index, self._sample, sizes, self._hops.disjoint, None, neg_sampling)
