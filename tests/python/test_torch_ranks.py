"""Full-graph training under torchrun, beside one process."""

import os
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rank_stream
import rank_training
import torch
import windrow
import windrow.torch as wt
from process_support import ROOT, free_peers, run
from stream_support import Changing, assert_close


def torchrun(ranks, folder, *words):
    host, port = free_peers(1).split(":")
    launch = ["-m", "torch.distributed.run", "--master-addr", host, "--master-port", port]
    done = subprocess.run(
        [sys.executable, *launch, "--nproc-per-node", str(ranks), *words],
        cwd=folder,
        env=os.environ | {"GLOO_SOCKET_IFNAME": "lo", "OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(("ranks", "undirected"), [(3, False), (2, True)])
def test_gradients_equal_those_of_one_machine(shard, tmp_path, monkeypatch, ranks, undirected):
    monkeypatch.setattr("windrow._shard._WIDEST_INTERVAL", 32)
    random = np.random.default_rng(ranks)
    edges = pd.DataFrame(random.integers(290, size=(1500, 2)), columns=["source", "target"])
    edges["weight"] = random.random(len(edges)) + 0.5
    edges["type"] = random.integers(rank_training.TYPES, size=len(edges)).astype(str)
    graph = shard(edges, type_column="type", undirected=undirected, vertices=300)
    np.save(tmp_path / "x.npy", x := random.normal(size=(300, rank_training.WIDTH)))
    run(f"partition {graph.path} --parts {ranks} -o parts", tmp_path)
    # It has fewer vertices than there are ranks, so a part is empty.
    tiny_edges = "".join(f"0 {ranks - 2} {type_} 0.5\n" for type_ in range(rank_training.TYPES))
    (tmp_path / "tiny.txt").write_text("source target type weight\n" + tiny_edges)
    np.save(tmp_path / "tiny.npy", x[: ranks - 1])
    tiny = shard(tmp_path / "tiny.txt", type_column="type")
    run(f"shard tiny.txt --type-column type --local {ranks} -o tiny-parts", tmp_path)
    torchrun(ranks, tmp_path, rank_training.__file__, "parts", "tiny-parts")

    saved = [torch.load(tmp_path / f"rank-{rank}.pt") for rank in range(ranks)]
    assert len(saved[0][0]) > len(rank_training.LAYERS)
    for case in saved[0][0]:
        model = rank_training.Model(case.split()[0])
        whole = tiny if case.endswith("tiny") else graph
        all_rows = torch.arange(whole.num_vertices)
        expected = model(whole, torch.tensor(x)[all_rows])
        loss = rank_training.losses(expected, all_rows).mean()
        loss.backward()
        assert sorted(torch.cat([found[case][0] for found, _ in saved])) == all_rows.tolist()
        for rows, scores, own_loss, gradients in (found[case] for found, _ in saved):
            torch.testing.assert_close(scores, expected[rows], msg=case)
            assert own_loss == pytest.approx(loss.item())
            torch.testing.assert_close(gradients, [p.grad for p in model.parameters()], msg=case)
    causes = ["program or query needs the whole", *["at different layers"] * 2]
    for _, errors in saved:
        assert all(cause in error for cause, error in zip(causes, errors, strict=True)), errors


def test_one_process_cannot_train_on_one_of_two_parts(shard, tmp_path):
    run(f"partition {shard([(0, 1), (1, 2), (2, 3)]).path} --parts 2 -o parts", tmp_path)
    with pytest.raises(windrow.UsageError, match="part 0 of 2, and this is rank 0 of 1"):
        wt.open_part(tmp_path / "parts")


def test_the_example_of_the_manual_learns(tmp_path):
    windrow.shard([(i, (i + 2) % 100) for i in range(100)], tmp_path / "rings")
    np.save(tmp_path / "y.npy", labels := np.arange(100) % 2)
    noise = np.random.default_rng(0).normal(size=(100, 8))
    np.save(tmp_path / "x.npy", (noise + labels[:, None]).astype(np.float32))
    run("partition rings --parts 2 -o parts", tmp_path)
    (code,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs/gnn.md").read_text(), re.DOTALL)
    (tmp_path / "train.py").write_text(code)
    torchrun(2, tmp_path, "train.py")
    scores = windrow.open(tmp_path / "rings").gnn(
        tmp_path / "model.safetensors", tmp_path / "x.npy"
    )
    assert np.mean(scores.argmax(1) == labels) > 0.9


@pytest.mark.parametrize(
    ("ranks", "largest_state", "kind"),
    [
        (3, 2**40, {"weighted": True, "repeats": "sum"}),
        (2, 40_000, {"text": True, "undirected": True, "repeats": "keep"}),
    ],
)
def test_the_ranks_of_a_stream_train_on_its_graph(tmp_path, ranks, largest_state, kind):
    changing = Changing(8, size=200, **kind)
    changing.shard(tmp_path / "graph")
    np.save(tmp_path / "x.npy", changing.x)
    model, lines, moments = rank_stream.model_for(1), [], []
    for batch in range(2):
        lines += changing.events(300)
        lines += [f"@ {vertex} {batch + 1}\n" for vertex in changing.ids[-3:]]
        graph = changing.shard(tmp_path / f"moment-{batch}")
        moments.append((changing.x, model(graph, torch.tensor(changing.x)).detach()))
    (tmp_path / "events").write_text("".join(lines + changing.events(300)))
    torchrun(ranks, tmp_path, rank_stream.__file__, str(largest_state))

    saved = [pickle.loads((tmp_path / f"rank-{rank}").read_bytes()) for rank in range(ranks)]
    for batch, (x, expected) in enumerate(moments):
        parts = [seen[batch] for seen, _, _ in saved]
        rows, features, labels, scores = map(np.concatenate, zip(*parts, strict=True))
        assert max(len(part[0]) for part in parts) < 0.9 * len(x)
        assert rows.tolist() == list(range(len(x)))
        assert np.array_equal(features, x)
        assert labels[-3:].tolist() == [batch + 1] * 3
        assert_close(scores, expected)
    last = changing.shard(tmp_path / "last-graph")
    assert_close(saved[0][1], model(last, torch.tensor(changing.x)).detach())
    assert "only rank 0" in saved[1][1]
    assert all("different calls" in mismatch for _, _, mismatch in saved)


def test_the_stream_of_the_manual_learns(tmp_path):
    windrow.shard([(i, (i + 2) % 100) for i in range(100)], tmp_path / "rings")
    labels = np.arange(100) % 2
    noise = np.random.default_rng(0).normal(size=(100, 8))
    np.save(tmp_path / "x.npy", (noise + labels[:, None]).astype(np.float32))
    (tmp_path / "events.txt").write_text("".join(f"@ {v} {v % 2}\n" for v in range(60)))
    (code,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs/updates.md").read_text(), re.DOTALL)
    (tmp_path / "train.py").write_text(code)
    torchrun(2, tmp_path, "train.py")
    assert np.mean(np.load(tmp_path / "embeddings.npy").argmax(1) == labels) > 0.9
