"""Runs on several processes, with the same tests for sockets and for MPI."""

import ctypes
import json
import os
import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from model_support import write_model
from process_support import (
    BUILD,
    COMMAND,
    ROOT,
    Processes,
    frame_header,
    free_peers,
    outcome,
    run,
    wait_for,
)

ENDLESS = "run pagerank parts --iterations 1000000000 --memory 64M --timeout 2"


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    random = np.random.default_rng(3)
    ends = (random.random((6000, 2)) ** 2 * 900).astype(int)
    lines = (f"v{u} v{v} {random.integers(1, 9)}\n" for u, v in ends)
    (folder / "edges").write_text("".join(lines))
    (folder / "some").write_text("".join(f"v{v}\n" for v in ends[:30, 0]))
    (folder / "secret").write_text("correct horse battery staple\n")
    run("shard edges --weighted -o graph", folder)
    run("partition graph --parts 3 -o parts", folder)
    np.save(folder / "x.npy", random.random((len(np.unique(ends)), 6), np.float32))
    write_model(folder / "model", "gcn and gat", inputs=6)
    return folder


@pytest.fixture
def processes(work):
    with Processes(work) as started:
        yield started


def assert_same_table(found, expected, tolerance=1e-10):
    """Up to rounding, as the ranks add their totals in another order."""
    if found != expected:
        ours, theirs = (
            np.loadtxt(text.splitlines(), str, skiprows=1) for text in (found, expected)
        )
        np.testing.assert_array_equal(ours[:, 0], theirs[:, 0])
        values = [table[:, 1:].astype(float) for table in (ours, theirs)]
        np.testing.assert_allclose(*values, rtol=0, atol=tolerance * np.abs(values[1]).max())


def ranks_of(launcher):
    """The processes of a run, by rank."""
    children = [
        int(child)
        for task in Path(f"/proc/{launcher.pid}/task").iterdir()
        for child in (task / "children").read_text().split()
    ]
    ranks = children if "--mpi" in launcher.args else [launcher.pid, *children]
    return sorted(ranks, key=lambda pid: (pid < launcher.pid, pid))  # The numbers wrap around.


@pytest.mark.parametrize(
    "program",
    [
        "pagerank",
        "sssp --source v1",
        "bfs --source v1",
        "wcc",
        "scc",
        "cdlp",
        "kcore",
        "triangles",
        "lcc --top 40",
        "louvain",
        "common-neighbors",
        "ppr --sources some --top 5 --epsilon 1e-4",
        "ppr --seeds some --epsilon 1e-9 --alpha 0.5",
        "walk --walks 2 --length 6 --q 0.5",
        "sample --fanouts 3,2",
        "shadow --sources some --top 8 --epsilon 1e-3",
        "aggregate --features x.npy --op gcn --hops 2 --keep-hops",
        "gnn --features x.npy --model model",
    ],
)
def test_a_program_gives_the_result_of_one_machine(work, spread, program):
    found = run(spread(f"run {program} parts --memory 64M"), work)
    assert_same_table(found, run(f"run {program} graph", work), 1e-5 if "gnn" in program else 1e-10)
    assert len(found.splitlines()) > 30


@pytest.mark.parametrize("example", ["gas_pagerank", "pregel_widest_path --source v1"])
def test_a_users_program_runs_unchanged(work, spread, example):
    name, _, options = example.partition(" ")
    program = BUILD / "examples" / name
    found = run(spread(f"parts {options}", program), work)
    assert_same_table(found, run([program, "graph", *options.split()], work))


def test_ranks_shard_together_and_each_writes_its_own_rows(work, spread, tmp_path):
    run(spread(f"shard edges --weighted -o {tmp_path}/parts --memory 64M"), work)
    run(spread("run sssp parts --source v1 -o rows-{rank}.tsv"), tmp_path)
    tables = [(tmp_path / f"rows-{rank}.tsv").read_text().splitlines() for rank in range(3)]
    header, *expected = run("run sssp graph --source v1", work).splitlines()
    assert all(table[0] == header and len(table) > 100 for table in tables)
    assert sorted(row for table in tables for row in table[1:]) == sorted(expected)


@pytest.mark.parametrize("name", ["edges.parquet", "edges.csv.gz", "-", "edges-{rank}.csv"])
def test_ranks_shard_any_form_of_input(work, tmp_path, name):
    edges = pd.read_csv(work / "edges", sep=" ", names=["source", "target", "weight"])
    edges.to_parquet(tmp_path / "edges.parquet", row_group_size=700)
    edges.to_csv(tmp_path / "edges.csv.gz", index=False)
    for rank in range(2):
        edges[3000 * rank : 3000 * (rank + 1)].to_csv(tmp_path / f"edges-{rank}.csv", index=False)
    run(["bash", "-c", f"{COMMAND} shard '{name}' -o parts --local 2 <edges.csv.gz"], tmp_path)
    assert_same_table(
        run("run pagerank parts --local 2", tmp_path), run("run pagerank graph", work)
    )


@pytest.mark.parametrize(
    "divide",
    ["partition graph --parts 70 --method range -o parts", "shard edges -o parts --local 90"],
)
def test_more_than_64_parts_run_even_if_some_are_empty(tmp_path, divide):
    (tmp_path / "edges").write_text("".join(f"{i} {i + 1}\n" for i in range(79)))
    run("shard edges -o graph", tmp_path)
    run(f"{divide} --memory 64M --threads 1", tmp_path)
    parts = len(list(tmp_path.glob("parts/part-*")))
    assert parts in (70, 90)
    found = run(f"run bfs parts --source 0 --local {parts} --memory 64M --threads 1", tmp_path)
    assert found.split()[2:] == [str(i) for i in range(80) for _ in range(2)]


def test_line_on_parameter_servers_predicts_held_out_friendships(data, tmp_path):
    random = np.random.default_rng(1)
    edges = random.permutation(np.loadtxt(data / "real/facebook_combined.txt.gz", dtype=int))
    held, kept = np.split(edges, [len(edges) // 10])
    np.save(tmp_path / "kept.npy", kept)
    run("shard kept.npy --undirected --vertices 4039 -o graph", tmp_path)
    run("partition graph --parts 2 -o parts", tmp_path)
    run("run line parts --local 2 --dimensions 32 --samples 1500000 -o y.npy", tmp_path)
    vectors = np.load(tmp_path / "y.npy")
    pairs = (held, random.integers(4039, size=held.shape))
    scores = [(vectors[ends[:, 0]] * vectors[ends[:, 1]]).sum(1) for ends in pairs]
    auc = scipy.stats.mannwhitneyu(*scores).statistic / len(held) ** 2
    print(f"AUC {auc:.4f}")
    assert auc >= 0.9


def test_line_gives_unit_vectors_on_either_transport(work, spread, tmp_path):
    run(spread(f"run line parts --dimensions 8 --samples 9000 -o {tmp_path}/y.npy"), work)
    halves = np.load(tmp_path / "y.npy").reshape(len(np.load(work / "x.npy")), 2, 4)
    np.testing.assert_allclose(np.linalg.norm(halves, axis=2), 1, rtol=1e-5)


def test_an_error_on_rank_0_ends_all_ranks(processes, spread):
    status, errors = outcome(processes.start(spread("run ppr parts --sources absent")))
    assert status == 1
    assert "absent: cannot open" in errors


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_a_lost_rank_is_named_and_the_run_resumes(work, processes, spread, fault, tmp_path):
    command = "run pagerank {} --iterations 1500 --damping 0.999"
    saving = f"{command.format('parts')} --checkpoint {tmp_path}/saved --timeout 2"
    launcher = processes.start(spread(f"{saving} --checkpoint-every 0 -o {tmp_path}/never"))
    wait_for((tmp_path / "saved/part-2/checkpoint.windrow").exists)
    os.kill(ranks_of(launcher)[1], fault)
    status, errors = outcome(launcher)
    assert status != 0
    assert re.search(r"rank 1 (\(.*\) is lost|with PID)", errors), errors
    assert not (tmp_path / "never").exists()

    found = run(spread(f"{saving} --resume --stats {tmp_path}/stats"), work)
    assert_same_table(found, run(command.format("graph"), work))
    stats = json.loads((tmp_path / "stats").read_text())
    assert stats["scans"] < stats["iterations"] == 1500


def test_ranks_start_in_any_order_with_their_own_folders_alone(work, processes, tmp_path):
    peers = free_peers(3)
    ranks = {}
    for rank in (2, 0, 1):
        folder = shutil.copytree(work / f"parts/part-{rank}", tmp_path / f"machine{rank}")
        options = f"--peers {peers} --rank {rank} --secret-file secret -o {folder}/out"
        ranks[rank] = processes.start(f"run wcc {folder} {options}")
        if rank == 2:
            assert "waiting for rank 0" in ranks[rank].stderr.readline()
    assert [outcome(process)[0] for process in ranks.values()] == [0, 0, 0]
    assert [path.parent.name for path in tmp_path.glob("*/out")] == ["machine0"]
    assert (tmp_path / "machine0/out").read_text() == run("run wcc graph", work)


def test_every_survivor_names_the_rank_that_was_killed(processes, tmp_path):
    peers = free_peers(3)
    line = f"{ENDLESS} --peers {peers} --checkpoint {tmp_path}"
    ranks = [processes.start(f"{line} --rank {rank}") for rank in range(3)]
    wait_for((tmp_path / "part-0/checkpoint.windrow").exists)
    ranks[0].kill()
    for survivor in ranks[1:]:
        status, errors = outcome(survivor)
        assert status == 1
        assert f"rank 0 ({peers.split(',')[0]}) is lost" in errors


def test_a_rank_that_stands_still_while_its_process_lives_is_named(processes, tmp_path):
    peers = free_peers(3)
    line = f"{ENDLESS} --timeout 1 --peers {peers} --checkpoint {tmp_path}"
    ranks = [processes.start(f"{line} --rank {rank}") for rank in range(3)]
    wait_for((tmp_path / "part-1/checkpoint.windrow").exists)
    # This stops the job's thread alone, so the rank's connections still answer.
    seize, interrupt = 0x4206, 0x4207
    ptrace = ctypes.CDLL(None).ptrace
    if any(ptrace(request, ranks[1].pid, None, None) != 0 for request in (seize, interrupt)):
        pytest.skip("this system does not allow ptrace")
    os.waitpid(ranks[1].pid, 0)
    for survivor in ranks[::2]:
        status, errors = outcome(survivor)
        assert status == 1
        assert re.search(r"rank 1 \(.*\).* has made no progress for 5 s", errors), errors


@pytest.mark.parametrize(
    ("odd_one", "message"),
    [
        ("run pagerank parts --damping 0.5", 'has the command "pagerank --damping 0.5"'),
        ("run wcc parts", 'has the command "wcc"'),
        ("run pagerank other", "has the graph"),
    ],
)
def test_a_rank_that_differs_is_refused_by_name(work, processes, odd_one, message):
    run("partition graph --parts 3 --method range -o other --force", work)
    peers = free_peers(3)
    lines = ["run pagerank parts", "run pagerank parts", odd_one]
    ranks = [processes.start(f"{line} --peers {peers} --rank {i}") for i, line in enumerate(lines)]
    for process in ranks:
        status, errors = outcome(process)
        assert status == 1
        assert f"rank 2 ({peers.split(',')[2]}) {message}" in errors


def test_another_protocol_version_is_refused_by_name(processes):
    peers = free_peers(3)
    with socket.create_server(("127.0.0.1", int(peers.split(",")[0].split(":")[1]))) as newer:
        rank = processes.start(f"run wcc parts --peers {peers} --rank 1")
        with newer.accept()[0] as connection:
            connection.sendall(frame_header(0, 0, 99, 0))
            status, errors = outcome(rank)
    assert status == 1
    assert re.search(r"rank 0 \(.*\): it has protocol version 99", errors)


def test_a_rank_that_hangs_up_in_the_handshake_is_not_blamed_on_the_secret(processes):
    peers = free_peers(3)
    with socket.create_server(("127.0.0.1", int(peers.split(",")[0].split(":")[1]))) as dying:
        rank = processes.start(f"run wcc parts --peers {peers} --rank 1 --secret-file secret")
        dying.accept()[0].close()
        status, errors = outcome(rank)
    assert status == 1
    assert re.search(r"rank 0 \(.*\): it closed the connection before greeting; check", errors)


def test_a_wrong_secret_is_turned_away_and_missing_ranks_are_named(processes, tmp_path):
    (tmp_path / "wrong").write_text("incorrect horse battery staple")
    line = f"run wcc parts --peers {free_peers(3)} --timeout 1"
    first = processes.start(f"{line} --rank 0 --secret-file secret")
    assert (
        "does not share this secret"
        in outcome(processes.start(f"{line} --rank 1 --secret-file {tmp_path}/wrong"))[1]
    )
    assert "rank 0 (" in outcome(processes.start(f"{line} --rank 2"))[1]
    assert re.search(r"rank 1 \(.*\), rank 2 \(.*\) did not join within 5 s", outcome(first)[1])


@pytest.fixture
def machines():
    """Two network namespaces, joined by a cable of their own."""
    names = [f"windrow-{os.getpid()}-{side}" for side in "ab"]
    setup = [f"ip netns add {name}" for name in names]
    setup.append(f"ip link add cable netns {names[0]} type veth peer name cable netns {names[1]}")
    for number, name in enumerate(names, 1):
        setup.append(f"ip -n {name} address add 192.0.2.{number}/24 dev cable")
        setup += [f"ip -n {name} link set {device} up" for device in ("cable", "lo")]
    try:
        if subprocess.run(" && ".join(setup), shell=True, capture_output=True).returncode != 0:
            pytest.skip("making network namespaces needs root and iproute2")
        yield [["ip", "netns", "exec", name] for name in names]
    finally:
        subprocess.run(
            "; ".join(f"ip netns del {name}" for name in names), shell=True, capture_output=True
        )


def test_ranks_that_are_cut_off_name_each_other_and_resume(work, processes, machines, tmp_path):
    command = "run pagerank {} --iterations 1500 --damping 0.999"
    line = f"{command.format('parts')} --peers 192.0.2.1:7000,192.0.2.1:7001,192.0.2.2:7000"
    line += f" --timeout 2 --checkpoint {tmp_path}/saved -o {tmp_path}/out"

    def start(options):
        return [
            processes.start(
                [*machines[rank // 2], COMMAND, *f"{line} --rank {rank} {options}".split()]
            )
            for rank in range(3)
        ]

    assert all("needs a secret" in outcome(process)[1] for process in start(""))
    ranks = start("--secret-file secret --checkpoint-every 0")
    wait_for((tmp_path / "saved/part-2/checkpoint.windrow").exists)
    run([*machines[1], "ip", "link", "set", "cable", "down"], work)
    errors = [outcome(process)[1] for process in ranks]
    assert all(
        "rank 2 (192.0.2.2:7000) is lost: it has not answered" in text for text in errors[:2]
    )
    assert "(192.0.2.1:700" in errors[2]

    run([*machines[1], "ip", "link", "set", "cable", "up"], work)
    assert [outcome(process)[0] for process in start("--secret-file secret --resume")] == [0, 0, 0]
    assert_same_table((tmp_path / "out").read_text(), run(command.format("graph"), work))


def test_ranks_meet_by_names_with_debians_hosts_file(work, processes, machines, tmp_path):
    (tmp_path / "nsswitch").write_text("hosts: files\n")
    hosts = [tmp_path / "hosts0", tmp_path / "hosts1"]
    hosts[0].write_text("127.0.1.1 pc0\n192.0.2.2 pc1\n")
    hosts[1].write_text("127.0.1.1 pc1\n")
    run("partition graph --parts 2 -o halves --force", work)

    def start(rank):
        script = f"mount --bind {hosts[rank]} /etc/hosts; "
        script += f"mount --bind {tmp_path}/nsswitch /etc/nsswitch.conf; "
        script += f"exec {COMMAND} run wcc halves --peers pc0:7000,pc1:7000 --rank {rank}"
        script += f" --secret-file secret -o {tmp_path}/out"
        return processes.start([*machines[rank], "sh", "-ec", script])  # Its mounts are its own.

    ranks = [start(0), start(1)]
    assert "waiting for rank 0" in ranks[1].stderr.readline()
    with hosts[1].open("a") as late:
        late.write("192.0.2.1 pc0\n")
    assert [outcome(process)[0] for process in ranks] == [0, 0]
    assert (tmp_path / "out").read_text() == run("run wcc graph", work)


def test_the_first_example_of_the_manual_runs(work, tmp_path):
    script = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/machines.md").read_text(), re.DOTALL)[0]
    shutil.copy(work / "edges", tmp_path / "edges.txt")
    run(["bash", "-ec", f"PATH={BUILD}:$PATH\n{script}"], tmp_path)
    expected = run("run pagerank graph --unweighted", work)
    assert_same_table((tmp_path / "ranks.tsv").read_text(), expected)
