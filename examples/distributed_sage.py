#!/usr/bin/env python3
"""Trains GraphSAGE with DistributedDataParallel, on a graph and features that servers hold.

    windrow partition graph --parts 2 --features x.npy -o parts
    windrow serve parts/part-0 --peers 127.0.0.1:7440,127.0.0.1:7441 &
    windrow serve parts/part-1 --peers 127.0.0.1:7440,127.0.0.1:7441 &
    torchrun --standalone --nproc-per-node 2 examples/distributed_sage.py \
        127.0.0.1:7440,127.0.0.1:7441 labels.npz

LABELS has the arrays labels, train and test; the last two are masks or lists of rows.
"""

import argparse
import gc
from pathlib import Path
from typing import Any

import numpy as np
import torch
import torch.distributed as dist
import windrow
from torch.nn.parallel import DistributedDataParallel
from torch_geometric.nn import SAGEConv
from windrow.torch import NeighborLoader


class Sage(torch.nn.Module):
    def __init__(self, inputs: int, hidden: int, classes: int) -> None:
        super().__init__()
        self.first, self.second = SAGEConv(inputs, hidden), SAGEConv(hidden, classes)

    def forward(self, batch: Any) -> torch.Tensor:
        x = self.first(batch.x.float(), batch.edge_index).relu()
        x = torch.nn.functional.dropout(x, 0.5, self.training)
        scores: torch.Tensor = self.second(x, batch.edge_index)[: batch.batch_size]
        return scores


def train_and_test(arguments: argparse.Namespace) -> None:
    rank, trainers = dist.get_rank(), dist.get_world_size()
    torch.manual_seed(rank)

    graph = windrow.connect(arguments.peers, secret_file=arguments.secret_file)
    features, data = graph.features, np.load(arguments.labels)
    labels = data["labels"].astype(np.int64)
    train, test = (
        NeighborLoader(
            graph,
            [10, 10],
            input_nodes=np.arange(len(labels))[data[part]][rank::trainers],
            x=features,
            y=labels,
            batch_size=32,
            shuffle=part == "train",
        )
        for part in ("train", "test")
    )

    model = DistributedDataParallel(Sage(features.shape[1], 64, int(labels.max()) + 1))
    optimizer = torch.optim.Adam(model.parameters(), lr=0.01, weight_decay=5e-4)
    with model.join():  # A trainer may have one batch more than another.
        for _ in range(arguments.epochs):
            for batch in train:
                optimizer.zero_grad()
                loss = torch.nn.functional.cross_entropy(model(batch), batch.y[: batch.batch_size])
                torch.autograd.backward(loss)
                optimizer.step()

    model.eval()
    right_and_all = torch.zeros(2)
    with torch.no_grad():
        for batch in test:
            right = model.module(batch).argmax(dim=1) == batch.y[: batch.batch_size]
            right_and_all += torch.tensor([right.sum(), len(right)])
    dist.all_reduce(right_and_all)
    if rank == 0:
        print(f"test accuracy {right_and_all[0] / right_and_all[1]:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("peers")
    parser.add_argument("labels", type=Path)
    parser.add_argument("--secret-file", type=Path)
    parser.add_argument("--epochs", type=int, default=10)
    arguments = parser.parse_args()
    dist.init_process_group("gloo")
    train_and_test(arguments)
    # The model must go first. If it outlives the process group, PyTorch can deadlock freeing that.
    gc.collect()
    dist.destroy_process_group()


if __name__ == "__main__":
    main()
