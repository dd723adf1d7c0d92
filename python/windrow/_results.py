"""What programs and queries return: NumPy arrays, with conversions."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._arguments import Array, Path, Rows, count
from ._errors import UsageError

if TYPE_CHECKING:
    import pandas
    import pyarrow


class Tabular:
    """A result that converts to tables."""

    def columns(self) -> dict[str, Array]:
        """With the names that the command prints. A matrix has a row in each cell."""
        raise NotImplementedError

    def to_pandas(self) -> pandas.DataFrame:
        import pandas

        cells = {
            name: list(values) if values.ndim > 1 else values
            for name, values in self.columns().items()
        }
        return pandas.DataFrame(cells, copy=False)

    def to_arrow(self) -> pyarrow.Table:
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

    def to_parquet(self, path: Path) -> None:
        """The file appears whole or not at all."""
        import pyarrow.parquet

        draft = f"{os.fspath(path)}.partial-{os.getpid()}"
        try:
            pyarrow.parquet.write_table(self.to_arrow(), draft)
            os.replace(draft, path)
        finally:
            if os.path.exists(draft):
                os.remove(draft)


class Table(Tabular):
    """Columns of one length: `table["jaccard"]`."""

    def __init__(self, columns: dict[str, Array]) -> None:
        self._columns = columns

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
    """`values[i]` belongs to `ids[i]`. NumPy takes it as the values."""

    name: str
    ids: Array
    values: Array
    summary: dict[str, float]
    """Figures of the whole run, such as `iterations` or `modularity`."""
    _origin: str = field(default="", repr=False)  # Which graph it is of, if it has all vertices.

    def columns(self) -> dict[str, Array]:
        return {"vertex": self.ids, self.name: self.values}

    def top(self, k: int) -> VertexValues:
        """The `k` largest values, largest first; equal ones in their order."""
        if self.values.ndim > 1:
            raise UsageError(f"{self.name} has a vector for each vertex, and vectors have no order")
        last_first = np.argsort(self.values[::-1], kind="stable")[::-1][: count("k", k)]
        order = len(self) - 1 - last_first
        return VertexValues(self.name, self.ids[order], self.values[order], self.summary)

    def to_dict(self) -> dict[Any, Any]:
        return dict(zip(self.ids.tolist(), self.values.tolist(), strict=True))

    def __len__(self) -> int:
        return len(self.ids)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)


@dataclass(frozen=True, eq=False)
class Embeddings(Tabular):
    """`values[i]` is the embedding of `ids[i]` after `offset` lines of a stream.

    Where `exist` is False, the vertex is deleted or unknown, and its values are NaN.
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
        """Of shape (2, E): each target below the source whose list it is in."""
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
    """

    ids: Array
    starts: Rows
    edges: EdgeLists
    missing_mass: NDArray[np.float64] | None = None
    """From `shadow`: by how much all the scores of each root fall short of 1."""

    @property
    def edge_index(self) -> Rows:
        return self.edges.edge_index

    def columns(self) -> dict[str, Array]:
        columns = self.edges.columns()
        graph = np.searchsorted(self.starts, columns["source"], side="right") - 1
        ends = {end: self.ids[columns[end]] for end in ("source", "target")}
        return {"subgraph": graph, **columns, **ends}


@dataclass(frozen=True, eq=False)
class Walks(Tabular):
    """A walk in each row of `ids`. One that met a sink after `steps[i]` steps stays there."""

    ids: Array
    steps: Rows

    def columns(self) -> dict[str, Array]:
        return {"walk": self.ids, "steps": self.steps}

    def __len__(self) -> int:
        return len(self.ids)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.ids, dtype) if copy else np.asarray(self.ids, dtype)
