#!/usr/bin/env python3
"""Trains GraphSAGE on Cora in mini-batches, with Windrow's loaders or with PyG's.

It prints the accuracy of node classification and the AUC of link prediction over several seeds.
With --pyg it needs pyg-lib, and not the windrow package.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import mean, stdev
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch_geometric import loader as pyg
from torch_geometric.data import Data
from torch_geometric.nn import GraphSAGE

FANOUTS = [10, 10]
Loader = Callable[..., Any]


def pyg_loader(kind: str, edges: Tensor, x: Tensor, y: Tensor | None = None, **options: Any) -> Any:
    return getattr(pyg, kind)(Data(x, edges, y=y), FANOUTS, shuffle=True, **options)


def windrow_loader(kind: str, edges: Tensor, x: Tensor, **options: Any) -> Any:
    import windrow
    import windrow.torch

    graph = windrow.shard(edges, tempfile.mkdtemp() + "/graph", vertices=len(x))
    return getattr(windrow.torch, kind)(graph, FANOUTS, x=x, shuffle=True, **options)


def both_ways(pairs: Tensor) -> Tensor:
    return torch.cat([pairs, pairs.flip(0)], 1)


def fit(model: Any, batches: Any, epochs: int, loss_of: Callable[[Tensor, Any], Any]) -> None:
    optimizer = torch.optim.Adam(model.parameters(), lr=0.005, weight_decay=5e-4)
    for _ in range(epochs):
        for batch in batches:
            optimizer.zero_grad()
            loss_of(model(batch.x, batch.edge_index), batch).backward()
            optimizer.step()
    model.eval()


def classify(make: Loader, cora: dict[str, Tensor], pairs: Tensor) -> float:
    x, y, edges = cora["features"], cora["labels"].long(), both_ways(pairs)
    model = GraphSAGE(x.shape[1], 64, 2, int(y.max()) + 1, dropout=0.5)
    batches = make("NeighborLoader", edges, x, y=y, input_nodes=cora["train"].long(), batch_size=64)

    def loss_of(scores: Tensor, batch: Any) -> Tensor:
        return functional.cross_entropy(scores[: batch.batch_size], batch.y[: batch.batch_size])

    fit(model, batches, 20, loss_of)
    return float((model(x, edges).argmax(1) == y)[cora["test"].long()].float().mean())


def dots(vectors: Tensor, pairs: Tensor) -> Tensor:
    return (vectors[pairs[0]] * vectors[pairs[1]]).sum(1)


def predict_links(make: Loader, cora: dict[str, Tensor], pairs: Tensor) -> float:
    """A tenth of the edges are held out, and ranked against as many random pairs."""
    x, shuffled = cora["features"], pairs[:, torch.randperm(pairs.shape[1])]
    held, known = shuffled.tensor_split([pairs.shape[1] // 10], 1)
    strangers, edges = torch.randint(len(x), held.shape), both_ways(known)
    model = GraphSAGE(x.shape[1], 64, 2, 64)
    options = {"edge_label_index": known, "neg_sampling": "binary", "batch_size": 512}

    def loss_of(vectors: Tensor, batch: Any) -> Tensor:
        scores = dots(vectors, batch.edge_label_index)
        return functional.binary_cross_entropy_with_logits(scores, batch.edge_label)

    fit(model, make("LinkNeighborLoader", edges, x, **options), 5, loss_of)
    vectors = model(x, edges)
    return float((dots(vectors, held)[:, None] > dots(vectors, strangers)).float().mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with edges.txt and cora.npz")
    parser.add_argument("--pyg", action="store_true")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    cora = {k: torch.tensor(v) for k, v in np.load(arguments.folder / "cora.npz").items()}
    listed = np.loadtxt(arguments.folder / "edges.txt", np.int64)
    pairs = torch.tensor(np.unique(np.sort(listed), axis=0).T)
    with tempfile.TemporaryDirectory() as tempfile.tempdir:
        for name, task in (("accuracy", classify), ("AUC", predict_links)):
            results = []
            for seed in range(arguments.seeds):
                torch.manual_seed(seed)
                results.append(task(pyg_loader if arguments.pyg else windrow_loader, cora, pairs))
            print(f"{name} {mean(results):.3f} ± {stdev(results):.3f}")


if __name__ == "__main__":
    main()
