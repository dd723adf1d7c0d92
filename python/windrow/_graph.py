from __future__ import annotations

import copy
import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Array, Path, Rows, Size, as_array, count, optional_count, resources
from ._errors import UsageError
from ._handle import Handle
from ._ids import IntegerIds, RowIds, TextIds
from ._matrices import as_destination, as_operand, result_at
from ._push import ForwardPush
from ._results import EdgeLists, Subgraph, Table, VertexValues, Walks

Id = int | str
Direction = Literal["out", "in"]
_Lists = tuple[Rows, Rows, NDArray[np.float64]]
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


def _result_named(name: str, result: VertexValues) -> VertexValues:
    if getattr(result, "name", None) != name:
        raise UsageError("start must be an earlier result of the same program")
    return result


class Graph:
    """A store on disk, from `windrow.open` or `windrow.shard`.

    Methods take and return the user's ids; those of `by_row` work in rows. They release the GIL,
    and calls from several threads take turns. A graph can be pickled, or inherited by a forked
    process; each process then has the budget.
    """

    def __init__(self, path: str, handle: Handle[_core.Graph], use_weights: bool) -> None:
        manifest = json.loads(handle.get().manifest())
        self.path = path
        self.num_vertices: int = manifest["vertices"]
        self.num_edges: int = manifest["edges"]
        self.directed: bool = manifest["directed"]
        self.weighted: bool = manifest["weighted"] and use_weights
        self.edge_types: list[str] = manifest["edge_types"]
        self._handle = handle
        self._ids: RowIds = (
            TextIds(handle, self.num_vertices)
            if manifest["id_type"] == "text"
            else IntegerIds(handle, self.num_vertices, manifest["id_type"])
        )

    def __repr__(self) -> str:
        kind = f"{'' if self.directed else 'un'}directed, {'' if self.weighted else 'un'}weighted"
        return (
            f"<Graph {self.path!r}: {self.num_vertices:,} vertices, {self.num_edges:,} edges, "
            f"{kind}>"
        )

    def close(self) -> None:
        """Frees its memory and files. A later call opens it again."""
        self._handle.close()

    def __enter__(self) -> Graph:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def bytes_read(self) -> int:
        """From the store and scratch files, by this process."""
        return self._store.bytes_read()

    @property
    def ids(self) -> Array:
        """In ascending order. A vertex's position here is its row in features and results."""
        return self._ids.all()

    def rows_of(self, ids: ArrayLike) -> Rows:
        return self._ids.rows_of(ids).reshape(as_array(ids).shape)

    @property
    def by_row(self) -> Graph:
        """The same graph, with its rows for ids."""
        view = copy.copy(self)
        view._ids = RowIds(self.num_vertices)
        return view

    # Programs on the whole graph. docs/programs.md defines them.

    def pagerank(
        self,
        *,
        damping: float = 0.85,
        tolerance: float = 1e-7,
        iterations: int | None = None,
        delta: bool = False,
        start: VertexValues | None = None,
    ) -> VertexValues:
        """`start` is its result on the graph before an update, from which it converges sooner."""
        rows, values = None, np.empty(0)
        if start is not None:
            found, rows = self._ids.known(_result_named("pagerank", start).ids)
            values = start.values[found].astype(np.float64)
        ranks, done, converged = self._store.pagerank(
            damping, tolerance, optional_count("iterations", iterations), delta, rows, values
        )
        if iterations is None and not converged:
            warnings.warn(
                "the ranks did not settle; raise tolerance, or lower damping", stacklevel=2
            )
        return self._values("pagerank", ranks, iterations=done, converged=converged)

    def bfs(self, source: Id) -> VertexValues:
        """Hops as floats, with `inf` where there is no path."""
        return self._values("depth", self._store.bfs(self._row(source)))

    def sssp(self, source: Id) -> VertexValues:
        return self._values("distance", self._store.sssp(self._row(source)))

    def wcc(self, *, start: VertexValues | None = None) -> VertexValues:
        """With `start`, its result before updates that only added, it reads those edges alone."""
        origin = "" if start is None else _result_named("component", start)._origin
        view = ", by row" if type(self._ids) is RowIds else ""  # Rows change with the vertices.
        if start is not None and not view and self._store.has_only_grown(origin):
            rows = self._store.wcc_from(self.rows_of(start.ids), self.rows_of(start.values))
        else:
            rows = self._store.wcc()
        labels = self._labels("component", rows)
        return replace(labels, _origin=self._store.fingerprint() + view)

    def scc(self) -> VertexValues:
        return self._labels("component", self._store.scc())

    def cdlp(self, *, iterations: int = 10) -> VertexValues:
        return self._labels("community", self._store.cdlp(count("iterations", iterations)))

    def louvain(self, *, resolution: float = 1) -> VertexValues:
        labels, modularity = self._store.louvain(resolution)
        return self._labels("community", labels, modularity=modularity)

    def lcc(self) -> VertexValues:
        return self._values("lcc", self._store.lcc())

    def triangles(self) -> VertexValues:
        counts = self._store.triangles()
        return self._values("triangles", counts, triangles=int(counts.sum()) // 3)

    def kcore(self) -> VertexValues:
        return self._values("core", self._store.kcore())

    def degrees(self, *, direction: Direction = "out") -> VertexValues:
        """Numbers of edges; a self-loop counts once."""
        return self._values("degree", self._store.degrees(_is_incoming(direction)))

    def common_neighbors(self, pairs: ArrayLike | None = None) -> Table:
        """For `pairs` of shape (N, 2), or else for every edge."""
        rows = None if pairs is None else self.rows_of(pairs)
        if rows is not None and rows.size > 0 and rows.shape[1:] != (2,):
            raise UsageError(f"pairs must have the shape (N, 2), not {rows.shape}")
        sources, targets, common, jaccard = self._store.common_neighbors(
            None if rows is None else rows.ravel()
        )
        ends = {"source": self._ids.ids_of(sources), "target": self._ids.ids_of(targets)}
        return Table({**ends, "common": common, "jaccard": jaccard})

    def line(
        self,
        *,
        dimensions: int = 128,
        proximity: Literal["both", "first", "second"] = "both",
        negatives: int = 5,
        samples: int | None = None,
        learning_rate: float = 0.025,
        seed: int = 1,
    ) -> VertexValues:
        """LINE embeddings. Threads race, so only one thread gives the same ones twice."""
        vectors = self._store.line(
            count("dimensions", dimensions),
            proximity,
            count("negatives", negatives),
            optional_count("samples", samples),
            learning_rate,
            count("seed", seed),
        )
        return self._values("embedding", vectors.reshape(-1, dimensions))

    # Passes over features. docs/gnn.md defines them. `features` is an array or the path of a
    # `.npy` file. With `out`, the result goes to that `.npy` file, and a map of it is returned.

    def aggregate(
        self,
        features: ArrayLike | Path,
        op: Literal["sum", "mean", "max", "min", "gcn"] = "sum",
        *,
        hops: int = 1,
        keep_hops: bool = False,
        teleport: float = 0,
        out: Path | None = None,
    ) -> Array:
        """Combines the rows of each vertex's in-neighbours. Returns a matrix, by row."""
        given = as_operand(features)
        path = as_destination(out, given)
        if (hops, keep_hops, teleport) == (1, False, 0):
            return result_at(self._store.hop(given, op, True, False, path), path)
        return result_at(
            self._store.aggregate(given, op, count("hops", hops), keep_hops, teleport, path), path
        )

    def gnn(self, model: Path, features: ArrayLike | Path, *, out: Path | None = None) -> Array:
        """The output of a model that `windrow.torch.save_model` wrote, by row."""
        given = as_operand(features, np.float32)
        path = as_destination(out, given, os.fspath(model))
        return result_at(self._store.gnn(os.fspath(model), given, path), path)

    # Batched queries.

    def neighbors(self, vertices: ArrayLike, *, direction: Direction = "out") -> EdgeLists:
        """In no particular order. On a directed graph, the first call with "in" sorts the edges."""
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
    ) -> EdgeLists:
        """For each vertex, `fanout` of its edges without replacement, or all if it has no more."""
        rows = self._ids.rows_of(vertices)
        return self._edges(
            rows,
            self._store.sample_neighbors(
                rows,
                _is_incoming(direction),
                count("fanout", fanout),
                by_weight,
                count("seed", seed),
            ),
        )

    def random_walks(
        self,
        sources: ArrayLike | None = None,
        length: int = 80,
        *,
        walks: int = 1,
        p: float = 1,
        q: float = 1,
        seed: int = 1,
    ) -> Walks:
        """`walks` of `length` steps from each source, or from all. `p` and `q` are node2vec's."""
        options = _core.WalkOptions(
            count("length", length), count("walks", walks), p, q, count("seed", seed)
        )
        paths, steps = self._store.random_walks(self._rows_or_all(sources), options)
        return Walks(self._ids.ids_of(paths.reshape(-1, length + 1)), steps)

    def ppr(
        self,
        sources: ArrayLike | None = None,
        *,
        alpha: float = 0.15,
        epsilon: float = 1e-6,
        top: int | None = None,
    ) -> EdgeLists:
        """Personalized PageRank from each source, or from all. `alpha` is the chance to teleport.

        With `top`, each list has that many scores at most, largest first; else ids ascend.
        """
        rows = self._rows_or_all(sources)
        offsets, found, scores = self._store.ppr(
            rows, _core.PprOptions(alpha, epsilon, optional_count("top", top))
        )
        return EdgeLists(
            self._ids.ids_of(rows),
            offsets,
            self._ids.ids_of(found),
            scores,
            ("source", "vertex", "score"),
        )

    def ppr_from_seeds(
        self,
        seeds: Mapping[Any, float],
        *,
        alpha: float = 0.15,
        epsilon: float = 1e-6,
        top: int | None = None,
    ) -> VertexValues:
        """One query that teleports to the `seeds` in proportion to their weights."""
        weights = np.array(list(seeds.values()), dtype=np.float64)
        options = _core.PprOptions(alpha, epsilon, optional_count("top", top))
        _, found, scores = self._store.ppr_from_seeds(
            self._ids.rows_of(list(seeds)), weights, options
        )
        return VertexValues("score", self._ids.ids_of(found), scores, {})

    def forward_push(
        self, source: Id, *, alpha: float = 0.15, epsilon: float = 1e-6
    ) -> ForwardPush:
        return ForwardPush(
            _core.PushState(self._store, self._row(source), _core.PprOptions(alpha, epsilon, None)),
            self._ids,
        )

    def subgraph(self, vertices: ArrayLike) -> Subgraph:
        """The edges among these distinct vertices."""
        rows = self._ids.rows_of(vertices)
        if len(np.unique(rows)) < len(rows):
            raise UsageError("a vertex is listed twice; pass numpy.unique of the vertices")
        return self._subgraph(rows, np.array([0, len(rows)]), self._store.subgraph(rows))

    def shadow(
        self, roots: ArrayLike, *, top: int = 100, alpha: float = 0.15, epsilon: float = 1e-6
    ) -> Subgraph:
        """The subgraph that each root and its `top` personalized PageRanks induce, root first."""
        options = _core.PprOptions(alpha, epsilon, count("top", top))
        (starts, members, _), edges = self._store.shadow(self._ids.rows_of(roots), options)
        return self._subgraph(members, starts, edges)

    @property
    def _store(self) -> _core.Graph:
        return self._handle.get()

    def _row(self, vertex: Id) -> int:
        return int(self._ids.rows_of([vertex]).item())

    def _rows_or_all(self, vertices: ArrayLike | None) -> Rows:
        return np.arange(self.num_vertices) if vertices is None else self._ids.rows_of(vertices)

    def _values(self, name: str, values: Array, **summary: float) -> VertexValues:
        return VertexValues(name, self.ids, values, summary)

    def _labels(self, name: str, rows: Rows, **summary: float) -> VertexValues:
        ids = self.ids
        return VertexValues(name, ids, ids[rows], summary)

    def _edges(self, rows: Rows, lists: _Lists) -> EdgeLists:
        offsets, targets, weights = lists
        return EdgeLists(
            self._ids.ids_of(rows),
            offsets,
            self._ids.ids_of(targets),
            weights if self.weighted else None,
        )

    def _subgraph(self, rows: Rows, starts: Rows, lists: _Lists) -> Subgraph:
        offsets, targets, weights = lists
        targets += np.repeat(starts[:-1], np.diff(offsets[starts]))
        edges = EdgeLists(
            np.arange(len(rows)), offsets, targets, weights if self.weighted else None
        )
        return Subgraph(self._ids.ids_of(rows), starts, edges)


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
    """
    name = os.path.abspath(path)
    opener = partial(_open_store, name, (memory, threads, temp), io, cache, weighted)
    return Graph(name, Handle(name, opener, manifest_of), weighted)
