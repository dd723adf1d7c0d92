from __future__ import annotations

import copy
import numbers
import os
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import (
    EPSILON,
    Id,
    Lists,
    Path,
    Rows,
    Size,
    count,
    push_options,
    resources,
)
from ._edges import Edges
from ._errors import InputError, UsageError
from ._handle import Handle
from ._html import table_html
from ._ids import RowIds, TextIds
from ._programs import Programs
from ._push import ForwardPush, PushState
from ._results import EdgeLists, Subgraph, VertexValues

if TYPE_CHECKING:
    import networkx

Direction = Literal["out", "in"]
_LARGEST_STATE = 2**64 - 1  # Tests lower it, to force chunks and spills on small graphs.


def _open_store(
    path: str, limits: tuple[Any, ...], io: str, cache: Size | None, weighted: bool
) -> _core.Graph:
    return _core.Graph(
        path,
        resources(*limits),
        io,
        None if cache is None else str(cache),
        weighted,
        _LARGEST_STATE,
    )


def manifest_of(store: _core.Graph | _core.Remote) -> str:
    return store.manifest()


def _is_incoming(direction: Direction) -> bool:
    if direction not in ("out", "in"):
        raise UsageError(f'direction must be "out" or "in", not {direction!r}')
    return direction == "in"


class Graph(Programs):
    """A store on disk, from `windrow.open` or `windrow.shard`.

    Its attributes are `path`, `num_vertices`, `num_edges`, `directed`, `weighted` and `edge_types`.

    Methods take and return the user's ids; those of `by_row` work in rows. They release the GIL,
    and calls from several threads take turns. A graph can be pickled, or inherited by a forked
    process; each process then has the budget.

    >>> graph.num_vertices, graph.num_edges, "ann" in graph
    (4, 4, True)
    """

    __networkx_backend__ = "windrow"
    _settings: Mapping[str, Any] = {}  # The keywords that it was opened with.

    def __contains__(self, vertex: object) -> bool:
        if not isinstance(vertex, str if isinstance(self._ids, TextIds) else numbers.Integral):
            return False
        try:
            return len(self._ids.rows_of([vertex])) == 1
        except (InputError, TypeError):  # The second is for a text that has no UTF-8.
            return False

    def _repr_html_(self) -> str:
        facts = {
            "vertices": f"{self.num_vertices:,}",
            "edges": f"{self.num_edges:,}",
            "directed": "yes" if self.directed else "no",
            "weighted": "yes" if self.weighted else "no",
            "ids": "text" if isinstance(self._ids, TextIds) else "integers",
            **({"edge types": self.edge_types} if self.edge_types else {}),
        }
        return table_html({name: [fact] for name, fact in facts.items()}, self.path)

    def is_directed(self) -> bool:
        """The attribute `directed`, as NetworkX asks for it.

        >>> graph.is_directed()
        False
        """
        return self.directed

    def is_multigraph(self) -> bool:
        """Whether two edges may have the same ends: with edge types, or `repeats="keep"`.

        >>> graph.is_multigraph()
        False
        """
        return bool(self.edge_types) or self._manifest["repeats"] == "keep"

    def edges(self) -> Edges:
        """All edges, as a table that DuckDB and Polars can read without loading it.

        >>> edges = graph.edges()
        >>> duckdb.sql("select count(*) from edges where source = 'ann'").fetchall()
        [(2,)]
        """
        if type(self._ids) is RowIds:
            raise UsageError("edges() has the graph's own ids; call it without by_row")
        return Edges(self._handle, self.num_edges)

    def to_networkx(self) -> networkx.Graph:
        """A copy in memory, with the edges' `weight` and `type`. It suits small graphs.

        >>> list(graph.to_networkx()["cy"])
        ['ann', 'bo', 'di']
        """
        import networkx

        name = "Multi" * self.is_multigraph() + "Di" * self.directed + "Graph"
        graph = getattr(networkx, name)()
        graph.add_nodes_from(self.ids.tolist())
        columns = {name: values.tolist() for name, values in self.edges().columns().items()}
        sources, targets = columns.pop("source"), columns.pop("target")
        graph.add_edges_from(
            (source, target, dict(zip(columns, values, strict=True)))
            for source, target, *values in zip(sources, targets, *columns.values(), strict=True)
        )
        return graph

    def __repr__(self) -> str:
        kind = f"{'' if self.directed else 'un'}directed, {'' if self.weighted else 'un'}weighted"
        return (
            f"<Graph {self.path!r}: {self.num_vertices:,} vertices, {self.num_edges:,} edges, "
            f"{kind}>"
        )

    def close(self) -> None:
        """Frees its memory and files. A later call opens it again.

        >>> graph.close()
        """
        self._handle.close()

    def __enter__(self) -> Graph:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def bytes_read(self) -> int:
        """The bytes that this process has read from the store and from scratch files.

        >>> _ = graph.wcc()
        >>> graph.bytes_read > 0
        True
        """
        return self._store.bytes_read()

    @property
    def by_row(self) -> Graph:
        """The same graph, with its rows for ids.

        >>> graph.by_row.neighbors([3])[0].tolist()
        [2]
        """
        view = copy.copy(self)
        view._ids = RowIds(self.num_vertices)
        return view

    def degrees(self, *, direction: Direction = "out") -> VertexValues:
        """Numbers of edges; a self-loop counts once.

        >>> graph.degrees()["cy"]
        3
        """
        return VertexValues("degree", self.ids, self._store.degrees(_is_incoming(direction)), {})

    def neighbors(self, vertices: ArrayLike, *, direction: Direction = "out") -> EdgeLists:
        """The neighbours of each vertex, in no particular order.

        On a directed graph, the first call with "in" sorts the edges.

        >>> sorted(graph.neighbors(["ann", "di"])[0])
        ['bo', 'cy']
        """
        rows = self._ids.rows_of(vertices)
        return self._edges(rows, self._store.neighbors(rows, _is_incoming(direction)))

    def sample_neighbors(
        self,
        vertices: ArrayLike,
        fanout: int,
        *,
        direction: Direction = "out",
        by_weight: bool = True,
        seed: int = 1,
        replace: bool = False,
    ) -> EdgeLists:
        """For each vertex, `fanout` of its edges. Without `replace`, all if it has no more.

        >>> len(graph.sample_neighbors(["cy"], 2)[0])
        2
        """
        rows = self._ids.rows_of(vertices)
        return self._edges(
            rows,
            self._store.sample_neighbors(
                rows,
                _is_incoming(direction),
                count("fanout", fanout),
                by_weight,
                count("seed", seed),
                replace,
            ),
        )

    def ppr_from_seeds(
        self,
        seeds: Mapping[Any, float],
        *,
        alpha: float = 0.15,
        epsilon: float = EPSILON,
        top: int | None = None,
    ) -> VertexValues:
        """One query that teleports to the `seeds` in proportion to their weights.

        >>> graph.ppr_from_seeds({"ann": 3, "di": 1}, top=2).ids.tolist()
        ['cy', 'ann']
        """
        weights = np.array(list(seeds.values()), dtype=np.float64)
        options = push_options(alpha, epsilon, top)
        (_, found, scores), missing = self._store.ppr_from_seeds(
            self._ids.rows_of(list(seeds)), weights, options
        )
        return VertexValues(
            "score", self._ids.ids_of(found), scores, {"missing_mass": float(missing[0])}
        )

    def forward_push(
        self, source: Id, *, alpha: float = 0.15, epsilon: float = EPSILON
    ) -> ForwardPush:
        """Starts one personalized PageRank query, for a loop of your own.

        >>> graph.forward_push("ann").pop().tolist()
        ['ann']
        """
        options = push_options(alpha, epsilon, None)
        return ForwardPush(PushState(self._handle, self._row(source), options), self._ids)

    def subgraph(self, vertices: ArrayLike) -> Subgraph:
        """The edges among these distinct vertices.

        >>> graph.subgraph(["cy", "di"]).edge_index.tolist()
        [[0, 1], [1, 0]]
        """
        rows = self._ids.rows_of(vertices)
        if len(np.unique(rows)) < len(rows):
            raise UsageError("a vertex is listed twice; pass numpy.unique of the vertices")
        return self._subgraph(rows, np.array([0, len(rows)]), self._store.subgraph(rows))

    def _reopen(self) -> None:
        """Follows a change of the store. Its views and queries keep what they had."""
        by_row = type(self._ids) is RowIds
        self._attach(self.path, self._handle.renewed(), self._use_weights)
        if by_row:
            self._ids = RowIds(self.num_vertices)

    def _row(self, vertex: Id) -> int:
        return int(self._ids.rows_of([vertex]).item())

    def _edges(self, rows: Rows, lists: Lists) -> EdgeLists:
        offsets, targets, weights = lists
        return EdgeLists(
            self._ids.ids_of(rows),
            offsets,
            self._ids.ids_of(targets),
            weights if self.weighted else None,
        )


def open(
    path: Path,
    *,
    memory: Size | None = None,
    threads: int | None = None,
    weighted: bool = True,
    io: Literal["auto", "direct", "buffered"] = "auto",
    cache: Size | None = None,
    temp: Path | None = None,
) -> Graph:
    """Opens a store.

    `memory` bounds Windrow's own buffers, and not the arrays that it returns; by default it is
    half of what is free. With `weighted=False`, the graph's weights are ignored. The other
    keywords are the command's flags.

    >>> windrow.open("friends", memory="512M").num_vertices
    4
    """
    name = os.path.abspath(path)
    opener = partial(_open_store, name, (memory, threads, temp), io, cache, weighted)
    graph = Graph(name, Handle(name, opener, manifest_of), weighted)
    graph._settings = {"memory": memory, "threads": threads, "temp": temp, "io": io, "cache": cache}
    return graph


def store_and_limits(
    store: Path | Graph, memory: Size | None, threads: int | None, temp: Path | None
) -> tuple[str, dict[str, Any]]:
    """The path of a store, and the keywords of `resources`. A graph lends its own as defaults."""
    given = {"memory": memory, "threads": threads, "temp": temp}
    if not isinstance(store, Graph):
        return os.fspath(store), given
    return store.path, {k: store._settings.get(k) if v is None else v for k, v in given.items()}
