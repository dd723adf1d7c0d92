import os

import numpy as np
import torch
from torch import Tensor

from .. import _core
from .._arguments import Array, Path
from .._graph import Graph
from ._chunks import apply
from ._disk_tensor import DiskTensor
from ._file import Room, RowFile
from ._native import check_rows
from ._part import Part


def on_disk(graph: Graph, features: Path | Tensor | Array) -> Tensor:
    """A tensor with a row for each vertex that stays on disk, as do those computed from it.

    `features` is a `.npy` file of floats, which must not change meanwhile. A table with ids, or
    values, are copied to a scratch file. The graph's `memory` sizes the chunks, and its `temp`
    takes the files. A part gets its own rows, as from `Part.load`.

    >>> wt.GCN(2, 3)(graph, wt.on_disk(graph, "x.npy"))[:].shape
    torch.Size([4, 3])
    """
    room = Room.of(graph)
    if not isinstance(features, str | os.PathLike):
        values = torch.as_tensor(features)
        check_rows(graph, values)
        anchor = DiskTensor(RowFile(room).start(len(values), 0, torch.uint8), (len(values), 0))
        copied: Tensor = apply(lambda rows, _: rows, values, anchor)
        return copied
    if isinstance(graph, Part):
        file = RowFile(room)
        graph._read(features, file.path)
        return DiskTensor(file.read_header(), file.shape)
    if _core.is_feature_table(os.fspath(features)):
        file = RowFile(room)
        graph._store.run("aggregate", {"hops": "0"}, {}, os.fspath(features), file.path)
        return DiskTensor(file.read_header(), file.shape)
    graph._store.check_features(os.fspath(features))
    file = RowFile(room, open(features, "rb", buffering=0)).read_header()  # noqa: SIM115
    shape = file.shape
    if file.fortran_order or file.kind not in (np.float32, np.float64):
        file = RowFile(room)
        graph._store.run("aggregate", {"hops": "0"}, {}, os.fspath(features), file.path)
        file.read_header()
    return DiskTensor(file, shape)
