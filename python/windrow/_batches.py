"""Turns edges in memory into the batches that the sharder takes."""

import itertools
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._arguments import Array, as_array
from ._errors import InputError, UsageError
from ._foreign_graphs import Attributes, ForeignGraph, as_graph, is_undirected
from ._ids import whole_numbers
from ._tables import ForeignTable, as_table

BATCH_SIZE = 1 << 16
_log = logging.getLogger("windrow")


class Batch(NamedTuple):
    """Both ends are int64, uint64 or lists of str. Without targets, it lists vertices."""

    sources: Array | list[str]
    targets: Array | list[str] | None = None
    weights: Array | None = None
    types: list[str] | None = None


Batches = Iterator[Batch | _core.ArrowInput]
"""An Arrow input must be read before the next item is asked for."""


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
    is_directed: Callable[[], bool] = bool
    """Whether the graph that gets the edges is."""
    _by_row: bool | None = None  # Whether the arrays so far had an edge in each row.
    _has_noted: bool = False

    def _doubt(self, text: str) -> None:
        if self.strict:
            raise InputError(text)
        if text not in self.doubts:
            self.doubts.append(text)

    def convert(self, source: Any) -> Batches:
        if (graph := as_graph(source, self._attributes())) is not None:
            yield from self._graph(graph, is_undirected(source) and self.is_directed())
        elif hasattr(source, "tocoo"):
            yield from self._matrix(source.tocoo())
        elif (table := as_table(source)) is not None:
            yield from self._table(table)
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
                "index, a table, a graph or a sparse matrix"
            )

    def vertices(self, ids: Any) -> Iterator[Batch]:
        values = as_array(ids).ravel()
        for first in range(0, len(values), BATCH_SIZE):
            yield Batch(self._ids(values[first : first + BATCH_SIZE], "vertex", first))

    def _items(self, items: Iterator[Any]) -> Batches:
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

    def _attributes(self) -> Attributes:
        weight = "weight" if self.columns is None else None
        if self.columns is not None and len(self.columns) == 3:
            weight = str(self.columns[2])
        return Attributes(weight, None if self.type_column is None else str(self.type_column))

    def _graph(self, graph: ForeignGraph, both_ways: bool) -> Iterator[Batch]:
        read = astuple(self._attributes())
        self._note_ignored([str(name) for name in graph.attributes if name not in read])
        yield from self.vertices(graph.vertices)
        for edges in graph.edges:
            if edges[2] is None and self.columns is not None and len(self.columns) == 3:
                raise InputError(f"no edge has the attribute {self.columns[2]!r}; check columns")
            yield from self._edges(*edges)
            if both_ways:
                sources, targets, *rest = (
                    each if each is None else as_array(each) for each in edges
                )
                kept = np.array([u != v for u, v in zip(edges[0], edges[1], strict=True)])
                turned = (targets, sources, *rest)
                yield from self._edges(*(each if each is None else each[kept] for each in turned))

    def _table(self, table: ForeignTable) -> Batches:
        chosen = self._choose(table.names, table.labels)
        if self.weighted is False:
            chosen[2] = None
        positions = sorted({position for position in chosen if position is not None})
        places = [at if at is None or not table.projects else positions.index(at) for at in chosen]
        for piece in table.read(positions):
            if isinstance(piece, list):
                yield from self._edges(
                    *(at if at is None else self._full(piece[at]) for at in places)
                )
                continue
            self._check_weights(chosen[2] is not None)
            piece.places, piece.next_row = places, self.rows
            yield piece
            self.rows = piece.next_row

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
        self._note_ignored([name for i, name in enumerate(names) if i not in (*ends, weight, kind)])
        return [*ends, weight, kind]

    def _note_ignored(self, ignored: list[str]) -> None:
        if ignored and not self._has_noted:
            self._has_noted = True
            _log.warning(
                "ignored the columns %s; columns chooses a weight, and type_column edge types",
                ignored[:8],
            )

    def _full(self, column: Any) -> Array:
        if (absent := column.isna().to_numpy()).any():
            raise InputError(
                f'row {self.rows + int(absent.argmax())}: "{column.name}" has no value; drop such '
                "rows, or fill them"
            )
        return np.asarray(column)

    def _check_weights(self, present: bool) -> None:
        if self.weighted and not present:
            raise InputError("the edges have no weights; leave out weighted=True")
        if self.has_weights not in (None, present):
            raise InputError(
                f"row {self.rows}: some batches have weights and others not; give all "
                "weights, or none"
            )
        self.has_weights = present

    def _edges(
        self, sources: Any, targets: Any, weights: Any = None, types: Any = None
    ) -> Iterator[Batch]:
        given = [sources, targets, None if self.weighted is False else weights, types]
        arrays = [None if column is None else as_array(column) for column in given]
        shapes = {array.shape for array in arrays if array is not None}
        if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
            raise InputError("sources, targets and weights must be flat arrays of one length")
        self._check_weights(arrays[2] is not None)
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
