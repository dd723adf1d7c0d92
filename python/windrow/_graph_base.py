"""The part of `Graph` that the generated methods of `_programs.py` call."""

import json
import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, Lists, Path, Rows, as_array, count, push_options
from ._handle import Handle
from ._ids import IntegerIds, RowIds, TextIds
from ._matrices import as_destination, as_operand, result_at
from ._program_call import run_program
from ._progress import showing
from ._results import EdgeLists, Subgraph, Walks


class GraphBase:
    def __init__(self, path: str, handle: Handle[_core.Graph], use_weights: bool) -> None:
        self._attach(path, handle, use_weights)

    def _attach(self, path: str, handle: Handle[_core.Graph], use_weights: bool) -> None:
        manifest = json.loads(handle.get().manifest())
        self.path = path
        self.num_vertices: int = manifest["vertices"]
        self.num_edges: int = manifest["edges"]
        self.directed: bool = manifest["directed"]
        self.weighted: bool = manifest["weighted"] and use_weights
        self.edge_types: list[str] = manifest["edge_types"]
        self._manifest: dict[str, Any] = manifest
        self._use_weights = use_weights
        self._handle = handle
        self._ids: RowIds = (
            TextIds(handle, self.num_vertices)
            if manifest["id_type"] == "text"
            else IntegerIds(handle, self.num_vertices, manifest["id_type"])
        )

    @property
    def ids(self) -> Array:
        """In ascending order. A vertex's position here is its row in features and results.

        >>> graph.ids.tolist()
        ['ann', 'bo', 'cy', 'di']
        """
        return self._ids.all()

    def rows_of(self, ids: ArrayLike) -> Rows:
        """The positions of these ids in `ids`.

        >>> graph.rows_of(["cy", "ann"]).tolist()
        [2, 0]
        """
        return self._ids.rows_of(ids).reshape(as_array(ids).shape)

    @property
    def _store(self) -> _core.Graph:
        return self._handle.get()

    def _run(self, program: str, /, **arguments: Any) -> Any:
        with showing(self._store.meter()):
            return run_program(self._store, self._ids, program, arguments)

    # The programs that servers answer too, or that keep their tables between calls.

    def _aggregate(self, features: ArrayLike | Path, out: Path | None, **options: Any) -> Array:
        is_table = isinstance(features, str | os.PathLike) and _core.is_feature_table(
            os.fspath(features)
        )
        if is_table or (options["hops"], options["keep_hops"], options["teleport"]) != (
            1,
            False,
            0,
        ):
            result: Array = self._run("aggregate", features=features, out=out, **options)
            return result
        given = as_operand(features)
        path = as_destination(out, given)
        with showing(self._store.meter()):
            return result_at(self._store.hop(given, options["op"], True, False, path), path)

    def _random_walks(
        self, sources: ArrayLike | None, length: int, walks: int, p: float, q: float, seed: int
    ) -> Walks:
        options = _core.WalkOptions(
            count("length", length), count("walks", walks), p, q, count("seed", seed)
        )
        paths, steps = self._store.random_walks(self._rows_or_all(sources), options)
        return Walks(self._ids.ids_of(paths.reshape(-1, length + 1)), steps)

    def _ppr(
        self, sources: ArrayLike | None, alpha: float, epsilon: float, top: int | None
    ) -> EdgeLists:
        rows = self._rows_or_all(sources)
        options = push_options(alpha, epsilon, top)
        (offsets, found, scores), missing = self._store.ppr(rows, options)
        names = ("source", "vertex", "score")
        return EdgeLists(
            self._ids.ids_of(rows), offsets, self._ids.ids_of(found), scores, names, missing
        )

    def _shadow(self, roots: ArrayLike, top: int, alpha: float, epsilon: float) -> Subgraph:
        options = push_options(alpha, epsilon, count("top", top))
        ((starts, members, _), missing), edges = self._store.shadow(
            self._ids.rows_of(roots), options
        )
        return replace(self._subgraph(members, starts, edges), missing_mass=missing)

    def _rows_or_all(self, vertices: ArrayLike | None) -> Rows:
        return np.arange(self.num_vertices) if vertices is None else self._ids.rows_of(vertices)

    def _subgraph(self, rows: Rows, starts: Rows, lists: Lists) -> Subgraph:
        offsets, targets, weights = lists
        targets += np.repeat(starts[:-1], np.diff(offsets[starts]))
        edges = EdgeLists(
            np.arange(len(rows)), offsets, targets, weights if self.weighted else None
        )
        return Subgraph(self._ids.ids_of(rows), starts, edges)
