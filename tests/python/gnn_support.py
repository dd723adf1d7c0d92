from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
import windrow
import windrow.torch as wt

VERTICES = 70
MODES = ["in memory", "small chunks", "on disk"]


@dataclass
class Case:
    graph: windrow.Graph
    edge_index: torch.Tensor
    weight: torch.Tensor | None
    types: torch.Tensor
    mode: str

    def place(self, x):
        return wt.on_disk(self.graph, x) if self.mode == "on disk" else x


def make_case(shard, monkeypatch, mode, *, seed=0, weighted=False, undirected=False, types=0):
    """A skewed graph with loops, and with vertices that have no in-edges or no edges at all."""
    if mode != "in memory":
        monkeypatch.setattr("windrow._shard._WIDEST_INTERVAL", 9)
        monkeypatch.setattr("windrow._graph._LARGEST_STATE", 4000)
    random = np.random.default_rng(seed)
    names = random.permutation(VERTICES)
    ends = names[(random.random((2, 300)) ** 2 * [[66], [58]]).astype(int)]
    ends[1, :8] = ends[0, :8]
    edges = pd.DataFrame(np.sort(ends, 0).T if undirected else ends.T, columns=["source", "target"])
    if types:
        edges["kind"] = random.integers(types, size=len(edges)).astype(str)
    edges = edges.drop_duplicates()
    if weighted:
        edges["weight"] = random.uniform(0.1, 3, len(edges))
    graph = shard(
        edges,
        vertices=VERTICES,
        undirected=undirected,
        order="degree",
        type_column="kind" if types else None,
    )
    if undirected:
        turned = edges.rename(columns={"source": "target", "target": "source"})
        edges = pd.concat([edges, turned[turned.source != turned.target]])
    kinds = [graph.edge_types.index(kind) for kind in edges.kind] if types else [0] * len(edges)
    return Case(
        graph,
        torch.tensor(edges[["source", "target"]].to_numpy().T),
        torch.tensor(edges.weight.to_numpy()) if weighted else None,
        torch.tensor(kinds),
        mode,
    )


def assert_same(case, ours, theirs, parameters=(), their_parameters=None, columns=5, **tolerance):
    """Compares two functions of the features, and the gradients of the features and parameters."""
    x = torch.randn(VERTICES, columns, dtype=torch.float64, requires_grad=True)
    found, expected = ours(case.place(x))[:], theirs(x)
    torch.testing.assert_close(found, expected, **tolerance)
    cotangent = torch.randn_like(expected)
    parameters = list(parameters)
    torch.testing.assert_close(
        torch.autograd.grad(found, [x, *parameters], cotangent),
        torch.autograd.grad(expected, [x, *(their_parameters or parameters)], cotangent),
        **tolerance,
    )
