#!/usr/bin/env python3
"""Trains ShaDow-SAGE to classify the papers of a citation graph.

FOLDER holds edges.txt, with ids from 0, and one .npz file with the arrays features, labels, train
and test; the last two are masks or lists of rows. Without it, a graph is generated.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import torch
import windrow
from numpy.typing import NDArray
from torch_geometric.nn import SAGEConv, global_mean_pool
from windrow.torch import ShaDowLoader

Arrays = dict[str, NDArray[Any]]


class ShaDowSage(torch.nn.Module):
    def __init__(self, inputs: int, hidden: int, classes: int) -> None:
        super().__init__()
        self.layers = torch.nn.ModuleList([SAGEConv(inputs, hidden), SAGEConv(hidden, hidden)])
        self.classify = torch.nn.Linear(2 * hidden, classes)

    def forward(self, batch: Any) -> torch.Tensor:
        x = batch.x
        for layer in self.layers:
            x = torch.nn.functional.dropout(layer(x, batch.edge_index).relu(), 0.5, self.training)
        scores: torch.Tensor = self.classify(
            torch.cat([x[batch.root_n_id], global_mean_pool(x, batch.batch)], dim=1)
        )
        return scores


def generate(papers: int = 2000, topics: int = 5) -> tuple[NDArray[np.int64], Arrays]:
    """Papers mostly cite their own topic, and their features alone say little of it."""
    random = np.random.default_rng(1)
    labels = np.arange(papers) % topics
    citing = random.integers(papers, size=4 * papers)
    cited = random.integers(papers, size=len(citing))
    cited = np.where(
        random.random(len(citing)) < 0.85, cited - labels[cited] + labels[citing], cited
    )
    features = np.eye(topics, 32)[labels] + random.normal(size=(papers, 32))
    train = np.arange(papers) < papers // 5
    return np.stack([citing, cited]), {
        "features": features,
        "labels": labels,
        "train": train,
        "test": ~train,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--epochs", type=int, default=15)
    parser.add_argument("--top", type=int, default=30, help="vertices in a root's subgraph")
    parser.add_argument("--workers", type=int, default=0)
    arguments = parser.parse_args()
    torch.manual_seed(1)

    edges: Path | NDArray[np.int64]
    if arguments.folder is None:
        edges, data = generate()
    elif archives := sorted(arguments.folder.glob("*.npz")):
        edges, data = arguments.folder / "edges.txt", dict(np.load(archives[0]))
    else:
        parser.error(f"{arguments.folder} holds no .npz file")

    with tempfile.TemporaryDirectory() as work:
        # From here on, neither edges nor features need to be in memory.
        graph = windrow.shard(
            edges, Path(work, "graph"), undirected=True, vertices=len(data["labels"]), memory="64M"
        )
        np.save(Path(work, "features.npy"), np.ascontiguousarray(data.pop("features"), np.float32))
        features = windrow.FeatureStore(Path(work, "features.npy"), memory="64M")
        labels = data["labels"].astype(np.int64)
        train, test = (
            ShaDowLoader(
                graph,
                arguments.top,
                input_nodes=data[part],
                x=features,
                y=labels,
                epsilon=1e-4,
                batch_size=32,
                shuffle=part == "train",
                num_workers=arguments.workers,
            )
            for part in ("train", "test")
        )

        model = ShaDowSage(features.shape[1], 64, int(labels.max()) + 1)
        optimizer = torch.optim.Adam(model.parameters(), lr=0.005, weight_decay=5e-4)
        for epoch in range(1, arguments.epochs + 1):
            losses = []
            for batch in train:
                optimizer.zero_grad()
                loss = torch.nn.functional.cross_entropy(model(batch), batch.y)
                torch.autograd.backward(loss)
                optimizer.step()
                losses.append(loss.item())
            print(f"epoch {epoch}: loss {np.mean(losses):.3f}")

        model.eval()
        with torch.no_grad():
            right = torch.cat([model(batch).argmax(dim=1) == batch.y for batch in test])
        print(f"test accuracy {right.float().mean():.3f}")


if __name__ == "__main__":
    main()
