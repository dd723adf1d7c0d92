"""Full-graph training under torchrun, beside one process."""

import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rank_training
import torch
import windrow
import windrow.torch as wt
from process_support import ROOT, free_peers, run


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
    graph = shard(edges, undirected=undirected, vertices=300)
    np.save(tmp_path / "x.npy", x := random.normal(size=(300, rank_training.WIDTH)))
    run(f"partition {graph.path} --parts {ranks} -o parts", tmp_path)
    torchrun(ranks, tmp_path, rank_training.__file__, "parts")

    saved = [torch.load(tmp_path / f"rank-{rank}.pt") for rank in range(ranks)]
    assert len(saved[0][0]) > len(rank_training.LAYERS)
    for case in saved[0][0]:
        model = rank_training.Model(case.split()[0])
        expected = model(graph, torch.tensor(x))
        loss = rank_training.losses(expected, torch.arange(300)).mean()
        loss.backward()
        assert sorted(torch.cat([found[case][0] for found, _ in saved])) == list(range(300))
        for rows, scores, own_loss, gradients in (found[case] for found, _ in saved):
            torch.testing.assert_close(scores, expected[rows], msg=case)
            assert own_loss == pytest.approx(loss.item())
            torch.testing.assert_close(gradients, [p.grad for p in model.parameters()], msg=case)
    causes = ["program or query needs the whole", "not fused", *["at different layers"] * 2]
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
