"""Between the user's ids and rows. Row r is the r-th vertex in ascending order of id."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Array, Rows, as_array
from ._errors import InputError
from ._handle import Handle


def whole_numbers(values: Array) -> Array | None:
    """As int64, or uint64 if one needs that. None unless all are exact whole numbers of 64 bits."""
    kind = values.dtype.kind
    if kind == "u" and values.size > 0 and values.max() >= 2**63:
        return values.astype(np.uint64, copy=False)
    if kind in "iu" or values.size == 0:
        return values.astype(np.int64, copy=False)
    if kind == "f":
        exact = (np.abs(values) <= 2.0 ** (np.finfo(values.dtype).nmant + 1) - 1) & (
            values == np.trunc(values)
        )
        return values.astype(np.int64) if exact.all() else None
    if kind == "O" and all(isinstance(value, int | np.integer) for value in values.flat):
        low, high = int(values.min()), int(values.max())
        if low >= -(2**63) and high < 2**63:
            return values.astype(np.int64)
        if low >= 0 and high < 2**64:
            return values.astype(np.uint64)
    return None


def _missing(value: Any) -> InputError:
    shown = value.item() if isinstance(value, np.generic) else value
    return InputError(f"the graph has no vertex {shown!r}; pass an id as `graph.ids` has it")


class RowIds:
    """Ids that are the rows themselves."""

    def __init__(self, count: int) -> None:
        self.count = count

    def all(self) -> Array:
        return self.ids_of(np.arange(self.count))

    def ids_of(self, rows: Rows) -> Array:
        return rows

    def rows_of(self, ids: Any) -> Rows:
        """Flat."""
        given = as_array(ids).ravel()
        rows = self._find(given)
        absent = (rows < 0) | (rows >= self.count)
        if absent.any():
            raise _missing(given[absent.argmax()])
        return np.ascontiguousarray(rows)

    def known(self, ids: Array) -> tuple[NDArray[np.bool_], Rows]:
        """Which of these are vertices, and the rows of those."""
        rows = self._find(ids)
        found = (rows >= 0) & (rows < self.count)
        return found, rows[found]

    def _find(self, ids: Array) -> Rows:
        return self._integers(ids).astype(np.int64, copy=False)

    @staticmethod
    def _integers(ids: Array) -> Array:
        numbers = whole_numbers(ids)
        if numbers is None:
            odd = (ids[i] for i in range(len(ids)) if whole_numbers(ids[i : i + 1]) is None)
            raise _missing(next(odd, ids[0]))
        return numbers


class IntegerIds(RowIds):
    """Reads all ids when the first is needed."""

    def __init__(self, handle: Handle[_core.Graph], count: int, dtype: str) -> None:
        super().__init__(count)
        self._handle = handle
        self._dtype = dtype
        self._all: Array | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_all": None}

    def all(self) -> Array:
        if self._all is None:
            self._all = self._handle.get().integer_ids().view(self._dtype)
            self._all.flags.writeable = False
        return self._all

    def _are_rows(self) -> bool:
        return self.count == 0 or (self.all()[0] == 0 and self.all()[-1] == self.count - 1)

    def ids_of(self, rows: Rows) -> Array:
        return rows if self._are_rows() else self.all()[rows]

    def _find(self, ids: Array) -> Rows:
        if self._are_rows():
            return super()._find(ids)
        numbers = self._integers(ids)
        wanted = numbers.astype(self._dtype, copy=False)
        rows = np.minimum(np.searchsorted(self.all(), wanted), self.count - 1)
        return np.where((self.all()[rows] == wanted) & ((wanted < 0) == (numbers < 0)), rows, -1)


class TextIds(RowIds):
    """Reads only those that are asked for."""

    def __init__(self, handle: Handle[_core.Graph], count: int) -> None:
        super().__init__(count)
        self._handle = handle

    def ids_of(self, rows: Rows) -> Array:
        distinct, places = np.unique(rows, return_inverse=True)
        texts = np.array(self._handle.get().texts(distinct), dtype=object)
        return texts[places.ravel()].reshape(rows.shape)

    def _find(self, ids: Array) -> Rows:
        return self._handle.get().text_id_indexes([str(text) for text in ids.tolist()])
