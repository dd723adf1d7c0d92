"""Paths, tables of several columns and subgraphs, through the command and through Python."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest
import windrow
from process_support import run, words_of

EDGES = """from,to,weight,kind
a,=b,4,road
a,c d,1,rail
c d,=b,2,rail
=b,e,5,road
e,a,0.5,ferry
x,y,9,road
"""


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "edges.csv").write_text(EDGES)
    return windrow.shard(tmp_path / "edges.csv", tmp_path / "graph", type_column="kind")


def failure(line, cwd):
    done = subprocess.run(words_of(line), cwd=cwd, capture_output=True, text=True, timeout=120)
    assert done.returncode != 0
    return done.stderr


def test_a_path_is_listed_in_order(graph, tmp_path):
    expected = "vertex\tdistance\na\t0\nc d\t1\n=b\t3\ne\t8\n"
    assert run("run sssp graph --source a --target e", tmp_path) == expected
    assert run("run bfs graph --source a --target x", tmp_path) == "vertex\tdepth\n"
    assert graph.bfs("a", target="e").to_dict() == {"a": 0, "=b": 1, "e": 2}
    assert graph.bfs("a", target="e")["=b"] == 1
    assert len(graph.sssp("a", target="e", max_distance=7)) == 0


def test_predecessors_are_ids_or_missing_in_every_format(graph, tmp_path):
    expected = {"=b": "c d", "a": None, "c d": "a", "e": "=b", "x": None, "y": None}
    found = graph.sssp("a", predecessors=True)
    frames = [found.to_pandas(), found.to_polars().to_pandas()]
    for suffix, read in (
        ("parquet", pd.read_parquet),
        ("json", pd.read_json),
        ("tsv", pd.read_table),
    ):
        run(f"run sssp graph --source a --predecessors -o tree.{suffix}", tmp_path)
        frames.append(read(tmp_path / f"tree.{suffix}"))
    for frame in frames:
        before = [None if pd.isna(cell) else cell for cell in frame["predecessor"]]
        assert dict(zip(frame["vertex"], before, strict=True)) == expected


def test_the_top_rows_keep_their_other_columns(graph, tmp_path):
    run("run degree graph --top 1 -o top.json", tmp_path)
    expected = [{"vertex": "=b", "degree": 11, "in_degree": 6, "out_degree": 5}]
    assert json.loads((tmp_path / "top.json").read_text()) == expected
    assert graph.degree().top(1).to_pandas().to_dict("records") == expected
    run("run degree graph --unweighted -o all.npy", tmp_path)
    assert np.load(tmp_path / "all.npy")["in_degree"].tolist() == [2, 1, 1, 1, 0, 1]


def test_many_top_rows_keep_their_predecessors(shard, tmp_path):
    chain = np.arange(10_000)
    store = shard((chain, chain + 1)).path
    run(f"run bfs {store} --source 0 --predecessors --top 10001 -o top.csv", tmp_path)
    table = pd.read_csv(tmp_path / "top.csv")
    assert table["vertex"].tolist() == table["depth"].tolist() == list(range(10_000, -1, -1))
    assert table["predecessor"].fillna(-1).tolist() == list(range(9_999, -2, -1))


def test_a_cycle_is_shown(graph, tmp_path):
    assert '"=b" -> "e" -> "a"' in failure("run toposort graph", tmp_path)


@pytest.mark.parametrize(
    ("flags", "keywords", "ids", "edges"),
    [
        ("--largest-component", {"largest_component": True}, "=b,a,c d,e", [0, 1, 2, 3, 4]),
        ("--types rail,ferry", {"types": ["rail", "ferry"]}, "=b,a,c d,e,x,y", [1, 2, 4]),
        ("--types rail --min-core 1", {"types": "rail", "min_core": 1}, "=b,a,c d", [1, 2]),
        (
            "--min-weight 5 --largest-component",
            {"min_weight": 5, "largest_component": True},
            "=b,e",
            [3],
        ),
        ("--vertices some.txt", {"vertices": ["y", "a", "e"]}, "a,e,y", [4]),
    ],
)
def test_a_subgraph_keeps_text_ids_weights_and_types(graph, tmp_path, flags, keywords, ids, edges):
    (tmp_path / "some.txt").write_text("y\na\ne\n")
    run(f"subgraph graph -o part {flags}", tmp_path)
    run("verify part", tmp_path)
    expected = sorted(pd.read_csv(tmp_path / "edges.csv").values[edges].tolist())
    for part in (windrow.open(tmp_path / "part"), windrow.subgraph(graph, **keywords)):
        assert part.ids.tolist() == ids.split(",")
        assert part.edges().to_pandas().values.tolist() == expected


def test_a_subgraph_sees_pending_changes_and_may_replace_its_store(graph, tmp_path):
    windrow.update(graph, ["+ y z 1 road", "- a"], defer=True)
    assert "--force" in failure("subgraph graph -o graph --types road", tmp_path)
    run("subgraph graph -o graph --types road --min-core 1 --force", tmp_path)
    assert windrow.open(tmp_path / "graph").ids.tolist() == ["=b", "e", "x", "y", "z"]


def test_a_subgraph_that_cannot_be_meant_is_refused_or_warned_of(graph, shard, tmp_path):
    assert "say what to keep" in failure("subgraph graph -o part", tmp_path)
    assert "did you mean rail?" in failure("subgraph graph -o part --types rails", tmp_path)
    (tmp_path / "some.txt").write_text("a\nnobody\n")
    assert "some.txt:2" in failure("subgraph graph -o part --vertices some.txt", tmp_path)
    assert "no edge" in failure("subgraph graph -o part --min-core 9 --strict", tmp_path)
    assert not (tmp_path / "part").exists()
    with pytest.raises(windrow.InputError, match="no weights"):
        windrow.subgraph(shard([(1, 2)]), min_weight=1)
    with pytest.warns(UserWarning, match="no edge"):
        assert windrow.subgraph(graph, min_core=9, largest_component=True).num_vertices == 0
