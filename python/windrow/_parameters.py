"""Vectors and matrices that servers hold and train."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import as_array, row_numbers
from ._errors import UsageError
from ._handle import Handle


def open_parameters(handle: Handle[_core.Remote], *settings: Any) -> _core.Parameters:
    parameters = _core.Parameters(handle.get(), *settings)
    if parameters.warning:
        warnings.warn(parameters.warning, stacklevel=2)
    return parameters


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

    def sum(self, rows: ArrayLike | None = None) -> NDArray[np.float64]:
        """The sum of these rows, which the servers compute.

        >>> counts = windrow.connect(address).parameters("totals", (3, 2))
        >>> counts.add([[1, 2], [3, 4], [5, 6]])
        >>> counts.sum([0, 2]).tolist()
        [6.0, 8.0]
        """
        return self._handle.get().sum(self._rows(rows).ravel()).reshape(self.shape[1:])

    def dot(
        self, rows: ArrayLike, other_rows: ArrayLike, *, other: Parameters | None = None
    ) -> NDArray[np.float32]:
        """The dot product of each row with its row of `other`, which by default is this matrix.

        >>> vectors = windrow.connect(address).parameters("products", (2, 2), split="columns")
        >>> vectors.add([[1, 2], [3, 4]])
        >>> vectors.dot([0, 1], [1, 1]).tolist()
        [11.0, 25.0]
        """
        return self.call("dot", rows, other_rows, other=other).reshape(np.shape(rows))

    def axpy(
        self,
        rows: ArrayLike,
        factors: ArrayLike,
        other_rows: ArrayLike,
        *,
        other: Parameters | None = None,
    ) -> None:
        """Adds to each row its factor times its row of `other`, one pair after another.

        >>> vectors = windrow.connect(address).parameters("moved", (2, 2), split="columns")
        >>> vectors.add([[1, 2], [3, 4]])
        >>> vectors.axpy([0], 10, [1])
        >>> vectors.pull([0]).tolist()
        [[31.0, 42.0]]
        """
        given = as_array(factors)
        each = given if given.ndim else np.full(np.shape(rows), given)
        self.call("axpy", rows, other_rows, other=other, arguments=each)

    def call(
        self,
        function: str,
        rows: ArrayLike,
        other_rows: ArrayLike | None = None,
        *,
        other: Parameters | None = None,
        arguments: ArrayLike | None = None,
    ) -> NDArray[np.float32]:
        """Runs a function of the servers on each pair of rows, and gives a row of results for each.

        `other_rows` are by default the same as `rows`. `arguments` has a row for each pair.

        >>> vectors = windrow.connect(address).parameters("called", (1, 2))
        >>> vectors.add([[3, 4]])
        >>> vectors.call("dot", [0]).tolist()
        [[25.0]]
        """
        own = self._rows(rows)
        theirs = own if other_rows is None else self._rows(other_rows)
        given = np.empty((*own.shape, 0)) if arguments is None else as_array(arguments)
        if theirs.shape != own.shape or given.shape[: own.ndim] != own.shape:
            raise UsageError(f"pass other rows and arguments for each of the {own.size} rows")
        second = self if other is None else other
        results = self._handle.get().call(
            function,
            second._handle.get(),
            own.ravel(),
            theirs.ravel(),
            given.astype(np.float32).ravel(),
        )
        return results.reshape(*own.shape, results.size // max(own.size, 1))

    def save(self) -> None:
        """Returns when each server has written its `--checkpoint`, with all its parameters.

        >>> windrow.connect(address).parameters("saved", 2).save()
        """
        self._handle.get().save()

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
