"""Files as NetworkX writes them, and input that could mean two things."""

import json
import shutil
import subprocess

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import torch
import windrow

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "pajek": nx.write_pajek,
    "node-link": lambda graph, path: path.write_text(
        json.dumps(nx.node_link_data(graph), indent=1)
    ),
    "tabs": lambda graph, path: nx.write_edgelist(graph, path, delimiter="\t"),
}


def edges_of(graph):
    return set(graph.neighbors(graph.ids).to_pandas().itertuples(index=False, name=None))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", WRITERS)
def test_networkx_files_give_networkx_graph(shard, tmp_path, name, directed):
    theirs = nx.gnm_random_graph(300, 400, seed=1, directed=directed)
    theirs = nx.relabel_nodes(theirs, lambda vertex: f"Zoë <{vertex}> & co")
    for number, edge in enumerate(theirs.edges):
        theirs.edges[edge]["weight"] = number / 2 if number % 2 else number
    WRITERS[name](theirs, tmp_path / "file")
    is_table = name == "tabs"
    ours = shard(tmp_path / "file", undirected=is_table and not directed)
    assert ours.directed == directed
    assert edges_of(ours) == set(theirs.to_directed().edges(data="weight"))
    assert is_table or set(ours.ids) == set(theirs)


@pytest.mark.skipif(shutil.which("gv2gml") is None, reason="Graphviz is not installed")
def test_the_advice_for_dot_gives_its_graph(shard, tmp_path):
    (tmp_path / "dot").write_text('graph G {\n "Ada Park" -- Bo\n Cem\n}\n')
    with pytest.raises(windrow.InputError, match="`gv2gml FILE`"):
        shard(tmp_path / "dot")
    (tmp_path / "gml").write_bytes(subprocess.check_output(["gv2gml", tmp_path / "dot"]))
    graph = shard(tmp_path / "gml")
    assert (edges_of(graph), graph.num_vertices) == ({("Ada Park", "Bo"), ("Bo", "Ada Park")}, 3)


def test_json_may_hold_the_constants_that_python_writes(shard, tmp_path):
    edges = [
        {"source": f"NaN {i}\\", "target": 'N"', "x": [np.nan, np.inf, -np.inf]}
        for i in range(9000)
    ]
    (path := tmp_path / "edges").write_text(json.dumps(edges))
    assert edges_of(shard(path)) == {(edge["source"], edge["target"]) for edge in edges}
    path.write_text(json.dumps([{"source": 1, "target": 2, "weight": np.nan}]))
    with pytest.raises(windrow.InputError, match="weight"):
        shard(path)
    for missing in (np.nan, "n/a"):
        path.write_text(json.dumps([{"source": 1, "target": missing}]))
        with pytest.warns(UserWarning, match="missing value"):
            shard(path)


def test_a_doubt_about_a_file_is_a_warning_or_an_error(shard, tmp_path):
    (path := tmp_path / "ratings").write_text("user,item\n1,1\n")
    with pytest.warns(UserWarning, match="bipartite=True"):
        shard(path)
    with pytest.raises(windrow.InputError, match="bipartite=True"):
        shard(path, strict=True)
    assert edges_of(shard(path, bipartite=True)) == {("left:1", "right:1")}
    assert edges_of(shard([(1, 1)], bipartite=True)) == {("left:1", "right:1")}


def test_a_square_array_follows_the_other_arrays_or_gets_a_warning(shard):
    rows = np.arange(10).reshape(5, 2)
    for chunks in ([rows[:3], rows[3:]], [rows[:2], rows[2:]], [rows[:2].T, rows[2:].T]):
        assert edges_of(shard(iter(chunks))) == set(map(tuple, rows))
    with pytest.warns(UserWarning, match="in each column"):
        shard(rows[:2])
    assert edges_of(shard(rows[:2].tolist())) == {(0, 1), (2, 3)}
    assert edges_of(shard(tuple(rows[:2]))) == {(0, 2), (1, 3)}
    assert edges_of(shard(torch.tensor(rows[:2]))) == {(0, 2), (1, 3)}


@pytest.mark.parametrize("convert", [np.array, torch.tensor])
def test_update_reads_an_edge_index_of_three_edges(shard, convert):
    path = shard([(0, 1)]).path
    windrow.update(path, convert([[1, 2, 3], [2, 3, 4]]))
    assert edges_of(windrow.open(path)) == {(0, 1), (1, 2), (2, 3), (3, 4)}
    with pytest.warns(UserWarning, match="in each column"):
        windrow.update(path, add=np.array([[5, 6], [7, 8]]))


def test_a_table_is_read_by_its_labels_and_says_what_it_ignores(shard, caplog):
    frame = pd.DataFrame([[7, 8, 9]])
    with pytest.warns(UserWarning, match="as labels"):
        assert edges_of(shard(frame, columns=[1, 2])) == {(8, 9)}
    assert edges_of(shard(frame, columns=["1", "2"])) == {(8, 9)}
    assert edges_of(shard(frame, columns=[0, 1])) == {(7, 8)}
    shard(pd.DataFrame({"src": [1], "dst": [2], "amount": [3]}))
    assert "ignored the columns ['amount']" in caplog.text


def test_keys_and_stored_false_entries_are_no_data(shard):
    multigraph = nx.MultiDiGraph([(1, 2), (1, 2)])
    for edges in (multigraph.edges, multigraph.edges(keys=True), multigraph.edges()):
        assert edges_of(shard(edges)) == {(1, 2)}
    with pytest.warns(UserWarning, match="multigraph's keys"):
        shard(list(multigraph.edges))
    matrix = scipy.sparse.coo_array(([True, False], ([0, 1], [1, 0])))
    assert edges_of(shard(matrix)) == {(0, 1)}


def test_vectors_have_no_top(shard):
    with pytest.raises(windrow.UsageError, match="no order"):
        shard([(0, 1), (1, 2)]).line(dimensions=4, samples=10).top(2)
