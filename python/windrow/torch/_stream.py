"""A stream on the ranks of torch.distributed, which train on it together."""

import inspect
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path as FilePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from torch.nn.parallel import DistributedDataParallel

from .. import _graph, _stream
from .._arguments import Path
from .._events import Events
from .._results import Embeddings
from ._part import open_part
from ._ranks import from_all, meet, own_memory


def _first_model(model: Any, rank: int, folder: str) -> str | None:
    """Collective: a file in `folder` with the model of rank 0; None if that has none."""
    own: bytes | Exception | None = None
    if rank == 0 and model is not None:
        try:
            bare = model.module if isinstance(model, DistributedDataParallel) else model
            own = FilePath(_stream._model_file(bare, folder)).read_bytes()
        except Exception as error:  # The others would wait for ever.
            own = error
    first = from_all(own)[0]
    if isinstance(first, Exception):
        raise own or first  # type: ignore[misc]
    if first is None:
        return None
    FilePath(path := os.path.join(folder, "model.safetensors")).write_bytes(first)
    return path


class _SharedStream(_stream.Stream):
    def __init__(self, rank: int, host: str | None, timeout: float, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._rank = rank
        self._part_options = {"host": host, "timeout": timeout, **self._limits}

    def feed(
        self,
        events: Events,
        *,
        on_change: Callable[[Embeddings], object] | None = None,
        train: Callable[[_stream.Snapshot], Any] | None = None,
        labels_in_batch: int = 1000,
    ) -> None:
        if self._rank == 0:
            super().feed(events, on_change=on_change, train=train, labels_in_batch=labels_in_batch)
        else:
            self._native.serve(None if train is None else partial(self._train, train))

    def set_model(self, model: Any) -> None:
        with tempfile.TemporaryDirectory(dir=self._limits["temp"]) as folder:
            if path := _first_model(model, self._rank, folder):
                self._native.set_model(path)

    def snapshot(self, folder: Path) -> _stream.Snapshot:
        path = os.path.abspath(folder)
        self._native.save_snapshot(path)
        labels = np.load(f"{path}/labels-{self._rank}.npy")
        part = open_part(f"{path}/graph", **self._part_options)
        return _stream.Snapshot(part, f"{path}/features-{self._rank}.npy", labels)

    def _adopt(self, model: Any) -> None:
        self.set_model(model)


def stream(
    path: Path | _graph.Graph,
    model: Any,
    features: ArrayLike | Path,
    *,
    host: str | None = None,
    timeout: float = 60,
    **keywords: Any,
) -> _stream.Stream:
    """As `windrow.stream`, with the edges and features divided among the ranks of torchrun.

    All ranks call it, and then `feed`, `set_model` and `snapshot`, in the same order. The store,
    features, events and models are those of rank 0, which alone has the embeddings. Each rank's
    snapshot has a `Part`, and the features and labels of that part. `host` and `timeout` are as for
    `open_part`.

    >>> live = wt.stream(graph, "model.safetensors", "x.npy")
    >>> live.feed(["+ ann di"])
    >>> live.snapshot("now").graph.rows.tolist()
    [0, 1, 2, 3]
    """
    given = inspect.signature(_stream.stream).bind(path, model, features, **keywords)
    given.apply_defaults()
    settings = given.arguments
    door, peers, rank = meet(host, timeout)
    if not isinstance(path, _graph.Graph):
        settings["memory"] = own_memory(settings["memory"])
    if rank > 0:
        settings |= {"features": "", "commit": False}
    with tempfile.TemporaryDirectory(dir=settings["temp"]) as folder:
        settings["model"] = _first_model(model, rank, folder)
        return _stream.open_stream(
            settings, partial(_SharedStream, rank, host, timeout), (door, peers, rank)
        )
