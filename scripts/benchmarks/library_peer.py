"""Times NetworKit or igraph on one graph, in a process of its own, and prints JSON.

Usage: library_peer.py LIBRARY EDGES.npz SOURCE PROGRAM:SECONDS...
An igraph program that passes its time limit is reported as taking that long.
"""

import json
import os
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Kernels = dict[str, Callable[[], Any]]


def networkit_kernels(path: Path, source: int) -> tuple[float, Kernels]:
    import networkit as nk

    binary = str(path.with_suffix(".nkb"))
    if not Path(binary).exists():
        arrays = np.load(path)
        weighted = "weights" in arrays
        built = nk.Graph(int(arrays["count"]), weighted, bool(arrays["directed"]))
        ends = tuple(np.ascontiguousarray(column, dtype=np.uint64) for column in arrays["edges"].T)
        built.addEdges((arrays["weights"], ends) if weighted else ends)
        nk.writeGraph(built, binary, nk.Format.NetworkitBinary)
        del built
    start = time.perf_counter()
    graph = nk.readGraph(binary, nk.Format.NetworkitBinary)
    search = nk.distance.Dijkstra if graph.isWeighted() else nk.distance.BFS

    def cores() -> Any:
        graph.removeSelfLoops()  # It refuses them.
        return nk.centrality.CoreDecomposition(graph).run()

    return time.perf_counter() - start, {
        "bfs": lambda: nk.distance.BFS(graph, source, storePaths=False).run(),
        "sssp": lambda: search(graph, source, storePaths=False).run(),
        "scc": lambda: nk.components.StronglyConnectedComponents(graph).run(),
        "kcore": cores,
        "cdlp": lambda: nk.community.PLP(graph, maxIterations=10).run(),
        "louvain": lambda: nk.community.PLM(graph).run(),
    }


def igraph_kernels(path: Path, source: int) -> tuple[float, Kernels]:
    import igraph

    start = time.perf_counter()
    arrays = np.load(path)
    graph = igraph.Graph(int(arrays["count"]), arrays["edges"], bool(arrays["directed"]))
    weights = arrays["weights"].tolist() if "weights" in arrays else None
    return time.perf_counter() - start, {
        "bfs": lambda: graph.distances(source),
        "sssp": lambda: graph.distances(source, weights=weights),
        "scc": lambda: graph.connected_components("strong"),
        "kcore": graph.coreness,
        "cdlp": graph.community_label_propagation,
        "louvain": graph.community_multilevel,
    }


def time_kernel(kernel: Callable[[], Any], limit: float, forked: bool) -> float:
    """igraph does not stop when asked, so it runs in a child that the timer kills."""
    if not forked:
        start = time.perf_counter()
        kernel()
        return time.perf_counter() - start
    reader, writer = os.pipe()
    if os.fork() == 0:
        signal.setitimer(signal.ITIMER_REAL, limit)
        os.write(writer, str(time_kernel(kernel, limit, False)).encode())
        os._exit(0)
    os.close(writer)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    if status not in (0, -signal.SIGALRM):
        sys.exit(f"the kernel ended with status {status}")
    return float(os.read(reader, 64) or limit)


def main() -> None:
    library, path, source, *programs = sys.argv[1:]
    load = {"NetworKit": networkit_kernels, "igraph": igraph_kernels}[library]
    load_seconds, kernels = load(Path(path), int(source))
    seconds = {"load": load_seconds}
    for program in programs:
        name, limit = program.split(":")
        seconds[name] = time_kernel(kernels[name], float(limit), library == "igraph")
    print(json.dumps(seconds))


if __name__ == "__main__":
    main()
