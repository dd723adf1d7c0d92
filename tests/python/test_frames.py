"""Other libraries' tables and graphs, in and out; and what notebooks use."""

import gc
import os
import pickle
import pty
import subprocess
import sys
import tracemalloc

import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
import windrow
from model_support import write_model

COLUMNS = {"note": [[1], [], []], "to": ["b", "10", "b"], "weight": [1, 2, 3], "from": list("abc")}
EDGES = [("a", "b", 1), ("b", "10", 2), ("c", "b", 3)]


def edges_of(graph):
    return list(graph.edges().to_pandas().itertuples(index=False, name=None))


class OnlyAStream:
    def __init__(self, columns):
        self.__arrow_c_stream__ = pa.table(columns).__arrow_c_stream__


TABLES = {
    "pandas": pd.DataFrame,
    "pandas categories": lambda c: pd.DataFrame(c).astype({"to": "category", "from": "category"}),
    "polars": pl.DataFrame,
    "polars categories": lambda c: pl.DataFrame(c).cast({"to": pl.Categorical}),
    "lazy": lambda columns: pl.LazyFrame(columns).filter(pl.col("weight") > 0),
    "duckdb": lambda columns: duckdb.from_arrow(pa.table(columns)),
    "arrow": pa.table,
    "reader": lambda columns: pa.table(columns).to_reader(50_000),
    "dataset": lambda columns: pyarrow.dataset.dataset(pa.table(columns)),
    "scanner": lambda columns: pyarrow.dataset.dataset(pa.table(columns)).scanner(),
    "any stream": OnlyAStream,
}


@pytest.mark.parametrize("kind", TABLES)
def test_every_table_is_sharded_added_and_deleted(shard, kind):
    graph = shard(TABLES[kind](COLUMNS))
    assert edges_of(graph) == EDGES
    windrow.update(graph, delete=TABLES[kind](COLUMNS))
    assert (graph.num_edges, edges_of(graph)) == (0, [])
    windrow.update(graph, TABLES[kind](COLUMNS), columns=["to", "from", "weight"])
    assert edges_of(graph) == sorted((v, u, weight) for u, v, weight in EDGES)


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_makes_no_python_object_for_each_edge(shard, kind):
    names = pa.array([f"name {i}" for i in range(1000)]).take(np.arange(200_000) % 1000)
    columns = {"from": names, "to": names, "weight": np.ones(len(names))}
    table = TABLES[kind](pa.table(columns).to_pandas() if "pandas" in kind else columns)
    shard(TABLES[kind](COLUMNS))  # So that all is imported.
    tracemalloc.start()
    graph = shard(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert graph.num_edges == 1000
    assert peak < 10 * len(names)


def test_bad_tables_are_named(shard):
    def failing():
        yield pa.record_batch({"a": [1], "b": [2]})
        raise ZeroDivisionError("the source broke")

    schema = pa.schema({"a": "int64", "b": "int64"})
    with pytest.raises(windrow.InputError, match="failed at row 1: .*the source broke"):
        shard(pa.RecordBatchReader.from_batches(schema, failing()))
    frames = [pl.DataFrame({"a": [1, 2], "b": [2, 3]}), pl.DataFrame({"a": [3, 4], "b": [1, None]})]
    with pytest.raises(windrow.InputError, match='row 3: "b" has no value'):
        shard(frames)
    graph = shard(frames, skip_bad_lines=True)
    assert edges_of(graph) == [(1, 2), (2, 3), (3, 1)]
    with pytest.raises(windrow.UsageError, match="'op' seems to say what to do"):
        windrow.update(graph, pl.DataFrame({"op": ["delete"], "src": [1], "dst": [2]}))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_graphs_keep_direction_weights_and_isolated_vertices(shard, kind):
    theirs = kind([("b", "a", {"weight": 2.5, "cost": 7}), ("b", "c", {"weight": 1, "cost": 8})])
    theirs.add_node("alone")
    named = igraph.Graph.from_networkx(theirs, vertex_attr_hashable="name")
    for source in (theirs, named):
        copy = shard(source).to_networkx()
        assert type(copy) is kind
        assert nx.to_dict_of_dicts(copy) == {
            u: {v: {"weight": data["weight"]} for v, data in theirs[u].items()} for u in theirs
        }
        assert [e[2] for e in edges_of(shard(source, columns=[1, 2, "cost"]))] == [7, 8]
        assert not shard(source, weighted=False).weighted
    assert edges_of(shard(igraph.Graph(4, [(2, 1)], directed=True))) == [(2, 1)]


def test_an_undirected_graph_goes_both_ways_into_a_directed_one(shard, caplog):
    both = nx.Graph([(1, 2, {"cost": 5}), (2, 2)])
    graph = shard([nx.DiGraph([(0, 1)]), both], repeats="keep")
    assert edges_of(graph) == [(0, 1), (1, 2), (2, 1), (2, 2)]
    assert "ignored the columns ['cost']" in caplog.text
    graph = shard([(0, 1)])
    windrow.update(graph, both)
    assert edges_of(graph) == [(0, 1), (1, 2), (2, 1), (2, 2)]


def test_deleting_the_edges_of_a_graph_or_a_matrix_leaves_its_vertices(shard):
    gone = nx.DiGraph([(0, 1)])
    for given in (gone, nx.to_scipy_sparse_array(gone)):
        graph = shard([(0, 1), (1, 2)])
        windrow.update(graph, delete=given)
        assert (graph.num_vertices, edges_of(graph)) == (3, [(1, 2)])


def test_a_multigraph_comes_back_with_its_types(shard):
    theirs = nx.MultiDiGraph([(1, 2, {"type": "likes"}), (1, 2, {"type": "knows", "weight": 3})])
    copy = shard(theirs, type_column="type").to_networkx()
    assert list(copy.edges(data=True)) == [
        (1, 2, {"weight": 3, "type": "knows"}),
        (1, 2, {"weight": 1, "type": "likes"}),
    ]


@pytest.mark.parametrize(("edge", "message"), [(((0, 1), 2), "relabel"), ((1, "1"), "same id")])
def test_nodes_that_are_no_ids_are_refused(shard, edge, message):
    with pytest.raises(windrow.InputError, match=message):
        shard(nx.Graph([edge]))


def test_duckdb_polars_and_arrow_query_results_and_edges(pair):
    theirs, ours = pair
    scores, edges = ours.pagerank(), ours.edges()  # noqa: F841
    totals = duckdb.sql(
        "select source, sum(pagerank) from edges join scores on target = vertex group by source"
    ).fetchall()
    listed = [e if theirs.is_directed() else sorted(e) for e in theirs.edges]
    expected = nx.pagerank(theirs, tol=1e-12)
    assert dict(totals) == pytest.approx(
        {u: sum(expected[v] for s, v in listed if s == u) for u, _ in listed}, abs=1e-6
    )
    some = ours.ids[:5]
    results = [scores, edges, ours.ppr(some), ours.random_walks(some), ours.line(dimensions=4)]
    for result in [*results, ours.common_neighbors(), ours.subgraph(some), scores.top(0)]:
        columns = {name: values.tolist() for name, values in result.columns().items()}
        assert pa.table(result).to_pydict() == columns
        assert result.to_polars().to_dict(as_series=False) == columns


def test_edges_stream_in_batches_and_follow_the_graph(shard, tmp_path):
    ends = np.arange(300_000)
    graph = shard((ends, ends[::-1], ends / 2))
    batches = list(pa.RecordBatchReader.from_stream(graph.edges()))
    assert len(batches) > 2
    assert pa.Table.from_batches(batches)["weight"].to_pylist() == (ends / 2).tolist()
    bare = pickle.loads(pickle.dumps(windrow.open(graph.path, weighted=False).edges()))
    bare.to_parquet(tmp_path / "e.parquet")
    assert pl.read_parquet(tmp_path / "e.parquet").row(1) == (1, 299_998)
    assert shard(graph.edges()).num_edges == len(ends)


def test_a_result_and_a_graph_are_asked_by_id(pair):
    theirs, ours = pair
    degrees = ours.degrees()
    for result in (degrees, degrees.top(64)):
        assert {v: result[v] for v in theirs} == {v: len(theirs[v]) for v in theirs}
        assert result.to_series().to_dict() == {v: len(theirs[v]) for v in theirs}
    assert all(vertex in ours and vertex in degrees for vertex in theirs)
    for absent in ("nobody", "1", 2, 2**70, -(2**63), None, (1, 2), 1.5, "\ud800"):
        assert absent not in ours and absent not in degrees
        with pytest.raises(KeyError):
            degrees[absent]
    assert pd.DataFrame({"id": degrees.ids}).assign(d=degrees)["d"].tolist() == list(degrees.values)


def test_a_temporary_store_lives_as_long_as_its_users(tmp_path):
    graph = windrow.shard([(1, 2)], temp=tmp_path)
    write_model(tmp_path / "model", "one sum", 1)
    stream = windrow.stream(graph, tmp_path / "model", np.ones((2, 1)))
    windrow.update(graph, add=[(2, 3)])
    assert 3 in graph
    windrow.prepare(graph, reversed=True)
    edges = graph.edges()
    if os.fork() == 0:
        del graph, edges, stream
        gc.collect()
        os._exit(0)
    os.wait()
    del graph
    stream.feed(np.array([[2, 1]]))
    assert edges.to_arrow().to_pydict() == {"source": [1, 2], "target": [2, 3]}
    del edges, stream
    with pytest.raises(windrow.InputError):
        windrow.shard([("a", "")], temp=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


def test_html_views_keep_ids_as_text(shard):
    table = pa.table({"a": ["<script>"], "b": ["x&y"], "kind": ["<b>"]})
    graph = shard(table, type_column="kind")
    assert "<td>&lt;script&gt;</td><td>0.35" in graph.pagerank()._repr_html_()
    assert "<td>[&lt;b&gt;]</td>" in graph._repr_html_()
    assert "1 edges on disk" in graph.edges()._repr_html_()


SLOW_JOB = """
import time, windrow
def edges():
    yield [(1, 2)]
    time.sleep(1)
windrow.shard(edges())
"""


def test_a_terminal_gets_a_progress_bar_that_is_erased():
    screen, terminal = pty.openpty()
    subprocess.run([sys.executable, "-c", SLOW_JOB], stderr=terminal, check=True, timeout=60)
    shown = os.read(screen, 1 << 16)
    assert shown.startswith(b"\rreading") and shown.endswith(b"\r\033[K")


def test_a_notebook_gets_a_progress_bar():
    from jupyter_client.manager import run_kernel

    messages = []
    with run_kernel() as kernel:
        kernel.execute_interactive(SLOW_JOB, output_hook=messages.append, timeout=60)
    shown = [m["content"]["data"]["text/html"] for m in messages if "data" in m["content"]]
    assert shown[0].startswith("reading <progress") and shown[-2] == "" and "<table>" in shown[-1]
