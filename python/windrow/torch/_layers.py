"""Ready layers. As in PyTorch Geometric, none ends in an activation, and where it has the same
layer, the parameters have its names, so that a `state_dict` of one loads into the other."""

from typing import Literal

import torch
from torch import Tensor, nn
from torch.nn import functional

from .._errors import UsageError
from .._graph import Graph
from ._aggregate import aggregate
from ._saga import SAGA
from ._trace import Edge


def _glorot(inputs: int, outputs: int) -> nn.Linear:
    linear = nn.Linear(inputs, outputs, bias=False)
    nn.init.xavier_uniform_(linear.weight)
    return linear


class GCN(nn.Module):
    """PyG's GCNConv. It uses the graph's weights.

    >>> wt.GCN(2, 3)(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__()
        self.lin = _glorot(in_channels, out_channels)
        self.bias = nn.Parameter(torch.zeros(out_channels))

    def forward(self, graph: Graph, x: Tensor) -> Tensor:
        # The narrower side travels. At a tie, an input without a gradient saves the backward hop.
        """Calling the layer runs this.

        >>> wt.GCN(2, 5)(graph, x).shape
        torch.Size([4, 5])
        """
        if self.lin.in_features <= self.lin.out_features:
            return functional.linear(aggregate(graph, x, "gcn"), self.lin.weight, self.bias)
        return aggregate(graph, self.lin(x), "gcn") + self.bias


class CommNet(SAGA):
    """W₁ x + W₂ Σ neighbours: PyG's GraphConv.

    >>> wt.CommNet(2, 3)(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__("sum")
        self.lin_rel = nn.Linear(in_channels, out_channels)
        self.lin_root = nn.Linear(in_channels, out_channels, bias=False)

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        return torch.add(self.lin_rel(accumulated), self.lin_root(vertex))


class MaxPoolGCN(SAGA):
    """W max σ(W_pool neighbour + b).

    >>> wt.MaxPoolGCN(2, 3)(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__("max")
        self.pool = nn.Linear(in_channels, in_channels)
        self.lin = nn.Linear(in_channels, out_channels, bias=False)

    def apply_edge(self, edge: Edge) -> Tensor:
        return torch.sigmoid(self.pool(edge.source))

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        return functional.linear(accumulated, self.lin.weight)


class GatedGCN(SAGA):
    """W₁ x + Σ σ(W₂ x + W₃ neighbour) ⊙ W₄ neighbour: PyG's ResGatedGraphConv.

    >>> wt.GatedGCN(2, 3)(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__("sum")
        self.lin_key = nn.Linear(in_channels, out_channels)
        self.lin_query = nn.Linear(in_channels, out_channels)
        self.lin_value = nn.Linear(in_channels, out_channels)
        self.lin_skip = nn.Linear(in_channels, out_channels, bias=False)
        self.bias = nn.Parameter(torch.zeros(out_channels))

    def apply_edge(self, edge: Edge) -> Tensor:
        gate = torch.sigmoid(self.lin_key(edge.target) + self.lin_query(edge.source))
        return torch.mul(gate, self.lin_value(edge.source))

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        return accumulated + functional.linear(vertex, self.lin_skip.weight, self.bias)


class GGNN(SAGA):
    """One step of a gated graph neural network: GRU(Σ neighbour × W[edge's type], x).

    >>> wt.GGNN(2)(graph, x).shape
    torch.Size([4, 2])
    """

    def __init__(self, channels: int, edge_types: int = 1) -> None:
        super().__init__("sum")
        bound = channels**-0.5
        self.weight = nn.Parameter(
            torch.empty(edge_types, channels, channels).uniform_(-bound, bound)
        )
        self.rnn = nn.GRUCell(channels, channels)

    def forward(self, graph: Graph, x: Tensor) -> Tensor:
        if 1 < len(self.weight) < len(graph.edge_types):
            raise UsageError(
                f"the graph has more edge types; pass edge_types={len(graph.edge_types)}"
            )
        return super().forward(graph, x)

    def apply_edge(self, edge: Edge) -> Tensor:
        for_each_type = torch.einsum("vi,tio->vto", edge.source, self.weight)
        if len(self.weight) == 1:
            return for_each_type[:, 0]
        return for_each_type.take_along_dim(edge.type[:, None, None], 1)[:, 0]

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        state: Tensor = self.rnn(accumulated, vertex)
        return state


class SAGE(SAGA):
    """PyG's SAGEConv; "pool" is its aggr="max" with project=True.

    >>> wt.SAGE(2, 3, aggr="pool")(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(
        self, in_channels: int, out_channels: int, aggr: Literal["mean", "pool"] = "mean"
    ) -> None:
        if aggr not in ("mean", "pool"):
            raise UsageError(f'aggr must be "mean" or "pool", not {aggr!r}')
        super().__init__("mean" if aggr == "mean" else "max")
        self.lin = nn.Linear(in_channels, in_channels) if aggr == "pool" else None
        self.lin_l = nn.Linear(in_channels, out_channels)
        self.lin_r = nn.Linear(in_channels, out_channels, bias=False)

    def apply_edge(self, edge: Edge) -> Tensor:
        return edge.source if self.lin is None else torch.relu(self.lin(edge.source))

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        return torch.add(self.lin_l(accumulated), self.lin_r(vertex))


class GIN(SAGA):
    """network((1 + eps) x + Σ neighbours): PyG's GINConv.

    >>> wt.GIN(torch.nn.Linear(2, 3))(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(self, network: nn.Module, eps: float = 0, train_eps: bool = False) -> None:
        super().__init__("sum")
        self.nn = network
        start = torch.tensor([float(eps)])
        self.eps = nn.Parameter(start) if train_eps else nn.Buffer(start)

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        result: Tensor = self.nn(accumulated + (1 + self.eps) * vertex)
        return result


class GAT(SAGA):
    """PyG's GATConv. `dropout` drops attention weights, and takes the slower path of PyTorch.

    >>> wt.GAT(2, 3, heads=2)(graph, x).shape
    torch.Size([4, 6])
    """

    def __init__(
        self,
        in_channels: int,
        out_channels: int,
        heads: int = 1,
        *,
        concat: bool = True,
        negative_slope: float = 0.2,
        dropout: float = 0,
        add_self_loops: bool = True,
    ) -> None:
        super().__init__("softmax", self_loops=add_self_loops)
        self.heads, self.concat, self.negative_slope, self.dropout = (
            heads,
            concat,
            negative_slope,
            dropout,
        )
        self.lin = _glorot(in_channels, heads * out_channels)
        self.att_src = nn.Parameter(_glorot(out_channels, heads).weight.detach()[None])
        self.att_dst = nn.Parameter(_glorot(out_channels, heads).weight.detach()[None])
        self.bias = nn.Parameter(torch.zeros(out_channels * (heads if concat else 1)))

    def apply_edge(self, edge: Edge) -> tuple[Tensor, Tensor]:
        value, own = (
            self.lin(x).unflatten(1, (self.heads, -1)) for x in (edge.source, edge.target)
        )
        score = (value * self.att_src).sum(2, True) + (own * self.att_dst).sum(2, True)
        if self.training and self.dropout:
            value = value * functional.dropout(torch.ones_like(score), self.dropout)
        return functional.leaky_relu(score, self.negative_slope), value

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        return (accumulated.flatten(1) if self.concat else accumulated.mean(1)) + self.bias
