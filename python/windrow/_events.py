"""Events from Python, as the file that the C++ side reads."""

import json
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from . import _core
from ._arguments import Path, as_array, column_options, text_options
from ._errors import InputError, UsageError

Event = str | bytes | Mapping[str, Any] | Sequence[Any]
Events = Path | Iterable[Event]


def event_options(arguments: Mapping[str, Any], with_columns: bool = True) -> _core.EventOptions:
    """From the arguments of `update` or `stream`."""
    given = {**text_options(arguments), "bipartite": arguments["bipartite"]}
    if with_columns:
        given |= column_options(arguments["columns"], arguments["type_column"])
    return _core.EventOptions(given, not arguments["weighted"])


def _plain(value: Any) -> Any:
    array = as_array(value)
    if array.dtype.kind not in "iufU":
        raise InputError(f"an event holds a {type(value).__name__}; pass numbers, text or arrays")
    return array.tolist()


def _line_of(event: Event) -> bytes:
    if isinstance(event, str):
        event = event.encode(errors="surrogatepass")
    if isinstance(event, bytes):
        return event if event.endswith(b"\n") else event + b"\n"
    if not isinstance(event, Mapping):
        if not hasattr(event, "__len__") or len(event) not in (2, 3):
            raise InputError(f"{event!r} is no event; pass a line, a dict, or an edge as a tuple")
        event = dict(zip(("source", "target", "weight"), event, strict=False))
    return json.dumps(dict(event), default=_plain).encode() + b"\n"


def _edges_in(events: Any, weighted: bool) -> Any:
    """An edge in each row. Two rows are an edge index, unless they could be two edges."""
    array = as_array(events)
    if array.ndim != 2 or len(array) != 2 or array.dtype.kind not in "iu":
        return array
    if array.shape[1] == 2 + weighted and not hasattr(events, "detach"):
        if weighted or array[0, 1] != array[1, 0]:
            warnings.warn(
                f"an array of the shape {array.shape} is read with an edge in each row, and could "
                "have one in each column; pass array.tolist() for rows, or array.T.tolist()",
                stacklevel=4,
            )
        return array
    return array.T


class EventFile:
    """A `path` with the events: theirs, or a pipe that a thread fills as fast as it is read."""

    def __init__(self, events: Events, weighted: Callable[[], bool]) -> None:
        """`weighted` says whether an edge has a weight."""
        self._failure: BaseException | None = None
        self._pipe: int | None = None
        if isinstance(events, str | os.PathLike):
            self.path: str = os.fspath(events)
            return
        if isinstance(events, bytes | Mapping) or hasattr(events, "iloc"):
            raise UsageError("events are a path, or an iterable of lines, dicts or edges")
        items = iter(_edges_in(events, weighted()) if hasattr(events, "__array__") else events)
        self._pipe, inlet = os.pipe()
        self.path = f"/proc/self/fd/{self._pipe}"
        # The next item of anything but a sequence may be long in coming.
        waits = not isinstance(events, Sequence)
        threading.Thread(target=self._fill, args=(inlet, items, waits), daemon=True).start()

    def check(self) -> None:
        """After the pipe has ended: raises what ended it early."""
        if self._failure is not None:
            raise self._failure

    def close(self) -> None:
        if self._pipe is not None:
            os.close(self._pipe)

    def _fill(self, inlet: int, items: Iterator[Event], waits: bool) -> None:
        try:
            with open(inlet, "wb", closefd=False) as file:
                for event in items:
                    file.write(_line_of(event))
                    if waits:
                        file.flush()
        except BaseException as error:
            self._failure = error
        finally:
            os.close(inlet)
