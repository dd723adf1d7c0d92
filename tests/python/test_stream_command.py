"""`windrow stream`: pipes, kills, servers and ranks."""

import json
import os
import shutil
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
import windrow
from model_support import write_model
from process_support import Processes, attempt, outcome, run, wait_for
from stream_support import Changing, assert_close, follow

STREAM = "stream graph --model model --features x.npy --memory 64M"


def prepare(folder, name, events=0, **kind):
    """Returns the graph as it is after the file `events`."""
    changing = Changing(11, **kind)
    changing.shard(folder / "graph")
    np.save(folder / "x.npy", changing.x)
    write_model(folder / "model", name, changing.columns)
    (folder / "events").write_text("".join(changing.events(events)))
    return changing


def assert_final(changing, folder, found):
    assert_close(found, changing.expected(folder / "model", folder / "last"))


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.mark.parametrize(
    ("name", "window", "kind"),
    [
        ("mean", 0, {}),
        ("max and sum", 0.001, {}),
        ("gcn and gat", 0, {}),
        ("gcn and gat", 9, {"repeats": "keep"}),
    ],
)
def test_ranks_emit_what_one_machine_would(tmp_path, spread, name, window, kind):
    changing = prepare(tmp_path, name, 400, weighted=True, **kind)
    line = f"{STREAM} events --window {window} --emit-all --stats stats"
    latest = follow(run(spread(line), tmp_path))
    assert list(latest) == changing.ids
    assert_final(changing, tmp_path, list(latest.values()))
    stats = json.loads((tmp_path / "stats").read_text())
    assert sum(stats["edges_by_rank"]) == len(changing.edges)
    assert min(stats["edges_by_rank"]) > len(changing.edges) / 5


def test_after_kills_and_replays_on_other_numbers_of_ranks_each_event_counts_once(
    tmp_path, processes
):
    changing = prepare(tmp_path, "gcn and gat", 900, weighted=True, repeats="sum")
    lines = (tmp_path / "events").read_text().splitlines(keepends=True)
    line = f"{STREAM} --checkpoint saved --checkpoint-every 0.01 --resume"
    latest = {}
    for end, ranks in [(200, ""), (450, "--local 3"), (700, "--local 2")]:
        (tmp_path / "emitted").write_text("")
        process = processes.start(
            f"{line} --emit emitted --emit-all {ranks}",
            stdin=subprocess.PIPE,
            start_new_session=True,
        )
        before = {file: file.stat().st_ino for file in tmp_path.glob("saved/*.windrow")}
        process.stdin.write("".join(lines[: end - 50]))
        process.stdin.flush()
        wait_for(
            lambda old=before: old
            != {file: file.stat().st_ino for file in tmp_path.glob("saved/*.windrow")}
        )
        process.stdin.write("".join(lines[end - 50 : end]))
        process.stdin.flush()
        time.sleep(0.003)
        os.killpg(process.pid, signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
        latest = follow((tmp_path / "emitted").read_text(), latest)
    latest = follow(run(f"{line} events --emit - -o final.npy --stats stats", tmp_path), latest)
    assert_final(changing, tmp_path, np.load(tmp_path / "final.npy"))
    assert np.array_equal(
        np.float32([latest[vertex] for vertex in changing.ids]), np.load(tmp_path / "final.npy")
    )
    assert 200 <= json.loads((tmp_path / "stats").read_text())["events"] < 900


def test_a_reader_that_waits_stops_the_input(tmp_path, processes):
    hub = prepare(tmp_path, "mean").ids[0]
    process = processes.start(STREAM, stdin=subprocess.PIPE)
    os.set_blocking(process.stdin.fileno(), False)
    written, refusals = 0, 0
    while refusals < 20:
        try:
            written += os.write(process.stdin.fileno(), f"= {hub} {written} 0 0 0 0\n".encode())
            refusals = 0
        except BlockingIOError:
            refusals += 1
            time.sleep(0.02)
        assert written < 1 << 20
    emitted, _ = process.communicate(timeout=60)
    assert process.returncode == 0
    assert len(emitted) > 10 * written


def test_lookups_are_served_while_the_pipe_is_open_and_after(tmp_path, processes):
    changing = prepare(tmp_path, "mean", text=True)
    process = processes.start(
        f"{STREAM} --window 0.05 --serve 127.0.0.1:0 --quiet", stdin=subprocess.PIPE
    )
    remote = windrow.connect_stream(process.stderr.readline().split()[-1])
    process.stdin.write("".join(changing.events(50)))
    process.stdin.flush()
    wait_for(lambda: remote.offset == 50)
    assert_final(changing, tmp_path, remote.embeddings(changing.ids))
    process.stdin.write(f"- {changing.ids[0]}")
    process.stdin.close()
    wait_for(lambda: remote.offset == 51)
    assert remote.embeddings(changing.ids[:2]).exist.tolist() == [False, True]


def test_bad_events_fail_the_command_only_after_the_good_ones_are_in(tmp_path, processes):
    changing = prepare(tmp_path, "mean", 5)
    with (tmp_path / "events").open("a") as file:
        file.writelines(["1 \x1b[2J\n", *changing.events(5)])
    status, errors = outcome(processes.start(f"{STREAM} events -o final.npy"))
    assert (status, "events:6: " in errors, "\x1b" in errors) == (1, True, False)
    assert_final(changing, tmp_path, np.load(tmp_path / "final.npy"))
    assert run(f"{STREAM} events --skip-bad-lines", tmp_path).startswith("offset\tvertex\tx0\t")


@pytest.mark.parametrize(
    ("file", "name", "options"),
    [
        ("CollegeMsg", "gcn and gat", ""),
        ("CollegeMsg", "max and sum", "--window 0.002"),
        ("CollegeMsg", "mean", "--window 0.002 --local 3"),
        ("sx-mathoverflow", "mean", ""),
        ("sx-mathoverflow", "gcn and gat", "--window 0.1 --local 2"),
    ],
)
def test_replaying_a_real_graph_ends_at_the_embeddings_of_run_gnn(
    tmp_path, data, file, name, options
):
    path = data / "real" / f"{file}.txt.gz"
    edges = pd.read_csv(path, sep=" ", header=None).to_numpy()[:, :2]
    ids = np.unique(edges)
    windrow.shard(edges[:1], tmp_path / "graph", vertices=ids)
    np.save(tmp_path / "x.npy", np.random.default_rng(0).standard_normal((len(ids), 5), np.float32))
    write_model(tmp_path / "model", name, 5)
    run(f"{STREAM} {path} -o found.npy {options}", tmp_path)
    run(f"run gnn {path} --model model --features x.npy -o expected.npy", tmp_path)
    assert_close(np.load(tmp_path / "found.npy"), np.load(tmp_path / "expected.npy"))


@pytest.mark.parametrize("name", ["max and sum", "gcn and gat"])
def test_events_at_a_hub_do_not_each_follow_all_its_edges(tmp_path, name):
    leaves = 30_000
    windrow.shard([(leaf, 0) for leaf in range(1, leaves + 1)], tmp_path / "graph")
    np.save(tmp_path / "x.npy", np.ones((leaves + 1, 5), np.float32))
    write_model(tmp_path / "model", name, 5)
    (tmp_path / "events").write_text("".join(f"- {leaf} 0\n" for leaf in range(1, 20_000)))
    run(f"{STREAM} events -o final.npy --stats stats", tmp_path)
    stats = json.loads((tmp_path / "stats").read_text())
    assert stats["events"] == 19_999
    assert stats["recomputed_aggregators"] < (10 if name == "max and sum" else 2000)


@pytest.mark.parametrize("name", ["emitted.jsonl", "emitted.jsonl.gz", "emitted.csv.xz"])
def test_emitted_lines_have_the_format_that_their_name_asks_for(tmp_path, name):
    changing = prepare(tmp_path, "mean", 200)
    run(f"{STREAM} events --emit {name} --emit-all", tmp_path)
    path = tmp_path / name
    rows = pd.read_json(path, lines=True) if "jsonl" in name else pd.read_csv(path)
    latest = rows.drop_duplicates("vertex", keep="last").dropna().sort_values("vertex")
    assert latest["vertex"].tolist() == changing.ids
    assert_final(changing, tmp_path, latest.filter(regex=r"^x\d").to_numpy())


def edges_of(graph):
    return sorted(
        zip(*(column.tolist() for column in graph.edges().columns().values()), strict=True)
    )


def assert_committed(changing, folder):
    found, expected = windrow.open(folder / "graph"), changing.shard(folder / "expected")
    assert (found.ids.tolist(), edges_of(found)) == (changing.ids, edges_of(expected))


@pytest.mark.parametrize("kind", [{"repeats": "sum"}, {"repeats": "keep", "text": True}])
def test_commits_count_each_event_once_if_the_store_is_ahead_of_the_checkpoint(tmp_path, kind):
    changing = prepare(tmp_path, "mean", 900, weighted=True, **kind)
    lines = (tmp_path / "events").read_text().splitlines(keepends=True)
    line = f"{STREAM} some --commit --checkpoint saved --resume -o final.npy"

    def follow_lines(some):
        (tmp_path / "some").write_text("".join(some))
        return attempt(line, tmp_path)

    assert follow_lines(lines[:200]).returncode == 0
    shutil.copytree(tmp_path / "graph", tmp_path / "behind")
    early = (checkpoint := tmp_path / "saved/checkpoint.windrow").read_bytes()
    assert follow_lines(lines[:600]).returncode == 0
    checkpoint.write_bytes(early)  # As after a crash between the two.
    windrow.compact(tmp_path / "graph")
    assert "not those that the store has" in follow_lines(lines[:300] + lines[301:]).stderr
    assert follow_lines(lines[:400]).returncode == follow_lines(lines).returncode == 0
    assert_committed(changing, tmp_path)
    assert_final(changing, tmp_path, np.load(tmp_path / "final.npy"))
    assert "lacks the events" in attempt(line.replace("graph", "behind"), tmp_path).stderr


def test_commits_count_each_event_once_across_kills(tmp_path, processes):
    changing = prepare(tmp_path, "mean", 1200, weighted=True, repeats="sum")
    lines = (tmp_path / "events").read_text().splitlines(keepends=True)
    line = f"{STREAM} --commit --checkpoint saved --checkpoint-every 0.001 --resume -o final.npy"
    manifest = tmp_path / "graph/manifest.json"
    for end in range(200, 1200, 200):
        process, before = processes.start(line, stdin=subprocess.PIPE), manifest.read_text()
        process.stdin.write("".join(lines[:end]))
        process.stdin.flush()
        wait_for(lambda old=before: manifest.read_text() != old)
        process.stdin.write("".join(lines[end : end + 100]))
        process.stdin.flush()
        time.sleep(end * 1e-5)
        process.kill()
        process.wait()
    run(f"{line} events", tmp_path)
    assert_committed(changing, tmp_path)


@pytest.mark.parametrize("name", ["max and sum", "gcn and gat"])
@pytest.mark.parametrize("kind", [{"weighted": True}, {"text": True, "undirected": True}])
def test_large_windows_give_the_same_on_any_number_of_threads(tmp_path, name, kind):
    changing = prepare(tmp_path, name, size=1500, **kind)
    with open(tmp_path / "events", "w") as events:
        for time_of_window in range(3):
            for _ in range(5000):
                print(changing.add_edge(), time_of_window, file=events)
            for event in (changing.event() for _ in range(200)):
                adds = event[0] not in "{=" and not event.startswith("- ")
                print(event, time_of_window if adds else "", file=events)
    line = f"{STREAM} events --time {3 + ('weighted' in kind)} --window 1"
    for threads in (1, 3):
        run(f"{line} --threads {threads} -o {threads}.npy", tmp_path)
    assert (tmp_path / "1.npy").read_bytes() == (tmp_path / "3.npy").read_bytes()
    assert_final(changing, tmp_path, np.load(tmp_path / "3.npy"))
