"""Files of each released format, which every later version must open. Never write them anew."""

import io
import shutil
import subprocess

import networkx as nx
import numpy as np
import pytest
import windrow
from process_support import ROOT, Processes, run, words_of


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(ROOT / "tests/fixtures/format-1", tmp_path / "old")


@pytest.fixture
def graph(old):
    return nx.read_weighted_edgelist(old / "edges.txt", nodetype=int)


def values_in(table):
    return dict(np.loadtxt(io.StringIO(table), skiprows=1).tolist())


def test_a_store_and_its_parts_have_their_graph(old, graph):
    for store in ("plain", "parts/part-0", "parts/part-1"):
        run(f"verify {store}", old)
    found = np.loadtxt(io.StringIO(run("export plain", old)))
    assert np.array_equal(found, np.loadtxt(old / "edges.txt"))
    for line in ("run pagerank plain", "run pagerank parts --local 2"):
        assert values_in(run(line, old)) == pytest.approx(nx.pagerank(graph, tol=1e-12), abs=1e-6)


def test_a_store_keeps_its_pending_and_logged_changes(old):
    edges = "Zoë bob 1.5 knows\nann bob 0.001 knows\nbob a,b 2 likes\nnew Zoë 4.25 likes\n"
    for command in ("verify", "compact", "verify"):
        run(f"{command} changed", old)
        assert run("export changed", old) == edges.replace(" ", "\t")
        assert "alone\talone\n" in run("run wcc changed", old)


@pytest.mark.parametrize(
    "program", ["pagerank", "bfs --source -10", "sssp --source -10", "cdlp", "kcore", "louvain"]
)
def test_a_program_resumes_from_its_checkpoint(old, graph, program):
    line = f"run {program} plain --resume --checkpoint checkpoints/{program.split()[0]}"
    done = subprocess.run(words_of(line), cwd=old, capture_output=True, text=True)
    assert "resuming after" in done.stderr
    resumed, fresh = values_in(done.stdout), values_in(run(f"run {program} plain", old))
    if program == "louvain":  # The levels before the checkpoint broke ties another way.
        groups = [nx.utils.groups(labels).values() for labels in (resumed, fresh)]
        resumed, fresh = (nx.community.modularity(graph, each) for each in groups)
        assert resumed == pytest.approx(fresh, abs=0.02)
    else:
        assert resumed == pytest.approx(fresh)


def test_pagerank_resumes_from_a_checkpoint_made_with_delta(old, graph):
    saved = shutil.copytree(ROOT / "tests/fixtures/release-0.1/delta-checkpoint", old / "saved")
    line = f"run pagerank plain --delta --resume --checkpoint {saved}"
    done = subprocess.run(words_of(line), cwd=old, capture_output=True, text=True)
    assert "resuming after" in done.stderr
    assert values_in(done.stdout) == pytest.approx(nx.pagerank(graph, tol=1e-12), abs=1e-7)


@pytest.fixture
def divided(tmp_path):
    return shutil.copytree(ROOT / "tests/fixtures/format-2", tmp_path / "divided")


def test_divided_parts_have_their_graph_and_resume(divided, graph):
    for part in divided.glob("*parts/part-*"):
        run(f"verify {part}", divided)
    expected = {
        "pagerank": nx.pagerank(graph, tol=1e-12),
        "kcore": nx.core_number(nx.restricted_view(graph, [], list(nx.selfloop_edges(graph)))),
    }
    for program, values in expected.items():
        line = f"run {program} parts --local 2"
        assert values_in(run(line, divided)) == pytest.approx(values, abs=1e-6)
        line += f" --resume --checkpoint checkpoints/{program}"
        done = subprocess.run(words_of(line), cwd=divided, capture_output=True, text=True)
        assert "resuming after" in done.stderr
        assert values_in(done.stdout) == pytest.approx(values, abs=1e-6)
    depths = run("run bfs text-parts --local 3 --source new", divided).split()[2:]
    assert depths == ["Zoë", "1", "a,b", "3", "ann", "inf", "bob", "2", "new", "0"]


def test_a_server_restores_parameters_and_their_optimizer(old, divided):
    with Processes(divided) as processes:
        _, address = processes.serve(f"{old}/plain --listen 0 --checkpoint checkpoints/parameters")
        table = windrow.connect(address).parameters(
            "w", (2, 2), optimizer="adagrad", learning_rate=1, split="columns"
        )
        assert table.pull().tolist() == [[0, 1], [3, 4]]
        table.step([[4, 4]], [0])  # The one step before the checkpoint had the gradient 3.
        np.testing.assert_allclose(table.pull([0]), [[-4 / 5, 1 - 4 / 5]], rtol=1e-6)


def test_a_model_of_the_second_version_gives_what_pyg_gave(old):
    second = ROOT / "tests/fixtures/format-2"
    run(f"run gnn plain --model {second}/model.safetensors --features features.npy -o y.npy", old)
    expected = np.load(second / "pyg-embeddings.npy")
    np.testing.assert_allclose(np.load(old / "y.npy"), expected, atol=1e-4)


def test_a_model_gives_what_pyg_gave_and_a_stream_resumes(old):
    inputs = "--unweighted --model model.safetensors --features features.npy -o found.npy"
    run(f"run gnn plain {inputs}", old)
    np.testing.assert_allclose(
        np.load(old / "found.npy"), np.load(old / "pyg-embeddings.npy"), atol=1e-4
    )

    # The checkpoint has lost the first 40 edges and gained the vertex 999, in 42 lines.
    lost = (old / "edges.txt").read_text().splitlines(keepends=True)[:40]
    for events, matches in [([*lost[1:], "- 999\n"], False), ([*lost, "- 999\n"], True)]:
        (old / "events").write_text("".join(events))
        saved = shutil.copytree(old / "checkpoints/stream", old / f"saved-{matches}")
        run(f"stream plain events {inputs} --checkpoint {saved} --resume --offset 42", old)
        assert (
            np.allclose(np.load(old / "found.npy"), np.load(old / "pyg-embeddings.npy"), atol=1e-4)
            == matches
        )


def test_a_stream_that_commits_and_expires_resumes(old, divided):
    # It has taken the first three lines. The store has them all, and the checkpoint the first two.
    (old / "events").write_text("1 2 10\n2 3 20\n3 4 25\n4 5 40\n")
    store, saved = divided / "committed", divided / "checkpoints/committed"
    inputs = "--model model.safetensors --features features.npy -o y.npy"
    options = f"--time 3 --expire 25 --commit --checkpoint {saved} --resume"
    run(f"stream {store} events {inputs} {options}", old)
    assert list(windrow.open(store).to_networkx().edges()) == [(0, 1), (2, 3), (3, 4), (4, 5)]
