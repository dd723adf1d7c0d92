"""Turns edges in memory, or in Parquet, into the batches that the sharder takes."""

import itertools
import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._arguments import Array, as_array
from ._errors import InputError, UsageError
from ._ids import whole_numbers

BATCH_SIZE = 1 << 16
_log = logging.getLogger("windrow")


class Batch(NamedTuple):
    """Both ends are int64, uint64 or lists of str. Without targets, it lists vertices."""

    sources: Array | list[str]
    targets: Array | list[str] | None = None
    weights: Array | None = None
    types: list[str] | None = None


def is_parquet(path: str) -> bool:
    """Of a file, or of the first data file in a folder."""
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = sorted(name for name in subfolders if name[0] not in "._")
        if data := sorted(name for name in names if name[0] not in "._"):
            return is_parquet(os.path.join(folder, data[0]))
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"PAR1" and file.seek(-4, os.SEEK_END) > 0 and file.read() == b"PAR1"


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str | int | float | np.generic)


def _have_keys(edges: list[Any]) -> bool:
    """Whether the third value of each edge counts the earlier edges between its ends."""
    counts: Counter[Any] = Counter()
    for source, target, key in edges:
        if not (isinstance(key, int) and _is_scalar(target)) or key != counts[source, target]:
            return False
        counts[source, target] += 1
    return True


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) or hasattr(value, "detach")


@dataclass
class Converter:
    """Keeps count of the rows, for messages."""

    columns: Sequence[str | int] | None
    type_column: str | int | None
    weighted: bool | None
    rows: int = 0
    has_weights: bool | None = None
    strict: bool = False
    doubts: list[str] = field(default_factory=list)
    """For the caller to warn of."""
    _by_row: bool | None = None  # Whether the arrays so far had an edge in each row.
    _has_noted: bool = False

    def _doubt(self, text: str) -> None:
        if self.strict:
            raise InputError(text)
        if text not in self.doubts:
            self.doubts.append(text)

    def convert(self, source: Any) -> Iterator[Batch]:
        if hasattr(source, "tocoo"):
            yield from self._matrix(source.tocoo())
        elif hasattr(source, "iloc") or hasattr(source, "column_names"):
            yield from self._table(source)
        elif _is_array(source):
            yield from self._array(as_array(source), is_tensor=hasattr(source, "detach"))
        elif "MultiEdge" in type(source).__name__ and getattr(source, "keys", False):
            # NetworkX puts the key of a multigraph's edge after its ends.
            yield from self._items(edge[:2] + edge[3:] for edge in source)
        elif (
            isinstance(source, tuple)
            and len(source) in (2, 3)
            and all(hasattr(part, "__array__") or isinstance(part, list) for part in source)
        ):
            self._refuse_columns("arrays")
            yield from self._edges(*source)
        elif isinstance(source, Iterable) and not isinstance(source, str | bytes | dict):
            yield from self._items(iter(source))
        else:
            raise UsageError(
                f"cannot read edges from a {type(source).__name__}; pass a path, an edge "
                "index, a table or a sparse matrix"
            )

    def parquet(self, paths: list[str]) -> Iterator[Batch]:
        import pyarrow
        import pyarrow.dataset

        for path in paths:
            try:
                dataset = pyarrow.dataset.dataset(path, format="parquet", partitioning="hive")
                names = dataset.schema.names
                chosen = [None if i is None else names[i] for i in self._choose(names)]
                for batch in dataset.to_batches(
                    columns=[name for name in chosen if name is not None],
                    batch_size=BATCH_SIZE,
                    batch_readahead=1,
                    fragment_readahead=1,
                ):
                    yield from self._edges(
                        *(
                            None if name is None else self._arrow(batch[name], name)
                            for name in chosen
                        )
                    )
            except (pyarrow.ArrowException, OSError) as error:
                raise InputError(f"{path}: {error}; check that it is whole Parquet") from error

    def vertices(self, ids: Any) -> Iterator[Batch]:
        values = as_array(ids).ravel()
        for first in range(0, len(values), BATCH_SIZE):
            yield Batch(self._ids(values[first : first + BATCH_SIZE], "vertex", first))

    def _items(self, items: Iterator[Any]) -> Iterator[Batch]:
        fields = 3 if self.weighted else 2
        squares: list[Any] = []  # They wait until an array of another shape shows how to read them.
        for item in items:
            if _is_array(item) and self._by_row is None and fields in item.shape[:2]:
                if item.shape == (fields, fields) and len(squares) < BATCH_SIZE:
                    squares.append(item)
                    continue
                self._by_row = item.shape[0] != fields
            while squares:
                yield from self.convert(squares.pop(0))
            if not isinstance(item, tuple | list) or not item or not _is_scalar(item[0]):
                yield from self.convert(item)
                continue
            edges = [item, *itertools.islice(items, BATCH_SIZE)]
            if len(item) not in (2, 3) or any(len(edge) != len(item) for edge in edges):
                raise InputError(
                    f"from edge {self.rows} on: all must be (source, target), or all "
                    "(source, target, weight)"
                )
            self._refuse_columns("tuples")
            if len(item) == 3 and self.weighted is None and self.rows == 0 and _have_keys(edges):
                self._doubt(
                    "the third values are read as weights, and look like a multigraph's keys; pass "
                    "weighted=False or weighted=True"
                )
            yield from self._edges(*(list(column) for column in zip(*edges, strict=True)))
        for square in squares:
            yield from self.convert(square)

    def _refuse_columns(self, kind: str) -> None:
        if self.columns is not None or self.type_column is not None:
            raise UsageError(
                f"{kind} have no columns to choose; pass a table, or leave out columns"
            )

    def _matrix(self, matrix: Any) -> Iterator[Batch]:
        self._refuse_columns("matrices")
        height, width = matrix.shape
        shift = 0 if height == width else height
        matrix = matrix.tocsr().tocoo()  # SciPy adds up repeated entries.
        for first in range(0, shift + width, BATCH_SIZE):
            yield Batch(np.arange(first, min(first + BATCH_SIZE, shift + width)))
        weights = None if matrix.dtype == bool else matrix.data
        kept = matrix.data if weights is None else slice(None)
        yield from self._edges(matrix.row[kept], matrix.col[kept].astype(np.int64) + shift, weights)

    def _array(self, array: Array, is_tensor: bool) -> Iterator[Batch]:
        self._refuse_columns("arrays")
        fields = 3 if self.weighted else 2
        if array.ndim != 2 or fields not in array.shape:
            raise InputError(
                f"an array of edges has the shape ({fields}, E) or (E, {fields}), not "
                f"{array.shape}; "
                "weights go in a third row with weighted=True, or in a tuple (sources, "
                "targets, weights)"
            )
        if array.shape != (fields, fields):
            self._by_row = array.shape[0] != fields
        elif self._by_row is None and not is_tensor and (array != array.T).any():
            self._doubt(
                f"an array of the shape {array.shape} is read with an edge in each column, and "
                "could have one in each row; pass tuple(array) for columns, or array.tolist() for "
                "rows"
            )
        yield from self._edges(*(array.T if self._by_row else array))

    def _table(self, table: Any) -> Iterator[Batch]:
        is_arrow = hasattr(table, "column_names")
        names = [str(name) for name in (table.column_names if is_arrow else table.columns)]
        labels = [] if is_arrow else [label for label in table.columns if isinstance(label, int)]
        chosen = self._choose(names, labels)
        for first in range(0, len(table), BATCH_SIZE):
            part = (
                table.slice(first, BATCH_SIZE)
                if is_arrow
                else table.iloc[first : first + BATCH_SIZE]
            )
            yield from self._edges(
                *(
                    None
                    if i is None
                    else self._arrow(part.column(i), names[i])
                    if is_arrow
                    else self._pandas(part.iloc[:, i], names[i])
                    for i in chosen
                )
            )

    def _choose(self, names: list[str], labels: Sequence[int] = ()) -> list[int | None]:
        """The positions of source, target, weight and type. `labels` are the integer names."""
        numbers = [c for c in (*(self.columns or ()), self.type_column) if isinstance(c, int)]
        by_label = all(number in labels for number in numbers)
        could_be_positions = all(1 <= number <= len(names) for number in numbers)
        if by_label and could_be_positions and any(names[n - 1] != str(n) for n in numbers):
            self._doubt(
                f"the columns {numbers} are read as labels, and could be positions from 1; pass "
                f"the labels as text, such as columns={[str(number) for number in numbers]}"
            )

        def position(column: str | int) -> int:
            if isinstance(column, int) and not by_label and 1 <= column <= len(names):
                return column - 1
            if str(column) not in names:
                raise InputError(
                    f"there is no column {column!r}; choose among {names}, or positions from 1"
                )
            return names.index(str(column))

        kind = None if self.type_column is None else position(self.type_column)
        ends, weight = _core.find_columns(names, bool(self.weighted))
        if self.columns is not None:
            if len(self.columns) not in (2, 3):
                raise UsageError("columns needs a source and a target, and then a weight at most")
            ends = [position(column) for column in self.columns]
            weight = ends.pop() if len(ends) == 3 else weight if self.weighted else None
        ends = [end for end in ends if end != kind]
        if len(ends) != 2:
            raise InputError(
                f"the columns {names} do not say which are source and target; pass columns="
            )
        if self.weighted and weight is None:
            weight = next((i for i in range(len(names)) if i not in (*ends, kind)), None)
        ignored = [name for i, name in enumerate(names) if i not in (*ends, weight, kind)]
        if ignored and not self._has_noted:
            self._has_noted = True
            _log.warning(
                "ignored the columns %s; columns chooses a weight, and type_column edge types",
                ignored[:8],
            )
        return [*ends, weight, kind]

    def _absent(self, name: str, offset: int) -> InputError:
        return InputError(
            f"row {self.rows + offset}: {name!r} has no value; drop such rows, or fill them"
        )

    def _arrow(self, column: Any, name: str) -> Array:
        if column.null_count > 0:
            raise self._absent(name, int(np.argmax(np.asarray(column.is_null()))))
        return np.asarray(column)

    def _pandas(self, column: Any, name: str) -> Array:
        if column.isna().any():
            raise self._absent(name, int(np.argmax(column.isna().to_numpy())))
        return np.asarray(column)

    def _edges(
        self, sources: Any, targets: Any, weights: Any = None, types: Any = None
    ) -> Iterator[Batch]:
        if self.weighted and weights is None:
            raise InputError("the edges have no weights; leave out weighted=True")
        given = [sources, targets, None if self.weighted is False else weights, types]
        arrays = [None if column is None else as_array(column) for column in given]
        shapes = {array.shape for array in arrays if array is not None}
        if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
            raise InputError("sources, targets and weights must be flat arrays of one length")
        if self.has_weights not in (None, arrays[2] is not None):
            raise InputError(
                f"row {self.rows}: some batches have weights and others not; give all "
                "weights, or none"
            )
        self.has_weights = arrays[2] is not None
        for first in range(0, shape[0], BATCH_SIZE):
            yield self._batch(
                *(None if array is None else array[first : first + BATCH_SIZE] for array in arrays)
            )

    def _batch(
        self, sources: Any, targets: Any, weights: Array | None, types: Array | None
    ) -> Batch:
        ends = [self._ids(sources, "source", self.rows), self._ids(targets, "target", self.rows)]
        numbers = [end for end in ends if not isinstance(end, list)]
        unsigned = any(end.dtype == np.uint64 for end in numbers)
        if len(numbers) == 1 or (unsigned and any(end.min() < 0 for end in numbers)):
            ends = [
                end if isinstance(end, list) else [str(id) for id in end.tolist()] for end in ends
            ]
        elif unsigned:
            ends = [end.astype(np.uint64) for end in numbers]
        if weights is not None:
            if weights.dtype.kind in "cmM":
                raise InputError(f"weights must be real numbers, not {weights.dtype}; convert them")
            try:
                weights = np.ascontiguousarray(weights, dtype=np.float64)
            except (TypeError, ValueError) as error:
                raise InputError(
                    f"from row {self.rows} on: a weight is not a number ({error}); fix it"
                ) from error
        self.rows += len(sources)
        return Batch(
            ends[0],
            ends[1],
            weights,
            None if types is None else [str(name) for name in types.tolist()],
        )

    @staticmethod
    def _ids(values: Array, role: str, first_row: int) -> Array | list[str]:
        numbers = whole_numbers(values)
        if numbers is not None:
            return np.ascontiguousarray(numbers)
        items = values.tolist()
        for offset, item in enumerate(items):
            if isinstance(item, str):
                continue
            is_integer = (
                isinstance(item, int | np.integer)
                and not isinstance(item, bool)
                and values.dtype.kind == "O"
            )
            if (
                not is_integer
                and whole_numbers(
                    np.array([item]) if values.dtype.kind == "O" else values[offset : offset + 1]
                )
                is None
            ):
                raise InputError(
                    f"row {first_row + offset}: the {role} {item!r} is neither text nor an "
                    "exact whole number; convert the ids"
                )
            items[offset] = str(int(item))
        return list(items)
