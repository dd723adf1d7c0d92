import os
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, Path, Size, resources, row_numbers, widened
from ._errors import UsageError
from ._graph_base import GraphBase
from ._handle import Handle
from ._temporary import TemporaryFolder


def _open(path: str, memory: Size, direct: bool) -> _core.Features:
    return _core.Features(path, resources(memory, 1, None), direct)


def _version(path: str, _: _core.Features) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


class FeatureStore:
    """Rows of a `.npy` file, gathered by asynchronous reads: `store[rows]`.

    `memory` caches rows, in each process. With `direct`, reads bypass the system's cache. With
    `graph`, the file may be a table with ids, which is first copied. bfloat16 is given as float32.

    >>> windrow.FeatureStore("x.npy")[[3, 0]].tolist()
    [[6.0, 7.0], [0.0, 1.0]]
    """

    def __init__(
        self,
        path: Path,
        *,
        memory: Size = "256M",
        direct: bool = True,
        graph: GraphBase | None = None,
    ) -> None:
        name, folder = os.path.abspath(path), None
        if _core.is_feature_table(name):
            if graph is None:
                raise UsageError(f"{path} is no .npy file; to read a table with ids, pass graph=")
            folder = TemporaryFolder(graph._store.temp_folder())
            graph._store.copy_feature_table(name, name := os.path.join(folder.path, "features.npy"))
        self._handle: Handle[_core.Features] = Handle(
            name, partial(_open, name, memory, direct), partial(_version, name)
        )
        self._handle.keeps = folder
        self.shape: tuple[int, ...] = tuple(self._handle.get().shape)
        self._stored = np.dtype(self._handle.get().dtype)
        self.dtype: np.dtype[Any] = widened(np.empty(0, self._stored)).dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: ArrayLike) -> Array:
        wanted = row_numbers(rows)
        found = self._handle.get().gather(wanted.astype(np.uint64).ravel())
        return widened(found.view(self._stored)).reshape(wanted.shape + self.shape[1:])

    @property
    def bytes_read(self) -> int:
        """The bytes that this process has read from the file.

        >>> features = windrow.FeatureStore("x.npy")
        >>> _ = features[[0]]
        >>> features.bytes_read > 0
        True
        """
        return self._handle.get().bytes_read
