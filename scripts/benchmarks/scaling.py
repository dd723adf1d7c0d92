#!/usr/bin/env python3
"""Gives each program ten times the edges of the same kind of graph, in ten times the budget.

The smaller graph gets 64M, or 16 bytes for each vertex plus 48M where a program cannot page its
state. Each cell has the two times of a whole process, and the second over the first.
"""

import argparse
import shutil

import graphs
import numpy as np
from budgets import (
    ALL_JOBS,
    LEAST,
    PAGED,
    RESIDENT,
    is_resident,
    make_shapes,
    resident_budget,
    timed_command,
)
from graphs import Graph
from harness import Bench, existing, make_parser

GROWTH = 10


def make_graphs(bench: Bench, arguments: argparse.Namespace, times: int) -> list[tuple[Graph, int]]:
    """Each has about `times` as many edges as `--edges` says, and comes with a source."""
    edges = times * arguments.edges
    made = make_shapes(bench, edges)

    def add(kind: str, table: graphs.Table, directed: bool) -> None:
        name = f"{kind}-{edges / 1e6:g}M"
        np.save(path := bench.work / f"{name}.npy", table.astype(np.int32))
        graph = Graph(name, path, directed, 255)
        made.append((graph, graph.hub))

    for kind, path, copy in (
        ("Road", arguments.road, graphs.tiled_roads),
        ("Web", arguments.web, graphs.linked_crawls),
    ):
        if path:
            table = graphs.read_published(path)
            add(kind, copy(table, times * max(arguments.edges // len(table), 1)), kind == "Web")
    path = bench.kronecker((edges // 16).bit_length(), binary=True)
    pairs = np.fromfile(path, np.uint32).reshape(-1, 2)[:edges]
    add("Kronecker", graphs.without_gaps(pairs.astype(np.int64)), True)
    return made


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--edges", type=int, default=5_000_000, help="of the smaller graphs")
    parser.add_argument("--jobs", nargs="+", choices=ALL_JOBS, default=PAGED + RESIDENT)
    parser.add_argument("--road", type=existing, help="the New York roads of DIMACS")
    parser.add_argument("--web", type=existing, help="SNAP's web-NotreDame")
    parser.add_argument("--graphs", nargs="+", help="only those of these kinds")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    small = make_graphs(bench, arguments, 1)
    large = make_graphs(bench, arguments, GROWTH)

    def cell(job: str, pair: tuple[tuple[Graph, int], ...]) -> str:
        commands = [timed_command(bench, job, *shape) for shape in pair]
        budget = resident_budget(bench, commands[0]) if is_resident(job) else LEAST
        first, second = (
            bench.windrow(*command, "--memory", f"{times * budget}M")["wall_seconds"]
            for command, times in zip(commands, (1, GROWTH), strict=True)
        )
        return f"{first:.2f} s, {second:.1f} s, {second / first:.0f}×"

    print("| graph |", " | ".join(f"`{job}`" for job in arguments.jobs), "|")
    print("|---" * (1 + len(arguments.jobs)) + "|")
    for pair in zip(small, large, strict=True):
        kind = pair[0][0].name.partition("-")[0]
        if not arguments.graphs or kind in arguments.graphs:
            cells = [cell(job, pair) for job in arguments.jobs]
            print("|", " | ".join([kind, *cells]), "|", flush=True)
        for path in bench.work.glob(f"{pair[1][0].name}[-.]*"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


if __name__ == "__main__":
    main()
