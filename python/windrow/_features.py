import os
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, Path, Size, resources, row_numbers
from ._handle import Handle


def _open(path: str, memory: Size, direct: bool) -> _core.Features:
    return _core.Features(path, resources(memory, 1, None), direct)


def _version(path: str, _: _core.Features) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


class FeatureStore:
    """Rows of a `.npy` file, gathered by asynchronous reads: `store[rows]`.

    `memory` caches rows, in each process. With `direct`, reads bypass the system's cache.

    >>> windrow.FeatureStore("x.npy")[[3, 0]].tolist()
    [[6.0, 7.0], [0.0, 1.0]]
    """

    def __init__(self, path: Path, *, memory: Size = "256M", direct: bool = True) -> None:
        name = os.path.abspath(path)
        self._handle: Handle[_core.Features] = Handle(
            name, partial(_open, name, memory, direct), partial(_version, name)
        )
        self.shape: tuple[int, ...] = tuple(self._handle.get().shape)
        self.dtype: np.dtype[Any] = np.dtype(self._handle.get().dtype)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: ArrayLike) -> Array:
        wanted = row_numbers(rows)
        found = self._handle.get().gather(wanted.astype(np.uint64).ravel())
        return found.view(self.dtype).reshape(wanted.shape + self.shape[1:])

    @property
    def bytes_read(self) -> int:
        """From the file, by this process.

        >>> features = windrow.FeatureStore("x.npy")
        >>> _ = features[[0]]
        >>> features.bytes_read > 0
        True
        """
        return self._handle.get().bytes_read
