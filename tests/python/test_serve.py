import contextlib
import dataclasses
import json
import multiprocessing
import os
import pickle
import re
import signal
import socket
import struct
import threading

import numpy as np
import pytest
import windrow
from process_support import ROOT, Processes, frame_header, free_peers, outcome, run, wait_for

HELLO = frame_header(0, 0, 4, 0)


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture
def star(shard, processes):
    """A server whose vertex 0 has a reply of several frames."""
    graph = shard(np.stack([np.zeros(100_000, int), np.arange(100_000)]))
    return processes.serve(f"{graph.path} --listen 0 --memory 64M --stats stats")


def arrays_of(result):
    if not dataclasses.is_dataclass(result):
        return result
    return [arrays_of(getattr(result, field.name)) for field in dataclasses.fields(result)]


def pop_and_push(graph, source, **options):
    query = graph.forward_push(source, **options)
    while len(active := query.pop()):
        query.push(graph.neighbors(active))
    return [query.scores().ids, query.scores().values, query.residuals().values]


def request(service, body):
    return frame_header(6, service, 0, len(body)) + body


def dial(address):
    return socket.create_connection(("127.0.0.1", int(address.split(":")[1])), timeout=30)


@pytest.mark.parametrize("parts", [0, 3])
def test_servers_answer_as_the_store_does(pair, processes, tmp_path, parts):
    _, local = pair
    features = np.arange(local.num_vertices * 6, dtype=np.float16).reshape(-1, 2, 3)
    np.save(tmp_path / "x.npy", features)
    (tmp_path / "secret").write_text("correct horse battery staple")
    if parts:
        run(f"partition {local.path} --parts {parts} --features x.npy -o parts", tmp_path)
        peers = processes.serve_parts("parts", parts, "--secret-file secret")
    else:
        _, peers = processes.serve(f"{local.path} --listen 0 --features x.npy --secret-file secret")
    remote = windrow.connect(peers, secret_file=tmp_path / "secret")
    some = local.ids[[40, 3, 63, 3, 17, 0, 25]]
    for ask in [
        lambda g: [g.ids, g.num_edges, g.directed, g.weighted, g.rows_of(some)],
        lambda g: g.degrees(direction="in"),
        lambda g: g.neighbors(some),
        lambda g: g.neighbors(some, direction="in"),
        lambda g: g.neighbors([]),
        lambda g: g.sample_neighbors(some, 2, seed=5),
        lambda g: g.sample_neighbors(some, 2, direction="in", by_weight=False),
        lambda g: g.random_walks(some, 7, walks=3, q=0.5),
        lambda g: g.ppr(top=4, epsilon=1e-4),
        lambda g: g.ppr(some, epsilon=1e-8, alpha=0.5),
        lambda g: g.ppr_from_seeds({some[0]: 1, some[1]: 3}),
        lambda g: pop_and_push(g, some[0], epsilon=1e-3),
        lambda g: pop_and_push(g, some[1]),
        lambda g: g.subgraph(g.ids[::2]),
        lambda g: g.shadow(some, top=6, epsilon=1e-4),
    ]:
        np.testing.assert_equal(arrays_of(ask(remote)), arrays_of(ask(local)))
    rows = [[5, 63], [0, 5]]
    np.testing.assert_array_equal(remote.features[rows], features[rows], strict=True)
    with pytest.raises(windrow.InputError, match="no vertex 64"):
        remote.features[[64]]
    with pytest.raises(windrow.UsageError, match="windrow run"):
        remote.pagerank()


def test_a_connection_survives_pickling_and_forking(star):
    graph = windrow.connect(star[1])
    assert len(pickle.loads(pickle.dumps(graph)).neighbors([0]).targets) == 100_000
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(len(graph.sample_neighbors([0], 7).targets))
    )
    child.start()
    child.join(60)
    assert child.exitcode == 7
    assert len(graph.neighbors([0, 1, 0]).targets) == 200_000


def test_wrong_secrets_lists_and_addresses_are_refused(pair, processes, tmp_path):
    (tmp_path / "secret").write_text("correct horse battery staple")
    (tmp_path / "wrong").write_text("incorrect horse battery staple")
    (tmp_path / "short").write_text("horse")
    run(f"partition {pair[1].path} --parts 2 -o parts", tmp_path)
    peers = processes.serve_parts("parts", 2, "--secret-file secret").split(",")
    for addresses, secret, message in [
        (peers, "wrong", "does not share this secret"),
        (peers, None, "secret"),
        (peers, "short", "16 to 4,096"),
        (peers[::-1], "secret", "serves part 1 of 2"),
        (peers[:1], "secret", "list every part"),
        (free_peers(1), "secret", "check that `windrow serve` runs"),
    ]:
        with pytest.raises(windrow.Error, match=message):
            windrow.connect(addresses, secret_file=secret and tmp_path / secret)
    status, errors = outcome(processes.start(f"serve {pair[1].path} --listen 0.0.0.0:0"))
    assert status == 2
    assert "needs a secret" in errors


def test_a_secret_hides_the_traffic(shard, processes, tmp_path):
    graph = shard([("a name to hide", "b")])
    (tmp_path / "secret").write_text("correct horse battery staple")

    def overheard(options, secret_file):
        _, address = processes.serve(f"{graph.path} --listen 0 {options}")
        heard = []

        def relay(source, sink):
            with contextlib.suppress(OSError):
                while piece := source.recv(1 << 16):
                    heard.append(piece)
                    sink.sendall(piece)
                sink.shutdown(socket.SHUT_WR)

        def tap(listener):
            with listener.accept()[0] as near, dial(address) as far:
                threading.Thread(target=relay, args=(near, far), daemon=True).start()
                relay(far, near)

        with socket.create_server(("127.0.0.1", 0)) as listener:
            threading.Thread(target=tap, args=(listener,), daemon=True).start()
            with windrow.connect(f"{listener.getsockname()[1]}", secret_file=secret_file) as remote:
                assert remote.ids[0] == "a name to hide"
        return b"".join(heard)

    assert b"a name to hide" in overheard("", None)
    assert b"a name to hide" not in overheard("--secret-file secret", tmp_path / "secret")


def test_bad_clients_neither_stop_a_server_nor_break_its_budget(star, tmp_path):
    server, address = star
    graph = windrow.connect(address)
    random = np.random.default_rng(1)
    hub = request(1, struct.pack("<5Q2d2QqQQ", 7, 0, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0))
    messages = [
        b"",
        b"GET / HTTP/1.1\r\n\r\n",
        HELLO + frame_header(6, 1, 0, 2**32 - 1),
        HELLO + request(1, bytes(200_000))[:-1],
        HELLO + hub,  # Whose reply is never read.
        HELLO + hub * 1000,
        *(HELLO + request(service, random.bytes(300)) for service in range(3)),
    ]
    with contextlib.ExitStack() as connections:
        for message in messages * 25:
            with contextlib.suppress(ConnectionError):
                connections.enter_context(dial(address)).sendall(message)
        assert len(windrow.connect(address).neighbors([0] * 20).targets) == 2_000_000
        assert graph.ppr([0], top=1).targets.tolist() == [0]
    with pytest.raises(windrow.BudgetError, match="more --memory"):
        graph.shadow([0], top=100_000)
    server.terminate()
    assert outcome(server) == (0, "")
    assert json.loads((tmp_path / "stats").read_text())["peak_rss_bytes"] <= 64 << 20


def test_a_query_ends_when_its_client_leaves(shard, processes):
    graph = shard([(0, 1), (1, 0)])
    _, address = processes.serve(f"{graph.path} --listen 0")
    with dial(address) as connection:
        endless = struct.pack("<5Q2d2QqQQ", 9, 0, 0, 1, 0, 1e-300, 1e-6, 0, 1, 0, 1, 0)
        connection.sendall(HELLO + request(1, endless))
        assert connection.recv(len(HELLO)) == HELLO
        assert connection.recv(len(HELLO))[2] == 1  # A ping, and no reply.
    assert windrow.connect(address).neighbors([0]).targets.tolist() == [1]


def test_a_push_goes_on_while_a_fetch_waits(star):
    server, address = star
    graph = windrow.connect(address)
    query = graph.forward_push(0, epsilon=1e-7)
    edges = graph.neighbors(query.pop())
    server.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, server.pid, os.WSTOPPED)
    fetch = graph.submit(graph.neighbors, [0, 1])
    wait_for(fetch.running)
    query.push(edges)
    assert not fetch.done()
    server.send_signal(signal.SIGCONT)
    assert fetch.result(60).offsets.tolist() == [0, 100_000, 100_000]
    assert len(query.pop()) == 99_999
    with pytest.raises(windrow.InputError, match="no vertex -1"):
        graph.submit(graph.neighbors, [-1]).result(60)


def test_a_stalled_server_is_named_and_can_come_back(star):
    server, address = star
    graph = windrow.connect(address, timeout=1)
    server.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, server.pid, os.WSTOPPED)
    with pytest.raises(windrow.NetworkError, match=f"{address}: it has not answered for 1 s"):
        graph.by_row.neighbors([1])
    server.send_signal(signal.SIGCONT)
    assert len(graph.by_row.neighbors([1]).targets) == 0


def test_the_python_examples_of_the_manual_run(shard, processes, tmp_path, monkeypatch):
    graph = shard([(i, (i + 1) % 50) for i in range(50)])
    np.save(tmp_path / "x.npy", np.eye(50, 4))
    run(f"partition {graph.path} --parts 2 --features x.npy -o parts", tmp_path)
    (tmp_path / "secret").write_text("correct horse battery staple")
    peers = processes.serve_parts("parts", 2, "--secret-file secret")
    page = (ROOT / "docs/machines.md").read_text()
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code.replace("pc0:7447,pc1:7447", peers), names)
    assert names["embeddings"].shape == (50, 64)
