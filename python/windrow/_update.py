import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _core
from ._arguments import Path, Size, resources
from ._batches import Batch, Batches, Converter
from ._errors import UsageError
from ._events import EventFile, Events, event_options
from ._foreign_graphs import library_of_graph
from ._graph import Graph, open, store_and_limits
from ._progress import showing
from ._tables import as_table

_log = logging.getLogger("windrow")


def _no_batches_unless_failed(file: EventFile) -> Iterator[Batch]:
    file.check()
    yield from ()


def _has_edges(batch: Batch | _core.ArrowInput) -> bool:
    """A graph or a matrix lists its vertices too, which deleting its edges must leave."""
    return not isinstance(batch, Batch) or batch.targets is not None


@contextmanager
def _changing(
    store: Path | Graph, memory: Size | None, threads: int | None, temp: Path | None
) -> Iterator[tuple[str, _core.Resources]]:
    path, limits = store_and_limits(store, memory, threads, temp)
    granted = resources(**limits)
    with showing(granted.meter):
        yield path, granted
    if isinstance(store, Graph):
        store._reopen()


def _as_edges(changes: Any) -> Any:
    """`changes`, if they are a table or a graph, whose edges are to be added; else None."""
    if library_of_graph(changes) is not None:
        return changes
    table = as_table(changes)
    if table is not None and (found := _core.find_operation(table.names)) is not None:
        raise UsageError(
            f"the column {found!r} seems to say what to do with each row; pass the rows as add= "
            "and delete="
        )
    return table


def update(
    path: Path | Graph,
    changes: Events | Any = (),
    *,
    delete_vertices: ArrayLike | None = None,
    delete: Any = None,
    add_vertices: ArrayLike | None = None,
    add: Any = None,
    columns: Sequence[str | int] | None = None,
    type_column: str | int | None = None,
    weighted: bool = True,
    defer: bool = False,
    compact: bool = True,
    memory: Size | None = None,
    threads: int | None = None,
    temp: Path | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    skip_bad_lines: bool = False,
    bipartite: bool = False,
    header: bool | None = None,
    skip_lines: int | None = None,
    comments: str | None = None,
    quotes: Literal["double", "none"] | None = None,
    escapes: Literal["none", "backslash"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    strict: bool = False,
) -> dict[str, int]:
    """Changes the store `path`, all at once or not at all. Returns counts such as `added_edges`.

    `changes` is a file as `windrow update` reads it; an iterable of its lines, of dicts, or of
    edges as tuples; or a table or graph whose edges are added. The next four apply after it, in
    their order; `delete` and `add` are edges in memory, as `shard` takes them. `columns` and
    `type_column` are about those two if one is given, and else about `changes`.

    `path` may be a `Graph`, which then shows the change. Any other open `Graph` keeps what it had.

    >>> windrow.update(graph, add=[("di", "ed")], delete=[("ann", "bo")])["added_edges"]
    1
    >>> "ed" in graph
    True
    """
    for edges in (delete, add):
        if isinstance(edges, str | os.PathLike):
            raise UsageError("add and delete are edges in memory; pass a file as changes")
    first = _as_edges(changes)
    reading = event_options(locals(), all(edges is None for edges in (first, delete, add)))
    steps = ((True, None, first), (False, delete_vertices, delete), (True, add_vertices, add))
    doubts: list[str] = []
    with (
        _changing(path, memory, threads, temp) as (store, limits),
        closing(
            EventFile(changes if first is None else (), lambda: weighted and open(store).weighted)
        ) as file,
    ):
        batches: list[tuple[bool, Batches]] = [(True, _no_batches_unless_failed(file))]
        for adds, vertices, edges in steps:
            converter = Converter(
                columns,
                type_column,
                None,
                strict=strict,
                doubts=doubts,
                is_directed=lambda: open(store).directed,
            )
            if vertices is not None:
                batches.append((adds, converter.vertices(vertices)))
            if edges is not None:
                found = converter.convert(edges)
                batches.append((adds, found if adds else filter(_has_edges, found)))
        counts, notes, of_lines = _core.update(
            store, [file.path], batches, reading, defer, compact, bool(strict), limits
        )
    for text in notes:
        _log.warning("%s", text)
    for text in of_lines + doubts:
        warnings.warn(text, stacklevel=2)
    return counts


def compact(
    path: Path | Graph,
    *,
    memory: Size | None = None,
    threads: int | None = None,
    temp: Path | None = None,
) -> bool:
    """Folds the store's pending changes in. Returns whether it had any.

    >>> _ = windrow.update(graph, ["- ann bo"], compact=False)
    >>> windrow.compact(graph)
    True
    """
    with _changing(path, memory, threads, temp) as (store, limits):
        return _core.compact(store, limits)


def prepare(
    path: Path | Graph,
    *,
    undirected: bool = False,
    reversed: bool = False,
    memory: Size | None = None,
    threads: int | None = None,
    temp: Path | None = None,
) -> None:
    """Keeps the undirected or reversed graph in the store, so that programs need not sort it.

    The next change to the store drops these copies.

    >>> chain = windrow.shard([(1, 2), (2, 3)])
    >>> windrow.prepare(chain, undirected=True)
    >>> chain.kcore()[2]
    1
    """
    if not (undirected or reversed):
        raise UsageError("pass undirected=True, reversed=True or both")
    with _changing(path, memory, threads, temp) as (store, limits):
        for wanted, is_reversed in ((undirected, False), (reversed, True)):
            if wanted:
                _core.prepare(store, is_reversed, limits)
