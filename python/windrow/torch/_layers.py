"""Ready layers. As in PyTorch Geometric, none ends in an activation, and where it has the same
layer, the parameters have its names, so that a `state_dict` of one loads into the other."""

from collections.abc import Callable
from typing import Literal

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.overrides import wrap_torch_function

from .._errors import UsageError
from .._graph import Graph
from ._aggregate import aggregate
from ._edge_chunks import once
from ._parameters import Layer, glorot, linear
from ._saga import SAGA, Accumulator
from ._trace import Edge

Aggregation = Literal["sum", "add", "mean", "max"]


def _accumulator(aggr: str, *others: str) -> Accumulator:
    known: dict[str, Accumulator] = {"sum": "sum", "add": "sum", "mean": "mean", "max": "max"}
    if aggr not in known:
        raise UsageError(f"aggr must be one of {[*known, *others]}, not {aggr!r}")
    return known[aggr]


def _bias(size: int, wanted: bool) -> nn.Parameter | None:
    return nn.Parameter(torch.zeros(size)) if wanted else None


def _require_types(graph: Graph, count: int, option: str) -> None:
    if count < len(graph.edge_types):
        raise UsageError(f"the graph has more edge types; pass {option}={len(graph.edge_types)}")


class GCN(Layer):
    """PyG's GCNConv. It uses the graph's weights.

    >>> wt.GCN(2, 3)(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(self, in_channels: int, out_channels: int, *, bias: bool = True) -> None:
        super().__init__()
        self.lin = glorot(in_channels, out_channels)
        self.bias = _bias(out_channels, bias)

    def forward(self, graph: Graph, x: Tensor) -> Tensor:
        """Calling the layer runs this.

        >>> wt.GCN(2, 5)(graph, x).shape
        torch.Size([4, 5])
        """
        self._take_width(x)
        # The narrower side travels. At a tie, an input without a gradient saves the backward hop.
        if self.lin.weight.shape[1] <= self.lin.weight.shape[0]:
            return functional.linear(aggregate(graph, x, "gcn"), self.lin.weight, self.bias)
        result = aggregate(graph, self.lin(x), "gcn")
        return result if self.bias is None else result + self.bias


class CommNet(SAGA):
    """W₁ x + W₂ Σ neighbours: PyG's GraphConv.

    >>> wt.CommNet(2, 3)(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(
        self, in_channels: int, out_channels: int, aggr: Aggregation = "sum", *, bias: bool = True
    ) -> None:
        super().__init__(_accumulator(aggr))
        self.lin_rel = linear(in_channels, out_channels, bias=bias)
        self.lin_root = linear(in_channels, out_channels, bias=False)

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        return torch.add(self.lin_rel(accumulated), self.lin_root(vertex))


class MaxPoolGCN(SAGA):
    """W max σ(W_pool neighbour + b).

    >>> wt.MaxPoolGCN(2, 3)(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__("max")
        self.pool = linear(in_channels, in_channels)
        self.lin = linear(in_channels, out_channels, bias=False)

    def apply_edge(self, edge: Edge) -> Tensor:
        return torch.sigmoid(self.pool(edge.source))

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        return functional.linear(accumulated, self.lin.weight)


class GatedGCN(SAGA):
    """W₁ x + Σ σ(W₂ x + W₃ neighbour) ⊙ W₄ neighbour: PyG's ResGatedGraphConv.

    >>> wt.GatedGCN(2, 3)(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(self, in_channels: int, out_channels: int, *, bias: bool = True) -> None:
        super().__init__("sum")
        self.lin_key = linear(in_channels, out_channels)
        self.lin_query = linear(in_channels, out_channels)
        self.lin_value = linear(in_channels, out_channels)
        self.lin_skip = linear(in_channels, out_channels, bias=False)
        self.bias = _bias(out_channels, bias)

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
        self.weight = nn.Parameter(torch.empty(edge_types, channels, channels))
        self._reset_own()
        self.rnn = nn.GRUCell(channels, channels)

    def _reset_own(self) -> None:
        bound = self.weight.shape[1] ** -0.5
        nn.init.uniform_(self.weight, -bound, bound)

    def forward(self, graph: Graph, x: Tensor) -> Tensor:
        if len(self.weight) > 1:
            _require_types(graph, len(self.weight), "edge_types")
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
        self,
        in_channels: int,
        out_channels: int,
        aggr: Aggregation | Literal["pool"] = "mean",
        *,
        normalize: bool = False,
        root_weight: bool = True,
        project: bool = False,
        bias: bool = True,
    ) -> None:
        super().__init__("max" if aggr == "pool" else _accumulator(aggr, "pool"))
        self.normalize = normalize
        self.lin = linear(in_channels, in_channels) if project or aggr == "pool" else None
        self.lin_l = linear(in_channels, out_channels, bias=bias)
        self.lin_r = linear(in_channels, out_channels, bias=False) if root_weight else None

    def apply_edge(self, edge: Edge) -> Tensor:
        return edge.source if self.lin is None else torch.relu(self.lin(edge.source))

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        result: Tensor = self.lin_l(accumulated)
        if self.lin_r is not None:
            result = result + self.lin_r(vertex)
        return functional.normalize(result) if self.normalize else result


class GIN(SAGA):
    """network((1 + eps) x + Σ neighbours): PyG's GINConv.

    >>> wt.GIN(torch.nn.Linear(2, 3))(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(
        self,
        network: nn.Module,
        eps: float = 0,
        train_eps: bool = False,
        *,
        aggr: Aggregation = "sum",
    ) -> None:
        super().__init__(_accumulator(aggr))
        self.nn = network
        self._first_eps = eps
        start = torch.tensor([float(eps)])
        self.eps = nn.Parameter(start) if train_eps else nn.Buffer(start)

    def _reset_own(self) -> None:
        nn.init.constant_(self.eps, self._first_eps)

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
        bias: bool = True,
    ) -> None:
        super().__init__("softmax", self_loops=add_self_loops)
        self.heads, self.concat, self.negative_slope, self.dropout = (
            heads,
            concat,
            negative_slope,
            dropout,
        )
        self.lin = glorot(in_channels, heads * out_channels)
        self.att_src = nn.Parameter(glorot(out_channels, heads).weight.detach()[None])
        self.att_dst = nn.Parameter(glorot(out_channels, heads).weight.detach()[None])
        self.bias = _bias(out_channels * (heads if concat else 1), bias)

    def _reset_own(self) -> None:
        for attention in (self.att_src, self.att_dst):
            nn.init.xavier_uniform_(attention[0])

    def apply_edge(self, edge: Edge) -> tuple[Tensor, Tensor]:
        value, own = (
            self.lin(x).unflatten(1, (self.heads, -1)) for x in (edge.source, edge.target)
        )
        score = (value * self.att_src).sum(2, True) + (own * self.att_dst).sum(2, True)
        if self.training and self.dropout:
            value = value * functional.dropout(torch.ones_like(score), self.dropout)
        return functional.leaky_relu(score, self.negative_slope), value

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        result = accumulated.flatten(1) if self.concat else accumulated.mean(1)
        return result if self.bias is None else result + self.bias


def _times_own_matrix(rows: Tensor, types: Tensor, matrices: Tensor) -> Tensor:
    order = types.argsort(stable=True)
    present, sizes = torch.unique_consecutive(types[order], return_counts=True)
    groups = zip(torch.split(rows[order], sizes.tolist()), matrices[present], strict=False)
    parts = [group @ matrix for group, matrix in groups] or [rows @ matrices[0]]
    return torch.cat(parts)[order.argsort()]


# The tracer takes it as one step.
_typed_product: Callable[[Tensor, Tensor, Tensor], Tensor] = wrap_torch_function(
    lambda rows, types, matrices: (rows, types)
)(_times_own_matrix)


class _TypeCounts(SAGA):
    def __init__(self, types: int) -> None:
        super().__init__("sum")
        self._types = types

    def apply_edge(self, edge: Edge) -> Tensor:
        return functional.one_hot(edge.type, self._types).float()


class RGCN(SAGA):
    """PyG's RGCNConv: a matrix for each type of edge, in the order of `graph.edge_types`.

    With `num_bases`, each matrix is a mixture of so many. A mean keeps 4 bytes in memory for each
    vertex and type.

    >>> wt.RGCN(2, 3, num_relations=1)(graph, x).shape
    torch.Size([4, 3])
    """

    def __init__(
        self,
        in_channels: int,
        out_channels: int,
        num_relations: int,
        num_bases: int | None = None,
        *,
        aggr: Literal["mean", "sum", "add"] = "mean",
        root_weight: bool = True,
        bias: bool = True,
    ) -> None:
        if aggr not in ("mean", "sum", "add"):
            raise UsageError(f'aggr must be "mean" or "sum", not {aggr!r}')
        super().__init__("sum")
        self.aggr = aggr
        self.num_relations = num_relations
        self.weight = self._sized("weight", (num_bases or num_relations, in_channels, out_channels))
        self.comp = self._sized("comp", (num_relations, num_bases)) if num_bases else None
        self.root = self._sized("root", (in_channels, out_channels)) if root_weight else None
        self.bias = _bias(out_channels, bias)
        if in_channels != -1:
            self._reset_own()

    def _reset_own(self) -> None:
        for matrices in (self.weight, self.comp, self.root):
            if matrices is not None:
                bound = (6 / sum(matrices.shape[-2:])) ** 0.5
                nn.init.uniform_(matrices, -bound, bound)

    def forward(self, graph: Graph, x: Tensor) -> Tensor:
        _require_types(graph, self.num_relations, "num_relations")
        self._take_width(x)
        if self.aggr != "mean":
            return super().forward(graph, x)

        def find_shares() -> Tensor:
            counts = _TypeCounts(self.num_relations)(graph, torch.zeros(graph.num_vertices, 1))
            return counts.clamp_(min=1).reciprocal_()  # type: ignore[no-any-return]

        shares = once(graph, ("shares", self.num_relations), find_shares)
        return super().forward(graph, torch.cat([x, shares.to(x.device, x.dtype)], 1))

    def apply_edge(self, edge: Edge) -> Tensor:
        width = self.weight.shape[1]
        matrices = self.weight if self.comp is None else torch.tensordot(self.comp, self.weight, 1)
        message = _typed_product(edge.source[:, :width], edge.type, matrices)
        if self.aggr != "mean":
            return message
        return message * edge.target[:, width:].take_along_dim(edge.type[:, None], 1)

    def apply_vertex(self, vertex: Tensor, accumulated: Tensor) -> Tensor:
        if self.root is not None:
            accumulated = accumulated + vertex[:, : len(self.root)] @ self.root
        return accumulated if self.bias is None else accumulated + self.bias
