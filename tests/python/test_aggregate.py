import numpy as np
import pytest
import scipy.sparse
import torch
import windrow
import windrow.torch as wt
from gnn_support import MODES, VERTICES, assert_same, make_case
from torch_geometric.nn.conv.gcn_conv import gcn_norm

OPS = ["sum", "mean", "max", "min", "gcn"]


def scipy_hop(case, x, op):
    sources, targets = case.edge_index.numpy()
    weights = np.ones(len(sources)) if case.weight is None else case.weight.numpy()
    a = scipy.sparse.csr_array((weights, (targets, sources)), shape=(VERTICES, VERTICES))
    if op in ("max", "min"):
        terms = [row.data[:, None] * x[row.indices] for row in (a[[v]] for v in range(VERTICES))]
        return np.array([getattr(t, op)(0) if len(t) else np.zeros(x.shape[1]) for t in terms])
    if op == "gcn":
        a = a + scipy.sparse.diags_array((a.diagonal() == 0).astype(float))
        scale = a.sum(1)[:, None] ** -0.5
        return scale * (a @ (scale * x))
    totals = a.sum(1)[:, None]
    return a @ x / (np.where(totals > 0, totals, 1) if op == "mean" else 1)


@pytest.mark.parametrize("op", OPS)
@pytest.mark.parametrize("seed", range(4))
def test_aggregates_match_scipy(shard, monkeypatch, op, seed):
    case = make_case(
        shard, monkeypatch, MODES[seed % 2], seed=seed, weighted=seed > 1, undirected=seed == 2
    )
    x = np.random.default_rng(seed).normal(size=(VERTICES, [1, 19, 128, 37][seed]))
    hops = [x]
    for _ in range(3):
        hops.append(0.8 * scipy_hop(case, hops[-1], op) + 0.2 * x)
    aggregate = case.graph.aggregate
    np.testing.assert_allclose(aggregate(x, op), scipy_hop(case, x, op), atol=1e-12)
    np.testing.assert_allclose(aggregate(x.astype("f4"), op), scipy_hop(case, x, op), atol=2e-5)
    np.testing.assert_allclose(aggregate(x, op, hops=3, teleport=0.2), hops[3], atol=1e-10)
    kept = aggregate(x, op, hops=3, teleport=0.2, keep_hops=True)
    np.testing.assert_allclose(kept, np.hstack(hops), atol=1e-10)


@pytest.mark.parametrize("dtype", ["<f2", "<f4", "<f8", ">f4"])
@pytest.mark.parametrize("order", "CF")
def test_files_of_any_float_and_order_are_read(shard, monkeypatch, tmp_path, dtype, order):
    case = make_case(shard, monkeypatch, "small chunks")
    x = np.random.default_rng(1).normal(size=(VERTICES, 21)).astype(dtype, order=order)
    x[:5, 0] = [np.inf, np.nan, 6e-8, -3e-5, 65504]
    np.save(tmp_path / "x.npy", x)
    same = case.graph.aggregate(tmp_path / "x.npy", hops=0, out=tmp_path / "same.npy")
    assert same.dtype == (np.float64 if dtype == "<f8" else np.float32)
    np.testing.assert_array_equal(same, x)
    np.testing.assert_array_equal(wt.on_disk(case.graph, tmp_path / "x.npy")[:], same)
    found = case.graph.aggregate(tmp_path / "x.npy", "max", out=tmp_path / "y.npy")
    np.testing.assert_array_equal(found, scipy_hop(case, x.astype(float), "max"))


@pytest.mark.parametrize("op", OPS)
@pytest.mark.parametrize("mode", MODES)
def test_the_operator_has_the_gradient_of_a_scatter(shard, monkeypatch, op, mode):
    case = make_case(shard, monkeypatch, mode, weighted=True)

    def reference(x):
        (sources, targets), weights = case.edge_index, case.weight
        if op == "gcn":
            (sources, targets), weights = gcn_norm(case.edge_index, weights, VERTICES)
        if op == "mean":
            weights = weights / torch.bincount(targets, weights)[targets]
        messages = weights[:, None] * x[sources]
        how = "a" + op if op in ("max", "min") else "sum"
        index = targets[:, None].expand_as(messages)
        return torch.zeros_like(x).scatter_reduce(0, index, messages, how, include_self=False)

    assert_same(case, lambda x: wt.aggregate(case.graph, x, op), reference, columns=20)


def test_rows_that_tie_for_a_maximum_share_its_gradient(shard):
    graph = shard([(0, 3), (1, 3), (2, 3)])
    x = torch.tensor([5.0, 5, 1, 9], dtype=torch.float16, requires_grad=True)
    found = wt.aggregate(graph, x, "max")
    found.sum().backward()
    assert (found.tolist(), x.grad.tolist()) == ([0, 0, 0, 5], [0.5, 0.5, 0, 0])


def test_features_that_do_not_fit_the_graph_are_refused(shard, tmp_path):
    graph = shard([(0, 1), (1, 2)])
    with pytest.raises(windrow.InputError, match="3 vertices"):
        graph.aggregate(np.ones((4, 2)))
    with pytest.raises(windrow.InputError, match="int64"):
        graph.aggregate(np.ones((3, 2), np.int64))
    with pytest.raises(windrow.InputError, match="3 vertices"):
        wt.aggregate(graph, torch.ones(2, 3))
    np.save(tmp_path / "x.npy", np.ones((2, 3)))
    with pytest.raises(windrow.InputError, match="transpose"):
        wt.on_disk(graph, tmp_path / "x.npy")
    with pytest.raises(windrow.UsageError, match="destroy"):
        graph.aggregate(tmp_path / "x.npy", out=tmp_path / "x.npy")


def test_sums_stay_accurate_at_a_hub(shard, tmp_path):
    leaves = 1_000_000
    graph = shard((np.arange(1, leaves + 1), np.zeros(leaves, np.int64)))
    x = np.full((leaves + 1, 3), 0.1, np.float32)
    x[:, 1] = np.random.default_rng(1).random(leaves + 1)
    expected = x[1:].mean(0, np.float64)
    np.testing.assert_allclose(graph.aggregate(x, "mean")[0], expected, rtol=1e-5)

    layer, expected = wt.GAT(3, 3), x.mean(0, np.float64)
    with torch.no_grad():
        layer.lin.weight.copy_(torch.eye(3))
        layer.att_src.zero_()
        np.testing.assert_allclose(layer(graph, torch.tensor(x))[0], expected, rtol=1e-5)
    wt.save_model(layer, tmp_path / "model")
    np.testing.assert_allclose(graph.gnn(tmp_path / "model", x)[0], expected, rtol=1e-5)

    class Sorting(wt.SAGA):  # No kernel sorts, so PyTorch runs it on the edges.
        def apply_edge(self, edge):
            return (edge.source * edge.target).sort(1)[0]

    values = torch.full((leaves + 1, 2), 0.1, requires_grad=True)
    means = Sorting("mean")(graph, values)
    means[0].sum().backward()
    np.testing.assert_allclose(means[0].detach(), 0.01, rtol=1e-5)
    np.testing.assert_allclose(values.grad[0], 0.1, rtol=1e-5)

    x[5, 2] = np.inf
    assert graph.aggregate(x, "sum")[0, 2] == np.inf
