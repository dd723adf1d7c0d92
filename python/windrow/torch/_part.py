"""Full-graph training on several ranks of torch.distributed, each with one part of the graph."""

import os
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor

from .. import _core, _graph
from .._arguments import Path, Size, resources
from .._errors import UsageError
from .._handle import Handle
from ._ranks import from_all, meet, own_memory

_PASSES = {"manifest", "hop", "run_edge_program", "deal_features", "temp_folder", "chunk_memory"}
_PASSES |= {"write_edge_chunks", "halo_rows", "swap_bytes"}


class _Passes:
    """What a part can do of `_core.Graph`."""

    def __init__(self, store: _core.Graph) -> None:
        self._store = store

    def __getattr__(self, name: str) -> Any:
        if name in _PASSES:
            return getattr(self._store, name)
        if hasattr(_core.Graph, name):
            raise UsageError(
                "a program or query needs the whole graph, and this is one part; "
                "use windrow.open on a whole store"
            )
        raise AttributeError(name)


class _Once:
    """Opens a handle that cannot be opened again in another process."""

    def __init__(self, store: _core.Graph) -> None:
        self._left = [cast(_core.Graph, _Passes(store))]

    def __call__(self) -> _core.Graph:
        if not self._left:
            raise UsageError("a part stays in the process that opened it")
        return self._left.pop()


class Part(_graph.Graph):
    """From `open_part`. Layers take it as their graph, with a row for each vertex of its core.

    `num_vertices` counts those, and `rows` is a tensor of their rows in the whole graph. All ranks
    must call the same layers in the same order. A part runs no programs or queries, and stays
    closed after `close`.

    >>> part = wt.open_part("friends")
    >>> wt.GCN(2, 3)(part, x[part.rows]).shape
    torch.Size([4, 3])
    """

    def __init__(
        self, path: str, store: _core.Graph, weighted: bool, rank: int, ranks: int
    ) -> None:
        super().__init__(path, Handle(path, _Once(store), _graph.manifest_of), weighted)
        self.rows: Tensor = torch.from_numpy(store.whole_rows())
        self.num_vertices = len(self.rows)
        self._rank, self._ranks = rank, ranks

    def load(self, features: Path) -> Tensor:
        """This part's rows of a file of features. All ranks call it, and rank 0 reads the file.

        If each rank names a `.npy` file that has just its part's rows, each reads its own.

        >>> wt.open_part("friends").load("x.npy").shape
        torch.Size([4, 2])
        """
        return torch.from_numpy(self._read(features, None))

    def _read(self, features: Path, out: str | None) -> Any:
        try:
            has_own_rows = len(np.load(features, mmap_mode="r")) == self.num_vertices
        except (OSError, ValueError, EOFError, TypeError):  # Rank 0 alone needs a file.
            has_own_rows = False
        return self._store.deal_features(os.fspath(features), all(from_all(has_own_rows)), out)

    def mean(self, values: Tensor) -> Tensor:
        """The mean of all ranks' values, such as the losses of their vertices.

        Once DistributedDataParallel has averaged its gradients, they are those of one machine.

        >>> wt.open_part("friends").mean(x).item()
        3.5
        """
        own = values.sum()
        sums, counts = zip(*from_all((own.item(), values.numel())), strict=True)
        mean: Tensor = (sum(sums) + (own - own.detach()) * len(sums)) / sum(counts)
        return mean


def open_part(
    path: Path,
    *,
    memory: Size | None = None,
    threads: int | None = None,
    weighted: bool = True,
    temp: Path | None = None,
    host: str | None = None,
    timeout: float = 60,
) -> Part:
    """Opens this rank's part of a partition, and connects it with the others.

    All ranks that torchrun has started call it. It starts torch.distributed if nothing else has.
    `path` is the partition's folder, that of the part, or for a single process a whole store.
    `host` is this machine's name as the others know it. A rank is lost after `timeout` seconds of
    silence. The other keywords are those of `windrow.open`.

    >>> wt.open_part("friends").rows.tolist()
    [0, 1, 2, 3]
    """
    door, peers, rank = meet(host, timeout)
    name = os.path.abspath(path)
    if os.path.isdir(own := os.path.join(name, f"part-{rank}")):
        name = own
    limits = resources(own_memory(memory), threads, temp)
    store = _core.Graph(name, limits, weighted, _graph._LARGEST_STATE, door, peers, rank)
    return Part(name, store, weighted, rank, len(peers))
