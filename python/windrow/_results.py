"""What programs and queries return: NumPy arrays, with conversions."""

from __future__ import annotations

import bisect
import numbers
import operator
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _core
from ._arguments import Array, Id, Path, Rows, count
from ._errors import UsageError
from ._html import SHOWN_ROWS, table_html

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

_VALUES_IN_BATCH = 1 << 18
_ARROW_TYPES = {"l": np.int64, "L": np.uint64, "f": np.float32, "g": np.float64}


def _arrow_type(values: Array) -> str:
    if values.dtype.kind in "iub":
        return "L" if values.dtype == np.uint64 else "l"
    return "U" if values.dtype.kind != "f" else "f" if values.dtype == np.float32 else "g"


def array_of(column: bytearray | list[str], arrow_type: str) -> Array:
    if isinstance(column, list):
        return np.array(column, dtype=object)
    return np.frombuffer(column, _ARROW_TYPES[arrow_type])


def _pieces(columns: list[Array]) -> Iterator[list[Any]]:
    """As `_core.arrow_stream` takes them."""
    step = max(_VALUES_IN_BATCH // max(int(np.prod(each.shape[1:])) for each in columns), 1)
    for first in range(0, len(columns[0]), step):
        parts = [(each[first : first + step], _arrow_type(each)) for each in columns]
        yield [
            part.ravel().tolist()
            if kind == "U" or np.ma.isMaskedArray(part)
            else part.astype(_ARROW_TYPES[kind]).tobytes()
            for part, kind in parts
        ]


class Tabular:
    """A result that converts to tables. DuckDB, Polars and Arrow also read it as it is."""

    def columns(self) -> dict[str, Array]:
        """With the names that the command prints. A matrix has a row in each cell.

        >>> list(graph.pagerank().columns())
        ['vertex', 'pagerank']
        """
        raise NotImplementedError

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        columns = self.columns()
        fields = [
            (name, _arrow_type(values), values.shape[1] if values.ndim > 1 else 0)
            for name, values in columns.items()
        ]
        return _core.arrow_stream(fields, _pieces(list(columns.values())))

    def _repr_html_(self) -> str:
        columns = self.columns()
        rows = len(next(iter(columns.values())))
        figures = (f"{name} {value:g}" for name, value in getattr(self, "summary", {}).items())
        caption = "; ".join([f"{rows:,} row{'s' * (rows != 1)}", *figures])
        shown = {name: values[:SHOWN_ROWS].tolist() for name, values in columns.items()}
        return table_html(shown, caption)

    def to_polars(self) -> polars.DataFrame:
        """As a Polars DataFrame. It does not need pyarrow.

        >>> graph.pagerank().to_polars().shape
        (4, 2)
        """
        import polars

        return polars.DataFrame(self)

    def to_pandas(self) -> pandas.DataFrame:
        """As a pandas DataFrame.

        >>> graph.degrees().top(2).to_pandas()
          vertex  degree
        0     cy       3
        1    ann       2
        """
        import pandas

        def column(values: Array) -> Any:
            if isinstance(values, np.ma.MaskedArray) and values.dtype != object:
                return pandas.arrays.IntegerArray(values.data, np.ma.getmaskarray(values))
            return list(values) if values.ndim > 1 else values

        cells = {name: column(values) for name, values in self.columns().items()}
        return pandas.DataFrame(cells, copy=False)

    def to_arrow(self) -> pyarrow.Table:
        """As a pyarrow Table.

        >>> graph.wcc().to_arrow().column_names
        ['vertex', 'component']
        """
        import pyarrow

        def column(values: Array) -> pyarrow.Array:
            flat = pyarrow.array(
                values.ravel(), pyarrow.large_string() if values.dtype == object else None
            )
            return (
                flat
                if values.ndim == 1
                else pyarrow.FixedSizeListArray.from_arrays(flat, values.shape[1])
            )

        return pyarrow.table({name: column(values) for name, values in self.columns().items()})

    def _batches(self) -> pyarrow.RecordBatchReader:
        return self.to_arrow().to_reader()

    def to_parquet(self, path: Path) -> None:
        """The file appears whole or not at all.

        >>> graph.pagerank().to_parquet("scores.parquet")
        """
        import pyarrow.parquet

        draft = f"{os.fspath(path)}.partial-{os.getpid()}"
        try:
            batches = self._batches()
            with pyarrow.parquet.ParquetWriter(draft, batches.schema) as file:
                for batch in batches:
                    file.write_batch(batch)
            os.replace(draft, path)
        finally:
            if os.path.exists(draft):
                os.remove(draft)


class Table(Tabular):
    """Columns of one length: `table["jaccard"]`. `summary` has figures of the whole run.

    >>> graph.common_neighbors([["ann", "di"]])["jaccard"].tolist()
    [0.5]
    """

    def __init__(self, columns: dict[str, Array], summary: dict[str, float] | None = None) -> None:
        self._columns = columns
        self.summary = summary or {}

    def columns(self) -> dict[str, Array]:
        return dict(self._columns)

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __repr__(self) -> str:
        return f"Table({self._columns})"


@dataclass(frozen=True, eq=False)
class VertexValues(Tabular):
    """A value for each vertex: `values[i]` belongs to `ids[i]`, and `result[id]` looks one up.

    NumPy takes it as the values. `summary` has figures of the whole run, such as `modularity`.
    `columns()` also has any further columns, such as `predecessor`, masked where there is no value.

    >>> depths = graph.bfs("ann")
    >>> depths["di"], depths.summary["reached"]
    (2.0, 4)
    """

    name: str
    ids: Array
    values: Array
    summary: dict[str, float]
    """Figures of the whole run, such as `iterations` or `modularity`."""
    _origin: str = field(default="", repr=False)  # Which graph it is of, if it has all vertices.
    _beside: dict[str, Array] = field(default_factory=dict, repr=False)

    def columns(self) -> dict[str, Array]:
        return {"vertex": self.ids, self.name: self.values, **self._beside}

    def top(self, k: int) -> VertexValues:
        """The `k` largest values, largest first; equal ones in their order.

        >>> graph.pagerank().top(1).ids.tolist()
        ['cy']
        """
        if self.values.ndim > 1:
            raise UsageError(f"{self.name} has a vector for each vertex, and vectors have no order")
        last_first = np.argsort(self.values[::-1], kind="stable")[::-1][: count("k", k)]
        order = len(self) - 1 - last_first
        beside = {name: values[order] for name, values in self._beside.items()}
        return VertexValues(
            self.name, self.ids[order], self.values[order], self.summary, "", beside
        )

    def to_dict(self) -> dict[Any, Any]:
        """From each id to its value.

        >>> graph.kcore().to_dict()
        {'ann': 2, 'bo': 2, 'cy': 2, 'di': 1}
        """
        return dict(zip(self.ids.tolist(), self.values.tolist(), strict=True))

    def to_series(self) -> pandas.Series:
        """As a pandas Series that is indexed by id.

        >>> graph.pagerank().to_series().idxmax()
        'cy'
        """
        import pandas

        values = list(self.values) if self.values.ndim > 1 else self.values
        return pandas.Series(values, pandas.Index(self.ids, name="vertex"), name=self.name)

    def __getitem__(self, vertex: Id) -> Any:
        position = self._position(vertex)
        if position is None:
            raise KeyError(vertex)
        value = self.values[position]
        return value.item() if value.ndim == 0 else value

    def __contains__(self, vertex: object) -> bool:
        return self._position(vertex) is not None

    def __iter__(self) -> Iterator[Any]:
        """The values, as a Series gives them."""
        return iter(self.values)

    def _position(self, vertex: Any) -> int | None:
        if not isinstance(vertex, str if self.ids.dtype == object else numbers.Integral):
            return None
        order = self._order
        wanted = vertex if isinstance(vertex, str) else operator.index(cast(int, vertex))
        place = bisect.bisect_left(order, wanted, key=self.ids.item)
        return (
            int(order[place])
            if place < len(self) and self.ids.item(order[place]) == wanted
            else None
        )

    @cached_property
    def _order(self) -> Any:
        """The positions in ascending order of id."""
        ascend = (self.ids[1:] > self.ids[:-1]).all()
        return range(len(self)) if ascend else np.argsort(self.ids)

    def __len__(self) -> int:
        return len(self.ids)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)


@dataclass(frozen=True, eq=False)
class Embeddings(Tabular):
    """`values[i]` is the embedding of `ids[i]` after `offset` lines of a stream.

    Where `exist` is False, the vertex is deleted or unknown, and its values are NaN.

    >>> found = windrow.stream(graph, "model.safetensors", "x.npy").embeddings(["ann", "ed"])
    >>> found.values.shape, found.exist.tolist()
    ((2, 3), [True, False])
    """

    ids: Array
    values: NDArray[np.float32]
    exist: NDArray[np.bool_]
    offset: int

    def columns(self) -> dict[str, Array]:
        return {"vertex": self.ids, "embedding": self.values}

    def __len__(self) -> int:
        return len(self.ids)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)


@dataclass(frozen=True, eq=False)
class EdgeLists(Tabular):
    """A list for each source, in compressed sparse rows.

    Those of `sources[i]` are `targets[offsets[i]:offsets[i + 1]]`. `values` are beside the targets:
    weights, scores, or None.

    >>> graph.neighbors(["ann", "di"]).offsets.tolist()
    [0, 2, 3]
    """

    sources: Array
    offsets: Rows
    targets: Array
    values: NDArray[np.float64] | None
    names: tuple[str, str, str] = ("source", "target", "weight")
    missing_mass: NDArray[np.float64] | None = None
    """From `ppr`: by how much all the scores of each source fall short of 1."""

    @property
    def edge_index(self) -> Array:
        """Of shape (2, E): each target below the source whose list it is in.

        >>> graph.neighbors(["di"]).edge_index.tolist()
        [['di'], ['cy']]
        """
        return np.stack([np.repeat(self.sources, np.diff(self.offsets)), self.targets])

    def columns(self) -> dict[str, Array]:
        arrays = (np.repeat(self.sources, np.diff(self.offsets)), self.targets, self.values)
        return {
            name: array for name, array in zip(self.names, arrays, strict=True) if array is not None
        }

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, position: int) -> Array:
        """The targets of one source."""
        position = range(len(self))[position]
        return self.targets[self.offsets[position] : self.offsets[position + 1]]

    def __iter__(self) -> Iterator[Array]:
        return (self[position] for position in range(len(self)))


@dataclass(frozen=True, eq=False)
class Subgraph(Tabular):
    """One graph or several side by side, whose `edges` join positions in `ids`.

    Graph g has the positions `starts[g]:starts[g + 1]`. An undirected edge goes both ways.

    >>> graph.shadow(["ann", "di"], top=2).starts.tolist()
    [0, 2, 4]
    """

    ids: Array
    starts: Rows
    edges: EdgeLists
    missing_mass: NDArray[np.float64] | None = None
    """From `shadow`: by how much all the scores of each root fall short of 1."""

    @property
    def edge_index(self) -> Rows:
        """Of shape (2, E), in positions.

        >>> graph.subgraph(["ann", "bo", "cy"]).edge_index.shape
        (2, 6)
        """
        return self.edges.edge_index

    def columns(self) -> dict[str, Array]:
        columns = self.edges.columns()
        graph = np.searchsorted(self.starts, columns["source"], side="right") - 1
        ends = {end: self.ids[columns[end]] for end in ("source", "target")}
        return {"subgraph": graph, **columns, **ends}


@dataclass(frozen=True, eq=False)
class Walks(Tabular):
    """A walk in each row of `ids`. One that met a sink after `steps[i]` steps stays there.

    >>> graph.random_walks(["di"], length=1).ids.tolist()
    [['di', 'cy']]
    """

    ids: Array
    steps: Rows

    def columns(self) -> dict[str, Array]:
        return {"walk": self.ids, "steps": self.steps}

    def __len__(self) -> int:
        return len(self.ids)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.ids, dtype) if copy else np.asarray(self.ids, dtype)
