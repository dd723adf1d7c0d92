import concurrent.futures
import warnings

import numpy as np
import pytest
import windrow
from process_support import BUILD, Processes, free_peers, outcome, run, wait_for


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture
def servers(shard, processes, tmp_path):
    run(f"partition {shard([(0, 1)]).path} --parts 2 -o parts", tmp_path)
    return processes.serve_parts("parts", 2)


def test_additions_from_many_workers_all_count(servers):
    def work(seed):
        table = windrow.connect(servers).parameters("counts", (3001, 50))
        rows = np.random.default_rng(seed).integers(3001, size=4000)
        table.add(np.ones((len(rows), 50)), rows)
        return np.bincount(rows, minlength=3001)

    with concurrent.futures.ThreadPoolExecutor() as pool:
        expected = sum(pool.map(work, range(3)))
    graph = windrow.connect(servers)
    table = graph.parameters("counts", (3001, 50))
    np.testing.assert_array_equal(table.pull(), np.tile(expected[:, None], 50))
    with pytest.raises(windrow.UsageError, match="exist with other settings"):
        graph.parameters("counts", 5)
    with pytest.raises(windrow.InputError, match="no row -1"):
        table.pull([-1])
    with pytest.raises(windrow.BudgetError, match="--parameter-memory"):
        graph.parameters("huge", (10**9, 100))
    table.drop()
    assert graph.parameters("counts", 5).pull().tolist() == [0] * 5


def test_a_synchronous_step_waits_for_all_workers_and_takes_their_mean(servers):
    def work(gradient):
        table = windrow.connect(servers).parameters("w", 3, learning_rate=1, workers=2)
        seen = []
        for _ in range(5):
            table.step([gradient, gradient], [0, 1])
            seen.append(table.pull().tolist())
        return seen

    with concurrent.futures.ThreadPoolExecutor() as pool:
        assert list(pool.map(work, [1, 3])) == [[[-2 * i, -2 * i, 0] for i in range(1, 6)]] * 2
    with pytest.raises(windrow.NetworkError, match="not all 2 workers"):
        windrow.connect(servers, timeout=1).parameters("lonely", 1, workers=2).step([1])


@pytest.mark.parametrize("columns", [1, 7])
def test_functions_on_the_servers_agree_with_numpy(servers, columns):
    graph = windrow.connect(servers)
    random = np.random.default_rng(2)
    a, b = (
        graph.parameters(name, (rows, columns), scale=1, seed=rows, split="columns")
        for name, rows in (("a", 40), ("b", 9000))
    )
    x, y = a.pull(), b.pull()
    np.testing.assert_array_equal(x, graph.parameters("c", a.shape, scale=1, seed=40).pull())
    rows, others = random.integers(40, size=20_000), random.integers(9000, size=20_000)
    np.testing.assert_allclose(
        a.dot(rows, others, other=b), (x[rows] * y[others]).sum(1), atol=1e-5
    )
    np.testing.assert_allclose(b.sum(others), y[others].sum(0, dtype=float))
    factors = random.random(len(rows)) / 100
    a.axpy(rows, factors, others, other=b)
    np.add.at(x, rows, factors[:, None] * y[others])
    np.testing.assert_allclose(a.pull(), x, atol=1e-4)
    assert a.dot([], []).shape == (0,)


def test_functions_that_cannot_run_are_refused(servers):
    graph = windrow.connect(servers)
    table = graph.parameters("t", (4, 2), scale=1)
    np.testing.assert_allclose(table.sum(), table.pull().sum(0), rtol=1e-6)
    np.testing.assert_allclose(table.dot([1], [3]), [table[[1]][0] @ table[[3]][0]], rtol=1e-6)
    for call, message in [
        (lambda: table.dot([0], [1]), "split by columns"),
        (lambda: table.dot([0], [4]), "no row 4"),
        (lambda: table.dot([0, 1], [0]), "for each of the 2 rows"),
        (lambda: table.dot([0], [0], other=graph.parameters("u", 4)), "same columns"),
        (lambda: table.call("cross", [0]), "choose one of axpy, dot"),
        (lambda: table.call("axpy", [0]), "takes 1 argument"),
        (table.save, "--checkpoint"),
    ]:
        with pytest.raises(windrow.Error, match=message):
            call()


def test_a_users_function_runs_on_the_servers(shard, processes, tmp_path):
    run(f"partition {shard([(0, 1)]).path} --parts 2 -o parts", tmp_path)
    peers = free_peers(2)
    for rank in range(2):
        line = f"parts --rank {rank} --peers {peers} --memory 64M"
        server = processes.start([BUILD / "examples/distance_server", *line.split()])
        assert server.stdout.readline().startswith("listening")
    table = windrow.connect(peers).parameters("points", (2, 3), split="columns")
    table.add([[1, 2, 3], [2, 4, 6]])
    assert table.call("squared_distance", [0, 1], [1, 1]).tolist() == [[14], [0]]


class TwoServers:
    def __init__(self, shard, processes, folder, options=""):
        run(f"partition {shard([(0, 1)]).path} --parts 2 -o parts", folder)
        self.peers = free_peers(2)
        self.line = f"parts --peers {self.peers} --memory 64M {options}"
        self.processes = processes
        self.running = [processes.serve(f"{self.line} --rank {rank}")[0] for rank in range(2)]

    def restart(self, rank, how):
        getattr(self.running[rank], how)()
        outcome(self.running[rank])
        self.running[rank] = self.processes.serve(f"{self.line} --rank {rank}")[0]


@pytest.mark.parametrize("optimizer", ["sgd", "adagrad", "adam"])
def test_training_goes_on_after_restarts_as_if_there_were_none(
    shard, processes, tmp_path, optimizer
):
    both = TwoServers(shard, processes, tmp_path, "--checkpoint saved --checkpoint-every 1e6")
    gradients = np.random.default_rng(4).normal(size=(3, 5, 2))

    def table(name):
        return windrow.connect(both.peers).parameters(name, (5, 2), optimizer=optimizer, scale=1)

    for step in gradients:
        table("steady").step(step)
    expected = table("steady").pull()
    table("steady").drop()
    table("restarted").step(gradients[0])
    both.restart(0, "terminate")
    table("restarted").step(gradients[1])
    table("restarted").save()
    both.restart(1, "kill")
    table("restarted").step(gradients[2])
    np.testing.assert_array_equal(table("restarted").pull(), expected)
    assert not np.array_equal(table("steady").pull(), expected)


def test_steps_that_a_killed_server_had_not_saved_are_not_lost_in_silence(
    shard, processes, tmp_path
):
    both = TwoServers(shard, processes, tmp_path, "--checkpoint saved --checkpoint-every 1e6")
    table = windrow.connect(both.peers).parameters("w", 4)
    table.add([1, 2, 3, 4])
    table.save()
    both.restart(0, "kill")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table = windrow.connect(both.peers).parameters("w", 4)
    table.add([10, 10, 10, 10])
    both.restart(1, "kill")
    with pytest.warns(UserWarning, match="server of part 1 was killed.*may lack the steps"):
        table = windrow.connect(both.peers).parameters("w", 4)
    assert table.pull().tolist() == [11, 2, 13, 4]


def test_a_server_saves_unasked_and_refuses_a_damaged_checkpoint(shard, processes, tmp_path):
    line = f"{shard([(0, 1)]).path} --listen 0 --checkpoint saved --checkpoint-every 0"
    server, address = processes.serve(line)
    windrow.connect(address).parameters("w", 1).add([1234.5])
    saved = tmp_path / "saved/checkpoint.windrow"
    wait_for(lambda: saved.exists() and np.float32(1234.5).tobytes() in saved.read_bytes())
    server.kill()
    outcome(server)
    server, address = processes.serve(line)
    assert windrow.connect(address).parameters("w", 1).pull().tolist() == [1234.5]
    server.kill()
    outcome(server)
    saved.write_bytes(saved.read_bytes()[:-1])
    status, errors = outcome(processes.start(f"serve {line}"))
    assert (status, "it is damaged" in errors) == (1, True)


def test_parameters_of_which_one_server_has_lost_its_share_are_refused(shard, processes, tmp_path):
    both = TwoServers(shard, processes, tmp_path)
    windrow.connect(both.peers).parameters("w", 4).add([1, 2, 3, 4])
    both.restart(1, "kill")
    graph = windrow.connect(both.peers)
    with pytest.raises(windrow.StoreError, match="server of part 1 has lost its share"):
        graph.parameters("w", 4)
    graph.drop_parameters("w")
    assert graph.parameters("w", 4).pull().tolist() == [0, 0, 0, 0]
