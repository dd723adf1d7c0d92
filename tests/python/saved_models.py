"""PyG models that take 7 columns, with every kind of step that a saved model has."""

import torch
import torch_geometric.nn as pyg
from torch import nn
from torch.nn import functional


class Mixed(nn.Module):
    def __init__(self):
        super().__init__()
        self.head = nn.Sequential(nn.Linear(24, 4), nn.Sigmoid(), nn.LogSoftmax(1))
        self.first = pyg.SAGEConv(7, 9, "max", project=True, normalize=True)
        self.second = pyg.GATConv(9, 5, 2, concat=False, add_self_loops=False, bias=False)
        self.third = pyg.SAGEConv(5, 24, "sum", root_weight=False)
        self.norm = nn.LayerNorm(5)

    def forward(self, x, edge_index):
        x = functional.dropout(x.softmax(-1), 0.5, self.training)
        x = functional.elu(self.first(x, edge_index), 0.7)
        x = functional.gelu(self.norm(self.second(x=x, edge_index=edge_index)))
        return self.head(functional.leaky_relu(self.third(x, edge_index), 0.3).tanh())


class Skipping(nn.Module):
    def __init__(self):
        super().__init__()
        self.first, self.second = pyg.SAGEConv(7, 7), pyg.GraphConv(7, 7, "max")
        self.unused, self.head = pyg.GCNConv(7, 2), nn.Linear(21, 3)
        self.act = nn.PReLU(7)

    def forward(self, x, edge_index):
        hidden = self.act(self.first(x, edge_index)) + x
        self.unused(hidden, edge_index)
        last = functional.silu(self.second(hidden, edge_index))
        last += 0.5 * hidden - x / 3
        gate = 1 - last[:, :1].sigmoid()
        mean = torch.stack([x, hidden, last]).mean(0)
        return self.head(torch.cat([x, gate * last, mean * mean], dim=-1))


class Layers(nn.ModuleList):
    """Each graph layer gets the weights."""

    def forward(self, x, edge_index, edge_weight=None):
        for layer in self:
            edges = (edge_index, edge_weight) if isinstance(layer, pyg.MessagePassing) else ()
            x = layer(x, *edges)
        return x


# A stream can keep these current.
MODELS = {
    "GCN": lambda: pyg.GCN(7, 40, 3, 3, dropout=0.5),
    "GraphSAGE": lambda: pyg.GraphSAGE(7, 20, 2, 3, norm="batch_norm"),
    "GIN": lambda: pyg.GIN(7, 8, 2, 3, eps=0.2, norm="batch_norm"),
    "GAT": lambda: pyg.GAT(7, 12, 2, 3, heads=4),
    "mixed": Mixed,
    "skip connections": Skipping,
    "GCN, jk cat": lambda: pyg.GCN(7, 6, 3, 3, jk="cat", act="prelu", cached=True),
    "GraphSAGE, jk max": lambda: pyg.GraphSAGE(7, 6, 3, 3, jk="max", act="silu", act_first=True),
    "GIN, jk lstm": lambda: pyg.GIN(7, 6, 2, 3, jk="lstm", act="tanh", aggr="mean"),
    "GATv2": lambda: pyg.GAT(7, 12, 2, 3, heads=4, v2=True, act="selu"),
    "GAT, residual": lambda: pyg.GAT(7, 6, 2, 3, residual=True, jk="last"),
    "GraphConv, SGConv": lambda: Layers([pyg.GraphConv(7, 5), nn.Tanh(), pyg.SGConv(5, 3, K=2)]),
    "APPNP": lambda: Layers([nn.Linear(7, 4), pyg.APPNP(3, 0.2), pyg.SGConv(4, 6)]),
    "GCN, no loops": lambda: Layers(
        [pyg.GCNConv(7, 4, add_self_loops=False), pyg.GCNConv(4, 4, normalize=False)]
    ),
    "gates": lambda: pyg.Sequential(
        "x, edge_index",
        [
            (pyg.ResGatedGraphConv(7, 5), "x, edge_index -> x"),
            (pyg.GatedGraphConv(6, 2), "x, edge_index -> x"),
        ],
    ),
    "norms of rows": lambda: Layers([pyg.GCNConv(7, 5), pyg.LayerNorm(5, mode="node")]),
}
# These look at all vertices at once.
POOLING_MODELS = {
    name: lambda name=name: pyg.GraphSAGE(7, 6, 2, 3, norm=name)
    for name in ("layer_norm", "graph_norm", "instance_norm")
} | {
    "other norms": lambda: Layers(
        [
            pyg.GCNConv(7, 5),
            pyg.PairNorm(),
            pyg.GraphSizeNorm(),
            pyg.DiffGroupNorm(5, 2, lamda=0.5),
            pyg.PairNorm(2, scale_individually=True),
            pyg.MeanSubtractionNorm(),
            nn.BatchNorm1d(5, track_running_stats=False),
        ]
    )
}
