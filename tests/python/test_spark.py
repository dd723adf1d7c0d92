"""Real PySpark, with two executors in processes of their own."""

import concurrent.futures
import contextlib
import os
import re
import signal
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import windrow
import windrow.spark
from process_support import ROOT, wait_for
from pyspark.sql import SparkSession
from windrow.spark._edges import parquet_files
from windrow.spark._rank import match_parts


@pytest.fixture(scope="module")
def local_dir(tmp_path_factory):
    return tmp_path_factory.mktemp("spark")


@pytest.fixture(scope="module")
def spark(local_dir):
    import pyspark

    home = local_dir / "home"  # The workers write into it.
    home.mkdir()
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(pyspark.__file__).parent / name)
    (home / "RELEASE").touch()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "SPARK_HOME": home,
            "SPARK_LOCAL_IP": "127.0.0.1",
            "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
            "SPARK_LOCAL_DIRS": local_dir,
            "SPARK_SCALA_VERSION": "2.13",
            "PYSPARK_PYTHON": sys.executable,
            "PYTHONPATH": Path(windrow.__file__).absolute().parents[1],
        }.items():
            patch.setenv(name, str(value))
        session = (
            SparkSession.builder.master("local-cluster[2,1,1024]")
            .config("spark.ui.enabled", "false")
            .config("spark.sql.warehouse.dir", str(local_dir / "warehouse"))
            .getOrCreate()
        )
        wait_for(lambda: len(session._jsc.sc().statusTracker().getExecutorInfos()) == 3)
        yield session
        session.stop()


def random_graph(name, size=300):
    random = np.random.default_rng(5)
    theirs = nx.DiGraph()
    for u, v in random.integers(size, size=(2 * size, 2)):
        theirs.add_edge(name(u), name(v), weight=float(random.integers(1, 9)))
    return theirs


def frame_of(spark, theirs):
    return spark.createDataFrame(list(theirs.edges(data="weight")), ["src", "dst", "w"])


def as_dict(result):
    assert result.columns[0] == "id"
    rows = result.collect()
    assert len(dict(rows)) == len(rows)
    return dict(rows)


def groups_of(labels):
    groups = {}
    for vertex, label in labels.items():
        groups.setdefault(label, set()).add(vertex)
    return sorted(map(sorted, groups.values()))


def ranks_running(local_dir):
    """The processes of `windrow run` that this test's executors have started."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            words = (process / "cmdline").read_bytes().decode(errors="replace").split("\0")
        except OSError:
            continue
        if words[1:2] == ["run"] and any(word.startswith(str(local_dir)) for word in words):
            found.append(int(process.name))
    return found


def executor_of(pid):
    while "CoarseGrainedExecutorBackend" not in Path(f"/proc/{pid}/cmdline").read_text():
        pid = int(re.search(r"PPid:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
        assert pid not in (1, os.getpid())
    return pid


def test_programs_on_string_ids_agree_with_networkx_and_reuse_the_parts(spark, local_dir):
    theirs = random_graph(lambda v: f"{v:03}")  # They must not become numbers.
    theirs.add_weighted_edges_from(("007", f"{v:03}", float(v)) for v in range(10, 14))
    with windrow.spark.Graph(frame_of(spark, theirs), weight="w", memory="64M") as graph:
        assert graph.ranks == 2
        expected = nx.pagerank(theirs, 0.7, {"007": 1, "010": 3}, tol=1e-13, max_iter=1000)
        found = graph.pagerank(damping=0.7, personalization={"007": 1, "010": 3}, tolerance=1e-10)
        assert as_dict(found) == pytest.approx(expected, abs=1e-7)
        assert "shard" in graph.stats
        distances = as_dict(graph.sssp("007"))
        assert "shard" not in graph.stats
        reached = {v: d for v, d in distances.items() if d is not None and np.isfinite(d)}
        assert reached == nx.single_source_dijkstra_path_length(theirs, "007")
        components = groups_of(as_dict(graph.scc()))
        assert components == sorted(map(sorted, nx.strongly_connected_components(theirs)))
        best = graph.ppr(["007"], top=3, epsilon=1e-9).collect()
        scores = nx.pagerank(theirs, personalization={"007": 1}, tol=1e-13, max_iter=1000)
        assert [row[1] for row in best] == sorted(scores, key=scores.get, reverse=True)[:3]
        with pytest.raises(windrow.Error, match='no vertex "nobody"'):
            graph.bfs("nobody")
        with pytest.raises(windrow.UsageError, match="ranks=1"):
            graph.betweenness()
        with pytest.raises(windrow.UsageError, match="no option 'dampin'"):
            graph.pagerank(dampin=1)
        assert len(list(local_dir.glob("**/windrow-*/*/ready-*"))) == 2
    assert not list(local_dir.glob("**/windrow-*"))
    with pytest.raises(windrow.UsageError, match="closed"):
        graph.wcc()


def test_partitions_may_be_empty(spark):
    edges = spark.createDataFrame([(1, 2), (-7, 2), (5, 6)], "src int, dst long")
    with windrow.spark.Graph(edges.repartition(5).coalesce(1), memory="64M") as graph:
        assert groups_of(as_dict(graph.wcc())) == [[-7, 1, 2], [5, 6]]
    with windrow.spark.Graph(edges.where("src > 9"), memory="64M") as graph:
        assert as_dict(graph.wcc()) == {}


def test_only_plain_parquet_frames_are_read_from_their_files(spark, tmp_path):
    theirs = random_graph(str)
    path = str(tmp_path / "my edges")
    frame_of(spark, theirs).repartition(3).write.parquet(path)
    edges = spark.read.parquet(path)
    assert len(parquet_files(edges.select("dst", "src"), ["src", "dst"])) == 3
    swapped = edges.select(edges.src.alias("dst"), edges.dst.alias("src"))
    for other in (edges.where("w > 2"), edges.limit(5), swapped, spark.read.parquet(path, path)):
        assert parquet_files(other, ["src", "dst"]) == []
    with windrow.spark.Graph(edges, memory="64M") as graph:
        expected = nx.pagerank(theirs, weight=None, tol=1e-13, max_iter=1000)
        assert as_dict(graph.pagerank(tolerance=1e-10)) == pytest.approx(expected, abs=1e-7)


def test_one_rank_runs_the_programs_of_one_machine(spark):
    theirs = nx.Graph(random_graph(int, 40))
    edges = frame_of(spark, theirs)
    with windrow.spark.Graph(edges, undirected=True, ranks=1, memory="64M") as graph:
        assert as_dict(graph.betweenness()) == pytest.approx(nx.betweenness_centrality(theirs))


def test_bad_edges_and_too_few_slots_are_refused(spark):
    edges = spark.createDataFrame([(1, 2, "x"), (3, None, "y")], "src long, dst long, w string")
    for options, message in [
        ({"ranks": 3, "timeout": 1}, r"fewer slots \(2\) than ranks \(3\)"),
        ({"src": "payer"}, "no column 'payer'"),
        ({"dst": "w"}, "cast both"),
        ({"weight": "w"}, "cast it to double"),
    ]:
        with pytest.raises(windrow.UsageError, match=message):
            windrow.spark.Graph(edges, **options)
    with (
        windrow.spark.Graph(edges) as graph,
        pytest.raises(
            windrow.Error, match='^the edges: "target" has no value; drop such rows or fill them$'
        ),
    ):
        graph.wcc()


def test_the_example_of_the_manual_runs(spark, tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/spark.md").read_text(), re.DOTALL)
    names = {"spark": spark}
    exec(code.replace('"ranks"', repr(str(tmp_path / "ranks"))), names)
    assert dict(names["hops"])["cy"] == 2
    assert sum(as_dict(spark.read.parquet(str(tmp_path / "ranks"))).values()) == pytest.approx(1)


@pytest.fixture
def pool(spark):
    """Runs calls beside the test. One that hangs fails the test, and is then cancelled."""
    with concurrent.futures.ThreadPoolExecutor() as threads:
        yield threads
        spark.sparkContext.cancelAllJobs()


def executors_of(spark):
    return {info.port() for info in spark._jsc.sc().statusTracker().getExecutorInfos()}


def executor_with(path):
    """The process of the executor among whose local files `path` is."""
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            folder = re.search(rb"SPARK_EXECUTOR_DIRS=([^\0]+)", (process / "environ").read_bytes())
            if folder and path.is_relative_to(folder[1].decode()):
                return executor_of(int(process.name))
    raise AssertionError(f"no executor has {path}")


def test_a_result_that_loses_one_executor_is_made_again_by_all_ranks(spark, local_dir, pool):
    theirs = random_graph(int)
    with windrow.spark.Graph(frame_of(spark, theirs), memory="64M") as graph:
        result = graph.wcc()
        before = executors_of(spark)
        (first_part,) = local_dir.glob(f"**/{graph._plan.name}/*/ready-0")
        os.kill(executor_with(first_part), signal.SIGKILL)
        wait_for(lambda: executors_of(spark) - before)
        found = pool.submit(as_dict, result).result(timeout=120)
    assert groups_of(found) == sorted(map(sorted, nx.weakly_connected_components(theirs)))


def test_a_job_whose_executor_is_killed_is_retried(spark, local_dir, pool):
    theirs = random_graph(int)
    with windrow.spark.Graph(frame_of(spark, theirs), weight="w", memory="64M") as graph:
        call = pool.submit(graph.pagerank, iterations=3000)
        rank = wait_for(lambda: ranks_running(local_dir))[0]
        os.kill(rank, signal.SIGSTOP)  # So that the run cannot end first.
        executor = executor_of(rank)
        os.kill(executor, signal.SIGKILL)
        os.kill(rank, signal.SIGKILL)
        found = as_dict(call.result(timeout=300))
    assert found == pytest.approx(nx.pagerank(theirs, tol=1e-13, max_iter=1000), abs=1e-7)
    assert not ranks_running(local_dir)


def test_parts_are_reused_only_if_each_task_reaches_one_of_the_same_sharding():
    assert match_parts([{"a": [1]}, {"a": [0, 2]}, {"a": [0, 2]}]) == ("a", [1, 0, 2])
    assert match_parts([{"a": [0], "b": [1]}, {"b": [0]}]) == ("b", [1, 0])
    assert match_parts([{"a": [0]}, {"a": [0]}]) is None
    assert match_parts([{"a": [0]}, {}]) is None
