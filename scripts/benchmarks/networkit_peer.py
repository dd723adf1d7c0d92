"""Prints the median seconds of a NetworKit kernel. It runs in a process of its own.

Usage: networkit_peer.py kcore|scc EDGES.npy directed|undirected ROUNDS
The edges have ids from 1, and no repeats.
"""

import sys
import time
from statistics import median

import networkit as nk
import numpy as np


def main() -> None:
    program, path, direction, rounds = sys.argv[1:]
    edges = np.load(path)
    if program == "kcore":
        edges = edges[edges[:, 0] != edges[:, 1]]  # It refuses loops.
    graph = nk.Graph(int(edges.max()), directed=direction == "directed")
    graph.addEdges(tuple(np.ascontiguousarray(ends - 1, dtype=np.uint64) for ends in edges.T))
    kernel = nk.centrality.CoreDecomposition
    if program == "scc":
        strong, weak = nk.components.StronglyConnectedComponents, nk.components.ConnectedComponents
        kernel = strong if graph.isDirected() else weak
    times = []
    for _ in range(int(rounds)):
        start = time.perf_counter()
        kernel(graph).run()
        times.append(time.perf_counter() - start)
    print("seconds", median(times))


if __name__ == "__main__":
    main()
