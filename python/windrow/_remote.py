"""A graph that `windrow serve` holds, on this machine or on several."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import EPSILON, Array, Id, Path, as_array, count, row_numbers
from ._errors import UsageError
from ._graph import Graph, manifest_of
from ._handle import Handle
from ._push import ForwardPush


def _needs_store(what: str) -> UsageError:
    return UsageError(
        f"servers answer queries, and {what} needs the graph's files; use windrow.open, or "
        "`windrow run` with --peers"
    )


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
        self.dtype: np.dtype[Any] = np.dtype(f"<{chr(kind)}{width}")

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: ArrayLike) -> Array:
        wanted = row_numbers(rows)
        found = self._handle.get().features(wanted.astype(np.int64).ravel())
        return found.view(self.dtype).reshape(wanted.shape + self.shape[1:])


def _open_parameters(handle: Handle[_core.Remote], *settings: Any) -> _core.Parameters:
    return _core.Parameters(handle.get(), *settings)


class Parameters:
    """A float32 vector or matrix that the servers hold and train, from `RemoteGraph.parameters`.

    Without `rows`, a method is about all of them.

    >>> windrow.connect(address).parameters("embeddings", (4, 8), scale=0.1).shape
    (4, 8)
    """

    def __init__(
        self, handle: Handle[_core.Parameters], shape: tuple[int, ...], timeout: float
    ) -> None:
        self._handle = handle
        self._timeout = timeout
        self.shape = shape

    def __len__(self) -> int:
        return self.shape[0]

    def pull(self, rows: ArrayLike | None = None) -> NDArray[np.float32]:
        """The current values. `parameters[rows]` is the same.

        >>> weights = windrow.connect(address).parameters("read", 2)
        >>> weights.pull().tolist()
        [0.0, 0.0]
        """
        wanted = self._rows(rows)
        return self._handle.get().pull(wanted.ravel()).reshape(wanted.shape + self.shape[1:])

    def __getitem__(self, rows: ArrayLike) -> NDArray[np.float32]:
        return self.pull(rows)

    def add(self, values: ArrayLike, rows: ArrayLike | None = None) -> None:
        """Adds to the values, past the optimizer.

        >>> weights = windrow.connect(address).parameters("sums", 2)
        >>> weights.add([5], rows=[1])
        >>> weights.pull().tolist()
        [0.0, 5.0]
        """
        self._handle.get().add(*self._flat(rows, values))

    def step(self, gradients: ArrayLike, rows: ArrayLike | None = None) -> None:
        """The servers apply the optimizer. With `workers`, this returns when all have called it.

        >>> weights = windrow.connect(address).parameters("trained", 2, learning_rate=0.5)
        >>> weights.step([2, -2])
        >>> weights.pull().tolist()
        [-1.0, 1.0]
        """
        self._handle.get().step(*self._flat(rows, gradients), self._timeout)

    def drop(self) -> None:
        """Frees it on the servers, for every worker.

        >>> weights = windrow.connect(address).parameters("dropped", 2)
        >>> weights.drop()
        """
        self._handle.get().drop()

    def _rows(self, rows: ArrayLike | None) -> NDArray[np.uint64]:
        return (np.arange(len(self)) if rows is None else row_numbers(rows)).astype(np.uint64)

    def _flat(
        self, rows: ArrayLike | None, values: ArrayLike
    ) -> tuple[NDArray[np.uint64], NDArray[np.float32]]:
        wanted, given = self._rows(rows), as_array(values)
        if given.shape != (shape := wanted.shape + self.shape[1:]):
            raise UsageError(f"these rows need values of the shape {shape}, not {given.shape}")
        return wanted.ravel(), given.astype(np.float32).ravel()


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
    ) -> Parameters:
        """Makes them, spread evenly between -scale and scale, unless another worker has.

        With `workers`, each step applies the mean of that many workers' gradients. Without, a
        gradient is applied when it comes.

        >>> len(windrow.connect(address).parameters("bias", 16, optimizer="adam"))
        16
        """
        sizes = tuple(count("shape", size) for size in np.atleast_1d(shape))
        if not sizes:
            raise UsageError("the shape needs a number of rows")
        settings = (optimizer, learning_rate, count("workers", workers or 0), scale)
        opener = partial(
            _open_parameters,
            self._remote,
            name,
            sizes[0],
            count("shape", math.prod(sizes[1:])),
            *settings,
            count("seed", seed),
        )
        return Parameters(Handle(name, opener, type), sizes, self._timeout)

    def forward_push(
        self, source: Id, *, alpha: float = 0.15, epsilon: float = EPSILON
    ) -> ForwardPush:
        raise _needs_store("forward_push")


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
