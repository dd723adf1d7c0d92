"""Times kernels of NetworKit or igraph on one graph, and prints a line of JSON for each.

Usage: analytics_peer.py networkit|igraph EDGES.npy directed|undirected REQUESTS
The edges have ids from 1, no repeats, and perhaps weights. REQUESTS is JSON: for each job its
`limit` in seconds, and its settings. Each kernel runs in a child process, which the limit ends.
"""

import json
import os
import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from graphs import Table

Kernels = dict[str, Callable[[dict[str, Any]], Any]]
TOLERANCE = 1e-7  # Windrow's default.


def networkit_kernels(edges: Table, directed: bool) -> Kernels:
    import networkit as nk

    threads = nk.getMaxNumberOfThreads()
    nk.setNumberOfThreads(1)  # OpenMP's threads would not survive the fork.
    os.register_at_fork(after_in_child=lambda: nk.setNumberOfThreads(threads))
    size, weighted = int(edges[:, :2].max()), edges.shape[1] == 3
    graph = nk.Graph(size, weighted=weighted, directed=directed)
    ends = tuple(np.ascontiguousarray(edges[:, end] - 1, dtype=np.uint64) for end in (0, 1))
    graph.addEdges((edges[:, 2].astype(float), ends) if weighted else ends)
    measures = nk.centrality
    search = nk.distance.BidirectionalDijkstra if weighted else nk.distance.BidirectionalBFS
    return {
        "path": lambda job: search(graph, job["source"] - 1, job["target"] - 1).run().getPath(),
        "betweenness": lambda _: measures.EstimateBetweenness(graph, 64, True, True).run(),
        "closeness": lambda _: measures.ApproxCloseness(graph, 128, normalized=True).run(),
        "eigenvector": lambda _: measures.EigenvectorCentrality(graph).run(),
        "katz": lambda job: measures.KatzCentrality(
            graph, job["alpha"], 1, TOLERANCE * size**0.5
        ).run(),
        "msf": lambda _: nk.graph.KruskalMSF(graph).run(),
        "toposort": lambda _: nk.graphtools.topologicalSort(graph),
        "degree": lambda _: measures.DegreeCentrality(graph, ignoreSelfLoops=False).run(),
    }


def igraph_kernels(edges: Table, directed: bool) -> Kernels:
    import igraph

    graph = igraph.Graph(int(edges[:, :2].max()), edges[:, :2] - 1, directed)
    weights = edges[:, 2].tolist() if edges.shape[1] == 3 else None
    sources = np.random.default_rng(0).choice(graph.vcount(), 64, replace=False).tolist()
    arpack = igraph.ARPACKOptions()
    arpack.tol = TOLERANCE
    return {
        "path": lambda job: graph.get_shortest_path(job["source"] - 1, job["target"] - 1, weights),
        "betweenness": lambda _: graph.betweenness(sources=sources),
        "eigenvector": lambda _: graph.eigenvector_centrality(arpack_options=arpack),
        "hits": lambda _: graph.authority_score(arpack_options=arpack),
        "msf": lambda _: graph.spanning_tree(weights, return_tree=False),
        "toposort": lambda _: graph.topological_sorting(),
        "degree": lambda _: graph.degree(),
    }


def measure(kernel: Callable[[], Any], limit: float) -> dict[str, Any]:
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        signal.setitimer(signal.ITIMER_REAL, limit)
        start = time.perf_counter()
        _ = kernel()
        os.write(writing, str(time.perf_counter() - start).encode())
        os._exit(0)
    os.close(writing)
    _, status, usage = os.wait4(child, 0)
    if os.waitstatus_to_exitcode(status) not in (0, -signal.SIGALRM):
        sys.exit("the kernel failed")
    with os.fdopen(reading) as pipe:
        seconds = pipe.read()
    return {
        "seconds": float(seconds or limit),
        "ended": bool(seconds),
        "peak": usage.ru_maxrss << 10,
    }


def main() -> None:
    library, path, direction, requests = sys.argv[1:]
    load = networkit_kernels if library == "networkit" else igraph_kernels
    kernels = load(np.load(path), direction == "directed")
    for job, request in json.loads(requests).items():
        kernel = partial(kernels[request["kernel"]], request)
        print(json.dumps({"job": job, **measure(kernel, request["limit"])}), flush=True)


if __name__ == "__main__":
    main()
