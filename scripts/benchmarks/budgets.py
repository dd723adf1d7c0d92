#!/usr/bin/env python3
"""Runs each program from an ample budget down to the least that it takes.

The graphs are those of headline.py, and four awkward shapes. In every budget but the first, the
store is read past the system's cache. Each time is one whole process.
"""

import re
import subprocess
import sys

import analytics
import graphs
import numpy as np
from graphs import Graph
from harness import MEBIBYTE, Bench, Word, make_parser, warm
from headline import add_graph_options, command_for, make_graphs

PAGED = ["pagerank", "bfs", "sssp", "wcc", "kcore", "cdlp"]
RESIDENT = ["scc", "louvain", "leiden", "triangles", "lcc", "common-neighbors"]
# These are the light jobs of analytics.py. They run only if `--jobs` names them.
PAGED_ANALYSES = ["eigenvector", "katz", "hits", "toposort", "degree", "fastrp"]
RESIDENT_ANALYSES = ["betweenness", "closeness", "harmonic", "msf", "similar"]
ALL_JOBS = PAGED + RESIDENT + PAGED_ANALYSES + RESIDENT_ANALYSES
AMPLE, LEAST = 4096, 64


def timed_command(bench: Bench, job: str, graph: Graph, source: int) -> list[Word]:
    if job in PAGED + RESIDENT:
        return [*command_for(bench, job, graph, source), "--top", 1]
    return analytics.plan(bench, job, graph, source, light=True).command


def is_resident(job: str) -> bool:
    return job in RESIDENT + RESIDENT_ANALYSES


def least_budget(bench: Bench, command: list[Word]) -> int:
    """In mebibytes: what a refusal recommends. A run that is not refused is stopped."""
    words = [bench.binary, *command, "--memory", f"{LEAST}M", "--threads", bench.threads]
    try:
        done = subprocess.run([str(word) for word in words], capture_output=True, timeout=1)
    except subprocess.TimeoutExpired:
        return LEAST
    advice = re.search(rb"pass --memory ([0-9]+)M", done.stderr)
    return int(advice[1]) if advice else LEAST


def resident_budget(bench: Bench, command: list[Word]) -> int:
    """16 bytes for each vertex plus 48M, in mebibytes."""
    vertices: int = bench.info(bench.work / str(command[2]))["vertices"]
    return max(16 * vertices // MEBIBYTE + 48, LEAST)


def make_shapes(bench: Bench, edges: int) -> list[tuple[Graph, int]]:
    """Each with the source of its searches."""
    shapes = []
    for shape, table in graphs.awkward_shapes(edges).items():
        name = f"{shape}-{edges / 1e6:g}M"
        np.save(path := bench.work / f"{name}.npy", table.astype(np.int32))
        shapes.append((Graph(name, path, shape != "grid", 999), 2 if shape == "star" else 1))
    return shapes


def sweep(bench: Bench, job: str, graph: Graph, source: int) -> list[str]:
    command = timed_command(bench, job, graph, source)
    store = bench.work / str(command[2])
    budgets = [AMPLE, 256, 128, LEAST]
    if is_resident(job):
        budgets = [AMPLE, resident_budget(bench, command), least_budget(bench, command)]
    for file in store.glob("*.windrow"):
        warm(file)
    cells = []
    for budget in sorted(set(budgets), reverse=True):
        io = "auto" if budget == AMPLE else "direct"
        stats = bench.windrow(*command, "--memory", f"{budget}M", "--io", io)
        if stats["peak_rss_bytes"] > budget * MEBIBYTE:
            sys.exit(f"{job} on {graph.name} went over {budget}M")
        cells.append(f"{stats['wall_seconds']:.1f} s in {budget}M")
    return [f"`{job}`, {graph.name}", *cells, *[""] * (4 - len(cells))]


def main() -> None:
    parser = make_parser(__doc__)
    add_graph_options(parser)
    parser.add_argument("--jobs", nargs="+", choices=ALL_JOBS, default=PAGED + RESIDENT)
    parser.add_argument("--graphs", nargs="+", help="only those with these names")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    all_graphs = make_graphs(bench, arguments)
    all_graphs += make_shapes(bench, int(10_000_000 * 2.0 ** (arguments.scale - 22)))
    print("| job | ample | less | less | less |\n" + "|---" * 5 + "|")
    for job in arguments.jobs:
        for graph, source in all_graphs:
            if not arguments.graphs or graph.name in arguments.graphs:
                print("|", " | ".join(sweep(bench, job, graph, source)), "|", flush=True)


if __name__ == "__main__":
    main()
