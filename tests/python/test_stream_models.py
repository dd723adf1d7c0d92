"""The stream beside PyG, and training on it."""

import re

import numpy as np
import pandas as pd
import pytest
import torch
import windrow
import windrow.torch as wt
from process_support import ROOT, run
from saved_models import MODELS, POOLING_MODELS
from stream_support import Changing, assert_close
from test_inference import papers_model


def in_pyg(model, changing):
    ends = np.searchsorted(changing.ids, changing.table().to_numpy().T)
    return model.eval()(torch.tensor(changing.x), torch.tensor(ends)).detach()


@pytest.mark.parametrize("name", MODELS)
def test_a_stream_matches_a_pyg_model(tmp_path, name):
    torch.manual_seed(0)
    changing, model = Changing(4, columns=7), MODELS[name]()
    stream = windrow.stream(changing.shard(tmp_path / "graph").path, model, changing.x)
    stream.feed(changing.events(500))
    assert_close(stream.embeddings(), in_pyg(model, changing))


def test_a_model_that_looks_at_all_vertices_is_refused(shard):
    with pytest.raises(windrow.InputError, match="normalises over all vertices"):
        windrow.stream(shard([(0, 1)]), POOLING_MODELS["graph_norm"](), np.ones((2, 7)))


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_stream_follows_gates_and_edge_types(shard, tmp_path, ranks):
    torch.manual_seed(0)
    random = np.random.default_rng(3)
    edges = pd.DataFrame(random.integers(30, size=(300, 2)), columns=["source", "target"])
    edges["kind"] = random.choice(["a", "b", "c"], len(edges))
    edges = edges.drop_duplicates()
    first, added, deleted = edges[:150], edges[150:], edges[50:200]
    options = {"vertices": 30, "type_column": "kind"}
    wt.save_model(model := papers_model(), tmp_path / "model")
    np.save(tmp_path / "x.npy", x := torch.randn(30, 4))
    events = [
        f"{sign} {u} {v} {kind}\n"
        for sign, some in zip("+-", (added, deleted), strict=True)
        for u, v, kind in some.to_numpy()
    ]
    (tmp_path / "events").write_text("".join(events))
    line = f"stream {shard(first, **options).path} events --model model --features x.npy -o y.npy"
    run(line + f" --local {ranks}" * (ranks > 1), tmp_path)
    expected = model(shard(edges.drop(deleted.index), **options), x).detach()
    np.testing.assert_allclose(np.load(tmp_path / "y.npy"), expected, atol=1e-4)


def test_the_stream_pauses_at_a_batch_of_labels_and_goes_on_with_the_new_model(tmp_path):
    changing, models = Changing(5, columns=7), [MODELS["GAT"]() for _ in range(3)]
    stream = windrow.stream(changing.shard(tmp_path / "g").path, models[0], changing.x, window=50)
    lines, moments, seen = [], [], []
    for batch in range(2):
        lines += changing.events(40)
        lines += [f"@ {vertex} {batch + 1}" for vertex in changing.ids[:3]]
        moments.append((len(lines), changing.ids, changing.x, len(changing.edges)))

    def train(snapshot):
        offset, ids, x, edges = moments[len(seen)]
        assert (stream.offset, snapshot.graph.ids.tolist(), snapshot.graph.num_edges) == (
            offset,
            ids,
            edges,
        )
        assert np.array_equal(wt.on_disk(snapshot.graph, snapshot.features)[:], x)
        seen.append(snapshot.labels)
        return models[len(seen)]

    stream.feed([*lines, *changing.events(40)], train=train, labels_in_batch=3)
    assert [labels[:3].tolist() for labels in seen] == [[1, 1, 1], [2, 2, 2]]
    assert np.isnan(seen[0][3:]).all()
    assert_close(stream.embeddings(), in_pyg(models[2], changing))


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "updates.md").read_text()
    monkeypatch.chdir(tmp_path)
    torch.manual_seed(0)
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    found = names["live"].embeddings()
    assert np.mean(found.values.argmax(1) == found.ids % 2) > 0.9
