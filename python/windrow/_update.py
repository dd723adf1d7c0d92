import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _core
from ._arguments import Path, Size, resources
from ._batches import Batch, Converter
from ._errors import UsageError
from ._events import EventFile, Events, event_options
from ._graph import open

_log = logging.getLogger("windrow")


def _no_batches_unless_failed(file: EventFile) -> Iterator[Batch]:
    file.check()
    yield from ()


def update(
    path: Path,
    changes: Events = (),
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

    `changes` is a file as `windrow update` reads it, or an iterable of its lines, of dicts, or of
    edges as tuples. The next four apply after it, in their order; `delete` and `add` are edges in
    memory, as `shard` takes them. `columns` and `type_column` are about those two if one is
    given, and else about `changes`. A `Graph` that is open keeps what it had; open it again.
    """
    for edges in (delete, add):
        if isinstance(edges, str | os.PathLike):
            raise UsageError("add and delete are edges in memory; pass a file as changes")
    reading = event_options(locals(), with_columns=delete is None and add is None)
    doubts: list[str] = []
    with closing(EventFile(changes, lambda: weighted and open(path).weighted)) as file:
        batches: list[tuple[bool, Iterator[Batch]]] = [(True, _no_batches_unless_failed(file))]
        for adds, vertices, edges in ((False, delete_vertices, delete), (True, add_vertices, add)):
            converter = Converter(columns, type_column, None, strict=strict, doubts=doubts)
            if vertices is not None:
                batches.append((adds, converter.vertices(vertices)))
            if edges is not None:
                batches.append((adds, converter.convert(edges)))
        counts, notes, of_lines = _core.update(
            os.fspath(path),
            [file.path],
            batches,
            reading,
            defer,
            compact,
            bool(strict),
            resources(memory, threads, temp),
        )
    for text in notes:
        _log.warning("%s", text)
    for text in of_lines + doubts:
        warnings.warn(text, stacklevel=2)
    return counts


def compact(
    path: Path, *, memory: Size | None = None, threads: int | None = None, temp: Path | None = None
) -> bool:
    """Folds the store's pending changes in. Returns whether it had any."""
    return _core.compact(os.fspath(path), resources(memory, threads, temp))


def prepare(
    path: Path,
    *,
    undirected: bool = False,
    reversed: bool = False,
    memory: Size | None = None,
    threads: int | None = None,
    temp: Path | None = None,
) -> None:
    """Keeps the undirected or reversed graph in the store, so that programs need not sort it.

    The next change to the store drops these copies.
    """
    if not (undirected or reversed):
        raise UsageError("pass undirected=True, reversed=True or both")
    for wanted, is_reversed in ((undirected, False), (reversed, True)):
        if wanted:
            _core.prepare(os.fspath(path), is_reversed, resources(memory, threads, temp))
