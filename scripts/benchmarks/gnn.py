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


def compare_ranks(bench: Bench, store: Path, table: Table) -> None:
    parts = store.with_suffix(".halves")
    bench.windrow("partition", store, "--parts", 2, "-o", parts, "--force")
    one = ("env", "OMP_NUM_THREADS=2", sys.executable)
    two = ("env", "OMP_NUM_THREADS=1", "GLOO_SOCKET_IFNAME=lo", sys.executable)
    launch = ("-m", "torch.distributed.run", "--master-addr", "127.0.0.1", "--nproc-per-node", "2")
    runs = [
        run(*two, *launch, WORKER, store, "part", parts, str(bench.rounds)),
        run(*one, WORKER, store, "part", store, str(bench.rounds)),
    ]
    np.testing.assert_allclose(runs[0].number("loss {}"), runs[1].number("loss {}"), rtol=1e-4)
    cells = [
        f"{done.number('seconds {}'):.1f} s, {done.number('MiB {}'):,.0f} MiB" for done in runs
    ]
    ratio = runs[0].number("seconds {}") / runs[1].number("seconds {}")
    name = "GCN epoch on two ranks of one thread, beside one process of two"
    table.row(name, *cells, f"{ratio:.2f}×", "≤ 1.4×", met=ratio <= 1.4)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=22)
    parser.add_argument("--only", choices=["aggregation", "training", "ranks"])
    arguments = parser.parse_args()
    bench = Bench(arguments)
    store = bench.store(f"k{arguments.scale}", bench.kronecker(arguments.scale))

    def work(*words: str) -> Finished:
        return run(sys.executable, WORKER, store, *words)

    work("prepare")
    table = Table()
    if arguments.only in (None, "ranks"):
        compare_ranks(bench, store, table)
    features, ours, theirs = (store.with_suffix(f".{n}.npy") for n in ("x", "ours", "theirs"))
    if arguments.only in (None, "aggregation"):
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
    if arguments.only in (None, "training"):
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
