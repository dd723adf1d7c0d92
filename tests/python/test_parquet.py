"""Parquet and Arrow files, as other libraries write and read them."""

import datetime
import json
import random
import re
import subprocess
import uuid
from decimal import Decimal

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
import windrow
from model_support import write_model
from process_support import COMMAND, run, words_of

SOURCES, TARGETS = [5, 7, 100, 7], [7, 100, 5, 9]
EDGES = sorted(zip(SOURCES, TARGETS, strict=True))


def edges_of(graph):
    return list(zip(*(values.tolist() for values in graph.edges().columns().values()), strict=True))


def attempt(line, cwd):
    return subprocess.run(words_of(line), cwd=cwd, capture_output=True, text=True, timeout=120)


def write_stream(table, path):
    with pa.ipc.new_stream(path, table.schema) as file:
        file.write_table(table, max_chunksize=3)


WRITERS = {
    **{
        codec: lambda table, path, codec=codec: pq.write_table(table, path, 3, compression=codec)
        for codec in ("none", "snappy", "gzip", "zstd", "lz4", "brotli")
    },
    "polars": lambda table, path: pl.DataFrame(table).write_parquet(path),
    "duckdb": lambda table, path: duckdb.from_arrow(table).write_parquet(str(path)),
    "feather": lambda table, path: pa.feather.write_feather(table, path, chunksize=3),
    "polars ipc": lambda table, path: pl.DataFrame(table).write_ipc(path, compression="zstd"),
    "stream": write_stream,
}


@pytest.mark.parametrize("writer", WRITERS)
def test_files_of_every_writer_are_known_by_their_content(shard, tmp_path, writer):
    names = [f"a rather long name {id}" for id in SOURCES]
    table = {"tags": [[1], [], [2], []], "to": list(map(str, TARGETS)), "w": SOURCES, "from": names}
    WRITERS[writer](pa.table(table), tmp_path / "edges")
    expected = sorted(zip(names, map(str, TARGETS), SOURCES, strict=True))
    assert edges_of(shard(tmp_path / "edges")) == expected


NUMBERS = [
    *(pa.type_for_alias(f"{sign}int{bits}") for sign in ("", "u") for bits in (8, 16, 32, 64)),
    *(pa.float32(), pa.float64(), pa.decimal128(38, 0), pa.decimal256(50, 2)),
]
TEXTS = [pa.string(), pa.large_string(), pa.string_view(), pa.binary()]


@pytest.mark.parametrize("as_dictionary", [False, True])
@pytest.mark.parametrize("kind", NUMBERS + TEXTS, ids=str)
def test_ids_of_every_type(shard, tmp_path, kind, as_dictionary):
    convert = str if kind in TEXTS else int
    # The first row is sliced off, so that the columns have an offset.
    columns = [pa.array(map(convert, [1, *ids])).cast(kind) for ids in (SOURCES, TARGETS)]
    if as_dictionary:
        columns = [pa.DictionaryArray.from_arrays(pa.array(range(5), "int8"), c) for c in columns]
    table = pa.table(columns, ["src", "dst"]).slice(1)
    pa.feather.write_feather(table, tmp_path / "e.arrow")
    sources = [table, tmp_path / "e.arrow"]
    if not (as_dictionary and kind == pa.string_view()):
        pq.write_table(table, tmp_path / "e.parquet")
        sources.append(tmp_path / "e.parquet")
    for source in sources:
        assert edges_of(shard(source)) == sorted((convert(u), convert(v)) for u, v in EDGES)


def test_unusual_values_keep_their_meaning(shard, tmp_path):
    ids = [uuid.UUID(int=2**127 + 5), uuid.UUID(int=77)]
    duckdb.sql(
        f"select '{ids[0]}'::uuid a, '{ids[1]}'::uuid b, -12.05::decimal(20, 3) weight, "
        "date '1969-12-31' as day"
    ).write_parquet(str(tmp_path / "e"))
    assert edges_of(shard(tmp_path / "e", columns=["a", "b", "weight"], type_column="day")) == [
        (str(ids[0]), str(ids[1]), -12.05, "1969-12-31")
    ]
    time = datetime.datetime(2024, 2, 29, 23, 0, 1, 500)
    table = pa.table({"a": [Decimal(2**64 - 1)], "b": [3], "w": np.float16([-1.5]), "time": [time]})
    assert edges_of(shard(table, type_column="time")) == [(2**64 - 1, 3, -1.5, str(time))]
    both_signs = pa.table({"a": [-1], "b": pa.array([2**63], "uint64")})
    assert edges_of(shard(both_signs)) == [("-1", str(2**63))]
    assert edges_of(shard(pa.table({"a": ["007"], "b": ["8"]}), ids="integer")) == [(7, 8)]


@pytest.mark.parametrize("seed", range(6))
def test_the_last_weight_wins_in_any_files_groups_budget_and_threads(shard, tmp_path, seed):
    draw = np.random.default_rng(seed)
    rows = 150_000
    frame = pd.DataFrame(
        {"src": draw.integers(300, size=rows), "dst": draw.integers(99, size=rows)}
    )
    frame["weight"] = draw.random(rows)
    if seed % 2:
        frame[["src", "dst"]] = "x" * 60 * seed + frame[["src", "dst"]].astype(str)
    (tmp_path / "parts").mkdir()
    cuts = [0, 0, *sorted(draw.integers(rows, size=seed)), rows]
    for i, (first, end) in enumerate(zip(cuts, cuts[1:], strict=False)):
        table = pa.Table.from_pandas(frame[first:end], preserve_index=False)
        pq.write_table(
            table, tmp_path / f"parts/{i}.parquet", int(draw.choice([999, 20_000, rows]))
        )
    graph = shard(tmp_path / "parts", memory=f"{[40, 400][seed % 3 == 0]}M", threads=1 + seed % 4)
    expected = frame.drop_duplicates(["src", "dst"], keep="last").sort_values(["src", "dst"])
    assert edges_of(graph) == list(expected.itertuples(index=False, name=None))


def test_folders_of_a_hive_partition_are_columns_that_keep_their_spelling(shard, tmp_path):
    for folder, target in (("src=007", 1), ("src=7", 2), ("src=a%2Fb", 3)):
        (tmp_path / "w=2" / folder).mkdir(parents=True)
        pq.write_table(pa.table({"dst": [target]}), tmp_path / "w=2" / folder / "0.parquet")
    assert edges_of(shard(tmp_path / "w=2")) == [("007", "1"), ("7", "2"), ("a/b", "3")]
    assert edges_of(shard(tmp_path / "w=2/src=7/0.parquet", columns=["src", "dst"])) == [(7, 2)]


def write_parts(folder, *tables):
    for i, table in enumerate(tables):
        pq.write_table(pa.table(table), folder / f"{i}.parquet")
    return [folder / f"{i}.parquet" for i in range(len(tables))]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"a": [3], "b": [4], "weight": [2]}, r"1.parquet: it has weights, unlike .*0.parquet"),
        ({"a": ["3"], "b": ["4"]}, "1.parquet: its ids are text, unlike those of"),
        ({"c": [3], "d": [4]}, r'1.parquet: its columns \("c", "d"\) differ'),
        ({"a": [3, 3], "b": [4, None]}, '1.parquet: row 1: "b" has no value'),
        ({"a": [3.5], "b": [4]}, '1.parquet: row 0: the id "3.5" is neither'),
        ({"a": [[3]], "b": [4]}, '1.parquet: the column "a" holds lists'),
        ({"a": [3]}, "1.parquet: it has 1 column"),
        ({"user_id": [3], "movie_id": [3]}, "may be separate sets of ids"),
    ],
)
def test_a_part_that_differs_is_named(shard, tmp_path, second, message):
    with pytest.raises(windrow.InputError, match=message):
        shard(write_parts(tmp_path, {"a": [1], "b": [2]}, second), strict=True)


def test_options_choose_and_skip(shard, tmp_path):
    parts = write_parts(tmp_path, {"a": [1, None], "b": [2, 3]}, {"b": [4], "a": [3]})
    assert edges_of(shard(parts, skip_bad_lines=True)) == [(1, 2), (3, 4)]
    pd.DataFrame([[1, 2, 3]], index=["x"]).rename(columns=str).to_parquet(tmp_path / "numbered")
    assert edges_of(shard(tmp_path / "numbered", columns=["1", "2"])) == [(2, 3)]
    assert edges_of(shard(tmp_path / "numbered", columns=[1, 2])) == [(1, 2)]
    parts = write_parts(tmp_path, {"id": [1], "boss": [2], "weight": [3]})
    assert (edges_of(shard(parts)), edges_of(shard(parts, weighted=False))) == (
        [(1, 2, 3)],
        [(1, 2)],
    )
    with pytest.raises(windrow.UsageError, match="delimiter is for text"):
        shard(parts, delimiter=";")
    (tmp_path / "delta/_delta_log").mkdir(parents=True)
    write_parts(tmp_path / "delta", {"a": [1], "b": [2]})
    with pytest.warns(UserWarning, match="Delta table"):
        shard(tmp_path / "delta")


def test_pipes_and_archives_may_hold_parquet(tmp_path):
    write_parts(tmp_path, {"a": SOURCES, "b": TARGETS})
    for feed in ("cat 0.parquet", "gzip <0.parquet", "tar -c 0.parquet", "zip -q - 0.parquet"):
        line = f"{feed} | {COMMAND} shard - -o g --force && {COMMAND} export g"
        assert run(["bash", "-c", line], tmp_path) == "".join(f"{u}\t{v}\n" for u, v in EDGES)


@pytest.mark.parametrize("writer", ["snappy", "feather", "stream"])
def test_a_damaged_file_is_read_or_refused(shard, tmp_path, writer):
    table = pa.table({"a": pa.array(["x", "yy"] * 9).dictionary_encode(), "b": range(18)})
    WRITERS[writer](table, tmp_path / "whole")
    whole, draw, refused = (tmp_path / "whole").read_bytes(), random.Random(1), 0
    for _ in range(100):
        damaged = bytearray(whole[: draw.choice([len(whole), draw.randrange(20, len(whole))])])
        damaged[draw.randrange(12, len(damaged))] = draw.randrange(256)
        (tmp_path / "damaged").write_bytes(damaged)
        try:
            shard(tmp_path / "damaged", columns=[1, 2])
        except (windrow.InputError, windrow.BudgetError) as error:
            refused += "damaged" in str(error)
    assert refused > 30


def test_one_huge_row_group_fits_the_least_budget_and_unused_columns_are_not_read(tmp_path):
    draw = np.random.default_rng(1)
    ends = draw.integers(50_000, size=(2, 4_000_000))
    table = pa.table({"src": ends[0], "dst": ends[1], "noise": draw.random(ends.shape[1])})
    pq.write_table(table, tmp_path / "all", len(table))
    pq.write_table(table.drop_columns("noise"), tmp_path / "two", len(table))
    figures = []
    for name in ("all", "two"):
        run(f"shard {name} -o g --force --memory 64M --threads 2 --stats stats", tmp_path)
        figures.append(json.loads((tmp_path / "stats").read_text()))
    assert figures[0]["peak_rss_bytes"] <= 64 << 20
    assert figures[0]["bytes_read"] - figures[1]["bytes_read"] < 1 << 20
    assert windrow.open(tmp_path / "g").num_edges == len(np.unique(ends[0] * 50_000 + ends[1]))


def test_a_batch_past_the_budget_names_one_that_works(tmp_path):
    table = pa.table({"src": np.arange(3_000_000), "dst": np.zeros(3_000_000, int)})
    pa.feather.write_feather(table, tmp_path / "e", chunksize=len(table))
    refusal = attempt("shard e -o g --memory 64M", tmp_path).stderr
    advice = re.search(r"batches do not fit .* pass (--memory \d+M)", refusal)
    run(f"shard e -o g {advice[1]}", tmp_path)


@pytest.mark.parametrize("extension", ["parquet", "arrow"])
@pytest.mark.parametrize("name", [int, "a\tb {}".format])
def test_results_come_back_with_their_types(tmp_path, extension, name):
    read = pd.read_parquet if extension == "parquet" else pd.read_feather
    theirs = nx.relabel_nodes(nx.gnm_random_graph(70_000, 90_000, 1, directed=True), name)
    theirs.remove_nodes_from(list(nx.isolates(theirs)))
    edges = nx.to_pandas_edgelist(theirs).sort_values(["source", "target"], ignore_index=True)
    edges.to_parquet(tmp_path / "edges.parquet")
    start = max(theirs, key=theirs.out_degree)
    pd.DataFrame({"id": [start]}).to_parquet(tmp_path / "sources.parquet")
    out, least = f"out.{extension}", ["--memory", "64M", "--stats", "stats"]

    run(
        [COMMAND, "run", "bfs", "edges.parquet", "--source", str(start), "-o", out, *least],
        tmp_path,
    )
    assert json.loads((tmp_path / "stats").read_text())["peak_rss_bytes"] <= 64 << 20
    depths = nx.shortest_path_length(theirs, start)
    found = read(tmp_path / out)
    assert found["vertex"].tolist() == sorted(theirs)
    assert found["depth"].tolist() == [depths.get(vertex, np.inf) for vertex in sorted(theirs)]

    run("shard edges.parquet -o g", tmp_path)
    run(f"export g -o {out} --memory 64M", tmp_path)
    pd.testing.assert_frame_equal(read(tmp_path / out), edges)
    run(f"run walk g --sources sources.parquet --length 200 --walks 3 -o {out}", tmp_path)
    walks = read(tmp_path / out)
    assert len(walks) == 3 and walks.iloc[:, -1].isna().all()
    assert all(nx.is_path(theirs, row.dropna().tolist()) for _, row in walks.iterrows())
    run(f"run wcc g -o {out}", tmp_path)
    assert run(f"run wcc g --from {out}", tmp_path) == run("run wcc g", tmp_path)
    run(f"run pagerank g --top 0 -o {out}", tmp_path)
    assert read(tmp_path / out).to_dict() == {"vertex": {}, "pagerank": {}}


def test_arrow_is_loaded_only_for_such_files(tmp_path):
    (tmp_path / "e.txt").write_text("1 2\n")
    for output, is_loaded in (("r.csv", False), ("r.parquet", True)):
        line = ["env", "LD_DEBUG=files", COMMAND, "run", "wcc", "e.txt", "-o", output]
        assert ("libarrow" in attempt(line, tmp_path).stderr) == is_loaded


def test_a_large_wide_result_has_few_row_groups_in_the_least_budget(tmp_path):
    windrow.shard((np.arange(100_000), np.arange(100_000) + 1), tmp_path / "g")
    run("run walk g --length 99 -o walks.parquet --memory 64M --stats stats", tmp_path)
    assert json.loads((tmp_path / "stats").read_text())["peak_rss_bytes"] <= 64 << 20
    assert pq.read_metadata(tmp_path / "walks.parquet").num_row_groups == 2
    expected = np.arange(100_001)[:, None] + np.arange(100.0)
    expected[expected > 100_000] = np.nan
    np.testing.assert_array_equal(pd.read_parquet(tmp_path / "walks.parquet"), expected)


def test_a_stream_writes_its_embeddings_as_parquet(tmp_path):
    windrow.shard([("a", "b"), ("b", "c")], tmp_path / "g")
    np.save(tmp_path / "x.npy", np.arange(6, dtype=np.float32).reshape(3, 2))
    write_model(tmp_path / "model", "one sum", 2)
    (tmp_path / "events").write_text("+ c a\n")
    for name in ("y.npy", "y.parquet"):
        run(f"stream g events --model model --features x.npy -o {name}", tmp_path)
    found = pd.read_parquet(tmp_path / "y.parquet").set_index("vertex")
    assert found.index.tolist() == ["a", "b", "c"]
    np.testing.assert_array_equal(found, np.load(tmp_path / "y.npy"))
