import numpy as np

from . import _core
from ._arguments import Array
from ._ids import RowIds
from ._results import EdgeLists, VertexValues


class ForwardPush:
    """One personalized PageRank query, for a loop of your own. `Graph.forward_push` makes one.

    query = graph.forward_push(source)
    while len(active := query.pop()):
        query.push(graph.neighbors(active))
    """

    def __init__(self, state: _core.PushState, ids: RowIds) -> None:
        self._state = state
        self._ids = ids

    def pop(self) -> Array:
        """The vertices whose residual has passed its threshold since the last call."""
        return self._ids.ids_of(self._state.pop())

    def push(self, edges: EdgeLists) -> None:
        """Passes on the residuals of the sources of `edges`. A round may take several calls."""
        weights = np.empty(0) if edges.values is None else edges.values
        self._state.push(
            self._ids.rows_of(edges.sources),
            edges.offsets,
            self._ids.rows_of(edges.targets),
            weights,
        )

    def scores(self) -> VertexValues:
        return self._positive("score", 1)

    def residuals(self) -> VertexValues:
        return self._positive("residual", 2)

    def _positive(self, name: str, column: int) -> VertexValues:
        entries = self._state.entries()
        order = np.argsort(entries[0])
        order = order[entries[column][order] > 0]
        return VertexValues(name, self._ids.ids_of(entries[0][order]), entries[column][order], {})
