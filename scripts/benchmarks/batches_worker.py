"""One measurement of batches.py, in a process of its own: batches_worker.py STORE WAY."""

import itertools
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from harness import peak_mebibytes
from torch.nn import functional
from torch_geometric.nn import GraphSAGE

STORE = Path(sys.argv[1])
FEATURES, EDGES = (STORE.with_suffix(f".{name}.npy") for name in ("x", "edge-index"))
COLUMNS, HIDDEN, CLASSES = 128, 128, 16
FANOUTS = [15, 10]
ROOT_SHARE = 10
WARMING_BATCHES = 30


def prepare() -> None:
    import windrow

    graph = windrow.open(STORE).by_row
    count = graph.num_vertices
    if not FEATURES.exists():
        np.save(FEATURES, np.random.default_rng(1).random((count, COLUMNS), np.float32))
    if not EDGES.exists():
        lists = graph.neighbors(np.arange(count))
        np.save(EDGES, [np.repeat(np.arange(count), np.diff(lists.offsets)), lists.targets])


def make_loader(way: str) -> Any:
    count = len(np.load(FEATURES, "r"))
    y = torch.randint(CLASSES, (count,))
    options: dict[str, Any] = {"batch_size": 1024, "shuffle": True}
    options["input_nodes"] = torch.arange(0, count, ROOT_SHARE)
    if way == "pyg":
        from torch_geometric.data import Data
        from torch_geometric.loader import NeighborLoader

        x, edges = (torch.from_numpy(np.load(path)) for path in (FEATURES, EDGES))
        return NeighborLoader(Data(x, edges, y=y), FANOUTS, **options)
    import windrow
    import windrow.torch as wt

    if way == "cached":
        features = windrow.FeatureStore(FEATURES, memory=2 * FEATURES.stat().st_size)
        for first in range(0, count, 1 << 16):
            features[np.arange(first, min(first + (1 << 16), count))]
        graph = windrow.open(STORE, memory="2G", temp=STORE.parent)
    else:
        # The graph and the features share the budget, and the system's cache serves neither.
        budget = FEATURES.stat().st_size // 4
        features = windrow.FeatureStore(FEATURES, memory=budget * 2 // 3)
        graph = windrow.open(STORE, memory=budget // 3, io="direct", temp=STORE.parent)
    return wt.NeighborLoader(graph, FANOUTS, x=features, y=y, **options)


def train(way: str) -> None:
    torch.manual_seed(1)
    loader = make_loader(way)
    model = GraphSAGE(COLUMNS, HIDDEN, len(FANOUTS), CLASSES)
    optimizer = torch.optim.Adam(model.parameters())

    def learn(batches: Any) -> None:
        for batch in batches:
            optimizer.zero_grad()
            scores = model(batch.x, batch.edge_index)[: batch.batch_size]
            torch.autograd.backward(functional.cross_entropy(scores, batch.y[: batch.batch_size]))
            optimizer.step()

    learn(itertools.islice(loader, WARMING_BATCHES))
    start = time.perf_counter()
    learn(loader)
    print("seconds", time.perf_counter() - start)
    print("MiB", peak_mebibytes())


if __name__ == "__main__":
    prepare() if sys.argv[2] == "prepare" else train(sys.argv[2])
