"""Windrow as a backend of NetworkX, which finds `backend` through an entry point."""

from collections.abc import Callable
from typing import Any

from .._graph import Graph
from . import _centralities, _clusters, _components, _paths, _routes, _scores, _structure
from ._functions import FUNCTIONS
from ._views import CopiedGraph

__all__ = [
    "_centralities",
    "_clusters",
    "_components",
    "_paths",
    "_routes",
    "_scores",
    "_structure",
    "backend",
]

_FEWEST_WORTHWHILE_EDGES = 10_000


class _Backend:
    """The interface that NetworkX asks for. Its other attributes are the functions."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in FUNCTIONS:
            raise AttributeError(name)
        return FUNCTIONS[name].run

    @staticmethod
    def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Any:
        return graph if isinstance(graph, Graph | CopiedGraph) else CopiedGraph(graph)

    @staticmethod
    def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
        if isinstance(result, CopiedGraph):
            return result.original
        return result.to_networkx() if isinstance(result, Graph) else result

    @staticmethod
    def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
        """A text says why not."""
        if name not in FUNCTIONS:
            return "Windrow has no program for it"
        return FUNCTIONS[name].obstacle(args, kwargs) or True

    @staticmethod
    def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
        """NetworkX asks only if the user has not named the backend."""
        graph = args[0] if args else kwargs["G"]
        if isinstance(graph, Graph) or graph.number_of_edges() >= _FEWEST_WORTHWHILE_EDGES:
            return True
        return "NetworkX itself is faster on so small a graph"


backend = _Backend()
