#!/usr/bin/env python3
"""Personalized PageRank and random walks on an undirected Kronecker graph, beside the peers.

Needs the package windrow, SciPy, torch-geometric with numba, networkit and igraph, and about
16 GB of memory at scale 22.
"""

import multiprocessing
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np
import scipy.sparse
import windrow
from harness import MEBIBYTE, Bench, Table, make_parser
from numpy.typing import NDArray

ALPHA = 0.462
EPSILON = 1e-6
Rows = NDArray[np.int64]

# For forked processes, which inherit it.
_networkit_graph: Any = None


def seconds_of(action: Callable[[], object], rounds: int = 1) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return median(times)


def pyg_rate(matrix: Any, sources: Rows) -> float:
    """Of get_ppr's parallel kernel alone, without its compilation or its sorting of the edges."""
    import torch
    from torch_geometric.utils import ppr

    ppr.get_ppr(torch.tensor([[0, 1], [1, 0]]), target=torch.tensor([0]))
    arrays = (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
    return len(sources) / seconds_of(lambda: ppr._get_ppr_numba(*arrays, ALPHA, EPSILON, sources))


def _networkit_query(source: int) -> int:
    import networkit

    # Its walk is lazy: alpha a is the teleport probability 2a / (1 + a).
    return len(
        networkit.scd.ApproximatePageRank(_networkit_graph, ALPHA / (2 - ALPHA), EPSILON).run(
            source
        )
    )


def networkit_rate(edges: Any, sources: Rows, threads: int) -> float:
    """A query is serial, so each thread's place is taken by a process."""
    import networkit

    global _networkit_graph
    _networkit_graph = networkit.Graph(edges.shape[0])
    _networkit_graph.addEdges((edges.row.astype(np.uint64), edges.col.astype(np.uint64)))
    with multiprocessing.get_context("fork").Pool(threads) as pool:
        seconds = seconds_of(lambda: pool.map(_networkit_query, sources.tolist(), 4))
    _networkit_graph = None
    return len(sources) / seconds


def igraph_rate(edges: Any, start: int) -> float:
    """One long walk is its best case, as every call has a cost for each vertex."""
    import igraph

    graph = igraph.Graph(edges.shape[0], np.stack([edges.row, edges.col], axis=1))
    steps = 50_000_000
    return steps / seconds_of(lambda: graph.random_walk(start, steps))


def top_precision(graph: windrow.Graph, matrix: Any, sources: Rows) -> float:
    """The share of the top 100 whose score by power iteration is at least the hundredth best."""
    degrees = np.maximum(np.diff(matrix.indptr), 1)[:, None]
    moving = np.zeros((len(degrees), len(sources)))
    moving[sources, np.arange(len(sources))] = 1
    exact = np.zeros_like(moving)
    for _ in range(22):
        exact += ALPHA * moving
        moving = (1 - ALPHA) * (matrix @ (moving / degrees))
    shares = []
    for scores, found in zip(
        exact.T, graph.ppr(sources, alpha=ALPHA, epsilon=EPSILON, top=100), strict=True
    ):
        best = np.sort(scores[scores > 0])[-100:]
        shares.append((scores[found] >= best[0] * (1 - 1e-9)).sum() / len(best))
    return float(np.mean(shares))


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=22)
    parser.add_argument("--peer-sources", type=int, default=200)
    parser.add_argument("--precision-sources", type=int, default=8)
    arguments = parser.parse_args()
    bench = Bench(arguments)
    store = bench.store(
        f"k{arguments.scale}-undirected", bench.kronecker(arguments.scale), "--undirected"
    )
    named = windrow.open(store, threads=bench.threads, memory="4G")
    graph = named.by_row
    sources = np.random.default_rng(1).choice(graph.num_vertices, 10_000)
    few = sources[: arguments.peer_sources]
    table = Table()

    def compare(name: str, ours: float, theirs: float, target: float) -> None:
        cells = (f"{ours:,.0f} /s", f"{theirs:,.0f} /s", f"{ours / theirs:.2f}×", f"≥ {target:g}×")
        table.row(name, *cells, met=ours >= target * theirs)

    np.savetxt(bench.work / "sources.txt", named.ids[sources], fmt="%d")
    command = f"run ppr {store} --sources {bench.work}/sources.txt --top 100 -o /dev/null".split()
    command += ["--alpha", str(ALPHA), "--epsilon", str(EPSILON)]
    half = bench.info(store)["part_bytes"]["rows"] // 2 // MEBIBYTE
    cached = bench.windrow(*command, "--memory", "4G")
    tight = bench.windrow(*command, "--memory", f"{half}M", "--io", "direct")
    tight_rate, cached_rate = (len(sources) / run["wall_seconds"] for run in (tight, cached))
    compare(f"10,000 queries in {half}M, beside cached", tight_rate, cached_rate, 0.25)
    table.memory("the same", [tight])

    graph.ppr(sources[:2000], alpha=ALPHA, epsilon=EPSILON, top=100)
    queries = len(few) / seconds_of(
        lambda: graph.ppr(few, alpha=ALPHA, epsilon=EPSILON), bench.rounds
    )
    length = 40
    steps = graph.num_vertices * length / seconds_of(lambda: graph.random_walks(None, length))

    blocks = []
    for rows in np.array_split(np.arange(graph.num_vertices), 16):
        lists = graph.neighbors(rows)
        arrays = (
            np.ones(len(lists.targets)),
            lists.targets.astype(np.int32),
            lists.offsets.astype(np.int32),
        )
        blocks.append(scipy.sparse.csr_array(arrays, shape=(len(rows), graph.num_vertices)))
    matrix = scipy.sparse.vstack(blocks, format="csr")
    del blocks, lists
    edges = scipy.sparse.triu(matrix)
    compare("PPR queries, beside NetworKit", queries, networkit_rate(edges, few, bench.threads), 5)
    compare("PPR queries, beside PyG's `get_ppr`", queries, pyg_rate(matrix, few), 10)
    compare(
        "walk steps, beside igraph",
        steps,
        igraph_rate(edges, int(np.diff(matrix.indptr).argmax())),
        3,
    )
    precision = top_precision(graph, matrix, few[: arguments.precision_sources])
    print(f"| top-100 precision | {precision:.1%} |  |  |  |  |")


if __name__ == "__main__":
    main()
