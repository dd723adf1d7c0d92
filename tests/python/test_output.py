"""The formats of results and exports, as other programs and Windrow itself read them."""

import csv
import json
import random
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy.io
import windrow
from process_support import COMMAND, run

ODD_IDS = [
    *[
        "@bob",
        "'@bob",
        "''@bob",
        "=1+1",
        "+49",
        "-x",
        "-1.5",
        "'",
        "it's",
        " @x",
        "x ",
        " ",
        "\xa0x",
    ],
    *["C:\\temp", "C:\\\\temp", "\\\\nas\\x", "\\x41", "\\x09", "\\x5cx09", "a\\", '\\"', "\\n"],
    *["a\tb", "a\nb", "a\rb", "\r\n", "\x1b[2J", "\x9b", "\u2028", "\ufeffx", "\x1a", "é😀"],
    *['"', '"q"', 'a"b', "a,b", "a;b", "a|b", "a b", "{}", "[1]", "007", "7", "1e5"],
    *["#", "#ai", "# note", "##", '#"', "%x", "%", "//x", "// x", "/x"],
]
FORMATS = ["tsv", "csv", "json", "jsonl", "csv.gz", "tsv.zst", "jsonl.xz", "json.bz2"]


def edges_of(graph):
    return set(map(tuple, graph.neighbors(graph.ids).edge_index.T))


@pytest.mark.parametrize("extension", FORMATS)
def test_an_export_and_a_result_give_back_every_id(shard, tmp_path, extension):
    ids = random.Random(extension).sample(ODD_IDS, len(ODD_IDS))
    ring = list(zip(ids, ids[1:] + ids[:1], strict=True))
    graph = shard([*ring, (ids[0], ids[2])])
    run(f"export {graph.path} -o edges.{extension}", tmp_path)
    assert edges_of(shard(tmp_path / f"edges.{extension}", strict=True)) == edges_of(graph)

    run(f"run pagerank {graph.path} -o ranks.{extension}", tmp_path)
    run(f"run ppr {graph.path} --sources ranks.{extension} --top 1 -o top.json --strict", tmp_path)
    assert [row["source"] for row in json.loads((tmp_path / "top.json").read_text())] == list(
        graph.ids
    )
    run(f"run pagerank {graph.path} --from ranks.{extension} --iterations 0 -o again.npy", tmp_path)
    assert np.load(tmp_path / "again.npy") == pytest.approx(graph.pagerank().values)
    if extension in ("tsv", "jsonl"):
        other = shard([("a b", "7")])
        windrow.update(other.path, tmp_path / f"edges.{extension}", columns=[1, 2])
        assert edges_of(windrow.open(other.path)) == edges_of(graph) | {("a b", "7")}


def test_an_id_alone_in_an_export_comes_back(shard, tmp_path):
    for text in ODD_IDS:
        graph = shard([(text, "z")])
        for name in ("edges.tsv", "edges.csv"):
            run(f"export {graph.path} -o {name}", tmp_path)
            assert edges_of(shard(tmp_path / name)) == {(text, "z")}
        with (tmp_path / "edges.csv").open(newline="") as file:
            assert next(csv.reader(file))[0].lstrip(" ")[:1] not in list("=+-@\t\r")


def test_the_tables_of_others_keep_their_backslashes_and_apostrophes(shard, tmp_path):
    table = tmp_path / "table"
    for text, options, ids in [
        ("DOMAIN\\tom\t\\\\nas\\x41\n", {}, {"DOMAIN\\tom", "\\\\nas\\x41"}),
        ("@bob,'@bob\n", {}, {"@bob", "'@bob"}),
        ("a,'@bob\n", {"escapes": "none"}, {"a", "'@bob"}),
    ]:
        table.write_text(text)
        assert set(shard(table, strict=True, **options).ids) == ids
    table.write_text("vertex\nDOMAIN\\tom\n")
    graph = shard([("DOMAIN\\tom", "a")])
    assert "\nDOMAIN\\\\tom\ta\t" in run(f"run ppr {graph.path} --sources table", tmp_path)
    table.write_text("a,'@bob\n" * 300 + "a,@bob\n")
    with pytest.warns(UserWarning, match="may have merged"):
        shard(table)


@pytest.mark.parametrize("text_ids", [False, True])
def test_json_has_the_rows_of_the_table(shard, tmp_path, text_ids):
    pairs = np.random.default_rng(1).integers(30000, size=(40000, 2))
    graph = shard(pd.DataFrame(pairs.astype(str) if text_ids else pairs))
    source = graph.ids[0]
    for command in [
        f"run bfs {graph.path} --source {source}",
        f"run wcc {graph.path} --top 0",
        f"run pagerank {graph.path} --top 9000",
        f"run sample {graph.path} --fanouts 2",
    ]:
        for name in ("r.csv", "r.json", "r.jsonl"):
            run(f"{command} -o {name}", tmp_path)
        rows = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
        assert rows == [
            json.loads(line) for line in (tmp_path / "r.jsonl").read_text().splitlines()
        ]
        with (tmp_path / "r.csv").open() as file:
            expected = [{k: float(v) for k, v in row.items()} for row in csv.DictReader(file)]
        assert [
            {k: float("inf" if v is None else v) for k, v in row.items()} for row in rows
        ] == expected


@pytest.mark.parametrize("undirected", [False, True])
def test_matrix_market_has_a_row_for_each_id(shard, tmp_path, undirected):
    graph = shard(
        (["c", "a", "b"], ["a", "a", "c"], [0.5, 2, 3]), undirected=undirected, vertices=["d"]
    )
    run(f"export {graph.path} -o edges.mtx.gz", tmp_path)
    expected = np.array([[2, 0, 0, 0], [0, 0, 3, 0], [0.5, 0, 0, 0], [0, 0, 0, 0]])
    expected = np.maximum(expected, expected.T) if undirected else expected
    assert (scipy.io.mmread(tmp_path / "edges.mtx.gz").toarray() == expected).all()


@pytest.mark.parametrize("codec", ["gz gzip", "zst zstd", "bz2 bzip2", "xz xz"])
def test_a_compressed_file_holds_the_plain_one_on_any_threads(tmp_path, codec):
    extension, program = codec.split()
    plain = run("generate uniform --scale 13", tmp_path)
    for threads in (1, 3):
        run(f"generate uniform --scale 13 --threads {threads} -o {threads}.{extension}", tmp_path)
        assert run([program, "-dc", f"{threads}.{extension}"], tmp_path) == plain
    run(f"generate uniform --scale 1 -o few.{extension}", tmp_path)
    run(f"run wcc few.{extension} --top 0 -o none.jsonl.{extension}", tmp_path)
    assert run([program, "-dc", f"none.jsonl.{extension}"], tmp_path) == ""


@pytest.mark.parametrize("name", ["r.xlsx", "r.mtx", "r.graphml.gz", "r.npy.gz"])
def test_an_extension_of_another_format_is_not_passed_over(shard, tmp_path, name):
    command = [COMMAND, "run", "wcc", shard([(1, 2)]).path, "--strict", "-o", tmp_path / name]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode != 0
    assert name in done.stderr
    assert not (tmp_path / name).exists()


def test_a_list_in_json_takes_bare_numbers_and_infinities_and_refuses_a_null(shard, tmp_path):
    for text in ("[7,8]", "7\n8", '[{"vertex": 7, "depth": Infinity}, {"depth": 1, "vertex": 8}]'):
        (tmp_path / "list.json").write_text(text)
        assert shard([(1, 2)], vertices=tmp_path / "list.json").ids.tolist() == [1, 2, 7, 8]
    (tmp_path / "list.json").write_text("[7,\nnull]")
    with pytest.raises(windrow.InputError, match="list.json:2: a list of ids"):
        shard([(1, 2)], vertices=tmp_path / "list.json")
