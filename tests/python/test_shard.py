import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
import torch
import windrow

INDEX = np.array([[0, 1, 2, 2], [1, 2, 0, 3]])
FRAME = pd.DataFrame({"note": list("wxyz"), "dst": INDEX[1], "src": INDEX[0]})


def edges_of(graph):
    return sorted(graph.neighbors(graph.ids).to_pandas().itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "make",
    [
        lambda: INDEX,
        lambda: INDEX.T.astype(np.uint8),
        lambda: INDEX.astype(float),
        lambda: torch.tensor(INDEX),
        lambda: (INDEX[0], torch.tensor(INDEX[1])),
        lambda: [(0, 1), (1, 2), (2, 0), (2, 3)],
        lambda: FRAME,
        lambda: pa.table(FRAME),
        lambda: pa.table(FRAME).to_reader(3),
        lambda: iter([INDEX[:, :1], FRAME[1:3], FRAME[:0], (INDEX[0, 3:], INDEX[1, 3:])]),
        lambda: scipy.sparse.csr_array((np.ones(4, bool), tuple(INDEX)), shape=(4, 4)),
    ],
)
def test_every_kind_of_source_gives_the_same_graph(shard, make):
    assert edges_of(shard(make())) == [(0, 1), (1, 2), (2, 0), (2, 3)]


def test_files_and_parquet_folders_are_read(shard, tmp_path):
    frame = pd.DataFrame(
        {"from": ["007", "7"], "to": ["7", "8"], "weight": [0.5, 2], "day": [1, 2]}
    )
    frame.to_csv(tmp_path / "e.csv.gz")
    frame.to_parquet(tmp_path / "one")
    pq.write_to_dataset(pa.table(frame), tmp_path / "parts", partition_cols=["day"])
    (tmp_path / "parts" / "_SUCCESS").touch()
    for name in ("e.csv.gz", "one", "parts"):
        assert edges_of(shard(tmp_path / name)) == [("007", "7", 0.5), ("7", "8", 2)]
        graph = shard(tmp_path / name, columns=["to", "from"], type_column="day", vertices=["x"])
        assert (edges_of(graph), graph.edge_types, graph.num_vertices) == (
            [("7", "007"), ("8", "7")],
            ["1", "2"],
            4,
        )


def test_ids_keep_their_type_and_every_digit(shard):
    assert shard([("10", "9")]).ids.tolist() == ["10", "9"]
    assert shard([(1, 2), (2, "x")]).ids.tolist() == ["1", "2", "x"]
    large = shard([(2**64 - 1, 2**53 + 1), (2**53 + 1, 0)])
    assert large.bfs(2**64 - 1).to_dict() == {0: 2, 2**53 + 1: 1, 2**64 - 1: 0}
    with pytest.raises(windrow.InputError, match="no vertex -1"):
        large.bfs(-1)


def test_a_matrix_keeps_its_shape_and_adds_its_repeats(shard):
    graph = shard(scipy.sparse.coo_array(([1.0, 2.0], ([0, 0], [1, 1])), shape=(2, 3)))
    assert (graph.num_vertices, edges_of(graph)) == (5, [(0, 3, 3)])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pd.DataFrame({"src": [1, None], "dst": [2, 3]}), "row 1: .src. has no value"),
        (pa.table({"src": ["a", "b"], "dst": ["c", None]}), "row 1: .dst. has no value"),
        (np.array([[1, 2.5], [3, 4]]), "row 1: the source 2.5 is neither"),
        (np.zeros((3, 5)), r"not \(3, 5\)"),
        (pd.DataFrame({"a": [1], "b": [1], "c": [1]}), "pass columns="),
        ((np.arange(2), np.arange(3)), "of one length"),
        ([("a", "")], "an id is empty"),
    ],
)
def test_bad_edges_are_named_and_leave_nothing(shard, tmp_path, source, message):
    with pytest.raises(windrow.InputError, match=message):
        shard(source)
    assert not list(tmp_path.iterdir())


def test_errors_are_exceptions_of_the_fitting_kind(shard, tmp_path):
    def failing():
        yield INDEX
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        shard(failing())
    with pytest.raises(FileNotFoundError, match="nothing.csv"):
        shard(tmp_path / "nothing.csv")
    with pytest.raises(windrow.StoreError, match="no such store"):
        windrow.open(tmp_path / "nothing")
    with pytest.raises(windrow.UsageError, match="is not one of"):
        shard(INDEX, repeats="all")
    with pytest.raises(windrow.BudgetError, match="or more"):
        shard(INDEX, vertices=200_000).line(dimensions=512)
