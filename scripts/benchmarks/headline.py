#!/usr/bin/env python3
"""Runs the main programs on a road, a web and a Kronecker graph, beside the peers that are given.

Windrow's time is its whole process, with `--top 1` and `--memory 4G`. Runs take turns with the
peer's and with runs on one thread, and the table has their medians. The work folder needs 20 GB.
"""

import argparse
import importlib.util
import re
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

import graphs
import numpy as np
from graphs import Graph
from harness import Bench, Word, existing, make_parser, run, warm

JOBS = ["bfs", "sssp", "pagerank", "wcc", "scc", "kcore", "louvain", "leiden"]
WITHOUT_PEER = ["shard", "shard-text", "shard-gzip", "cdlp", "triangles"]
UNDIRECTED = ("kcore", "louvain", "leiden", "cdlp", "triangles", "lcc", "common-neighbors")


@dataclass(frozen=True)
class Peer:
    name: str
    seconds: Callable[[], float]
    modularity: Callable[[], float] | None = None


def gap_file(folder: Path, graph: Graph, weighted: bool) -> Path:
    """The graph in GAP's binary form, in the page cache."""
    binary = graph.path(".wsg" if weighted else ".sg")
    if not binary.exists():
        flags = ["-s"] * (not graph.directed) + ["-w"] * weighted
        text = graph.weighted_text() if weighted else graph.text()
        run(folder / "converter", *flags, "-f", text, "-b", binary)
    warm(binary)
    return binary


class Peers:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.gap: Path | None = arguments.gap
        self.gve: Path | None = arguments.gve
        self.rounds: int = arguments.rounds
        self.gve_reports: dict[str, str] = {}

    def of(self, job: str, graph: Graph, source: int) -> Peer | None:
        if job in ("bfs", "sssp", "pagerank", "wcc") and self.gap:
            return self.gap_process(self.gap, job, graph, source)
        if job in ("scc", "kcore") and importlib.util.find_spec("networkit"):
            directed = graph.directed and job == "scc"
            direction = "directed" if directed else "undirected"
            script = Path(__file__).with_name("networkit_peer.py")
            done = run(sys.executable, script, job, graph.simple(directed), direction, self.rounds)
            return Peer("NetworKit", lambda: done.number("seconds {}"))
        if job in ("louvain", "leiden") and self.gve:
            if graph.name not in self.gve_reports:
                self.gve_reports[graph.name] = run(self.gve, graph.matrix_market(), 1, 0).output
            pattern = rf"\{{([0-9.]+)ms,.* ([0-9.]+) modularity.* {job}StaticOmp"
            milliseconds, modularity = re.findall(pattern, self.gve_reports[graph.name])[0]
            return Peer("GVE", lambda: float(milliseconds) / 1000, lambda: float(modularity))
        return None

    @staticmethod
    def gap_process(folder: Path, job: str, graph: Graph, source: int) -> Peer:
        binary = gap_file(folder, graph, job == "sssp")

        def seconds(kernel: str, *options: Word) -> float:
            return run(folder / kernel, "-f", binary, "-n", 1, *options).seconds

        @cache
        def best_delta() -> int:
            deltas = (2, 16, 64) if graph.directed else (500, 2000, 8000)
            return min(deltas, key=lambda delta: seconds("sssp", "-r", source, "-d", delta))

        kernels = {
            "bfs": lambda: seconds("bfs", "-r", source),
            "sssp": lambda: seconds("sssp", "-r", source, "-d", best_delta()),
            "pagerank": lambda: seconds("pr", "-t", "1e-7", "-i", 1000),
            "wcc": lambda: seconds("cc"),
        }
        return Peer("GAP", kernels[job])


def command_for(bench: Bench, job: str, graph: Graph, source: int) -> list[Word]:
    undirected = ["--undirected"] * (not graph.directed or job in UNDIRECTED)
    if job.startswith("shard"):
        text = graph.text("user_" if job == "shard-text" else "")
        if job == "shard-gzip":
            if not (packed := text.with_name(text.name + ".gz")).exists():
                run("gzip", "--keep", text)
            text = packed
        warm(text)
        return ["shard", text, "-o", bench.work / "timed.store", *undirected]
    if job == "sssp":
        store = bench.store(
            f"{graph.name}-weighted", graph.weighted_text(), "--weighted", *undirected
        )
    else:
        store = bench.store(graph.name + "-undirected" * len(undirected), graph.text(), *undirected)
    return ["run", job, store, *[f"--source={source}"] * (job in ("bfs", "sssp"))]


def measure(bench: Bench, job: str, graph: Graph, source: int, peer: Peer | None) -> list[str]:
    command = [*command_for(bench, job, graph, source), "--memory", "4G"]
    timed = command if job.startswith("shard") else [*command, "--top", 1]
    runs: list[dict[str, Any]] = []
    alone: list[float] = []
    theirs: list[float] = []
    # Short jobs vary the most, so they get more rounds. Long ones get fewer.
    while (spent := sum(alone)) < 5 * bench.rounds and len(runs) < bench.rounds * (1 + (spent < 5)):
        # A run gains from the memory that the same job has just freed, so the order alternates.
        for shared in (True, False) if len(runs) % 2 == 0 else (False, True):
            shutil.rmtree(bench.work / "timed.store", ignore_errors=True)
            if shared:
                runs.append(bench.windrow(*timed))
            else:
                alone.append(bench.on_one_thread(*timed)["wall_seconds"])
        theirs += [peer.seconds()] if peer else []
    ours = median(stats["wall_seconds"] for stats in runs)
    serial = median(stats["serial_seconds"] / stats["seconds"] for stats in runs)
    cells = [f"{ours:.2f} s", "", ""]
    if peer:
        cells[1:] = f"{peer.name}, {median(theirs):.2f} s", f"{median(theirs) / ours:.2f}×"
    if peer and peer.modularity:
        bench.windrow(*command, "-o", labels := bench.work / "labels.npy")
        cells[0] += f" ({graph.modularity(np.load(labels)):.4f})"
        cells[1] += f" ({peer.modularity():.4f})"
    name = {"shard-text": "`shard`, text ids", "shard-gzip": "`shard`, gzip"}.get(job, f"`{job}`")
    return [f"{name}, {graph.name}", *cells, f"{median(alone) / ours:.2f}×", f"{serial:.0%}"]


def add_graph_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scale", type=int, default=22, help="1 less halves all three graphs")
    parser.add_argument("--road", type=existing, help="the New York roads of DIMACS")
    parser.add_argument("--web", type=existing, help="SNAP's web-NotreDame")


def make_graphs(bench: Bench, arguments: argparse.Namespace) -> list[tuple[Graph, int]]:
    """Each with the source of its searches."""

    def saved(name: str, make: Callable[[], graphs.Table]) -> Path:
        if not (path := bench.work / f"{name}.npy").exists():
            np.save(path, make().astype(np.int32))
        return path

    def kronecker() -> graphs.Table:
        edges = np.fromfile(bench.kronecker(arguments.scale, binary=True), np.uint32)
        return graphs.without_gaps(edges.reshape(-1, 2).astype(np.int64))

    made = []
    share = 2.0 ** (arguments.scale - 22)
    if arguments.road:
        copies = max(round(36 * share), 1)
        path = saved(
            "Road", lambda: graphs.tiled_roads(graphs.read_published(arguments.road), copies)
        )
        made.append((Graph("Road", path, False, 999), 1001))
    if arguments.web:
        copies = max(round(32 * share), 1)
        path = saved(
            "Web", lambda: graphs.linked_crawls(graphs.read_published(arguments.web), copies)
        )
        made.append((Graph("Web", path, True, 255), 1))
    graph = Graph(name := f"K{arguments.scale}", saved(name, kronecker), True, 255)
    return [*made, (graph, graph.hub)]


def main() -> None:
    parser = make_parser(__doc__)
    add_graph_options(parser)
    parser.add_argument("--gap", type=existing, help="the folder of GAP's binaries")
    parser.add_argument("--gve", type=existing, help="GVE-Leiden's binary, built for --threads")
    parser.add_argument(
        "--jobs", nargs="+", choices=JOBS + WITHOUT_PEER, default=JOBS + WITHOUT_PEER
    )
    arguments = parser.parse_args()
    bench, peers = Bench(arguments), Peers(arguments)
    all_graphs = make_graphs(bench, arguments)
    print("| job | Windrow | peer | speed over the peer's | gain over one thread | serial share |")
    print("|---" * 6 + "|")
    for job in arguments.jobs:
        for graph, source in all_graphs:
            cells = measure(bench, job, graph, source, peers.of(job, graph, source))
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
