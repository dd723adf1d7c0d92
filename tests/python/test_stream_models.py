"""The stream beside PyG, and training on it."""

import re

import numpy as np
import pytest
import torch
import windrow
import windrow.torch as wt
from process_support import ROOT
from stream_support import Changing, assert_close
from test_inference import MODELS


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
