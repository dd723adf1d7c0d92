from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from .._errors import UsageError
from ._disk import put, read, room_of, zeros, zeros_like
from ._replay import Gradients, Replay, as_tuple

_FIRST_ROWS = 13
_DEVICE_CHUNK = 256 << 20


def apply(
    function: Callable[..., Any], *values: Tensor, device: torch.device | str | None = None
) -> Any:
    """`function(*values)`, for a function that treats each row by itself.

    It returns a tensor or a tuple of them, with a row for each that it was given. If a value is on
    disk, or not on `device`, the function gets chunks of rows on `device`, and runs again in the
    backward pass. The results are then on disk, or where the first value is.

    >>> wt.apply(lambda rows: 2 * rows, wt.on_disk(graph, "x.npy"))[[1]].tolist()
    [[4.0, 6.0]]
    """
    room = room_of(values)
    where = values[0].device if device is None else torch.empty(0, device=device).device
    if room is None and all(value.device == where for value in values):
        return function(*values)
    total = len(values[0])
    if any(len(value) != total for value in values):
        raise UsageError(f"the tensors have {[len(v) for v in values]} rows; they must agree")

    single = False

    def on_chunk(*chunks: Tensor) -> Sequence[Tensor]:
        nonlocal single
        made = function(*chunks)
        single = isinstance(made, Tensor)
        return as_tuple(made)

    replay = Replay(where)
    results: list[Tensor] = []
    chunks: list[slice] = []
    while not chunks or chunks[-1].stop < total:
        first = chunks[-1].stop if chunks else 0
        fitting = (room.chunk if room else _DEVICE_CHUNK) // replay.row_bytes + 1
        rows = slice(first, min(total, first + (fitting if chunks else _FIRST_ROWS)))
        # Copies, in case the function changes its arguments.
        given = [read(value, rows).to(where, copy=room_of([value]) is None) for value in values]
        made = replay.run(on_chunk, given, rows.stop - first)
        if any(not isinstance(m, Tensor) or m.shape[:1] != (rows.stop - first,) for m in made):
            raise UsageError("a function of rows must return tensors with a row for each of them")
        results = results or [zeros(total, part, values, values[0].device) for part in made]
        for result, part in zip(results, made, strict=True):
            put(result, rows, part)
        chunks.append(rows)

    def backward(saved: Sequence[Tensor], wanted: Sequence[bool], given: Gradients) -> Gradients:
        sums = [zeros_like(v) if wants else None for v, wants in zip(saved, wanted, strict=True)]
        for rows in chunks:
            found = replay.gradients(
                lambda *parts: on_chunk(*(part.clone() for part in parts)),
                [read(value, rows) for value in saved],
                wanted,
                lambda _, rows=rows: [None if g is None else read(g, rows) for g in given],  # type: ignore[misc]
            )
            put_all(sums, rows, found)
        return sums

    linked = replay.link(results, values, backward)
    return linked[0] if single else tuple(linked)


def put_all(sums: Gradients, rows: slice | Tensor, parts: Gradients) -> None:
    for total, part in zip(sums, parts, strict=True):
        if total is not None and part is not None:
            put(total, rows, part)
