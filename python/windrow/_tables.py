"""The tables of other libraries, behind one interface. None of those libraries is imported."""

import importlib.util
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from . import _core

ROWS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class ForeignTable:
    names: list[str]
    read: Callable[[list[int]], Iterable[Any]]
    """Given positions, yields the rows in pieces: Arrow inputs, or lists of pandas columns."""
    projects: bool = True
    """The pieces have only the columns that were asked for, in that order."""
    labels: Sequence[int] = ()
    """Those names that are integers."""


def _library_of(value: Any) -> str:
    return type(value).__module__.lstrip("_").partition(".")[0]


def _arrow_input(table: Any) -> _core.ArrowInput:
    return _core.ArrowInput(table.__arrow_c_stream__())


def _pandas_pieces(frame: Any, positions: list[int]) -> Iterator[Any]:
    """Text that pandas holds as Arrow, or as categories, would become an object for each row."""
    kinds = [frame.dtypes.iloc[position] for position in positions]
    by_arrow = (
        any(getattr(kind, "storage", "") == "pyarrow" or _has_texts(kind) for kind in kinds)
        and all(kind.kind != "O" or hasattr(kind, "storage") or _has_texts(kind) for kind in kinds)
        and importlib.util.find_spec("pyarrow") is not None
    )
    for first in range(0, len(frame), ROWS_AT_ONCE):
        columns = [frame.iloc[first : first + ROWS_AT_ONCE, position] for position in positions]
        if by_arrow:
            import pyarrow

            names = [str(column.name) for column in columns]
            yield _arrow_input(pyarrow.table([pyarrow.array(each) for each in columns], names))
        else:
            yield columns


def _has_texts(dtype: Any) -> bool:
    """Whether it is of categories that are all text."""
    return hasattr(dtype, "categories") and bool(dtype.categories.inferred_type == "string")


def _polars_table(frame: Any) -> ForeignTable:
    names = frame.collect_schema().names()

    def read(positions: list[int]) -> Iterator[Any]:
        import polars

        chosen = frame.select(polars.nth(positions))
        if isinstance(chosen, polars.DataFrame):
            return map(_arrow_input, [chosen])
        # Polars before 1.34 cannot give a query's result in batches.
        batches = getattr(chosen, "collect_batches", lambda: [chosen.collect()])
        return map(_arrow_input, batches())

    return ForeignTable(names, read)


def as_table(source: Any) -> ForeignTable | None:
    """None for anything but a table."""
    if isinstance(source, ForeignTable):
        return source
    library = _library_of(source)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return ForeignTable(
            [str(name) for name in source.columns],
            lambda positions: _pandas_pieces(source, positions),
            labels=[name for name in source.columns if isinstance(name, int)],
        )
    if library == "polars" and hasattr(source, "collect_schema"):
        return _polars_table(source)
    if library == "duckdb" and hasattr(source, "project"):
        return ForeignTable(
            list(source.columns),
            lambda places: [_arrow_input(source.project(",".join(f"#{i + 1}" for i in places)))],
        )
    if library == "pyarrow" and hasattr(source, "scanner"):
        names = source.schema.names

        def scan(positions: list[int]) -> list[Any]:
            columns = [names[position] for position in positions]
            scanner = source.scanner(columns=columns, batch_readahead=1, fragment_readahead=1)
            return [_arrow_input(scanner.to_reader())]

        return ForeignTable(names, scan)
    if library == "pyarrow" and hasattr(source, "projected_schema"):
        source = source.to_reader()
    elif hasattr(source, "column_names") and not hasattr(source, "__arrow_c_stream__"):
        return ForeignTable(list(source.column_names), lambda at: _older_pieces(source, at))
    if not hasattr(source, "__arrow_c_stream__") or hasattr(source, "iloc"):
        return None
    stream = _arrow_input(source)
    return ForeignTable(stream.names(), lambda _: [stream], False) if stream.names() else None


def _older_pieces(table: Any, positions: list[int]) -> Iterator[Any]:
    """pyarrow before 14 has no streams."""
    for first in range(0, len(table), ROWS_AT_ONCE):
        part = table.slice(first, ROWS_AT_ONCE)
        yield [part.column(i).to_pandas().rename(table.column_names[i]) for i in positions]
