"""One measurement of gnn.py, in a process of its own: gnn_worker.py STORE TASK [ARGUMENT...]."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import torch
import windrow
import windrow.torch as wt
from harness import peak_mebibytes
from torch import Tensor
from torch.nn import functional

STORE = Path(sys.argv[1])
WIDTHS = (128, 64, 16)


def file(name: str) -> Path:
    return STORE.with_suffix(f".{name}.npy")


def prepare() -> None:
    """Saves the features, and the peers' matrices as CSR: plain, and normalised for a GCN."""
    import scipy.sparse

    if file("x").exists():
        return
    graph = windrow.open(STORE).by_row
    count = graph.num_vertices
    lists = graph.neighbors(np.arange(count))
    ones = np.ones(len(lists.targets), np.float32)
    plain = scipy.sparse.csr_array((ones, lists.targets, lists.offsets), (count, count)).T.tocsr()
    looped = plain + scipy.sparse.diags_array((plain.diagonal() == 0).astype(np.float32))
    scale = scipy.sparse.diags_array(looped.sum(1) ** -0.5)
    for name, matrix in (("plain", plain), ("gcn", (scale @ looped @ scale).tocsr())):
        matrix.sort_indices()
        np.save(file(name + "-offsets"), matrix.indptr.astype(np.int32))
        np.save(file(name + "-columns"), matrix.indices.astype(np.int32))
        np.save(file(name + "-values"), matrix.data.astype(np.float32))
    np.save(file("x"), np.random.default_rng(1).random((count, WIDTHS[0]), np.float32))


def csr_arrays(name: str) -> list[Any]:
    return [np.load(file(f"{name}-{part}")) for part in ("offsets", "columns", "values")]


def torch_csr(name: str) -> Tensor:
    offsets, columns, values = map(torch.from_numpy, csr_arrays(name))
    return torch.sparse_csr_tensor(offsets, columns, values, (len(offsets) - 1,) * 2)


def multiplier(name: str, x: Any) -> Callable[[], Any]:
    """Loads the graph, and returns what multiplies it by `x`."""
    if name == "windrow":
        graph = windrow.open(STORE)
        return lambda: graph.aggregate(x)
    if name == "torch":
        matrix = torch_csr("plain")
        return lambda: torch.sparse.mm(matrix, torch.from_numpy(x))
    import graphblas

    offsets, columns, _ = csr_arrays("plain")
    pattern = graphblas.Matrix.from_csr(offsets, columns, np.float32(1), ncols=len(x))
    dense = graphblas.Matrix.ss.import_fullr(x)

    def multiply() -> Any:
        # Adding to a full matrix is its quickest way.
        result = graphblas.Matrix.ss.import_fullr(np.zeros_like(x), take_ownership=True)
        result(graphblas.binary.plus) << pattern.mxm(dense, graphblas.semiring.plus_second)
        return result.ss.unpack("fullr")["values"]

    return multiply


def seconds_of(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def multiply(rounds: str) -> None:
    """The three take turns, after a round that warms them up."""
    x = np.load(file("x"))
    actions = {name: multiplier(name, x) for name in ("windrow", "torch", "graphblas")}
    samples = [np.array(np.asarray(action())[::97]) for action in actions.values()]
    for sample in samples[1:]:
        np.testing.assert_allclose(samples[0], sample, rtol=1e-3)
    times = [[seconds_of(action) for action in actions.values()] for _ in range(int(rounds))]
    for name, column in zip(actions, zip(*times, strict=True), strict=True):
        print(name, median(column))


def file_to_file(peer: str) -> None:
    file("theirs").unlink(missing_ok=True)
    start = time.perf_counter()
    np.save(file("theirs"), multiplier(peer, np.load(file("x")))())
    print("seconds", time.perf_counter() - start)


def gcn_layers(name: str) -> tuple[Any, list[Any], Callable[[Any, Tensor], Tensor]]:
    """The features, the layers, and how to call one."""
    sizes = list(zip(WIDTHS, WIDTHS[1:], strict=False))
    if not name.startswith("pyg"):
        graph = windrow.open(STORE, memory="512M" if name == "on-disk" else None, temp=STORE.parent)
        x = (
            wt.on_disk(graph, file("x"))
            if name == "on-disk"
            else torch.from_numpy(np.load(file("x")))
        )
        return x, [wt.GCN(*size) for size in sizes], lambda layer, h: layer(graph, h)
    import torch_geometric

    x = torch.from_numpy(np.load(file("x")))
    layers = [torch_geometric.nn.GCNConv(*size, normalize=False) for size in sizes]
    matrix = torch_csr("gcn")
    if name == "pyg-csr":
        return x, layers, lambda layer, h: layer(h, matrix)
    # An EdgeIndex keeps its transpose for the backward pass.
    rows = torch.arange(len(x), dtype=torch.int32).repeat_interleave(matrix.crow_indices().diff())
    pairs, values = torch.stack([rows, matrix.col_indices()]), matrix.values()
    index = torch_geometric.EdgeIndex(pairs, sparse_size=matrix.shape, sort_order="row")
    return x, layers, lambda layer, h: index.matmul(layer.lin(h), values) + layer.bias


def train(name: str, rounds: str) -> None:
    x, layers, call = gcn_layers(name)
    torch.manual_seed(1)
    for layer in layers:
        torch.nn.init.normal_(layer.lin.weight, std=0.1)
    rows = torch.arange(0, len(x), 10)
    labels = torch.randint(WIDTHS[-1], rows.shape)
    optimizer = torch.optim.Adam([p for layer in layers for p in layer.parameters()], lr=0.01)

    def epoch() -> None:
        optimizer.zero_grad()
        loss = functional.cross_entropy(call(layers[1], call(layers[0], x).relu())[rows], labels)
        torch.autograd.backward(loss)
        optimizer.step()
        print("loss", loss.item())

    epoch()
    print("seconds", median(seconds_of(epoch) for _ in range(int(rounds))))
    print("MiB", peak_mebibytes())


class Gcn(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        torch.manual_seed(1)
        self.first, self.second = wt.GCN(*WIDTHS[:2]), wt.GCN(*WIDTHS[1:])

    def forward(self, graph: windrow.Graph, x: Tensor) -> Any:
        return self.second(graph, self.first(graph, x).relu())


def train_on_part(path: str, rounds: str) -> None:
    """Alone on a whole store, or under torchrun."""
    part = wt.open_part(path)
    x, rows = part.load(file("x")), torch.nonzero(part.rows % 10 == 0).view(-1)
    labels = part.rows[rows] // 10 % WIDTHS[-1]
    on_ranks = torch.distributed.is_initialized()
    model = torch.nn.parallel.DistributedDataParallel(Gcn()) if on_ranks else Gcn()
    optimizer = torch.optim.Adam(model.parameters(), lr=0.01)
    losses = []

    def epoch() -> None:
        optimizer.zero_grad()
        loss = part.mean(functional.cross_entropy(model(part, x)[rows], labels, reduction="none"))
        torch.autograd.backward(loss)
        optimizer.step()
        losses.append(loss.item())

    epoch()
    seconds = median(seconds_of(epoch) for _ in range(int(rounds)))
    if not on_ranks or torch.distributed.get_rank() == 0:
        print("loss", losses[-1], "seconds", seconds, "MiB", peak_mebibytes())
    if on_ranks:
        torch.distributed.destroy_process_group()


if __name__ == "__main__":
    tasks: dict[str, Callable[..., None]] = {
        "prepare": prepare,
        "multiply": multiply,
        "file": file_to_file,
        "train": train,
        "part": train_on_part,
    }
    tasks[sys.argv[2]](*sys.argv[3:])
