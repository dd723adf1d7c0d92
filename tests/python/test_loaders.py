"""The loaders' options, link prediction, vertex types, and PyG's own loaders."""

import collections
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
import torch_geometric.nn as pyg
import windrow
import windrow.torch as wt
from gnn_support import VERTICES, make_case
from process_support import Processes, run
from torch_geometric.loader import LinkLoader, NodeLoader

KINDS = np.array(["author", "paper", "paper", "venue"] * VERTICES)[:VERTICES]


@pytest.fixture(params=["store", "servers"])
def typed(request, shard, monkeypatch, tmp_path):
    """A weighted graph with three types of edges."""
    torch.manual_seed(0)
    case = make_case(shard, monkeypatch, "small chunks", weighted=True, types=3)
    with Processes(tmp_path) as processes:
        if request.param == "servers":
            run(f"partition {case.graph.path} --parts 2 -o parts", tmp_path)
            case.graph = windrow.connect(processes.serve_parts("parts", 2))
        yield case


def weights_of(case):
    """By source, target and type."""
    keys = map(tuple, torch.cat([case.edge_index, case.types[None]]).T.tolist())
    return dict(zip(keys, case.weight.tolist(), strict=True))


def edges_of(batch):
    return list(
        map(tuple, torch.cat([batch.n_id[batch.edge_index], batch.edge_type[None]]).T.tolist())
    )


@pytest.mark.parametrize("kind", ["neighbors", "shadow"])
def test_a_batch_has_the_weight_and_type_of_each_edge(typed, kind):
    options = {"batch_size": VERTICES, "transform": lambda batch: batch.update({"seen": True})}
    if kind == "neighbors":
        (batch,) = wt.NeighborLoader(typed.graph, [-1], **options)
        expected = list(weights_of(typed))
    else:
        (batch,) = wt.ShaDowLoader(typed.graph, 5, **options)
        groups = [set(batch.n_id[batch.batch == i].tolist()) for i in range(VERTICES)]
        expected = [edge for own in groups for edge in weights_of(typed) if set(edge[:2]) <= own]
    assert batch.seen
    assert sorted(edges_of(batch)) == sorted(expected)
    assert batch.edge_weight.tolist() == pytest.approx(
        list(map(weights_of(typed).get, edges_of(batch)))
    )


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize("by_weight", [False, True])
@pytest.mark.parametrize("fanouts", [[1], {"a": [1], "b": [0]}])
@pytest.mark.parametrize("has_types", [False, True])
def test_edges_are_drawn_with_the_right_chances(shard, replace, by_weight, fanouts, has_types):
    torch.manual_seed(0)
    edges = pd.DataFrame({"source": [1, 2, 3, 4], "target": 0, "weight": [1.0, 3, 0, 4]})
    edges["kind"] = list("aaab")
    if not has_types and isinstance(fanouts, dict):
        with pytest.raises(windrow.UsageError, match=r"edge types \['to'\]"):
            wt.NeighborLoader(shard(edges), fanouts)
        return
    graph = shard(edges, type_column="kind" if has_types else None)
    options = {"by_weight": by_weight, "replace": replace, "disjoint": True, "batch_size": 4000}
    (batch,) = wt.NeighborLoader(graph, fanouts, input_nodes=[0] * 4000, **options)
    chances = (edges.weight if by_weight else 1) * (isinstance(fanouts, list) | (edges.kind == "a"))
    found = batch.n_id[batch.edge_index[0]].bincount(minlength=5)[1:] / 4000
    np.testing.assert_allclose(found, chances / chances.sum(), atol=0.03)


def test_with_replacement_each_vertex_with_in_edges_gets_the_whole_fanout(typed):
    (batch,) = wt.NeighborLoader(typed.graph, [40], replace=True, batch_size=VERTICES)
    has_edges = typed.edge_index[1].bincount(minlength=VERTICES) > 0
    assert torch.equal(batch.edge_index[1].bincount(minlength=VERTICES), 40 * has_edges)
    assert set(edges_of(batch)) <= set(weights_of(typed))
    with pytest.raises(windrow.Error, match="at most 1,000,000"):
        next(iter(wt.NeighborLoader(typed.graph, [2**40], replace=True)))


def test_a_disjoint_batch_has_a_tree_of_its_own_for_each_root(typed):
    roots = [int(typed.edge_index[1].mode().values), 3, 3]
    options = {"input_nodes": roots, "batch_size": 3, "disjoint": True}
    (batch,) = wt.NeighborLoader(typed.graph, [-1, -1], **options)
    assert torch.equal(*batch.batch[batch.edge_index])
    for i, root in enumerate(roots):
        (alone,) = wt.NeighborLoader(typed.graph, [-1, -1], input_nodes=[root])
        assert batch.n_id[batch.batch == i].tolist() == alone.n_id.tolist()
        assert (batch.batch[batch.edge_index[0]] == i).sum() == alone.num_edges


class Sage(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.first, self.second = pyg.SAGEConv((-1, -1), 4), pyg.SAGEConv((-1, -1), 3)

    def forward(self, x, edge_index):
        return self.second(self.first(x, edge_index).relu(), edge_index)


def test_pygs_own_loaders_give_the_outputs_of_the_whole_graph(typed, tmp_path):
    np.save(tmp_path / "x.npy", x := torch.randn(VERTICES, 5))
    model = Sage()
    expected = model(x, typed.edge_index)
    stores = wt.pyg_stores(typed.graph, x=tmp_path / "x.npy", y=torch.arange(VERTICES))
    sampler = wt.Sampler(typed.graph, [-1, -1])
    for batch in NodeLoader(stores, sampler, torch.arange(VERTICES), batch_size=30, num_workers=1):
        roots = batch.y[: batch.batch_size]
        torch.testing.assert_close(model(batch.x, batch.edge_index)[: len(roots)], expected[roots])
    pairs = torch.randint(VERTICES, (2, 9))
    (batch,) = LinkLoader(stores, sampler, (None, pairs), batch_size=9)
    found = model(batch.x, batch.edge_index)[batch.edge_label_index]
    torch.testing.assert_close(found, expected[pairs])


@pytest.mark.parametrize("disjoint", [False, True])
def test_a_link_batch_has_its_pairs_and_as_many_negative_ones_as_asked(typed, disjoint):
    x, model = torch.randn(VERTICES, 5), Sage()
    expected = model(x, typed.edge_index)
    options = {"x": x, "disjoint": disjoint, "batch_size": 100}
    seen, negatives = [], []
    for batch in wt.LinkNeighborLoader(typed.graph, [-1, -1], neg_sampling_ratio=2, **options):
        pairs = batch.n_id[batch.edge_label_index]
        found = model(batch.x, batch.edge_index)[batch.edge_label_index]
        torch.testing.assert_close(found, expected[pairs])
        seen += pairs[:, batch.edge_label == 1].T.tolist()
        negatives += pairs[:, batch.edge_label == 0].flatten().tolist()
    assert sorted(seen) == sorted(typed.edge_index.T.tolist())
    assert (len(negatives), len(set(negatives))) == (4 * len(seen), VERTICES)
    pairs = torch.tensor([[5, 6], [7, 8]])
    options |= {"edge_label_index": pairs, "neg_sampling": {"mode": "triplet", "amount": 3}}
    (batch,) = wt.LinkNeighborLoader(typed.graph, [2], **options)
    assert torch.equal(batch.n_id[torch.stack([batch.src_index, batch.dst_pos_index])], pairs)
    assert batch.dst_neg_index.shape == (2, 3)


def by_type(case):
    """The edges of each relation, between numbers within their types."""
    numbers = pd.Series(KINDS).groupby(KINDS).cumcount().tolist()
    edges = collections.defaultdict(list)
    for source, target, kind in weights_of(case):
        relation = str(KINDS[source]), case.graph.edge_types[kind], str(KINDS[target])
        edges[relation].append([numbers[source], numbers[target]])
    return {relation: torch.tensor(pairs).T for relation, pairs in edges.items()}


@pytest.mark.filterwarnings("ignore:.*contains invalid characters")
def test_a_to_hetero_model_gets_the_outputs_of_the_whole_graph(typed):
    widths = {"author": 2, "paper": 5, "venue": 3}
    x = {name: torch.randn((name == KINDS).sum(), width) for name, width in widths.items()}
    options = {"x": x, "y": np.arange(VERTICES), "vertex_types": KINDS, "batch_size": 20}
    loader = wt.NeighborLoader(typed.graph, [-1, -1], input_nodes="paper", **options)
    edges = by_type(typed)
    assert sorted(loader.metadata()[1]) == sorted(edges)
    model = pyg.to_hetero(Sage(), loader.metadata())
    expected = model(x, edges)
    stores = wt.pyg_stores(typed.graph, x=x, vertex_types=KINDS)
    theirs = NodeLoader(stores, wt.Sampler(stores, [-1, -1]), "paper", batch_size=20)
    for batch in [*theirs, *loader]:
        roots = batch["paper"].n_id[: batch["paper"].batch_size]
        found = model(batch.x_dict, batch.edge_index_dict)["paper"]
        torch.testing.assert_close(found[: len(roots)], expected["paper"][roots])
    assert torch.equal(batch["venue"].y, batch["venue"].row)
    assert batch.num_edges == sum(map(len, batch.edge_weight_dict.values()))

    relation = next(kind for kind in edges if kind[::2] == ("author", "paper"))
    options |= {"edge_label_index": relation, "neg_sampling": "binary", "batch_size": 999}
    (batch,) = wt.LinkNeighborLoader(typed.graph, [-1, -1], **options)
    found, pairs = model(batch.x_dict, batch.edge_index_dict), batch[relation].edge_label_index
    ends = torch.stack([batch["author"].n_id[pairs[0]], batch["paper"].n_id[pairs[1]]])
    torch.testing.assert_close(found["author"][pairs[0]], expected["author"][ends[0]])
    positive = ends[:, batch[relation].edge_label == 1]
    assert sorted(positive.T.tolist()) == sorted(edges[relation].T.tolist())


def test_with_vertex_types_the_fanout_is_for_each_type_of_edge(typed):
    options = {"input_nodes": "author", "vertex_types": KINDS, "batch_size": VERTICES}
    (batch,) = wt.NeighborLoader(typed.graph, [1], **options)
    found = [
        (kind, target)
        for (_, kind, _), edges in batch.edge_index_dict.items()
        for target in batch["author"].row[edges[1]].tolist()
    ]
    expected = {(str(kind), v) for _, v, kind in weights_of(typed) if KINDS[v] == "author"}
    assert sorted(found) == sorted(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vertex_types": ["a"]}, "a type for each"),
        ({"vertex_types": list("aab")}, "must be one of"),
        ({"vertex_types": list("aab"), "input_nodes": ("b", [1])}, "count from 0 to 0"),
        ({"vertex_types": list("aab"), "x": {"a": np.ones(3)}}, "x has 3 rows and the type 2"),
        ({"x": {"a": np.ones(3)}}, "vertex_types does not have"),
        ({"input_nodes": [7]}, "7"),
    ],
)
def test_mistakes_show_when_the_loader_is_made(shard, options, message):
    with pytest.raises(windrow.Error, match=message):
        wt.NeighborLoader(shard([(0, 1), (1, 2)]), [2], **options)


def test_a_missing_package_is_named_on_import():
    code = "import sys; sys.modules['safetensors'] = None; import windrow.torch"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "safetensors is missing, so save_model will fail" in done.stderr
