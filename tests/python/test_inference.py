import inspect
import re
import runpy
import subprocess

import numpy as np
import pytest
import safetensors
import safetensors.torch
import torch
import torch_geometric.nn as pyg
import windrow
import windrow.torch as wt
from gnn_support import VERTICES, make_case
from process_support import COMMAND, ROOT, run
from saved_models import MODELS, POOLING_MODELS
from torch import nn
from torch_geometric import utils

ALL_MODELS = MODELS | POOLING_MODELS


@pytest.mark.parametrize("mode", ["in memory", "small chunks"])
@pytest.mark.parametrize("name", ALL_MODELS)
def test_inference_matches_a_pyg_model(shard, monkeypatch, tmp_path, name, mode):
    torch.manual_seed(0)
    case = make_case(shard, monkeypatch, mode, weighted=True)
    model, x = ALL_MODELS[name](), torch.randn(VERTICES, 7)
    for parameter in model.parameters():
        nn.init.normal_(parameter, std=0.6)
    takes_weights = "edge_weight" in inspect.signature(model.forward).parameters
    weights = [case.weight.float()] if takes_weights else []
    model(x, case.edge_index, *weights)  # Batch normalization learns its statistics.
    wt.save_model(model, tmp_path / "model")
    assert model.training
    expected = model.eval()(x, case.edge_index, *weights).detach()
    found = case.graph.gnn(tmp_path / "model", x)
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5 * expected.abs().max().item())


class Stack(nn.ModuleList):
    def forward(self, graph, x):
        for layer in self:
            x = layer(graph, x).tanh()
        return x


def test_inference_matches_a_model_of_windrows_layers(shard, monkeypatch, tmp_path):
    case = make_case(shard, monkeypatch, "small chunks", undirected=True)
    layers = [wt.GCN(3, 6), wt.SAGE(6, 4, "pool"), wt.GIN(nn.Linear(4, 5), 0.1), wt.GAT(5, 3, 2)]
    model, x = Stack([*layers, wt.SAGE(6, 2)]), torch.randn(VERTICES, 3)
    wt.save_model(model, tmp_path / "model")
    expected = model(case.graph, x).detach()
    np.testing.assert_allclose(case.graph.gnn(tmp_path / "model", x), expected, atol=1e-5)


class Residual(Stack):
    def forward(self, graph, x):
        for layer in self:
            x = x + layer(graph, x).tanh()
        return x


def papers_model():
    """NGra's models, and those that tell edges apart by type."""
    layers = [wt.CommNet(4, 4), wt.GatedGCN(4, 4), wt.MaxPoolGCN(4, 4), wt.GGNN(4), wt.GGNN(4, 3)]
    return Residual([*layers, wt.RGCN(4, 4, 3), wt.RGCN(4, 4, 5, 2, aggr="sum"), wt.SAGA("max")])


@pytest.mark.parametrize("mode", ["in memory", "small chunks"])
def test_all_of_windrows_layers_are_saved(shard, monkeypatch, tmp_path, mode):
    torch.manual_seed(0)
    case = make_case(shard, monkeypatch, mode, weighted=True, types=3)
    model, x = papers_model(), torch.randn(VERTICES, 4)
    wt.save_model(model, tmp_path / "model")
    expected = model(case.graph, x).detach()
    np.testing.assert_allclose(case.graph.gnn(tmp_path / "model", x), expected, atol=1e-4)
    with pytest.raises(windrow.InputError, match="knows 3 edge types and the graph has 4"):
        make_case(shard, monkeypatch, mode, types=4).graph.gnn(tmp_path / "model", x)


class Normed(nn.ModuleList):
    def forward(self, graph, x):
        return self[1](self[0](graph, x))


def test_ranks_run_branches_norms_and_edge_types(shard, monkeypatch, tmp_path):
    torch.manual_seed(0)
    case = make_case(shard, monkeypatch, "small chunks", weighted=True, types=3)
    wt.save_model(Normed([papers_model(), pyg.GraphNorm(4)]), tmp_path / "model")
    np.save(tmp_path / "x.npy", x := torch.randn(VERTICES, 4))
    run(f"partition {case.graph.path} --parts 3 -o parts", tmp_path)
    run("run gnn parts --local 3 --model model --features x.npy -o y.npy", tmp_path)
    expected = case.graph.gnn(tmp_path / "model", x)
    np.testing.assert_allclose(np.load(tmp_path / "y.npy"), expected, atol=1e-4)


def test_pygs_rgcn_gets_the_types_of_the_store(shard, monkeypatch, tmp_path):
    case = make_case(shard, monkeypatch, "in memory", undirected=True, types=3)
    model, x = pyg.RGCNConv(5, 2, 3, num_bases=2), torch.randn(VERTICES, 5)
    wt.save_model(model, tmp_path / "model")
    expected = model(x, case.edge_index, case.types).detach()
    np.testing.assert_allclose(case.graph.gnn(tmp_path / "model", x), expected, atol=1e-5)


def test_only_a_model_that_needs_the_second_version_has_it(tmp_path):
    for name, version in [("GCN", "1"), ("mixed", "1"), ("skip connections", "2")]:
        wt.save_model(MODELS[name](), tmp_path / "model")
        with safetensors.safe_open(tmp_path / "model", "pt") as file:
            assert file.metadata()["windrow.version"] == version


class Odd(nn.Module):
    def __init__(self, after):
        super().__init__()
        self.layer, self.after = pyg.SAGEConv(4, 4), after

    def forward(self, x, edge_index):
        return self.after(self.layer(x, edge_index))


class Differences(wt.SAGA):
    def apply_edge(self, edge):
        return edge.source - edge.target


def through_a_view(x):
    x[:, :2].relu_()
    return x


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: pyg.GCN(4, 4, 2, improved=True), "improved=True"),
        (lambda: pyg.EdgeCNN(4, 4, 2), "EdgeConv"),
        (lambda: pyg.SAGEConv(-1, 4), "not known yet"),
        (lambda: Odd(lambda x: x.cumsum(0)), "cumsum"),
        (lambda: Odd(lambda x: x / len(x)), "would not give this model's results"),
        (lambda: Odd(through_a_view), "would not give this model's results"),
        (lambda: Odd(lambda x: (x, x)), "a row for each vertex"),
        (lambda: Stack([wt.GCN(4, 4), Differences()]), "messages use edge.target"),
    ],
)
def test_a_model_that_would_be_run_wrongly_is_not_saved(tmp_path, model, message):
    with pytest.raises(windrow.UsageError, match=message):
        wt.save_model(model(), tmp_path / "model")
    assert not list(tmp_path.iterdir())


class Wrapped(nn.Module):
    def __init__(self, arguments):
        super().__init__()
        self.layer = pyg.GCNConv(4, 4)
        self.arguments = arguments

    def forward(self, x, edge_index):
        return self.layer(x, *self.arguments(edge_index))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda edges: [utils.to_undirected(edges)], "to_undirected"),
        (lambda edges: [edges.flip(0)], "flip"),
        (lambda edges: utils.add_self_loops(edges)[:1], "add_self_loops"),
        (lambda edges: utils.remove_self_loops(edges)[:1], "removal"),
        (lambda edges: [edges, 1 / (1 + edges[0])], "computed weights"),
    ],
)
def test_a_model_that_changes_the_edges_is_not_saved(tmp_path, arguments, message):
    with pytest.raises(windrow.UsageError, match=message):
        wt.save_model(Wrapped(arguments), tmp_path / "model")


def test_a_gcn_that_had_no_weights_warns_on_a_weighted_graph(shard, tmp_path, recwarn):
    graph, path, x = shard([(0, 1, 5.0)]), tmp_path / "model", np.ones((2, 4))
    wt.save_model(pyg.GCN(4, 4, 1), path)
    graph.gnn(path, x)
    wt.save_model(Wrapped(lambda edges: [edges]), path)
    windrow.open(graph.path, weighted=False).gnn(path, x)
    assert not [caught for caught in recwarn if "no weights" in str(caught.message)]
    with pytest.warns(UserWarning, match="weighted=False"):
        graph.gnn(path, x)
    with pytest.warns(UserWarning, match="weighted=False"):
        windrow.stream(graph.path, model=path, features=x)


def test_a_damaged_or_foreign_model_file_is_refused(shard, tmp_path):
    graph, path, x = shard([(0, 1), (1, 2)]), tmp_path / "model", np.ones((3, 4))
    wt.save_model(pyg.GAT(4, 6, 2, heads=2), path)
    whole, tensors = path.read_bytes(), safetensors.torch.load_file(path)
    with safetensors.safe_open(path, "pt") as file:
        settings = file.metadata()
    with pytest.raises(windrow.InputError, match="takes 4 columns"):
        graph.gnn(path, x[:, :3])
    save = safetensors.torch.save
    for content, message in [
        (whole[:-1], "cut short"),
        (whole[:40], "cut short"),
        (save(tensors), "save_model"),
        (save(tensors, {**settings, "windrow.version": "3"}), "upgrade"),
        (
            save(tensors, {**settings, "1.from": "2"}),
            "1.from should be a list of values from 0 to 1",
        ),
        (save(tensors, {**settings, "1.kind": "add", "1.from": "0,1"}), "of one width"),
        (save(tensors, {**settings, "0.heads": "4"}), "0.heads should be a divisor"),
        (save({**tensors, "2.weight": torch.ones(6, 5)}, settings), "2.weight should be"),
        (save({**tensors, "0.bias": torch.ones(6).half()}, settings), "F16"),
    ]:
        path.write_bytes(content)
        with pytest.raises(windrow.InputError, match=message):
            graph.gnn(path, x)


def test_a_gcn_learns_cora_and_the_command_repeats_its_predictions(examples, shard, data, tmp_path):
    example = runpy.run_path(str(examples / "full_graph_gcn.py"))
    cora = example["load"](data / "cora")
    graph = shard(data / "cora" / "edges.txt", undirected=True)
    models = [example["train"](graph, cora, seed) for seed in range(5)]
    accuracies = [example["accuracy"](model(graph, cora.x), cora, "test") for model in models]
    print("Cora:", accuracies)
    assert np.mean(accuracies) >= 0.805

    wt.save_model(models[0], tmp_path / "model")
    np.save(tmp_path / "x.npy", cora.x)
    options = ["--model", "model", "--features", "x.npy", "-o", "y.npy", "--memory", "64M"]
    subprocess.run([COMMAND, "run", "gnn", graph.path, *options], cwd=tmp_path, check=True)
    found, expected = np.load(tmp_path / "y.npy"), models[0](graph, cora.x).detach().numpy()
    np.testing.assert_allclose(found, expected, atol=1e-4)
    np.testing.assert_array_equal(found.argmax(1), expected.argmax(1))


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "gnn.md").read_text()
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["loss"] < 0.3
