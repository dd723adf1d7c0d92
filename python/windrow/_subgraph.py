import warnings
from collections.abc import Iterable

from numpy.typing import ArrayLike

from ._arguments import Path, Size, count
from ._errors import UsageError
from ._graph import Graph, open, store_and_limits
from ._progress import showing
from ._temporary import place_for_store


def subgraph(
    graph: Path | Graph,
    path: Path | None = None,
    *,
    vertices: ArrayLike | None = None,
    types: str | Iterable[str] | None = None,
    min_weight: float | None = None,
    min_core: int | None = None,
    largest_component: bool = False,
    force: bool = False,
    memory: Size | None = None,
    threads: int | None = None,
    temp: Path | None = None,
) -> Graph:
    """Writes a part of `graph` as the store `path`, and opens it. Without a `path` it is temporary.

    The keywords are the flags of `windrow subgraph`. Each applies to what those before it have
    left. A vertex stays even if `types` or `min_weight` take all its edges.

    >>> windrow.subgraph(graph, min_core=2).ids.tolist()
    ['ann', 'bo', 'cy']
    >>> windrow.subgraph(graph, vertices=["ann", "cy", "di"]).num_edges
    2
    """
    store, limits = store_and_limits(graph, memory, threads, temp)
    if not isinstance(graph, Graph) or any(given is not None for given in (memory, threads, temp)):
        whole = open(store, **limits)
    else:
        whole = graph
    names = [types] if isinstance(types, str) else list(() if types is None else types)
    if types is not None and not names:
        raise UsageError("types is empty; name the types to keep, or leave it out")
    rows = None if vertices is None else whole._ids.rows_of(vertices).reshape(-1)
    core = None if min_core is None else count("min_core", min_core)
    with place_for_store(path, limits["temp"]) as (place, folder), showing(whole._store.meter()):
        doubts = whole._store.write_subgraph(
            place, rows, names, min_weight, core, bool(largest_component), bool(force)
        )
    for text in doubts:
        warnings.warn(text, stacklevel=2)
    part = open(place, **limits)
    part._handle.keeps = folder
    return part
