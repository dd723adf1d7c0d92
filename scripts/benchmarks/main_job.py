#!/usr/bin/env python3
"""Shards a Kronecker graph and streams PageRank, beside fio and the peers that are given.

At scale 24 the work folder needs 25 GB with all peers, and 12 GB with none.
"""

import shutil
from statistics import median

import peers
from harness import Bench, Table, existing, make_parser, warm

ITERATIONS = 10


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=24)
    parser.add_argument("--gap", type=existing, help="the folder of converter and pr_spmv")
    parser.add_argument("--gridgraph", type=existing, help="the folder of preprocess and pagerank")
    parser.add_argument("--graphchi", type=existing, help="the folder of bin/ and conf/")
    parser.add_argument("--skip-shard", action="store_true", help="reuse an earlier run's graphs")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    edges = bench.kronecker(arguments.scale)
    store = edges.with_suffix(".store")
    gap_graph = edges.with_suffix(".sg")
    table = Table()

    if not arguments.skip_shard:
        warm(edges)
        sharded = bench.windrow("shard", edges, "-o", store, "--force", "--memory", "512M")
        if arguments.gap:
            theirs = peers.Gap(arguments.gap).convert(edges, gap_graph)
            table.speedup("`shard`, beside GAP's converter", sharded["wall_seconds"], theirs, 2.5)
        table.memory("`shard`", [sharded])
    info = bench.info(store)
    shard_bytes = info["part_bytes"]["shards"]
    table.at_most("shards", shard_bytes / info["edges"], 2.25, "bytes per edge")
    table.at_most("whole store", info["bytes"] / info["edges"], 5, "bytes per edge")

    # A shared disk changes speed from minute to minute, so fio and Windrow take turns.
    disk_rates, runs = [], []
    options = f"--iterations {ITERATIONS} --top 1 --memory 384M --cache 0 --io direct".split()
    for _ in range(bench.rounds):
        if shutil.which("fio"):
            disk_rates.append(peers.fio_sequential_rate(next(store.glob("shards.*"))))
        runs.append(bench.windrow("run", "pagerank", store, *options))
    ours = median(sum(stats["iteration_seconds"]) / ITERATIONS for stats in runs)
    if disk_rates:
        rate, disk = shard_bytes / ours, median(disk_rates)
        cells = (f"{rate / 1e6:.0f} MB/s", f"{disk / 1e6:.0f} MB/s", f"{rate / disk:.0%}", "≥ 80%")
        table.row("PageRank's reads, beside fio", *cells, met=rate >= 0.8 * disk)
    table.memory("PageRank", runs)

    if arguments.gap:
        gap = peers.Gap(arguments.gap)
        theirs = gap.kernel("pr_spmv", gap_graph, "-i", ITERATIONS, "-t", 0) / ITERATIONS
        table.speedup("PageRank iteration, beside GAP's `pr_spmv`", ours, theirs, 3.5)
    if arguments.gridgraph:
        theirs = peers.GridGraph(arguments.gridgraph, bench, arguments.scale).pagerank_iteration(4)
        table.speedup("PageRank iteration, beside GridGraph", ours, theirs, 8)
    if arguments.graphchi:
        theirs = peers.graphchi_pagerank_iteration(arguments.graphchi, edges, 2)
        table.speedup("PageRank iteration, beside GraphChi", ours, theirs, 60)


if __name__ == "__main__":
    main()
