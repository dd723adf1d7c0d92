#!/usr/bin/env python3
"""Runs paths, centralities and structure on the headline graphs, beside NetworKit, igraph and GAP.

Windrow's time is its whole process, with `--memory 4G`; a library's is its kernel alone. A kernel
is stopped once it has taken `--patience` times Windrow's time, and 10 s. Windrow then runs again,
with a quarter of the faster library's peak memory. The work folder needs 20 GB.
"""

import json
import math
import os
import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from graphs import Graph, write_text
from harness import MEBIBYTE, Bench, Word, existing, make_parser, run
from headline import add_graph_options, command_for, gap_file, make_graphs

BOTH = ("networkit", "igraph")
# For each job: the form of the graph, the libraries' kernel, and the libraries that have it.
JOBS = {
    "bfs": ("plain", "path", BOTH),
    "sssp": ("weighted", "path", BOTH),
    "betweenness": ("plain", "betweenness", BOTH),
    "closeness": ("plain", "closeness", ("networkit",)),
    "harmonic": ("plain", "closeness", ("networkit",)),
    "eigenvector": ("plain", "eigenvector", BOTH),
    "katz": ("plain", "katz", ("networkit",)),
    "hits": ("plain", "hits", ("igraph",)),
    "msf": ("forest", "msf", BOTH),
    "toposort": ("acyclic", "toposort", BOTH),
    "degree": ("plain", "degree", BOTH),
    "similar": ("plain", "", ()),
    "fastrp": ("plain", "", ()),
}


@dataclass
class Job:
    name: str
    command: list[Word]
    request: dict[str, Any]
    seconds: float = 0
    peers: dict[str, dict[str, Any]] = field(default_factory=dict)


def peer_edges(graph: Graph, form: str) -> Path:
    if form == "plain":
        return graph.simple(graph.directed)
    form = "weighted" if form == "forest" else form
    if not (path := graph.path(f"-{form}.npy")).exists():
        if form == "acyclic":
            edges = np.load(graph.simple(False))
            np.save(path, edges[edges[:, 0] != edges[:, 1]])
        else:
            np.save(path, graph.weighted().astype(np.int32))
    return path


def store_for(bench: Bench, graph: Graph, form: str) -> Word:
    if form != "acyclic":
        return command_for(bench, "bfs" if form == "plain" else "sssp", graph, 0)[2]
    if not (text := graph.path("-acyclic.el")).exists():
        write_text(text, np.load(peer_edges(graph, form)))
    return bench.store(f"{graph.name}-acyclic", text)


def with_reverse(bench: Bench, store: Path) -> Path:
    """The libraries hold each vertex's in-edges too."""
    if not (copy := store.with_name(f"{store.stem}-prepared.store")).exists():
        shutil.copytree(store, copy, copy_function=os.link)
        bench.windrow("prepare", copy, "--reversed")
    return copy


def plan(bench: Bench, name: str, graph: Graph, source: int, light: bool = False) -> Job:
    """A `light` job takes the same steps, but fewer of them."""
    form, kernel, _ = JOBS[name]
    store = store_for(bench, graph, form)
    output = bench.work / "result.npy"
    job = Job(name, ["run", name, store], {"kernel": kernel})
    options: list[Word] = ["--top", 1]
    if kernel in ("path", "degree"):
        job.command[2] = with_reverse(bench, Path(str(store)))
    if kernel == "path":
        bench.windrow(*job.command, "--source", source, "-o", output)
        distances = np.load(output)
        target = int(np.argsort(distances, kind="stable")[np.isfinite(distances).sum() // 2]) + 1
        job.request |= {"source": source, "target": target}
        options = ["--source", source, "--target", target]
    elif name == "katz":
        largest = bench.windrow("run", "eigenvector", store, "--tolerance", 1e-2, *options)
        job.request["alpha"] = 0.5 / max(largest["eigenvalue"], 1)
        options += ["--alpha", job.request["alpha"]]
    elif name == "betweenness":
        options += ["--samples", 8 if light else 64]
    elif kernel == "closeness" and light:
        options += ["--samples", 64]
    elif name in ("eigenvector", "hits") and light:
        options += ["--tolerance", 1e-3]
    elif name == "similar":
        options = ["--top", 5, "--max-degree", 32 if light else 256, "-o", "/dev/null"]
    elif name == "fastrp":
        options = ["--dimensions", 16 if light else 64, "-o", output]
    job.command += options
    return job


def time_libraries(graph: Graph, jobs: list[Job], libraries: list[str], patience: float) -> None:
    for form in dict.fromkeys(JOBS[job.name][0] for job in jobs):
        directed = form == "acyclic" or (graph.directed and form != "forest")
        for library in libraries:
            asked = {
                j.name: j for j in jobs if JOBS[j.name][0] == form and library in JOBS[j.name][2]
            }
            if not asked:
                continue
            requests = {
                name: {**job.request, "limit": max(patience * job.seconds, 10)}
                for name, job in asked.items()
            }
            done = run(
                *(sys.executable, Path(__file__).with_name("analytics_peer.py"), library),
                peer_edges(graph, form),
                *("directed" if directed else "undirected", json.dumps(requests)),
            )
            for line in done.output.splitlines():
                if line.startswith("{"):
                    asked[json.loads(line)["job"]].peers[library] = json.loads(line)


def report(bench: Bench, graph: Graph, job: Job) -> None:
    alone = bench.on_one_thread(*job.command, "--memory", "4G")["wall_seconds"]
    cells = [
        f"`{job.name}`, {graph.name}",
        f"{job.seconds:.2f} s",
        "",
        f"{alone / job.seconds:.2f}×",
    ]
    budget = 512
    if job.peers:
        library, peer = min(
            job.peers.items(), key=lambda each: (each[1]["seconds"], each[1]["peak"])
        )
        cells[2] = f"{library}, {'' if peer['ended'] else 'over '}{peer['seconds']:.3g} s"
        budget = math.floor(peer["peak"] / MEBIBYTE / 4)
    tight = bench.windrow(*job.command, "--memory", f"{budget}M")
    peak = tight["peak_rss_bytes"] / MEBIBYTE
    cells += [f"{budget}M", f"{tight['wall_seconds']:.2f} s", f"{peak:.0f} MiB"]
    print("|", " | ".join(cells), "|", flush=True)


def beside_gap(bench: Bench, graph: Graph, gap: Path) -> None:
    """GAP draws its sources among the vertices that have an out-edge."""
    starts = np.unique(np.load(graph.lines)[:, : 1 if graph.directed else 2])
    np.savetxt(
        path := bench.work / "sources.txt",
        np.random.default_rng(0).choice(starts, 64, replace=False),
        "%d",
    )
    command = ["run", "betweenness", store_for(bench, graph, "plain"), "--sources", path]
    ours = bench.windrow(*command, "--top", 1, "--memory", "4G")["wall_seconds"]
    theirs = run(gap / "bc", "-f", gap_file(gap, graph, False), "-i", 64, "-n", 1)
    seconds = theirs.number(r"Average Time: +{}")
    print(f"| `betweenness`, {graph.name} | {ours:.2f} s | GAP, {seconds:.3g} s |", flush=True)


def main() -> None:
    parser = make_parser(__doc__)
    add_graph_options(parser)
    parser.add_argument("--gap", type=existing, help="the folder of GAP's binaries")
    parser.add_argument("--jobs", nargs="+", choices=list(JOBS), default=list(JOBS))
    parser.add_argument("--libraries", nargs="+", choices=BOTH, default=list(BOTH))
    parser.add_argument("--patience", type=float, default=1.5)
    arguments = parser.parse_args()
    bench = Bench(arguments)
    print("| job | Windrow | faster peer | gain over one thread | budget | time in it | peak |")
    print("|---" * 7 + "|")
    for graph, source in make_graphs(bench, arguments):
        jobs = [plan(bench, name, graph, source) for name in arguments.jobs]
        for job in jobs:
            job.seconds = bench.median_seconds(*job.command, "--memory", "4G")
        time_libraries(graph, jobs, arguments.libraries, arguments.patience)
        for job in jobs:
            report(bench, graph, job)
        if arguments.gap and "betweenness" in arguments.jobs:
            beside_gap(bench, graph, arguments.gap)
    (bench.work / "result.npy").unlink(missing_ok=True)


if __name__ == "__main__":
    main()
