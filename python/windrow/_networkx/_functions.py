"""The list of NetworkX's functions that the backend has."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from ._views import view_of

Body = TypeVar("Body", bound=Callable[..., Any])
Limit = Callable[[dict[str, Any]], str | None]
"""Given a call's arguments by name: why Windrow cannot run it, if so."""


@dataclass(frozen=True)
class Function:
    body: Callable[..., Any]
    """It has NetworkX's parameters, and takes a `View` as `G`."""
    limits: tuple[Limit, ...]

    def obstacle(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> str | None:
        try:
            call = inspect.signature(self.body).bind(*args, **kwargs)
        except TypeError as error:
            return str(error)
        call.apply_defaults()
        return next(filter(None, (limit(call.arguments) for limit in self.limits)), None)

    def run(self, G: Any, *args: Any, **kwargs: Any) -> Any:
        if reason := self.obstacle((G, *args), kwargs):
            raise NotImplementedError(reason)
        return self.body(view_of(G), *args, **kwargs)


FUNCTIONS: dict[str, Function] = {}


def offered(*limits: Limit, also_as: tuple[str, ...] = ()) -> Callable[[Body], Body]:
    def add(body: Body) -> Body:
        FUNCTIONS.update(dict.fromkeys((body.__name__, *also_as), Function(body, limits)))
        return body

    return add


def only_default(name: str, default: Any = None) -> Limit:
    return lambda call: None if call[name] == default else f"Windrow has no use for {name}"


def undirected(call: dict[str, Any]) -> str | None:
    return "Windrow defines it otherwise on a directed graph" if call["G"].is_directed() else None


def simple(call: dict[str, Any]) -> str | None:
    return "Windrow defines it otherwise on a multigraph" if call["G"].is_multigraph() else None


def named_weight(call: dict[str, Any]) -> str | None:
    if callable(call["weight"]):
        return "Windrow takes no function as weight"
    if hasattr(call["G"], "edge_types") and call["weight"] not in ("weight", None):
        return 'the weights of a store are named "weight"'
    return None
