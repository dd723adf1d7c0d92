"""Graph neural networks in PyTorch on a graph on disk: full-graph layers, and mini-batch loaders.

Vertices are rows: the positions in `graph.ids`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _requirements  # noqa: F401  It must come before anything that imports PyTorch.
from ._aggregate import aggregate
from ._chunks import apply
from ._export import save_model
from ._layers import GAT, GCN, GGNN, GIN, RGCN, SAGE, CommNet, GatedGCN, MaxPoolGCN
from ._on_disk import on_disk
from ._part import Part, open_part
from ._saga import SAGA
from ._stream import stream
from ._trace import Edge

if TYPE_CHECKING:
    from ._loaders import LinkNeighborLoader, NeighborLoader, ShaDowLoader
    from ._sampler import Sampler
    from ._stores import pyg_stores

# Importing PyG takes seconds, and the layers do without.
_ON_PYG = {
    "LinkNeighborLoader": "._loaders",
    "NeighborLoader": "._loaders",
    "Sampler": "._sampler",
    "ShaDowLoader": "._loaders",
    "pyg_stores": "._stores",
}

__all__ = [
    "GAT",
    "GCN",
    "GGNN",
    "GIN",
    "RGCN",
    "SAGA",
    "SAGE",
    "CommNet",
    "Edge",
    "GatedGCN",
    "LinkNeighborLoader",
    "MaxPoolGCN",
    "NeighborLoader",
    "Part",
    "Sampler",
    "ShaDowLoader",
    "aggregate",
    "apply",
    "on_disk",
    "open_part",
    "pyg_stores",
    "save_model",
    "stream",
]


def __getattr__(name: str) -> Any:
    if name not in _ON_PYG:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_ON_PYG[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_ON_PYG})
