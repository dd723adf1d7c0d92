"""Graph algorithms and sampling on graphs larger than memory.

    graph = windrow.shard("edges.csv.gz", "graph", memory="512M")
    graph.pagerank().top(10).to_pandas()

`windrow.torch` has layers and loaders for graph neural networks.
"""

from . import _core
from ._edges import Edges
from ._errors import BudgetError, Error, FileError, InputError, NetworkError, StoreError, UsageError
from ._features import FeatureStore
from ._graph import Graph, open
from ._parameters import Parameters
from ._push import ForwardPush
from ._remote import RemoteFeatures, RemoteGraph, connect
from ._results import EdgeLists, Embeddings, Subgraph, Table, VertexValues, Walks
from ._shard import shard
from ._stream import RemoteStream, Snapshot, Stream, connect_stream, stream
from ._subgraph import subgraph
from ._update import compact, prepare, update

__version__ = _core.version

__all__ = [
    "BudgetError",
    "EdgeLists",
    "Edges",
    "Embeddings",
    "Error",
    "FeatureStore",
    "FileError",
    "ForwardPush",
    "Graph",
    "InputError",
    "NetworkError",
    "Parameters",
    "RemoteFeatures",
    "RemoteGraph",
    "RemoteStream",
    "Snapshot",
    "StoreError",
    "Stream",
    "Subgraph",
    "Table",
    "UsageError",
    "VertexValues",
    "Walks",
    "compact",
    "prepare",
    "connect",
    "connect_stream",
    "open",
    "shard",
    "stream",
    "subgraph",
    "update",
]
