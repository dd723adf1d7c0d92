"""Threads, signals, forks and pickles."""

import json
import os
import pickle
import subprocess
import sys
import textwrap

import numpy as np
import pytest
import windrow
from process_support import BUILD, COMMAND, run


def run_python(code, folder, **variables):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        cwd=folder,
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_ctrl_c_stops_the_main_thread_alone_and_the_graph_goes_on(tmp_path):
    code = """
        import os, signal, threading, time, windrow
        signal.signal(signal.SIGINT, signal.default_int_handler)
        graph = windrow.shard([(0, 1), (1, 2)], "g", threads=2)
        other = threading.Thread(target=lambda: print(len(windrow.open("g").line(samples=10**6))))
        other.start()
        # This fires only if the call below has released the GIL.
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            graph.line(samples=10**15)
        except KeyboardInterrupt:
            other.join()
            print(graph.bfs(0).values.tolist())
    """
    assert run_python(code, tmp_path) == "3\n[0.0, 1.0, 2.0]\n"


@pytest.mark.parametrize("imports", ["import windrow, torch", "import torch, windrow"])
def test_torch_and_windrow_share_a_process_and_its_forks(tmp_path, imports):
    code = f"""
        {imports}
        import os, sys, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        edges = torch.randint(3000, (2, 60000))
        windrow.shard(edges, "g", vertices=3000, repeats="keep", threads=2)
        graph = windrow.open("g", threads=2, cache=0, io="direct")
        expected = torch.bincount(edges[0], minlength=3000).tolist()
        def check():
            return [len(row) for row in graph.neighbors(range(3000))] == expected
        print(check(), (torch.ones(500, 500) @ torch.ones(500, 500)).max().item(), flush=True)
        if os.fork() == 0:
            sys.exit(0 if check() else 1)
        print(os.wait()[1], check())

        def degrees(_):
            return graph.kcore().values.tolist()
        loader = torch.utils.data.DataLoader(range(4), num_workers=2, collate_fn=degrees,
                                             multiprocessing_context="fork")
        print(list(loader) == [degrees(0)] * 4)
        print(len({{line.split()[-1] for line in open("/proc/self/maps") if "libgomp" in line}}))
    """
    printed = run_python(code, tmp_path, OMP_NUM_THREADS="2")
    # The wheel has an OpenMP of its own. Any other build shares PyTorch's.
    copies = 1 + any(BUILD.glob("*/windrow_graph.libs/libgomp*"))
    assert printed == f"True 500.0\n0 True\nTrue\n{copies}\n"


def test_a_child_that_loads_windrow_after_its_parent_used_openmp_does_not_hang(tmp_path):
    code = """
        import os, sys, torch, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        torch.ones(10**6).exp().sum()
        if os.fork() == 0:
            import windrow
            edges = [(v, v + 1) for v in range(100_000)]
            sys.exit(int(windrow.shard(edges, "g", threads=2).wcc().values.max()))
        print(os.wait()[1])
    """
    assert run_python(code, tmp_path, OMP_NUM_THREADS="2") == "0\n"


def test_a_process_can_fork_while_another_thread_runs_a_program(tmp_path):
    code = """
        import os, threading, warnings, windrow, numpy as np
        warnings.simplefilter("ignore", DeprecationWarning)
        edges = np.random.default_rng(1).integers(100_000, size=(2, 300_000))
        graph = windrow.shard(edges, "g", threads=2)
        expected = graph.pagerank(iterations=20).values
        def is_right():
            return np.array_equal(graph.pagerank(iterations=20).values, expected)
        outcomes, stop = [], threading.Event()
        def keep_running():
            while not stop.is_set():
                outcomes.append(is_right())
        other = threading.Thread(target=keep_running)
        other.start()
        for _ in range(10):
            if os.fork() == 0:
                os._exit(0 if is_right() else 1)
            outcomes.append(os.wait()[1] == 0)
        stop.set()
        other.join()
        print(all(outcomes), len(outcomes) > 10)
    """
    assert run_python(code, tmp_path) == "True True\n"


@pytest.mark.parametrize(
    ("launcher", "flags", "threads"),
    [
        ("env OMP_NUM_THREADS=3", "", 3),
        ("env OMP_NUM_THREADS=5,2", "", 5),
        ("env OMP_NUM_THREADS=3", "--threads 4", 4),
        ("env OMP_THREAD_LIMIT=1", "--threads 4", 4),
        (f"env -u OMP_NUM_THREADS taskset -c {min(os.sched_getaffinity(0))}", "", 1),
    ],
)
def test_the_flag_wins_over_the_variable_and_that_over_the_affinity(
    tmp_path, launcher, flags, threads
):
    run("generate grid --scale 16 -o edges", tmp_path)
    line = f"run wcc edges --top 1 --stats stats {flags}"
    assert run([*launcher.split(), COMMAND, *line.split()], tmp_path).split()[-1] == "0"
    assert json.loads((tmp_path / "stats").read_text())["threads"] == threads


def test_a_pickle_opens_the_same_store_or_none(pair):
    _, graph = pair
    pickled = pickle.dumps(graph)
    assert pickle.loads(pickled).wcc().to_dict() == graph.wcc().to_dict()
    windrow.shard([(1, 2)], graph.path, force=True)
    with pytest.raises(windrow.StoreError, match="has changed"):
        pickle.loads(pickled).wcc()
    assert len(graph.wcc()) == 64


@pytest.mark.parametrize("shape", [(50_000,), (9000, 700), (40, 3, 30_000), (5, 0)])
@pytest.mark.parametrize("direct", [False, True])
def test_a_feature_store_gathers_what_numpy_does(tmp_path, shape, direct):
    random = np.random.default_rng(3)
    array = random.random(shape, np.float32)
    np.save(tmp_path / "x.npy", array)
    store = pickle.loads(
        pickle.dumps(windrow.FeatureStore(tmp_path / "x.npy", memory="16M", direct=direct))
    )
    for size in (0, 1, min(len(array), 5000), min(len(array), 5000)):
        rows = random.integers(len(array), size=size)
        assert np.array_equal(store[rows], array[rows])
    for _ in range(20):  # A row must be wanted more than those that it would push out.
        store[[3]]
    before = store.bytes_read
    assert np.array_equal(store[3], array[3])
    assert store.bytes_read == before
    with pytest.raises(windrow.InputError, match="no row -1"):
        store[[-1]]


def test_a_feature_file_that_cannot_be_gathered_is_refused(tmp_path):
    np.save(tmp_path / "f.npy", np.ones((4, 3), order="F"))
    with pytest.raises(windrow.InputError, match="C order"):
        windrow.FeatureStore(tmp_path / "f.npy")
    np.save(tmp_path / "c.npy", np.ones((4, 3)))
    (tmp_path / "cut.npy").write_bytes((tmp_path / "c.npy").read_bytes()[:-1])
    with pytest.raises(windrow.InputError, match="not the size of its float64"):
        windrow.FeatureStore(tmp_path / "cut.npy")


def test_a_loss_that_lives_until_the_end_keeps_no_graph_open(tmp_path):
    """nanobind would report it on standard error."""
    code = """
        import torch, windrow, windrow.torch as wt
        graph = windrow.shard([(0, 1), (1, 2)])
        x = wt.on_disk(graph, torch.ones(3, 2))
        loss = wt.SAGE(2, 2)(graph, wt.GCN(2, 2)(graph, x)).sum()
        loss.backward()
        unused = wt.GAT(2, 2)(graph, x)
    """
    assert run_python(code, tmp_path) == ""
