"""All edges of a graph, as a table that stays on disk."""

from __future__ import annotations

import os
import tempfile
import threading
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING

from . import _core
from ._arguments import Array
from ._handle import Handle
from ._html import table_html
from ._progress import showing
from ._results import Tabular, array_of

if TYPE_CHECKING:
    import pyarrow

_BYTES_IN_BATCH = 1 << 21


class Edges(Tabular):
    """The edges of a graph, from `Graph.edges`: `source`, `target`, and any `weight` and `type`.

    They are sorted by id, and an undirected edge comes once. The first use sorts them into a
    scratch file. DuckDB, Polars, Arrow and `to_parquet` then read that file a batch at a time.

    >>> graph.edges().to_polars().row(0)
    ('ann', 'bo')
    """

    def __init__(self, handle: Handle[_core.Graph], count: int) -> None:
        self._handle = handle
        self._count = count
        self._fields = handle.get().edge_fields()
        self._file: IO[bytes] | None = None
        self._sorting = threading.Lock()

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        return f"<Edges: {self._count:,} rows of {', '.join(name for name, *_ in self._fields)}>"

    def __reduce__(self) -> tuple[object, ...]:
        return Edges, (self._handle, self._count)

    def __del__(self) -> None:
        if getattr(self, "_file", None) is not None:
            self._sorted().close()

    def _repr_html_(self) -> str:
        return table_html({name: [] for name, *_ in self._fields}, f"{self._count:,} edges on disk")

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return _core.arrow_stream(self._fields, self._pieces())

    def columns(self) -> dict[str, Array]:
        unpacked = _core.unpack_columns(self._fields, self._pieces())
        return {
            name: array_of(column, kind)
            for (name, kind, _), column in zip(self._fields, unpacked, strict=True)
        }

    def to_arrow(self) -> pyarrow.Table:
        return self._batches().read_all()

    def _batches(self) -> pyarrow.RecordBatchReader:
        import pyarrow

        return pyarrow.RecordBatchReader.from_stream(self)

    def _sorted(self) -> IO[bytes]:
        with self._sorting:
            if self._file is None:
                store = self._handle.get()
                with (
                    tempfile.TemporaryFile(dir=store.temp_folder()) as file,
                    showing(store.meter()),
                ):
                    store.pack_edges(f"/dev/fd/{file.fileno()}")
                    self._file = os.fdopen(os.dup(file.fileno()), "rb")
            return self._file

    def _pieces(self) -> Iterator[bytes]:
        descriptor, offset = self._sorted().fileno(), 0
        while piece := os.pread(descriptor, _BYTES_IN_BATCH, offset):
            offset += len(piece)
            yield piece
