#!/usr/bin/env python3
"""Counts PageRank's passes on the given graphs, beside those of plain power iteration.

Power iteration gets as many passes as it needs to come as close to the exact scores as the default
run came. Weights are ignored.
"""

from pathlib import Path
from statistics import geometric_mean

import numpy as np
from harness import Bench, Word, existing, make_parser
from numpy.typing import NDArray

EXACT_PASSES = 250


def compare(bench: Bench, store: Path) -> tuple[int, int, float]:
    """The passes of both, and the sum of the default run's errors."""

    def scores(*options: Word) -> tuple[NDArray[np.float64], int]:
        result = bench.work / "scores.npy"
        stats = bench.windrow("run", "pagerank", store, "--unweighted", "-o", result, *options)
        return np.load(result), stats["iterations"]

    def plain(passes: int) -> NDArray[np.float64]:
        return scores("--iterations", passes, "--tolerance", 1e-12)[0]  # That selects doubles.

    exact = plain(EXACT_PASSES)
    found, passes = scores()
    error = float(np.abs(found - exact).sum())
    too_few, enough = 0, EXACT_PASSES
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if np.abs(plain(middle) - exact).sum() <= error:
            enough = middle
        else:
            too_few = middle
    return passes, enough, error


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--directed", type=existing, nargs="*", default=[])
    parser.add_argument("--undirected", type=existing, nargs="*", default=[])
    arguments = parser.parse_args()
    bench = Bench(arguments)
    print("| graph | passes | plain passes | share | sum of errors |\n" + "|---" * 5 + "|")
    shares = []
    for path in arguments.directed + arguments.undirected:
        name = path.name.split(".")[0]
        store = bench.store(name, path, *["--undirected"] * (path in arguments.undirected))
        passes, plain, error = compare(bench, store)
        shares.append(passes / plain)
        print(f"| {name} | {passes} | {plain} | {shares[-1]:.2f} | {error:.1e} |", flush=True)
    print(f"| geometric mean | | | {geometric_mean(shares):.2f} | |")


if __name__ == "__main__":
    main()
