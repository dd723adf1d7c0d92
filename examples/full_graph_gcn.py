#!/usr/bin/env python3
"""Trains a two-layer GCN on a whole citation graph, with the settings of Kipf and Welling (2017).

FOLDER has edges.txt, and one .npz file with features, labels, train, validation and test.
"""

import argparse
import copy
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
import windrow
import windrow.torch as wt
from torch import Tensor, nn
from torch.nn import functional


@dataclass
class Papers:
    x: Tensor
    labels: Tensor
    splits: dict[str, Tensor]


def load(folder: Path) -> Papers:
    arrays = np.load(next(folder.glob("*.npz")))
    splits = {name: torch.tensor(arrays[name]).long() for name in ("train", "validation", "test")}
    x = functional.normalize(torch.tensor(arrays["features"]), p=1)
    return Papers(x, torch.tensor(arrays["labels"]).long(), splits)


class Model(nn.Module):
    def __init__(self, inputs: int, classes: int) -> None:
        super().__init__()
        self.first = wt.GCN(inputs, 16)
        self.second = wt.GCN(16, classes)

    def forward(self, graph: windrow.Graph, x: Tensor) -> Tensor:
        hidden = functional.dropout(self.first(graph, x).relu(), 0.5, self.training)
        scores: Tensor = self.second(graph, hidden)
        return scores


def accuracy(scores: Tensor, papers: Papers, split: str) -> float:
    rows = papers.splits[split]
    return float((scores[rows].argmax(1) == papers.labels[rows]).float().mean())


def train(graph: windrow.Graph, papers: Papers, seed: int) -> Model:
    """Returns the model of the epoch with the least validation loss."""
    torch.manual_seed(seed)
    model = Model(papers.x.shape[1], int(papers.labels.max()) + 1)
    groups: list[dict[str, Any]] = [
        {"params": model.first.parameters(), "weight_decay": 5e-4},
        {"params": model.second.parameters()},
    ]
    optimizer = torch.optim.Adam(groups, lr=0.01)

    def loss(x: Tensor, split: str) -> Tensor:
        rows = papers.splits[split]
        return functional.cross_entropy(model(graph, x)[rows], papers.labels[rows])

    # Most features are 0, so dropout draws for the others alone.
    places = papers.x.nonzero(as_tuple=True)
    dropped = papers.x.clone()
    best = float("inf"), model
    for _ in range(200):
        model.train()
        optimizer.zero_grad()
        dropped[places] = functional.dropout(papers.x[places], 0.5)
        torch.autograd.backward(loss(dropped, "train"))
        optimizer.step()
        model.eval()
        with torch.no_grad():
            if (checked := float(loss(papers.x, "validation"))) < best[0]:
                best = checked, copy.deepcopy(model)
    return best[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--save", type=Path, help="write the model, for `windrow run gnn`")
    arguments = parser.parse_args()
    papers = load(arguments.folder)
    with tempfile.TemporaryDirectory() as folder:
        edges = arguments.folder / "edges.txt"
        graph = windrow.shard(edges, f"{folder}/graph", undirected=True, vertices=len(papers.x))
        model = train(graph, papers, arguments.seed)
        print(f"test accuracy {accuracy(model(graph, papers.x), papers, 'test'):.3f}")
    if arguments.save:
        wt.save_model(model, arguments.save)


if __name__ == "__main__":
    main()
