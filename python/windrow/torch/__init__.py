"""Graph neural networks in PyTorch on a graph on disk: full-graph layers, and mini-batch loaders.

Vertices are rows: the positions in `graph.ids`.
"""

from ._aggregate import aggregate
from ._chunks import apply
from ._export import save_model
from ._layers import GAT, GCN, GGNN, GIN, SAGE, CommNet, GatedGCN, MaxPoolGCN
from ._loaders import NeighborLoader, ShaDowLoader
from ._on_disk import on_disk
from ._saga import SAGA
from ._trace import Edge

__all__ = [
    "GAT",
    "GCN",
    "GGNN",
    "GIN",
    "SAGA",
    "SAGE",
    "CommNet",
    "Edge",
    "GatedGCN",
    "MaxPoolGCN",
    "NeighborLoader",
    "ShaDowLoader",
    "aggregate",
    "apply",
    "on_disk",
    "save_model",
]
