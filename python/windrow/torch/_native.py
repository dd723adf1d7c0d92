"""Hands tensors to the C++ passes, and takes their results."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from .._arguments import Array
from .._errors import InputError
from .._graph import Graph
from ._chunks import apply
from ._disk import room_of, width
from ._disk_tensor import DiskTensor
from ._file import RowFile
from ._replay import Gradients, link

Operand = Array | str


def check_rows(graph: Graph, value: Tensor) -> None:
    if value.shape[:1] != (graph.num_vertices,):
        raise InputError(
            f"the tensor has the shape {tuple(value.shape)} and the graph {graph.num_vertices:,} "
            "vertices; pass a row for each, and shard with vertices= if some have no edge"
        )


def working_type(dtype: torch.dtype) -> torch.dtype:
    if not dtype.is_floating_point:
        raise InputError(f"the values are {dtype}; convert them with .float()")
    return torch.float64 if dtype == torch.float64 else torch.float32


def converted(value: Tensor, dtype: torch.dtype) -> Tensor:
    return value if value.dtype == dtype else apply(lambda rows: rows.to(dtype), value)


def call_pass(
    run: Callable[[list[Operand], str | None], Array | None],
    values: Sequence[Tensor],
    shape: Sequence[int] | None = None,
) -> Tensor:
    """The result is on disk if any of `values` is, and a matrix unless it is given a `shape`."""
    operands: list[Operand] = [
        value.file.path
        if isinstance(value, DiskTensor)
        else value.detach().cpu().reshape(len(value), width(value)).contiguous().numpy()
        for value in values
    ]
    if room := room_of(values):
        file = RowFile(room)
        run(operands, file.path)
        file.read_header()
        return DiskTensor(file, shape or file.shape)
    array = run(operands, None)
    assert array is not None
    result = torch.from_numpy(array.reshape(shape or array.shape))
    return result.to(values[0].device) if values else result


def hop(
    graph: Graph,
    x: Tensor,
    op: str,
    weighted: bool,
    shape: Sequence[int] | None = None,
    transposed: bool = False,
) -> Tensor:
    """Outside autograd."""
    return call_pass(
        lambda given, out: graph._store.hop(given[0], op, weighted, transposed, out), [x], shape
    )


def linear_hop(
    graph: Graph, x: Tensor, op: str, weighted: bool, shape: Sequence[int] | None = None
) -> Tensor:
    """A sum, mean or gcn. Its backward pass keeps nothing, and streams the reversed graph."""
    own = x.shape

    def backward(_: Sequence[Tensor], wanted: Sequence[bool], given: Any) -> Gradients:
        return [hop(graph, given[0], op, weighted, own, True)]

    return link([hop(graph, x, op, weighted, shape)], [x], backward, saves=False)[0]
