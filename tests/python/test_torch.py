import re
import runpy
import sys

import networkx as nx
import numpy as np
import pytest
import surface_support as surface
import torch
import windrow
from process_support import ROOT
from torch_geometric.nn import SAGEConv
from windrow.torch import NeighborLoader, ShaDowLoader


def numbered(graph):
    return nx.convert_node_labels_to_integers(graph.to_directed(), ordering="sorted")


def test_whole_neighbourhoods_give_the_output_of_the_whole_graph(pair):
    theirs, ours = pair
    x = torch.randn(64, 5)
    first, second = SAGEConv(5, 4), SAGEConv(4, 3)

    def model(x, edge_index):
        return second(first(x, edge_index).relu(), edge_index)

    expected = model(x, torch.tensor(list(numbered(theirs).edges)).T)
    seen = []
    for batch in NeighborLoader(ours, [-1, -1], x=x, y=np.arange(64), batch_size=10, shuffle=True):
        roots = batch.n_id[: batch.batch_size]
        assert torch.allclose(
            model(batch.x, batch.edge_index)[: batch.batch_size], expected[roots], atol=1e-5
        )
        assert torch.equal(batch.y, batch.n_id)
        seen += roots.tolist()
    assert sorted(seen) == list(range(64))


def test_samples_follow_the_seed_of_torch_and_keep_the_fanout(pair):
    loader = NeighborLoader(pair[1], [2, 1], input_nodes=np.arange(64) < 20, batch_size=20)

    def sample(seed):
        torch.manual_seed(seed)
        batch = next(iter(loader))
        assert torch.bincount(batch.edge_index[1]).max() == 2
        return batch.n_id[batch.edge_index].tolist()

    assert sample(1) == sample(1) != sample(2)
    with pytest.raises(windrow.InputError, match="x has 3 rows and the graph 64"):
        NeighborLoader(pair[1], [2], x=torch.ones(3))


def test_a_shadow_batch_holds_the_subgraph_of_each_root(pair):
    theirs, ours = pair
    theirs = numbered(theirs)
    batch = next(
        iter(
            ShaDowLoader(
                ours, 6, input_nodes=[63, 4, 9], y=torch.arange(64), epsilon=1e-10, batch_size=3
            )
        )
    )
    assert batch.n_id[batch.root_n_id].tolist() == batch.y.tolist() == [63, 4, 9]
    for i, root in enumerate([63, 4, 9]):
        members = batch.n_id[batch.batch == i].tolist()
        scores = nx.pagerank(theirs, 0.85, {root: 1}, tol=1e-12, max_iter=999)
        best = sorted((score for score in scores.values() if score > 1e-9), reverse=True)[:6]
        assert sorted(map(scores.get, members), reverse=True)[:6] == pytest.approx(best, abs=1e-7)
        edges = batch.n_id[batch.edge_index[:, batch.batch[batch.edge_index[0]] == i]]
        assert sorted(map(tuple, edges.T.tolist())) == sorted(theirs.subgraph(members).edges)


@pytest.mark.parametrize("context", ["fork", "spawn"])
def test_workers_give_the_batches_of_the_main_process(shard, tmp_path, context):
    graph = shard(nx.karate_club_graph().edges)
    np.save(tmp_path / "x.npy", np.arange(68.0).reshape(34, 2))
    options = {"x": windrow.FeatureStore(tmp_path / "x.npy"), "batch_size": 8}
    expected = list(ShaDowLoader(graph, 5, **options))
    found = list(
        ShaDowLoader(
            graph,
            5,
            num_workers=1 if context == "spawn" else 2,
            multiprocessing_context=context,
            timeout=200,
            **options,
        )
    )
    assert len(found) == 5
    for ours, theirs in zip(found, expected, strict=True):
        assert torch.equal(ours.edge_index, theirs.edge_index)
        assert torch.equal(ours.x[:, 0], 2.0 * theirs.n_id)


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs" / "python.md").read_text()
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert "0.333333" in capsys.readouterr().out


def test_the_names_and_keywords_of_the_release_are_still_there():
    released = surface.released()["windrow.torch"]
    assert surface.losses(released, surface.python_names(windrow.torch)) == []


def example_accuracy(folder, monkeypatch, capsys, *arguments):
    example = str(folder / "shadow_sage.py")
    monkeypatch.setattr(sys, "argv", [example, *map(str, arguments)])
    runpy.run_path(example, run_name="__main__")
    return float(capsys.readouterr().out.split()[-1])


def test_the_example_learns_a_generated_graph(examples, monkeypatch, capsys):
    # The features alone give about 0.5.
    assert example_accuracy(examples, monkeypatch, capsys, "--epochs", 4) > 0.75


def test_the_example_learns_cora(monkeypatch, capsys, data):
    arguments = (data / "cora", "--epochs", 6)
    assert example_accuracy(ROOT / "examples", monkeypatch, capsys, *arguments) > 0.72


def test_input_id_is_the_position_in_the_input_nodes(shard):
    graph = shard([(0, 1), (1, 2), (2, 3)])
    for roots, expected in (([1, 3], [0, 1]), (torch.tensor([False, True, False, True]), [1, 3])):
        loader = NeighborLoader(graph, [1], input_nodes=roots, batch_size=2)
        assert next(iter(loader)).input_id.tolist() == expected


def test_shadow_batches_do_not_depend_on_the_unit_of_the_weights(shard):
    ring = np.arange(40)
    batches = [
        next(iter(ShaDowLoader(shard((ring, (ring + 1) % 40, np.full(40, unit))), 6)))
        for unit in (1.0, 1e9)
    ]
    assert [batch.n_id.tolist() for batch in batches] == [list(range(6))] * 2


def test_pyg_data_keeps_its_isolated_nodes_weights_and_types(shard):
    from torch_geometric.data import Data, HeteroData

    data = Data(edge_index=torch.tensor([[2, 0], [0, 1]]), num_nodes=5)
    data.edge_weight, data.edge_type = torch.tensor([0.5, 2]), torch.tensor([1, 0])
    graph = shard(data, type_column="edge_type")
    assert graph.num_vertices == 5
    assert graph.edges().to_polars().rows() == [(0, 1, 2, "0"), (2, 0, 0.5, "1")]
    with pytest.raises(windrow.UsageError, match="to_homogeneous"):
        shard(HeteroData())
