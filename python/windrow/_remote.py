"""A graph that `windrow serve` holds, on this machine or on several."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from typing import Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, Path, count, row_numbers, widened
from ._errors import UsageError
from ._graph import Graph, manifest_of
from ._handle import Handle
from ._parameters import Parameters, open_parameters

T = TypeVar("T")


def _needs_store(what: str) -> UsageError:
    return UsageError(
        f"servers answer queries, and {what} needs the graph's files; use windrow.open, or "
        "`windrow run` with --peers"
    )


@cache
def _query_threads(process: int) -> ThreadPoolExecutor:
    """One pool for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(thread_name_prefix="windrow-query")


class _Connection(_core.Remote):
    def __getattr__(self, name: str) -> Any:
        if hasattr(_core.Graph, name):
            raise _needs_store("this")
        raise AttributeError(name)


class RemoteFeatures:
    """The servers' `--features`, used as a `FeatureStore` is: `features[rows]`.

    >>> windrow.connect(address).features[[1]].tolist()
    [[2.0, 3.0]]
    """

    def __init__(self, handle: Handle[_core.Remote], rows: int) -> None:
        kind, width, *row_shape = handle.get().feature_shape()
        self._handle = handle
        self.shape: tuple[int, ...] = (rows, *row_shape)
        self._stored = np.dtype(f"<{chr(kind)}{width}")
        self.dtype: np.dtype[Any] = widened(np.empty(0, self._stored)).dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: ArrayLike) -> Array:
        wanted = row_numbers(rows)
        found = self._handle.get().features(wanted.astype(np.int64).ravel())
        return widened(found.view(self._stored)).reshape(wanted.shape + self.shape[1:])


class RemoteGraph(Graph):
    """From `windrow.connect`. It has the batched queries of a `Graph`, with the same answers.

    >>> windrow.connect(address).neighbors(["di"])[0].tolist()
    ['cy']
    """

    def __init__(self, name: str, handle: Handle[_core.Remote], timeout: float) -> None:
        super().__init__(name, cast(Handle[_core.Graph], handle), use_weights=True)
        self._remote = handle
        self._timeout = timeout

    @property
    def features(self) -> RemoteFeatures:
        """The servers' features, by row.

        >>> windrow.connect(address).features.shape
        (4, 2)
        """
        return RemoteFeatures(self._remote, self.num_vertices)

    def parameters(
        self,
        name: str,
        shape: int | Sequence[int],
        *,
        optimizer: Literal["sgd", "adagrad", "adam"] = "sgd",
        learning_rate: float = 0.01,
        workers: int | None = None,
        scale: float = 0,
        seed: int = 1,
        split: Literal["rows", "columns"] = "rows",
    ) -> Parameters:
        """Makes them, spread evenly between -scale and scale, unless another worker has.

        With `workers`, each step applies the mean of that many workers' gradients. Without, a
        gradient is applied when it comes. With `split="columns"` each server holds some columns of
        every row, so that `dot`, `axpy` and `call` can pair any two rows.

        >>> len(windrow.connect(address).parameters("bias", 16, optimizer="adam"))
        16
        """
        sizes = tuple(count("shape", size) for size in np.atleast_1d(shape))
        if not sizes:
            raise UsageError("the shape needs a number of rows")
        settings = (optimizer, learning_rate, count("workers", workers or 0), scale)
        opener = partial(
            open_parameters,
            self._remote,
            name,
            sizes[0],
            count("shape", math.prod(sizes[1:])),
            *settings,
            count("seed", seed),
            split,
        )
        return Parameters(Handle(name, opener, type), sizes, self._timeout)

    def drop_parameters(self, name: str) -> None:
        """Frees whatever the servers have of these parameters, even if one has lost its share.

        >>> windrow.connect(address).drop_parameters("bias")
        """
        self._remote.get().drop_parameters(name)

    def submit(self, query: Callable[..., T], /, *arguments: Any, **keywords: Any) -> Future[T]:
        """Starts one of this graph's queries, and returns at once with a future of its answer.

        >>> remote = windrow.connect(address)
        >>> remote.submit(remote.neighbors, ["di"]).result()[0].tolist()
        ['cy']
        """
        return _query_threads(os.getpid()).submit(query, *arguments, **keywords)


def connect(
    peers: str | Sequence[str], *, secret_file: Path | None = None, timeout: float = 60
) -> RemoteGraph:
    """Connects to the server of a store, or to those of all parts, in order.

    `peers` are "HOST:PORT", in a list or separated by commas. The keywords are the command's flags.

    >>> windrow.connect(address).num_vertices
    4
    """
    addresses = peers.split(",") if isinstance(peers, str) else list(peers)
    secret = "" if secret_file is None else os.path.abspath(secret_file)
    name = ",".join(addresses)
    opener = partial(_Connection, addresses, secret, timeout)
    return RemoteGraph(name, Handle[_core.Remote](name, opener, manifest_of), timeout)
