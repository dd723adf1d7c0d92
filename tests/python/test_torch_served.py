import sys

import numpy as np
import pytest
import torch
import windrow
from process_support import Processes, free_peers, run
from windrow.torch import NeighborLoader, ShaDowLoader


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Papers mostly cite their own topic, and their features alone say little of it."""
    folder = tmp_path_factory.mktemp("served")
    random = np.random.default_rng(1)
    labels = np.arange(600) % 3
    ends = random.integers(200, size=(2, 5000)) * 3 + random.integers(3, size=5000)
    graph = windrow.shard(ends, folder / "graph", vertices=600)
    np.save(folder / "x.npy", np.eye(3, 8)[labels] + random.normal(size=(600, 8)))
    np.savez(folder / "labels", labels=labels, train=np.arange(129), test=np.arange(600) >= 129)
    run("partition graph --parts 2 --method range --features x.npy -o parts", folder)
    with Processes(folder) as processes:
        yield folder, graph, processes.serve_parts("parts", 2)


@pytest.mark.parametrize(("kind", "size"), [(NeighborLoader, [3, 2]), (ShaDowLoader, 5)])
def test_loaders_give_the_same_batches_from_servers(served, kind, size):
    folder, local, peers = served
    remote = windrow.connect(peers)

    def batches(graph, x):
        torch.manual_seed(1)
        loader = kind(graph, size, input_nodes=range(20), x=x, batch_size=8, num_workers=1)
        return [(batch.x, batch.edge_index) for batch in loader]

    expected = batches(local, np.load(folder / "x.npy"))
    torch.testing.assert_close(batches(remote, remote.features), expected, rtol=0, atol=0)


@pytest.mark.parametrize("optimizer", ["SGD", "Adagrad", "Adam"])
def test_servers_optimize_as_pytorch_does(served, optimizer):
    table = windrow.connect(served[2]).parameters(
        optimizer, (7, 3), optimizer=optimizer.lower(), learning_rate=0.1, scale=1
    )
    theirs = torch.tensor(table.pull())
    assert 0.3 < theirs.std() < 0.9
    reference = getattr(torch.optim, optimizer)([theirs], lr=0.1)
    for _ in range(6):
        theirs.grad = torch.randn(7, 3)
        reference.step()
        table.step(theirs.grad.repeat(2, 1) / 2, np.tile(np.arange(7), 2))
    np.testing.assert_allclose(table.pull(), theirs, atol=1e-5)


def test_the_example_learns_under_torchrun(examples, served, monkeypatch):
    folder, _, peers = served
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    host, port = free_peers(1).split(":")
    launcher = f"-m torch.distributed.run --nproc-per-node 2 --master-addr {host}"
    launcher += f" --master-port {port}"
    example = [examples / "distributed_sage.py", peers, "labels.npz", "--epochs", "5"]
    printed = run([sys.executable, *launcher.split(), *example], folder)
    assert float(printed.split()[-1]) > 0.85  # The features alone give about 0.63.
