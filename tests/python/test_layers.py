import copy
from functools import partial

import pytest
import torch
import torch_geometric.nn as pyg
import windrow
import windrow.torch as wt
from gnn_support import MODES, VERTICES, assert_same, make_case
from torch import nn
from torch.nn import functional


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def mlp():
    return nn.Sequential(nn.Linear(5, 6), nn.Tanh(), nn.Linear(6, 4))


PAIRS = {
    "GCN, narrowing": lambda: (wt.GCN(5, 3), pyg.GCNConv(5, 3)),
    "GCN, widening": lambda: (wt.GCN(5, 8), pyg.GCNConv(5, 8)),
    "CommNet": lambda: (wt.CommNet(5, 4), pyg.GraphConv(5, 4)),
    "gated GCN": lambda: (wt.GatedGCN(5, 19), pyg.ResGatedGraphConv(5, 19)),
    "GG-NN": lambda: (wt.GGNN(5), pyg.GatedGraphConv(5, 1)),
    "SAGE": lambda: (wt.SAGE(5, 4), pyg.SAGEConv(5, 4)),
    "SAGE, pooling": lambda: (wt.SAGE(5, 4, "pool"), pyg.SAGEConv(5, 4, "max", project=True)),
    "GCN, no bias": lambda: (wt.GCN(5, 3, bias=False), pyg.GCNConv(5, 3, bias=False)),
    "SAGE, all options": lambda: tuple(
        kind(5, 4, "sum", normalize=True, root_weight=False, project=True, bias=False)
        for kind in (wt.SAGE, pyg.SAGEConv)
    ),
    "CommNet, max": lambda: tuple(
        kind(5, 4, "max", bias=False) for kind in (wt.CommNet, pyg.GraphConv)
    ),
    "GAT, lazy, no bias": lambda: (wt.GAT(-1, 3, 2, bias=False), pyg.GATConv(5, 3, 2, bias=False)),
    "GIN": lambda: (wt.GIN(mlp(), train_eps=True), pyg.GINConv(mlp(), 0.3, train_eps=True)),
    "GAT": lambda: (wt.GAT(5, 6, 3), pyg.GATConv(5, 6, 3)),
    "GAT, averaged, no loops": lambda: (
        wt.GAT(5, 4, 2, concat=False, add_self_loops=False),
        pyg.GATConv(5, 4, 2, concat=False, add_self_loops=False),
    ),
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", PAIRS)
def test_layers_and_their_gradients_match_pyg(shard, monkeypatch, name, mode):
    case = make_case(shard, monkeypatch, mode, weighted=True, undirected=mode == "small chunks")
    ours, theirs = (layer.double() for layer in PAIRS[name]())
    for parameter in theirs.parameters():
        nn.init.normal_(parameter)
    ours.load_state_dict(theirs.state_dict())
    monkeypatch.delattr("windrow.torch._scattered.Scatter.reduce")  # All of these are fused.
    weights = [case.weight] if name.startswith("GCN") else []
    assert_same(
        case,
        lambda x: ours(case.graph, x),
        lambda x: theirs(x, case.edge_index, *weights),
        ours.parameters(),
        [theirs.get_parameter(key) for key, _ in ours.named_parameters()],
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("options", [{}, {"num_bases": 2, "aggr": "add", "root_weight": False}])
def test_rgcn_and_its_gradients_match_pyg(shard, monkeypatch, mode, options):
    case = make_case(shard, monkeypatch, mode, undirected=mode == "small chunks", types=3)
    ours, theirs = wt.RGCN(-1, 4, 3, **options).double(), pyg.RGCNConv(5, 4, 3, **options).double()
    ours.load_state_dict(theirs.state_dict())
    assert_same(
        case,
        lambda x: ours(case.graph, x),
        lambda x: theirs(x, case.edge_index, case.types),
        ours.parameters(),
        [theirs.get_parameter(key) for key, _ in ours.named_parameters()],
    )
    with pytest.raises(windrow.UsageError, match="num_relations=3"):
        wt.RGCN(5, 4, 2)(case.graph, torch.ones(VERTICES, 5))


LAZY = {
    **{kind.__name__: partial(kind, -1, 4) for kind in (wt.GCN, wt.SAGE, wt.GAT, wt.CommNet)},
    **{kind.__name__: partial(kind, -1, 4) for kind in (wt.MaxPoolGCN, wt.GatedGCN)},
    "SAGE, pooling": partial(wt.SAGE, -1, 4, "pool"),
    "RGCN": partial(wt.RGCN, -1, 4, 2, 2),
    "GIN": lambda: wt.GIN(nn.Sequential(nn.LazyLinear(4)), 0.5, train_eps=True),
}


@pytest.mark.parametrize("mode", ["in memory", "on disk"])
@pytest.mark.parametrize("name", LAZY)
def test_a_lazy_layer_takes_its_width_from_the_input_and_can_be_reset(
    shard, monkeypatch, name, mode
):
    case, layer = make_case(shard, monkeypatch, mode), copy.deepcopy(LAZY[name]())
    layer.reset_parameters()
    layer(case.graph, case.place(torch.randn(VERTICES, 6))).sum().backward()
    assert all(parameter.grad.abs().sum() > 0 for parameter in layer.parameters())
    assert any(6 in parameter.shape for parameter in layer.parameters())
    for parameter in layer.parameters():
        nn.init.constant_(parameter, 9)
    layer.reset_parameters()
    assert all(parameter.abs().max() < 2 for parameter in layer.parameters())


@pytest.mark.parametrize("kind", [nn.BatchNorm1d, pyg.BatchNorm])
def test_batch_norm_trains_on_disk_as_in_memory(shard, monkeypatch, kind):
    case = make_case(shard, monkeypatch, "on disk")
    ours = nn.Sequential(nn.Linear(5, 3), kind(3), nn.Tanh()).double()
    nn.init.normal_(next(ours[1].parameters()))
    theirs = copy.deepcopy(ours)
    assert_same(case, ours, theirs, ours.parameters(), list(theirs.parameters()))
    torch.testing.assert_close(ours.state_dict(), theirs.state_dict())


def test_bfloat16_stays_bfloat16_on_disk(shard, monkeypatch):
    case = make_case(shard, monkeypatch, "on disk")
    x, layer = torch.randn(VERTICES, 5).bfloat16(), wt.SAGE(5, 4)
    expected = pyg.SAGEConv(5, 4)
    expected.load_state_dict(layer.state_dict())
    found = layer.bfloat16()(case.graph, case.place(x))
    found.sum().backward()
    assert found.dtype == layer.lin_l.weight.grad.dtype == torch.bfloat16
    torch.testing.assert_close(
        found[:].float(), expected(x.float(), case.edge_index), atol=0.03, rtol=0
    )


def dense(layer, case, x):
    """A layer by its definition: a message for each edge, and a loop over the vertices."""
    (sources, targets), types = case.edge_index, case.types
    weight = torch.ones(len(sources), dtype=x.dtype) if case.weight is None else case.weight
    if layer.self_loops:
        keep, every = sources != targets, torch.arange(VERTICES)
        sources, targets = (torch.cat([ends[keep], every]) for ends in (sources, targets))
        weight, types = (
            torch.cat([weight[keep], every * 0 + 1]),
            torch.cat([types[keep], every * 0]),
        )
    order = sources.argsort(stable=True)
    edge = wt.Edge(x[sources[order]], x[targets[order]], weight[order, None], types[order])
    messages = layer.apply_edge(edge)
    rows = []
    for vertex in range(VERTICES):
        mine = targets[order] == vertex
        if layer.accumulator == "softmax":
            gathered = (messages[0][mine].softmax(0) * messages[1][mine]).sum(0)
        elif layer.accumulator == "concat":
            gathered = messages[mine]
        else:
            how = {"max": "amax"}.get(layer.accumulator, layer.accumulator) if mine.any() else "sum"
            gathered = getattr(messages[mine], how)(0)
        rows.append(layer.apply_vertex(x[vertex, None], gathered[None]))
    return torch.cat(rows)


@pytest.mark.parametrize("mode", MODES)
def test_typed_ggnn_and_max_pooling_gcn_match_their_formulas(shard, monkeypatch, mode):
    case = make_case(shard, monkeypatch, mode, types=3, undirected=mode == "on disk")
    adjacent = torch.zeros(3, VERTICES, VERTICES, dtype=torch.float64)
    adjacent[case.types, case.edge_index[1], case.edge_index[0]] = 1
    gated, pooling = wt.GGNN(5, 3).double(), wt.MaxPoolGCN(5, 4).double()
    assert_same(
        case,
        lambda x: gated(case.graph, x),
        lambda x: gated.rnn((adjacent @ x @ gated.weight).sum(0), x),
        gated.parameters(),
    )
    assert_same(
        case,
        lambda x: pooling(case.graph, x),
        lambda x: pooling.lin((adjacent.amax(0)[..., None] * pooling.pool(x).sigmoid()).amax(1)),
        pooling.parameters(),
    )


class Custom(wt.SAGA):
    def __init__(self, function, accumulator, self_loops=False):
        super().__init__(accumulator, self_loops=self_loops)
        self.function = function
        self.lin = nn.Linear(5, 6).double()
        self.scale = nn.Parameter(torch.randn(6).double())

    def apply_edge(self, edge):
        return self.function(self, edge)

    def apply_vertex(self, vertex, accumulated):
        if self.accumulator == "concat":
            accumulated = accumulated.cumsum(1).tanh().sum(1)  # The order matters.
        return accumulated.flatten(1) * self.scale.sum() + self.lin(vertex).sum(1, True)


def arithmetic(self, edge):
    a, b = self.lin(edge.source), self.lin(edge.target)
    mixed = (a - b * edge.weight) * self.scale + 0.1
    first, second = (functional.elu(mixed) / (2 + mixed**2)).chunk(2, 1)
    return (1 - first).relu() + torch.tanh(-second).abs() * functional.silu(mixed).mean(1, True)


def dot_attention(self, edge):
    keys, queries = (self.lin(x).view(x.size(0), 2, 3) for x in (edge.source, edge.target))
    return (keys * queries).sum(-1).unsqueeze(-1) * 500, keys


def network(self, edge):
    return self.lin(edge.source * edge.weight - edge.target).sin() * self.lin(edge.source)


def untraceable(self, edge):
    message = torch.zeros(len(edge.source), 6, dtype=torch.float64)
    message += self.lin(edge.source.mul_(2))
    return message.round(decimals=0) + message * (edge.source[:, :1] > 9)


@pytest.mark.parametrize(
    ("function", "accumulator", "self_loops", "fused"),
    [
        (arithmetic, "sum", False, True),
        (arithmetic, "max", True, True),
        (lambda self, edge: edge.weight * edge.source, "mean", False, True),
        (lambda self, edge: edge.target, "sum", False, True),
        (dot_attention, "softmax", False, True),
        (network, "mean", True, False),
        (network, "max", False, False),
        (lambda self, edge: (network(self, edge)[:, :1], edge.source), "softmax", True, False),
        (network, "concat", True, False),
        (lambda self, edge: edge.source, "concat", False, False),
        (untraceable, "max", False, False),
    ],
)
@pytest.mark.parametrize("mode", ["in memory", "on disk"])
def test_users_layers_match_a_dense_loop(
    shard, monkeypatch, function, accumulator, self_loops, fused, mode
):
    case = make_case(shard, monkeypatch, mode, weighted=True)
    layer = Custom(function, accumulator, self_loops)
    monkeypatch.delattr("windrow.torch._saga." + ("Scatter" if fused else "run_fused"))
    assert_same(
        case, lambda x: layer(case.graph, x), lambda x: dense(layer, case, x), layer.parameters()
    )


def test_work_on_one_end_is_done_once_for_each_vertex(shard, monkeypatch):
    case = make_case(shard, monkeypatch, "in memory")
    layer = Custom(
        lambda self, edge: (self.lin(edge.source).cos() - edge.target[:, :1]).sin(), "sum"
    )
    with torch.profiler.profile(record_shapes=True) as profile:
        layer(case.graph, torch.ones(VERTICES, 5, dtype=torch.float64))

    def most_rows(name):
        return max(event.input_shapes[0][0] for event in profile.events() if event.name == name)

    assert most_rows("aten::linear") == most_rows("aten::cos") == VERTICES
    assert most_rows("aten::sin") == case.graph.num_edges


@pytest.mark.parametrize("mode", ["small chunks", "on disk"])
def test_dropout_draws_for_each_edge_and_again_the_same_backward(shard, monkeypatch, mode):
    case = make_case(shard, monkeypatch, mode)
    layer = wt.SAGA()
    layer.apply_edge = lambda edge: functional.dropout(edge.source, 0.5)
    x = torch.ones(VERTICES, 64, requires_grad=True)
    out = layer(case.graph, functional.dropout(case.place(x), 0.5))
    out.sum().backward()
    # The result is linear in x, so with the same masks the two add up to the same.
    assert torch.equal(out[:].sum(0), x.grad.sum(0))
    hub = case.edge_index[0].bincount().argmax()
    assert len(x.grad[hub].unique()) > 4


def test_functions_on_disk_match_those_in_memory(shard, monkeypatch):
    case = make_case(shard, monkeypatch, "on disk")
    lin, norm = nn.Linear(5, 6).double(), nn.LayerNorm(6).double()
    mask, labels = torch.rand(VERTICES) < 0.3, torch.randint(6, (VERTICES,))

    class Scale(torch.autograd.Function):
        @staticmethod
        def forward(ctx, rows, bias):
            return rows + bias

        @staticmethod
        def backward(ctx, gradient):
            return gradient, gradient.sum(0)

    def model(x):
        h = norm(functional.relu(lin(x), inplace=True))
        h = h * (h @ (lin.weight * 2)).mean() - x[:, :1] * mask[:, None]
        h = torch.cat([h, wt.apply(lambda rows: Scale.apply(rows, norm.bias), h)], dim=1)
        h = h.view(-1, 2, 6).sum(1).log_softmax(-1)
        h = h * 1
        h += 2
        losses = wt.apply(lambda o, y: functional.nll_loss(o, y, reduction="none"), h, labels)
        return torch.cat([losses[mask], h[[5, 3, 5], 2], h[-1], (h.argmax(1) == labels)[:]])

    assert_same(case, model, model, [*lin.parameters(), *norm.parameters()])


def test_what_would_mix_rows_on_disk_is_refused(shard, monkeypatch):
    case = make_case(shard, monkeypatch, "on disk")
    x = case.place(torch.ones(VERTICES, 3))
    for mixing in (lambda: x.softmax(0), lambda: x.T @ x, x.relu_, lambda: x.amax(dim=0)):
        with pytest.raises(windrow.UsageError, match="tensor on disk"):
            mixing()
    with pytest.raises(windrow.UsageError, match="each chunk of rows apart"):
        wt.apply(nn.BatchNorm1d(3), x)
    with pytest.raises(windrow.UsageError, match="a row for each"):
        wt.apply(lambda rows: rows.sum(), x)
