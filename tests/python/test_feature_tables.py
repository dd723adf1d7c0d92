"""Features that come as tables with ids, or as bfloat16."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import windrow
from model_support import write_model
from process_support import Processes, run
from pyarrow import feather

SIZE = 600


@pytest.fixture(params=["integers", "texts"])
def ring(request, shard):
    """A graph, its features by row, and the same as a shuffled table."""
    ids = np.arange(SIZE) * 7 - 20
    ids = np.array([f'a "{i}", b' for i in ids]) if request.param == "texts" else ids
    graph = shard((ids, np.roll(ids, 1)))
    x = np.random.default_rng(1).standard_normal((SIZE, 20), np.float32)
    table = pd.DataFrame(x, pd.Index(graph.ids, name="id")).rename(columns=str)
    return graph, x, table.sample(frac=1, random_state=1)


def with_lists(table, kind):
    lists = pa.array(table.to_numpy()[:, 1:].tolist(), kind)
    return pa.table({"first": table["0"].to_numpy(), "rest": lists, "vertex": table.index.tolist()})


WRITERS = {
    "x.csv": lambda table, path: table.to_csv(path),
    "x.tsv.gz": lambda table, path: table.to_csv(path, sep="\t", header=False),
    "indexed.csv": lambda table, path: table.reset_index().to_csv(path, lineterminator="\r\n"),
    "excel.csv": lambda table, path: table.to_csv(path, sep=";", encoding="utf-8-sig"),
    "sep.csv": lambda table, path: path.write_text(f"sep=|\n{table.to_csv(sep='|')},,\n"),
    "german.csv": lambda table, path: path.write_text(
        f"Features;;\nof a ring\n\n{table.to_csv(sep=';', decimal=',')}"
    ),
    "x.parquet": lambda table, path: table.to_parquet(path, row_group_size=280),
    "unnamed.parquet": lambda table, path: table.rename_axis(None).to_parquet(path),
    "lists.parquet": lambda table, path: pq.write_table(
        with_lists(table, pa.list_(pa.float64())), path
    ),
    "lists.arrow": lambda table, path: feather.write_feather(
        with_lists(table, pa.list_(pa.float32(), 19)), path, chunksize=250
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_table_gives_each_vertex_its_row(ring, tmp_path, name):
    graph, x, table = ring
    WRITERS[name](table, tmp_path / name)
    run(f"run aggregate {graph.path} --features {name} --hops 0 -o y.npy --memory 64M", tmp_path)
    np.testing.assert_array_equal(np.load(tmp_path / "y.npy"), x)


def test_all_that_take_features_take_a_table(ring, tmp_path):
    graph, x, table = ring
    table.to_csv(path := tmp_path / "x.csv")
    np.testing.assert_array_equal(graph.aggregate(path), graph.aggregate(x))
    np.testing.assert_array_equal(windrow.FeatureStore(path, graph=graph)[[5, 0]], x[[5, 0]])
    expected = graph.gnn(model := write_model(tmp_path / "model", "mean", 20), x)
    np.testing.assert_allclose(
        windrow.stream(graph, model, path).embeddings().values, expected, atol=1e-5
    )
    run(f"partition {graph.path} --parts 2 --features x.csv -o parts", tmp_path)
    run("run gnn parts --local 2 --model model --features x.csv -o y.npy", tmp_path)
    np.testing.assert_allclose(np.load(tmp_path / "y.npy"), expected, atol=1e-5)
    with Processes(tmp_path) as processes:
        whole = processes.serve(f"{graph.path} --listen 0 --features x.csv")[1]
        for peers in (whole, processes.serve_parts("parts", 2)):
            np.testing.assert_array_equal(windrow.connect(peers).features[np.arange(SIZE)], x)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,x\n1,5\n9,6\n", 'no row for 1 vertex, such as "2", and it has 1 id that .* "9"'),
        ("id,x\n1,5\n2,6\n\n1,7\n", r'x:5: this is a second row for "1"'),
        ("id,x\n1,5\n2,\n", r'x:3: column 2 has "", which is no number'),
        ("id,x\n1,5\n2,6,7\n", "x:3: expected 2 columns, found 3"),
        ("id;x\n1;1,234\n2;6\n", r'x:2: column 2 has "1,234", which is no number'),
        ("1\n2\n", "0 columns beside the ids"),
        ("\n\n", "it has no rows"),
        (pa.table({"id": [1, 2], "x": ["a", "b"]}), 'the column "x" holds no numbers'),
        (pa.table({"id": [1, 2], "x": [1.0, None]}), 'row 2: "x" lacks a value'),
        (pa.table({"id": [1, 2], "x": [[1.0], [2.0, None]]}), 'row 2: "x" lacks a value'),
        (pa.table({"id": [1, 2], "x": [[1.0], [2.0, 3.0]]}), "2 numbers, and 1 in the first row"),
        (pa.table({"id": [1, None], "x": [1.0, 2.0]}), "row 2: it has no id"),
    ],
)
def test_a_table_that_does_not_fit_the_graph_is_refused(shard, tmp_path, content, message):
    path = tmp_path / "x"
    path.write_text(content) if isinstance(content, str) else pq.write_table(content, path)
    with pytest.raises(windrow.InputError, match=message):
        shard([(1, 2)]).aggregate(path)


def test_bfloat16_is_read_from_files_and_arrays(shard, tmp_path):
    graph = shard([(0, 1), (1, 0)])
    bits = np.array([[0x3F80, 0xC020], [0x7F80, 0x3E20]], np.uint16).view("V2")
    expected = [[1, -2.5], [np.inf, 0.15625]]
    np.save(tmp_path / "x.npy", bits)
    assert windrow.FeatureStore(tmp_path / "x.npy")[[0, 1]].tolist() == expected
    for features in (tmp_path / "x.npy", bits):
        assert graph.aggregate(features, "max").tolist() == expected[::-1]
    with pytest.raises(windrow.InputError, match="bfloat16"):
        shard(tmp_path / "x.npy")
