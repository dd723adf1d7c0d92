"""Runs the main job with an installed wheel, from the command and from Python. It needs nothing
else, so it also serves on a machine that has only Python."""

import os
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import windrow

# What the manylinux standard lets a wheel expect of the system.
EXPECTED = re.compile(r"/(ld-linux|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+|z|expat|resolv|mvec)\.so)")


def command(line):
    words = [Path(sys.executable).with_name("windrow"), *line.split()]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def libraries():
    return set(re.findall(r"/\S+\.so\S*", Path("/proc/self/maps").read_text()))


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    command("generate kronecker --scale 16 -o edges.txt.gz")
    command("shard edges.txt.gz -o graph --memory 64M --order metis")
    command("export graph -o edges.parquet")
    vertex, score = command("run pagerank edges.parquet --top 1").split()[2:]
    with zipfile.ZipFile("edges.zip", "w") as archive:
        archive.write("edges.parquet")
    before = libraries()
    best = windrow.shard("edges.zip").pagerank().top(1)
    assert abs(best[int(vertex)] - float(score)) < 1e-6
    foreign = [p for p in libraries() - before if "/windrow" not in p and not EXPECTED.search(p)]
    assert foreign == [], foreign
print(f"The top vertex is {vertex}, from the command and from Python.")
