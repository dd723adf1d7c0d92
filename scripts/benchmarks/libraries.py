#!/usr/bin/env python3
"""Runs programs on cached graphs, beside NetworKit and igraph, which must be installed.

A peer's time is its load from a binary file plus its kernel; its kernel alone is shown too. It
starts from the finished simple graph, with ids from 0. The two peers run one after the other, and
the second is stopped once it has clearly lost to the first.
"""

import json
import sys
from pathlib import Path

import numpy as np
from harness import Bench, Table, existing, make_parser, run


def as_arrays(bench: Bench, store: Path) -> Path:
    path = store.with_suffix(".npz")
    if not path.exists():
        info = bench.info(store)
        text = store.with_suffix(".tsv")
        bench.windrow("export", store, "-o", text)
        table = np.loadtxt(text, dtype=np.int64, ndmin=2)
        text.unlink()
        used = np.zeros(table[:, :2].max() + 1, dtype=bool)
        used[table[:, :2]] = True
        edges = (np.cumsum(used) - 1)[table[:, :2]]
        arrays = {"edges": edges, "ids": np.flatnonzero(used), "count": used.sum()}
        if info["weighted"]:
            arrays["weights"] = table[:, 2].astype(float)
        np.savez(path, directed=info["directed"], **arrays)
    return path


def compare(bench: Bench, table: Table, name: str, store: Path, programs: list[str]) -> None:
    path = as_arrays(bench, store)
    arrays = np.load(path)
    source = int(np.bincount(arrays["edges"][:, 0]).argmax())
    peers: dict[str, dict[str, float]] = {}
    limits = dict.fromkeys(programs, 3600.0)
    for library in ("NetworKit", "igraph"):
        wanted = [f"{program}:{limit}" for program, limit in limits.items()]
        script = Path(__file__).with_name("library_peer.py")
        output = run(sys.executable, script, library, path, source, *wanted).output
        peers[library] = json.loads(output.splitlines()[-1])
        print(library, peers[library], file=sys.stderr)
        limits = {program: 1.1 * peers[library][program] + 1 for program in programs}
    for program in programs:
        options = ["--source", arrays["ids"][source]] if program in ("bfs", "sssp") else []
        ours = bench.median_seconds("run", program, store, *options, "-o", bench.work / "r.npy")
        best = min(peers, key=lambda library: peers[library]["load"] + peers[library][program])
        kernel = min(peers, key=lambda library: peers[library][program])
        label = f"{program}, {name}, beside {best}"
        label += f" (fastest kernel alone: {kernel}, {peers[kernel][program]:.3g} s)"
        table.speedup(label, ours, peers[best]["load"] + peers[best][program], 1)
        if program == "bfs" and best != "igraph":
            theirs = peers["igraph"]["load"] + peers["igraph"][program]
            table.speedup(f"{program}, {name}, beside igraph", ours, theirs, 1)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=22)
    parser.add_argument("--web", type=existing, help="a directed edge list")
    parser.add_argument("--road", type=existing, help="an undirected edge list")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    table = Table()
    on_undirected, on_directed = ["kcore", "cdlp", "louvain"], ["sssp", "scc"]
    if arguments.road:
        compare(bench, table, "road", bench.store("road", arguments.road, "--undirected"), ["bfs"])
    if arguments.web:
        compare(bench, table, "web", bench.store("web", arguments.web), on_directed)
        store = bench.store("web-undirected", arguments.web, "--undirected")
        compare(bench, table, "web", store, on_undirected)
    name = f"K{arguments.scale}"
    weighted = bench.work / f"{name}-weighted.el"
    bench.windrow("generate", "kronecker", "--scale", arguments.scale, "--weighted", "-o", weighted)
    compare(bench, table, name, bench.store(weighted.stem, weighted, "--weighted"), on_directed)
    store = bench.store(f"{name}-undirected", weighted, "--undirected")
    compare(bench, table, name, store, on_undirected)


if __name__ == "__main__":
    main()
