"""The rows of a part's halo as tensors, for edge functions that only PyTorch can run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from ._disk import put, read, width, zeros
from ._edge_chunks import once
from ._file import Room
from ._part import Part
from ._replay import Gradients, link


def _swap(part: Part, purpose: str, parcels: Sequence[Tensor]) -> list[Tensor]:
    """Gives each rank its parcel of rows, and returns what each has given this one."""
    given = [parcel.cpu().contiguous().view(-1).view(torch.uint8).numpy() for parcel in parcels]
    like = parcels[0]
    found = part._store.swap_bytes(f"{purpose} {like.dtype} {like.shape[1:]}", given)
    return [
        (
            torch.from_numpy(some).view(like.dtype)
            if len(some)
            else like.new_empty(0, device="cpu")
        ).view(len(some) // max(width(like) * like.element_size(), 1), *like.shape[1:])
        for some in found
    ]


class _Halo:
    """A *source row* is a position among the core and the halo together, in order of id."""

    def __init__(self, part: Part) -> None:
        rows, owners = (torch.from_numpy(array) for array in part._store.halo_rows())
        together = torch.cat([part.rows, rows]).sort().values
        chunk = Room.of(part).chunk
        own = torch.tensor([max(len(rows), len(part.rows)), chunk])
        ranks = range(part._ranks)
        sizes = torch.stack(_swap(part, "sizes", [own for _ in ranks]))
        self._most_rows, self._chunk = int(sizes[:, 0].max()), int(sizes[:, 1].min())
        # A rank asks itself for its core.
        wanted = [part.rows if rank == part._rank else rows[owners == rank] for rank in ranks]
        self.size = len(together)
        self.received = [torch.searchsorted(together, some) for some in wanted]
        self.sent = [torch.searchsorted(part.rows, some) for some in _swap(part, "rows", wanted)]

    def move(
        self, part: Part, value: Tensor, sources: list[Tensor], places: list[Tensor], size: int
    ) -> Tensor:
        """Sends each rank its `sources` of `value`, and adds what it sends to its `places`."""
        result = zeros(size, value, [value], value.device)
        step = self._chunk // max(width(value) * value.element_size() * part._ranks, 1) + 1
        for first in range(0, self._most_rows, step):
            parcels = [read(value, rows[first : first + step]) for rows in sources]
            for rows, parcel in zip(places, _swap(part, "halo", parcels), strict=True):
                if len(parcel):
                    put(result, rows[first : first + step], parcel)
        return result


def with_halo(part: Part, value: Tensor) -> Tensor:
    """Collective: from the core's rows to all source rows. Their gradients go to their owners."""
    halo = once(part, "halo", lambda: _Halo(part))

    def backward(_: Sequence[Tensor], wanted: Sequence[bool], given: Any) -> Gradients:
        return [halo.move(part, given[0], halo.received, halo.sent, part.num_vertices)]

    extended = halo.move(part, value, halo.sent, halo.received, halo.size)
    return link([extended], [value], backward, saves=False)[0]
