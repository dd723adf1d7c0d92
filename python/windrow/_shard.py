import itertools
import logging
import numbers
import os
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _core
from ._arguments import Path, Size, column_options, resources, text_options
from ._batches import Batch, Batches, Converter
from ._errors import UsageError
from ._foreign_graphs import is_undirected
from ._graph import Graph, open
from ._progress import showing
from ._temporary import place_for_store

_WIDEST_INTERVAL: int | None = None  # Tests set it, to cut small graphs into many shards.
_log = logging.getLogger("windrow")


def _paths_in(source: Any) -> list[str] | None:
    items = source if isinstance(source, list | tuple) and source else [source]
    if all(isinstance(item, str | os.PathLike) for item in items):
        return [os.fspath(item) for item in items]
    return None


def shard(
    source: Any,
    path: Path | None = None,
    *,
    undirected: bool = False,
    bipartite: bool = False,
    weighted: bool | None = None,
    vertices: int | Path | ArrayLike | None = None,
    columns: Sequence[str | int] | None = None,
    type_column: str | int | None = None,
    ids: Literal["auto", "integer", "text"] = "auto",
    repeats: Literal["last", "sum", "min", "max", "keep"] = "last",
    order: Literal["auto", "degree", "input", "metis"] = "auto",
    compress: Literal["none", "zstd"] = "none",
    force: bool = False,
    strict: bool = False,
    memory: Size | None = None,
    threads: int | None = None,
    temp: Path | None = None,
    format: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    skip_lines: int | None = None,
    comments: str | None = None,
    quotes: Literal["double", "none"] | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    escapes: Literal["none", "backslash"] | None = None,
    skip_bad_lines: bool | None = None,
) -> Graph:
    """Writes the store `path`, and opens it. The keywords are the flags of `windrow shard`.

    Without a `path`, the store is temporary: it is removed when the graph is no longer used.

    `source` is one of:

    - a file or folder, or a list of them, in any format of the command;
    - a NumPy or torch edge index, (2, E) or (E, 2), or a tuple (sources, targets[, weights]);
    - a table of pandas, Polars, DuckDB or Arrow, or any object with `__arrow_c_stream__`;
    - a SciPy sparse matrix, or a graph of NetworkX, igraph or PyTorch Geometric;
    - an iterable of any of the last three kinds, or of edges as tuples.

    `vertices` adds vertices that may have no edge: a number, a file, or their ids. What was
    understood and ignored goes to the logger "windrow". Input that could mean two things gets a
    `UserWarning`, or with `strict` an `InputError`.

    >>> windrow.shard([(1, 2), (2, 3)], "chain", memory="512M").num_edges
    2
    >>> windrow.shard(pd.DataFrame({"src": ["a"], "dst": ["b"], "weight": [0.5]})).weighted
    True
    """
    of_text = text_options(locals())
    options: dict[str, Any] = {
        **of_text,
        "undirected": undirected or is_undirected(source),
        "bipartite": bipartite,
        "strict": bool(strict),
        "weighted": weighted,
        "ids": ids,
        "repeats": repeats,
        "order": order,
        "compress": compress,
        "force": force,
        "widest_interval": _WIDEST_INTERVAL,
    }
    converter = Converter(
        columns, type_column, weighted, strict=strict, is_directed=lambda: not options["undirected"]
    )
    listed: Iterator[Batch] = iter(())
    if isinstance(vertices, numbers.Integral):
        options["declared_vertices"] = int(vertices)
    elif isinstance(vertices, str | os.PathLike):
        options["vertex_file"] = os.fspath(vertices)
    elif vertices is not None:
        listed = converter.vertices(vertices)

    paths = _paths_in(source)
    if paths is not None:
        named = [column for column in (*(columns or ()), type_column) if column is not None]
        options["ignores_weights"] = weighted is False
        options["columns_are_names"] = all(isinstance(column, str) for column in named)
        options["inputs"] = paths
        options |= column_options(columns, type_column)
        options["batches"] = listed
    else:
        del of_text["skip_bad_lines"]  # Tables have bad rows too.
        if given := [name for name, value in of_text.items() if value is not None]:
            raise UsageError(f"{given[0]} is for text files; leave it out")
        batches: Batches = itertools.chain(converter.convert(source), listed)
        first = next(batches, None)
        # Strings stay strings, even if all are digits.
        if isinstance(first, Batch) and ids == "auto" and isinstance(first.sources, list):
            options["ids"] = "text"
        options["batches"] = itertools.chain([] if first is None else [first], batches)

    limits = resources(memory, threads, temp)
    with place_for_store(path, temp) as (store, folder), showing(limits.meter):
        formats, notes, doubts = _core.shard(store, options, limits)
    for text in formats:
        _log.info("%s", text)
    for text in notes:
        _log.warning("%s", text)
    for text in converter.doubts + doubts:
        warnings.warn(text, stacklevel=2)
    graph = open(store, memory=memory, threads=threads, temp=temp)
    graph._handle.keeps = folder
    return graph
