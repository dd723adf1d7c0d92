"""Full-graph training on several ranks of torch.distributed, each with one part of the graph."""

import os
import secrets
import socket
from typing import Any, NoReturn, cast

import torch
from torch import Tensor, distributed

from .. import _core, _graph
from .._arguments import Path, Size, resources
from .._errors import UsageError
from .._handle import Handle

_PASSES = {"manifest", "hop", "run_edge_program", "deal_features", "temp_folder", "chunk_memory"}


def _needs_whole_graph(what: str) -> NoReturn:
    raise UsageError(
        f"{what} needs the whole graph, and this is one part; use windrow.open on a whole store"
    )


class _Passes:
    """What a part can do of `_core.Graph`."""

    def __init__(self, store: _core.Graph) -> None:
        self._store = store

    def __getattr__(self, name: str) -> Any:
        if name in _PASSES:
            return getattr(self._store, name)
        if name == "write_edge_chunks":
            _needs_whole_graph("an edge function that is not fused, as with edge types or dropout,")
        if hasattr(_core.Graph, name):
            _needs_whole_graph("a program or query")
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
    must call the same layers in the same order.

    >>> part = wt.open_part("friends")
    >>> wt.GCN(2, 3)(part, x[part.rows]).shape
    torch.Size([4, 3])
    """

    def __init__(self, path: str, store: _core.Graph, weighted: bool) -> None:
        super().__init__(path, Handle(path, _Once(store), _graph.manifest_of), weighted)
        self.rows: Tensor = torch.from_numpy(store.whole_rows())
        self.num_vertices = len(self.rows)

    def load(self, features: Path) -> Tensor:
        """This part's rows of a file of features. All ranks call it, and rank 0 reads the file.

        >>> wt.open_part("friends").load("x.npy").shape
        torch.Size([4, 2])
        """
        return torch.from_numpy(self._store.deal_features(os.fspath(features), None))

    def mean(self, values: Tensor) -> Tensor:
        """The mean of all ranks' values, such as the losses of their vertices.

        Once DistributedDataParallel has averaged its gradients, they are those of one machine.

        >>> wt.open_part("friends").mean(x).item()
        3.5
        """
        own = values.sum()
        sums, counts = zip(*_from_all((own.item(), values.numel())), strict=True)
        mean: Tensor = (sum(sums) + (own - own.detach()) * len(sums)) / sum(counts)
        return mean


def _from_all(own: Any) -> list[Any]:
    if not distributed.is_initialized():
        return [own]
    found: list[Any] = [None] * distributed.get_world_size()
    distributed.all_gather_object(found, own)
    return found


def _open_door(host: str | None, timeout: float) -> _core.Door:
    """On one machine the ranks meet on loopback, and else with TLS and a secret of rank 0."""
    host = host or socket.gethostname()
    hosts, keys = zip(*_from_all((host, secrets.token_hex(32))), strict=True)
    if len(set(hosts)) == 1:
        return _core.Door("0", "", timeout)
    return _core.Door(f"[{host}]:0" if ":" in host else f"{host}:0", keys[0], timeout)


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
    if "WORLD_SIZE" in os.environ and not distributed.is_initialized():
        distributed.init_process_group("gloo")
    rank = distributed.get_rank() if distributed.is_initialized() else 0
    name = os.path.abspath(path)
    if os.path.isdir(own := os.path.join(name, f"part-{rank}")):
        name = own
    neighbours = int(os.environ.get("LOCAL_WORLD_SIZE", "1"))
    limits = resources(memory or resources(None, None, None).memory // neighbours, threads, temp)
    door = _open_door(host, timeout)
    peers = _from_all(door.address())
    store = _core.Graph(name, limits, weighted, _graph._LARGEST_STATE, door, peers, rank)
    return Part(name, store, weighted)
