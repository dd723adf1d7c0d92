"""Embeddings that follow a stream of events. docs/updates.md defines both."""

from __future__ import annotations

import logging
import os
import tempfile
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _graph
from ._arguments import Array, Path, Size, as_array, count, resources
from ._errors import InputError, UsageError
from ._events import EventFile, Events, event_options
from ._handle import Handle
from ._matrices import as_operand
from ._results import Embeddings
from ._temporary import scratch_folder

_log = logging.getLogger("windrow")


def _embeddings(parts: _core._Embeddings, ids: Array | None = None) -> Embeddings:
    found, values, exist, columns, offset = parts
    if ids is None:
        ids = np.array(found, dtype=object) if isinstance(found, list) else found
    return Embeddings(ids, values.reshape(-1, columns), exist.view(np.bool_), offset)


def _look_up(source: _core.Stream | _core.RemoteStream, ids: ArrayLike) -> Embeddings:
    given = as_array(ids).ravel()
    return _embeddings(source.look_up([str(each) for each in given.tolist()]), given)


def _model_file(model: Any, folder: str) -> str:
    if isinstance(model, str | os.PathLike):
        return str(os.fspath(model))
    from .torch import save_model

    save_model(model, path := os.path.join(folder, "model.safetensors"))
    return path


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A stream's graph at one moment. Features and labels are by row of `graph`.

    >>> live = windrow.stream(graph, "model.safetensors", "x.npy")
    >>> np.load(live.snapshot("now").features).shape
    (4, 2)
    """

    graph: _graph.Graph
    features: str
    """The path of a `.npy` file."""
    labels: NDArray[np.float64]
    """NaN where there is none."""


class Stream:
    """From `windrow.stream`. One thread feeds it, and any may look embeddings up meanwhile.

    >>> with windrow.stream(graph, "model.safetensors", "x.npy") as live:
    ...     live.feed([("ann", "di")])
    """

    def __init__(
        self,
        core: _core.Stream,
        limits: dict[str, Any],
        skips: bool,
        weighted: Callable[[], bool] = bool,
        changes: _graph.Graph | None = None,
    ) -> None:
        self._changes = changes
        self._weighted = weighted
        self._held: _core.Stream | None = core
        self._process = os.getpid()
        self._limits = limits
        self._skips = skips
        self._feeding = threading.Lock()
        self._pass_notes()

    def close(self) -> None:
        """Frees its memory and scratch files, and lets another stream use its checkpoint folder.

        >>> live = windrow.stream(graph, "model.safetensors", "x.npy")
        >>> live.close()
        """
        self._held = None

    def __enter__(self) -> Stream:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def offset(self) -> int:
        """The lines that the embeddings reflect.

        >>> live = windrow.stream(graph, "model.safetensors", "x.npy")
        >>> live.feed(["+ ann di", "- ann bo"])
        >>> live.offset
        2
        """
        return self._native.offset()

    def feed(
        self,
        events: Events,
        *,
        on_change: Callable[[Embeddings], object] | None = None,
        train: Callable[[Snapshot], Any] | None = None,
        labels_in_batch: int = 1000,
    ) -> None:
        """Takes events to their end: a file, a pipe, or an iterable of lines, dicts or edges.

        `on_change` gets embeddings as they settle. At every `labels_in_batch`th label the stream
        pauses and calls `train`, and goes on with the model that it returns, if any. A bad event is
        logged and left out; at the end that raises `InputError`, unless `skip_bad_lines`.

        >>> live = windrow.stream(graph, "model.safetensors", "x.npy")
        >>> live.feed(["+ ann di"], on_change=lambda rows: print("di" in rows.ids))
        True
        """
        if count("labels_in_batch", labels_in_batch) == 0:
            raise UsageError("labels_in_batch must be at least 1")
        if not self._feeding.acquire(blocking=False):
            raise UsageError("the stream is being fed already; feed it from one place at a time")
        faults: list[str] = []

        def bad_event(fault: str) -> None:
            _log.warning("bad event: %s", fault)
            if not faults:
                faults.append(fault)

        try:
            with closing(EventFile(events, self._weighted)) as file:
                self._native.follow(
                    file.path,
                    None if on_change is None else lambda parts: on_change(_embeddings(parts)),
                    bad_event,
                    None if train is None else partial(self._train, train),
                    labels_in_batch,
                )
                file.check()
        finally:
            self._feeding.release()
            if self._changes is not None:
                self._changes._reopen()
        self._pass_notes()
        if left := self._native.lines_to_pass():
            _log.warning("the checkpoint has counted these lines and %d more; see offset=", left)
        if faults and not self._skips:
            raise InputError(f"{faults[0]}; the other events were applied")

    def embeddings(self, ids: ArrayLike | None = None) -> Embeddings:
        """Of these vertices, or of all in ascending order of id.

        >>> live = windrow.stream(graph, "model.safetensors", "x.npy")
        >>> live.embeddings().values.shape
        (4, 3)
        """
        return _embeddings(self._native.read_all()) if ids is None else _look_up(self._native, ids)

    def set_model(self, model: Any) -> None:
        """Computes everything anew with a model file, or a model that `save_model` takes.

        >>> live = windrow.stream(graph, "model.safetensors", "x.npy")
        >>> live.set_model(wt.SAGE(2, 3))
        """
        with tempfile.TemporaryDirectory(dir=self._limits["temp"]) as folder:
            self._native.set_model(_model_file(model, folder))

    def snapshot(self, folder: Path) -> Snapshot:
        """Writes `graph`, `features.npy` and `labels.npy` into the folder, replacing those.

        >>> live = windrow.stream(graph, "model.safetensors", "x.npy")
        >>> live.feed(["+ ann di"])
        >>> live.snapshot("now").graph.num_edges
        5
        """
        path = os.path.abspath(folder)
        self._native.save_snapshot(path)
        graph = _graph.open(f"{path}/graph", **self._limits)
        return Snapshot(graph, f"{path}/features.npy", np.load(f"{path}/labels.npy"))

    @property
    def _native(self) -> _core.Stream:
        if self._held is None or self._process != os.getpid():
            raise UsageError("the stream is closed, or belongs to another process")
        return self._held

    def _pass_notes(self) -> None:
        for text in self._native.notes():
            _log.warning("%s", text)
        for text in self._native.warnings():
            warnings.warn(text, stacklevel=4)

    def _train(self, train: Callable[[Snapshot], Any]) -> None:
        with tempfile.TemporaryDirectory(dir=scratch_folder(self._limits["temp"])) as folder:
            snapshot = self.snapshot(folder)
            with snapshot.graph:
                model = train(snapshot)
        self._adopt(model)

    def _adopt(self, model: Any) -> None:
        if model is not None:
            self.set_model(model)


def stream(
    path: Path | _graph.Graph,
    model: Any,
    features: ArrayLike | Path,
    *,
    window: float = 0,
    time: str | int | None = None,
    expire: float = 0,
    commit: bool = False,
    checkpoint: Path | None = None,
    resume: bool = False,
    checkpoint_every: float | None = None,
    offset: int = 0,
    weighted: bool = True,
    memory: Size | None = None,
    threads: int | None = None,
    temp: Path | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    skip_bad_lines: bool = False,
    columns: Sequence[str | int] | None = None,
    type_column: str | int | None = None,
    bipartite: bool = False,
    header: bool | None = None,
    skip_lines: int | None = None,
    comments: str | None = None,
    quotes: Literal["double", "none"] | None = None,
    escapes: Literal["none", "backslash"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> Stream:
    """Computes all embeddings of the store `path`, to keep them current as `Stream.feed` goes on.

    `model` is a file, or a model that `windrow.torch.save_model` takes. The keywords are the flags
    of `windrow stream`. `path` may be a `Graph`.

    >>> live = windrow.stream(graph, "model.safetensors", "x.npy")
    >>> len(live.embeddings())
    4
    """
    return open_stream(locals(), Stream, (None, [], 0))


def open_stream(
    settings: Mapping[str, Any],
    wrap: Callable[..., Stream],
    meeting: tuple[_core.Door | None, list[str], int],
) -> Stream:
    """`settings` are the arguments of `stream`. `meeting` is a port, all addresses and a rank."""
    path, checkpoint, time = settings["path"], settings["checkpoint"], settings["time"]
    reading = event_options(settings)
    store, limits = _graph.store_and_limits(
        path, settings["memory"], settings["threads"], settings["temp"]
    )
    with tempfile.TemporaryDirectory(dir=limits["temp"]) as folder:
        given = as_operand(settings["features"], np.float32)
        if not isinstance(given, str):
            np.save(saved := os.path.join(folder, "features.npy"), given)
            given = saved
        options = _core.StreamOptions(
            given,
            settings["window"],
            reading,
            "" if checkpoint is None else os.path.abspath(checkpoint),
            settings["resume"],
            settings["checkpoint_every"],
            count("offset", settings["offset"]),
            _graph._LARGEST_STATE,
            "" if time is None else str(time),
            settings["expire"],
            settings["commit"],
        )
        model = _model_file(settings["model"], folder)
        core = _core.Stream(store, model, options, resources(**limits), *meeting)
    # A graph is kept, because its store may be temporary.
    source = path if isinstance(path, _graph.Graph) else os.path.abspath(path)
    weighted: bool = settings["weighted"]

    def has_weights() -> bool:
        return weighted and _graph.open(source if isinstance(source, str) else source.path).weighted

    changes = source if settings["commit"] and not isinstance(source, str) else None
    return wrap(core, limits, settings["skip_bad_lines"], has_weights, changes)


class RemoteStream:
    """From `windrow.connect_stream`.

    >>> len(windrow.connect_stream(stream_address).embeddings(["ann"]))
    1
    """

    def __init__(self, handle: Handle[_core.RemoteStream]) -> None:
        self._handle = handle

    @property
    def offset(self) -> int:
        """The lines that the embeddings reflect.

        >>> windrow.connect_stream(stream_address).offset
        0
        """
        return self.embeddings([]).offset

    def embeddings(self, ids: ArrayLike) -> Embeddings:
        """Of these vertices.

        >>> windrow.connect_stream(stream_address).embeddings(["ann", "bo"]).values.shape
        (2, 3)
        """
        return _look_up(self._handle.get(), ids)


def connect_stream(
    address: str, *, secret_file: Path | None = None, timeout: float = 60
) -> RemoteStream:
    """Connects to `windrow stream --serve HOST:PORT`. The keywords are the command's flags.

    >>> remote = windrow.connect_stream(stream_address, timeout=10)
    """
    secret = "" if secret_file is None else os.path.abspath(secret_file)
    handle = Handle(address, partial(_core.RemoteStream, address, secret, timeout), type)
    handle.get().look_up([])  # A wrong address shows here.
    return RemoteStream(handle)
