import numpy as np

from . import _core
from ._arguments import Array, Rows
from ._handle import Handle
from ._ids import RowIds
from ._results import EdgeLists, VertexValues


class PushState(_core.PushState):
    """Only `pop_rows` asks the graph for anything, so a push need not wait for a fetch."""

    def __init__(self, graph: Handle[_core.Graph], source: int, options: _core.PprOptions) -> None:
        super().__init__(source, options)
        self._graph = graph
        self._options = options

    def pop_rows(self) -> Rows:
        return self.pop(self._graph.get().push_weights(self.unweighed(), self._options))


class ForwardPush:
    """One personalized PageRank query, for a loop of your own. `Graph.forward_push` makes one.

    >>> query = graph.forward_push("ann")
    >>> while len(active := query.pop()):
    ...     query.push(graph.neighbors(active))
    >>> round(query.scores()["ann"], 2)
    0.34
    """

    def __init__(self, state: PushState, ids: RowIds) -> None:
        self._state = state
        self._ids = ids

    def pop(self) -> Array:
        """The vertices whose residual has passed its threshold since the last call.

        >>> query = graph.forward_push("di", alpha=0.5)
        >>> query.pop().tolist()
        ['di']
        """
        return self._ids.ids_of(self._state.pop_rows())

    def push(self, edges: EdgeLists) -> None:
        """Passes on the residuals of the sources of `edges`. A round may take several calls.

        >>> query = graph.forward_push("di", alpha=0.5)
        >>> query.push(graph.neighbors(query.pop()))
        >>> query.pop().tolist()
        ['cy']
        """
        weights = np.empty(0) if edges.values is None else edges.values
        self._state.push(
            self._ids.rows_of(edges.sources).astype(np.uint32),
            edges.offsets,
            self._ids.rows_of(edges.targets).astype(np.uint32),
            weights,
        )

    def scores(self) -> VertexValues:
        """The scores so far, without the residuals.

        >>> query = graph.forward_push("di", alpha=0.5)
        >>> query.push(graph.neighbors(query.pop()))
        >>> query.scores().to_dict()
        {'di': 0.5}
        """
        return self._positive("score", 1)

    def residuals(self) -> VertexValues:
        """The mass that is still to be pushed.

        >>> query = graph.forward_push("di", alpha=0.5)
        >>> query.push(graph.neighbors(query.pop()))
        >>> query.residuals().to_dict()
        {'cy': 0.5}
        """
        return self._positive("residual", 2)

    def _positive(self, name: str, column: int) -> VertexValues:
        entries = self._state.entries()
        order = np.argsort(entries[0])
        order = order[entries[column][order] > 0]
        return VertexValues(name, self._ids.ids_of(entries[0][order]), entries[column][order], {})
