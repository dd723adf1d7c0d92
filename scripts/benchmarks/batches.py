#!/usr/bin/env python3
"""A mini-batch GraphSAGE epoch on a Kronecker graph: from disk, from memory, and with PyG's loader.

Needs the windrow package and PyG. The work folder needs 4 GB.
"""

import sys
from pathlib import Path
from statistics import median

from harness import Bench, Table, existing, make_parser, run

WORKER = Path(__file__).with_name("batches_worker.py")


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=22)
    parser.add_argument("--peer", type=existing, help="a Python that has PyG and pyg-lib")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    store = bench.store(f"k{arguments.scale}", bench.kronecker(arguments.scale))
    run(sys.executable, WORKER, store, "prepare")
    pythons = {"disk": sys.executable, "cached": sys.executable, "pyg": arguments.peer}
    runs = [
        {way: run(python, WORKER, store, way) for way, python in pythons.items() if python}
        for _ in range(bench.rounds)
    ]
    seconds, peaks = (
        {way: median(each[way].number(figure) for each in runs) for way in runs[0]}
        for figure in ("seconds {}", "MiB {}")
    )
    table = Table()
    cells = {way: f"{seconds[way]:.1f} s, {peaks[way]:,.0f} MiB" for way in seconds}
    ratio = seconds["disk"] / seconds["cached"]
    name = "a quarter of the features, beside all cached"
    table.row(name, cells["disk"], cells["cached"], f"{ratio:.2f}×", "≤ 1.5×", met=ratio <= 1.5)
    if arguments.peer:
        print("PyG's NeighborLoader, in memory:", cells["pyg"])


if __name__ == "__main__":
    main()
