#!/usr/bin/env python3
"""Runs vertex programs within small budgets, beside the peers that are given.

Times are of whole processes, but for iterations and for GAP's kernel. Like its peers, Windrow
writes no table of results here. It needs the examples to be built.
"""

from statistics import median
from typing import Any

import peers
from harness import Bench, Table, existing, make_parser

STREAMED = ("--top", "1", "--memory", "384M", "--io", "direct")


def wall(runs: list[dict[str, Any]]) -> float:
    return float(median(stats["wall_seconds"] for stats in runs))


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=24)
    parser.add_argument("--gap", type=existing, help="the folder of converter and tc")
    parser.add_argument("--gridgraph", type=existing, help="the folder of preprocess, bfs and wcc")
    parser.add_argument("--acgraph", type=existing, help="the folder of el2csr, formatter and bfs")
    parser.add_argument("--graphchi", type=existing, help="the folder of bin/ and conf/")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    edges = bench.kronecker(arguments.scale)
    store = bench.store(edges.stem, edges)
    with edges.open() as lines:
        source = int(lines.readline().split()[0])
    table = Table()
    rounds = range(bench.rounds)

    bfs = [bench.windrow("run", "bfs", store, "--source", source, *STREAMED) for _ in rounds]
    wcc = [bench.windrow("run", "wcc", store, *STREAMED) for _ in rounds]
    table.memory("bfs and wcc", bfs + wcc)
    if arguments.gridgraph:
        grid = peers.GridGraph(arguments.gridgraph, bench, arguments.scale)
        table.speedup("bfs, beside GridGraph", wall(bfs), grid.bfs(source, bfs[0]["reached"]), 5)
        table.speedup("wcc, beside GridGraph", wall(wcc), grid.wcc(), 8)
    if arguments.acgraph:
        theirs = peers.acgraph_bfs(arguments.acgraph, bench, edges, source, bfs[0]["reached"])
        table.speedup("bfs, beside ACGraph", wall(bfs), theirs, 5)

    small = bench.kronecker(arguments.scale - 4)
    counting = ("run", "triangles", bench.store(f"{small.stem}-undirected", small, "--undirected"))
    ample = [bench.windrow(*counting, "--top", 1) for _ in rounds]
    tight = [bench.windrow(*counting, "--top", 1, "--memory", "64M") for _ in rounds]
    table.memory("triangles", tight)
    if arguments.gap:
        gap = peers.Gap(arguments.gap)
        gap.convert(small, small.with_suffix(".sg"), "-s")
        theirs = gap.kernel("tc", small.with_suffix(".sg"))
        table.speedup("triangles, beside GAP's kernel", wall(ample), theirs, 2)
        table.speedup("triangles in 64M, beside GAP's kernel", wall(tight), theirs, 1)

    built_in, own, paged = [], [], []
    for _ in rounds:
        options = (store, "--iterations", 10, *STREAMED)
        built_in.append(bench.windrow("run", "pagerank", *options))
        own.append(bench.example("gas_pagerank", *options))
        paged.append(bench.windrow("run", "pagerank", *options, "--memory", "64M"))
    table.at_most("a user's PageRank over the built-in", wall(own) / wall(built_in), 1.25, "×")
    table.at_most("PageRank in 64M over 384M", wall(paged) / wall(built_in), 3, "×")
    table.memory("PageRank with paged state", paged)

    windows = bench.example(
        "windows_pagerank", store, "--iterations", 2, "--top", 1, "--memory", "800M"
    )
    table.memory("sliding windows", [windows])
    if arguments.graphchi:
        theirs = peers.graphchi_pagerank_iteration(arguments.graphchi, edges, 2)
        ours = sum(windows["iteration_seconds"]) / 2
        table.speedup("sliding-window PageRank iteration, beside GraphChi", ours, theirs, 5)


if __name__ == "__main__":
    main()
