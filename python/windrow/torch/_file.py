"""Files of rows. They pass through system calls, because a map would count as resident."""

from __future__ import annotations

import math
import os
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import BinaryIO

import numpy as np
import torch
from torch import Tensor

from .._arguments import BFLOAT16, Array
from .._errors import FileError, InputError
from .._graph import Graph

_LARGEST_CHUNK = 32 << 20
_LONGEST_READ = 4 << 20
_LONGEST_GAP = 64 << 10


def _bytes_of(rows: Tensor) -> Array:
    return (rows.view(torch.int16) if rows.dtype == torch.bfloat16 else rows).numpy()


@dataclass(frozen=True)
class Room:
    """Where scratch files go, and the bytes of tensors that one chunk may make."""

    folder: str
    chunk: int

    @staticmethod
    def of(graph: Graph) -> Room:
        return Room(graph._store.temp_folder(), min(graph._store.chunk_memory(), _LARGEST_CHUNK))


class ScratchFile:
    """A file without a name, unless one is given, that is closed when it is collected."""

    def __init__(self, room: Room, given: BinaryIO | None = None) -> None:
        self.room = room
        self.name = room.folder if given is None else given.name
        with self._errors():
            self._file = given or tempfile.TemporaryFile(dir=room.folder, buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    @property
    def path(self) -> str:
        return f"/dev/fd/{self._file.fileno()}"

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = "make room there, or open the graph with another temp="
            raise FileError(error.errno, f"{self.name}: {error.strerror}; {remedy}") from error

    def read_into(self, array: Array, offset: int) -> None:
        left = array.reshape(-1).view(np.uint8).data
        while left:
            with self._errors():
                done = os.preadv(self._file.fileno(), [left], offset)
            if done == 0:
                raise InputError(f"{self.name}: the file has been cut short; save it again")
            left, offset = left[done:], offset + done

    def write_from(self, array: Array, offset: int) -> None:
        left = array.reshape(-1).view(np.uint8).data
        while left:
            with self._errors():
                done = os.pwrite(self._file.fileno(), left, offset)
            left, offset = left[done:], offset + done


class RowFile(ScratchFile):
    """A `.npy` matrix in C order. `start` or `read_header` must be called first."""

    def start(self, rows: int, columns: int, dtype: torch.dtype) -> RowFile:
        """Makes it a matrix of zeros."""
        kind = BFLOAT16 if dtype == torch.bfloat16 else torch.empty(0, dtype=dtype).numpy().dtype
        header = {"descr": kind.str, "fortran_order": False, "shape": (rows, columns)}
        with self._errors():
            np.lib.format.write_array_header_1_0(self._file, header)
            self._file.truncate(self._file.tell() + rows * columns * kind.itemsize)
        return self.read_header()

    def read_header(self) -> RowFile:
        self._file.seek(0)
        first = np.lib.format.read_magic(self._file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        self.shape, self.fortran_order, self.kind = read(self._file)
        self._start = self._file.tell()
        self._columns = math.prod(self.shape[1:])
        self._row_size = self._columns * self.kind.itemsize
        return self

    @property
    def dtype(self) -> torch.dtype:
        if self.kind == BFLOAT16:
            return torch.bfloat16
        return torch.from_numpy(np.empty(0, self.kind)).dtype

    def read(self, first: int, end: int) -> Tensor:
        rows = torch.empty(end - first, self._columns, dtype=self.dtype)
        self.read_into(_bytes_of(rows), self._start + first * self._row_size)
        return rows

    def write(self, first: int, rows: Tensor) -> None:
        self.write_from(_bytes_of(rows.contiguous()), self._start + first * self._row_size)

    def _spans(self, rows: Tensor) -> Iterator[tuple[slice, int, int]]:
        """Cuts ascending rows into those that one read brings."""
        offsets = rows.numpy() * self._row_size
        apart = (np.diff(offsets) > _LONGEST_GAP) | (np.diff(offsets // _LONGEST_READ) > 0)
        for first, end in pairwise([0, *(np.flatnonzero(apart) + 1).tolist(), len(rows)]):
            if first < end:
                yield slice(first, end), int(rows[first]), int(rows[end - 1]) + 1

    def take(self, rows: Tensor) -> Tensor:
        """`rows` ascend."""
        taken = torch.empty(len(rows), self._columns, dtype=self.dtype)
        for part, first, end in self._spans(rows):
            torch.index_select(self.read(first, end), 0, rows[part] - first, out=taken[part])
        return taken

    def add_at(self, rows: Tensor, values: Tensor) -> None:
        """`rows` ascend."""
        for part, first, end in self._spans(rows):
            self.write(first, self.read(first, end).index_add_(0, rows[part] - first, values[part]))
