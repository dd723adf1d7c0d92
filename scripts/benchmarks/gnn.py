#!/usr/bin/env python3
"""Aggregation and GCN training on a Kronecker graph, beside PyTorch, GraphBLAS and PyG.

Needs the windrow package, PyG, SciPy and python-graphblas. With the defaults the work folder needs
12 GB, and PyG 12 GB of memory.
"""

import sys
from pathlib import Path
from statistics import median

import numpy as np
from harness import Bench, Finished, Table, make_parser, run, warm

WORKER = Path(__file__).with_name("gnn_worker.py")


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=22)
    parser.add_argument("--only", choices=["aggregation", "training"])
    arguments = parser.parse_args()
    bench = Bench(arguments)
    store = bench.store(f"k{arguments.scale}", bench.kronecker(arguments.scale))

    def work(*words: str) -> Finished:
        return run(sys.executable, WORKER, store, *words)

    work("prepare")
    table = Table()
    features, ours, theirs = (store.with_suffix(f".{n}.npy") for n in ("x", "ours", "theirs"))
    if arguments.only != "training":
        timed = work("multiply", str(bench.rounds))
        times = {name: timed.number(name + " {}") for name in ("windrow", "torch", "graphblas")}
        for peer in ("torch", "graphblas"):
            table.speedup(f"in memory, beside {peer}", times["windrow"], times[peer], 2)
        peer = min("torch", "graphblas", key=times.__getitem__)
        options = ("--features", features, "-o", ours, "--memory", "256M", "--io", "direct")
        runs, peer_times = [], []
        for _ in range(bench.rounds):
            ours.unlink(missing_ok=True)
            runs.append(bench.windrow("run", "aggregate", store, *options))
            warm(features)
            peer_times.append(work("file", peer).number("seconds {}"))
        np.testing.assert_allclose(np.load(ours, "r")[::97], np.load(theirs, "r")[::97], rtol=1e-3)
        seconds = median(stats["wall_seconds"] for stats in runs)
        table.speedup(f"file to file in 256M, beside {peer}", seconds, median(peer_times), 0.5)
        table.memory("the same", runs)
    if arguments.only != "aggregation":
        names = ("windrow", "on-disk", "pyg-csr", "pyg-edge-index")
        trained = {name: work("train", name, str(bench.rounds)) for name in names}
        epoch = {name: done.number("seconds {}") for name, done in trained.items()}
        peak = {name: done.number("MiB {}") for name, done in trained.items()}
        losses = [done.number("loss {}") for done in trained.values()]
        np.testing.assert_allclose(losses, losses[0], rtol=1e-3)
        for peer in names[2:]:
            table.speedup(f"GCN epoch, beside {peer}", epoch["windrow"], epoch[peer], 1.5)
        best = min(names[2:], key=epoch.__getitem__)
        share = peak["on-disk"] / peak[best]
        cells = (
            f"{peak['on-disk']:,.0f} MiB",
            f"{peak[best]:,.0f} MiB",
            f"{share:.2f}×",
            "≤ 0.25×",
        )
        name = f"on disk in 512M ({epoch['on-disk']:.1f} s an epoch), peak RSS beside {best}"
        table.row(name, *cells, met=share <= 0.25)


if __name__ == "__main__":
    main()
