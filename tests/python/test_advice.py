"""Each way to convert a file that a message names is followed, and must give the file's graph."""

import json
import pickle
import re
import shutil
import sqlite3
import subprocess
import tarfile
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import torch
import windrow
from process_support import COMMAND, ROOT, run

EDGES = [(1, 2), (1, 5), (2, 3), (3, 1), (4, 2), (5, 4)]
INDEX = np.array(EDGES).T
GRAPH = nx.DiGraph(EDGES)
MATRIX = nx.to_numpy_array(GRAPH, range(1, 6))
TEXT = "".join(f"{u} {v}\n" for u, v in EDGES)
FRAME = pd.DataFrame(EDGES, columns=["source", "target"])


def text(content):
    return lambda path: path.write_bytes(content.encode("latin-1"))


def saving(save, *values, **named):
    def write(path):
        with path.open("wb") as file:
            save(file, *values, **named)

    return write


def shell(line):
    def write(path):
        if shutil.which(program := line.split()[0]) is None:
            pytest.skip(f"{program} is not installed")
        subprocess.run(f"({line}) <given >{path.name}", shell=True, check=True, cwd=path.parent)

    return write


def packed(line, padding=0):
    def write(path):
        if shutil.which(program := line.split()[0]) is None:
            pytest.skip(f"{program} is not installed")
        content = (TEXT + ("#" * 999 + "\n") * padding).encode()
        path.write_bytes(subprocess.check_output(line.split(), input=content))

    return write


def write_database(path):
    with sqlite3.connect(path) as database:
        FRAME.to_sql("edges", database, index=False)


def write_bzip2_zip(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("README", "Some edges\n")
        archive.writestr("edges", TEXT)


def write_nested_tar(path):
    write_bzip2_zip(path.with_name("inner"))
    with tarfile.open(path, "w") as archive:
        archive.add(path.with_name("inner"), "inner")


def extract(path):
    if tarfile.is_tarfile(given := path.with_name("given")):
        shutil.unpack_archive(given, path.with_name("outer"), "tar")
        given = path.with_name("outer") / "inner"
    shutil.unpack_archive(given, path, "zip")


def write_entities(path):
    edges = "".join(f'<edge source="{u}" target="{v}"/>' for u, v in EDGES).replace("1", "&one;")
    path.write_text(
        f'<!DOCTYPE graphml [<!ENTITY one "1">]><graphml><graph edgedefault="directed">{edges}'
        "</graph></graphml>"
    )


DOT = "digraph {\n" + "".join(f"{u} -> {v}\n" for u, v in EDGES) + "}\n"
WRITE_MATRIX = saving(scipy.io.mmwrite, MATRIX)
WRITE_INDEX = saving(np.save, INDEX)

# The advice, a file that gets it, and what following it writes.
CASES = [
    ("gv2gml FILE", text(DOT), shell("gv2gml given")),
    ("lz4 -dc", packed("lz4"), shell("lz4 -dc")),
    ("xz -dc", packed("xz --lzma2=preset=0,dict=64MiB", 30_000), shell("xz -dc")),
    ("zstd -dc --long=31", packed("zstd --long=27"), shell("zstd -dc --long=31")),
    (
        "sqlite3 -csv -header FILE QUERY",
        write_database,
        shell("sqlite3 -csv -header given 'select * from edges'"),
    ),
    ("xmllint --noent --dropdtd FILE", write_entities, shell("xmllint --noent --dropdtd given")),
    ("tr -d '()'", text("".join(f"{edge}\n" for edge in EDGES)), shell("tr -d '()'")),
    ("extract it", write_bzip2_zip, extract),
    ("extract it", write_nested_tar, extract),
    ("as CSV", text("Obj\1"), FRAME.to_csv),
    ("as Parquet", text("FEA1\0\0\0\0"), FRAME.to_parquet),
    (
        "as N-Triples",
        text("@prefix : <> .\n:1 :to :2 .\n"),
        text("".join(f"<{u}> <to> <{v}> .\n" for u, v in EDGES)),
    ),
    ("numpy.save", text("\x89HDF\r\n"), WRITE_INDEX),
    ("numpy.save", lambda path: torch.save(torch.tensor(INDEX), path), WRITE_INDEX),
    ("numpy.save", lambda path: np.savetxt(path, INDEX, "%d"), WRITE_INDEX),
    ("scipy.io.mmwrite", saving(scipy.io.savemat, {"A": MATRIX}), WRITE_MATRIX),
    ("scipy.io.mmwrite", saving(np.save, MATRIX), WRITE_MATRIX),
    ("scipy.io.mmwrite", lambda path: np.savetxt(path, MATRIX, "%d"), WRITE_MATRIX),
    (
        "networkx.write_graphml",
        lambda path: path.write_bytes(pickle.dumps(GRAPH)),
        lambda path: nx.write_graphml(GRAPH, path),
    ),
    (
        "networkx.node_link_data",
        text(json.dumps(nx.adjacency_data(GRAPH))),
        text(json.dumps(nx.node_link_data(GRAPH))),
    ),
]


@pytest.mark.parametrize(("advice", "write", "follow"), CASES, ids=[case[0] for case in CASES])
def test_following_the_advice_gives_the_graph(tmp_path, advice, write, follow):
    write(tmp_path / "given")
    command = [COMMAND, "shard", "given", "-o", "graph", "--strict", "--memory", "64M"]
    refused = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert refused.returncode == 1
    assert advice in refused.stderr
    follow(tmp_path / "converted")
    run("shard converted -o graph --strict", tmp_path)
    rows = [line.split()[:2] for line in run("export graph", tmp_path).splitlines()]
    assert [(int(u), int(v)) for u, v in rows] == EDGES


def test_the_advice_for_lists_and_features_works(shard, tmp_path):
    graph = shard(EDGES)
    np.save(tmp_path / "list.npy", [4, 2])
    with pytest.raises(windrow.InputError, match=r"numpy\.savetxt"):
        shard(EDGES, vertices=tmp_path / "list.npy")
    np.savetxt(tmp_path / "list", [4, 2])
    assert run(f"run walk {graph.path} --sources list --length 1", tmp_path).split()[2:] == list(
        "4223"
    )

    np.save(tmp_path / "x.npy", np.asfortranarray(MATRIX))
    with pytest.raises(windrow.InputError, match=r"numpy\.ascontiguousarray"):
        windrow.FeatureStore(tmp_path / "x.npy")
    np.save(tmp_path / "x.npy", np.ascontiguousarray(np.load(tmp_path / "x.npy")))
    assert (windrow.FeatureStore(tmp_path / "x.npy")[range(5)] == MATRIX).all()


def test_no_message_of_a_reader_names_a_tool_that_is_not_tried():
    source = "".join(path.read_text() for path in (ROOT / "storage/input").rglob("*.cpp"))
    messages = " ".join(re.findall(r'"(?:[^"\\\n]|\\.)*"', re.sub(r"(?m)^\s*//.*", "", source)))
    named = set(
        re.findall(r"(?:numpy|scipy|networkx)(?:\.\w+)+|(?<=`)[a-z]\w+ [^`]+(?=`)", messages)
    )
    tried = {case[0] for case in CASES} | {"numpy.savetxt", "numpy.ascontiguousarray"}
    no_conversions = {"graph [", "iconv --list", "numpy.savez", "windrow run", "windrow export"}
    no_conversions.add("windrow partition")
    assert "lz4 -dc" in named
    assert named - tried - no_conversions == set()
