#!/usr/bin/env python3
"""PPR on two ranks beside one process, the traffic of PageRank, and the cuts of METIS.

With the defaults the work folder needs 6 GB.
"""

from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from harness import Bench, Table, Word, existing, make_parser


def partition(bench: Bench, store: Path, parts: int, method: str) -> Path:
    folder = store.with_suffix(f".{method}{parts}")
    if not (folder / f"part-{parts - 1}" / "manifest.json").exists():
        bench.windrow("partition", store, "--parts", parts, "--method", method, "-o", folder)
    return folder


def take_turns(bench: Bench, store: Path, method: str, *command: Word) -> list[float]:
    """The median seconds of one process and of two ranks, which must give the same result."""
    parts = partition(bench, store, 2, method)
    one, two = bench.work / "one.npy", bench.work / "two.npy"
    times = [
        (
            bench.windrow("run", *command, store, "-o", one)["wall_seconds"],
            bench.on_ranks(2, "run", *command, parts, "-o", two)["wall_seconds"],
        )
        for _ in range(bench.rounds)
    ]
    expected, found = np.load(one), np.load(two)
    for column in expected.dtype.names or [...]:
        np.testing.assert_allclose(found[column], expected[column], rtol=1e-6)
    return [median(column) for column in zip(*times, strict=True)]


def compare_speed(bench: Bench, table: Table, scale: int, method: str) -> None:
    edges = bench.kronecker(scale)
    store = bench.store(f"k{scale}-undirected", edges, "--undirected")
    components = bench.work / "components.tsv"
    bench.windrow("run", "wcc", store, "-o", components)
    ids = np.loadtxt(components, np.int64, skiprows=1, usecols=0)
    sources = bench.work / "sources.txt"
    queries = 10_000
    np.savetxt(sources, np.random.default_rng(1).choice(ids, queries), "%d")
    options = ("--sources", sources, "--top", 100, "--alpha", "0.462")
    one, two = take_turns(bench, store, method, "ppr", *options)
    cells = (f"{queries / two:,.0f} /s", f"{queries / one:,.0f} /s", f"{one / two:.2f}×", "≥ 0.7×")
    table.row("10,000 PPR queries", *cells, met=one >= 0.7 * two)


def compare_cuts(bench: Bench, table: Table, name: str, edges: Path) -> None:
    store = bench.store(name, edges)
    info = bench.info(store)
    for parts in (2, 8):
        folder = store.with_suffix(".metis")
        cut = bench.windrow("partition", store, "--parts", parts, "-o", folder, "--force")[
            "cut_edges"
        ]
        # What a random part for each vertex cuts on average.
        random = (info["edges"] - info["self_loops"]) * (1 - 1 / parts)
        cells = (f"{cut:,}", f"{random:,.0f}", f"{cut / random:.4f}×", "≤ 0.2×")
        table.row(f"edges that {parts} METIS parts of {name} cut", *cells, met=cut <= random / 5)


def report_traffic(bench: Bench, scale: int, method: str) -> None:
    store = bench.store(f"k{scale}", bench.kronecker(scale))
    info = bench.info(store)
    print(
        "\n| ranks | bytes an iteration | for each vertex | for each edge | halos over vertices |"
    )
    print("|---|---|---|---|---|")
    for ranks in (2, 4, 8):
        parts = partition(bench, store, ranks, method)
        command: Any = ("run", "pagerank", parts, "--top", 1, "--iterations")
        few, many = (bench.on_ranks(ranks, *command, n)["bytes_sent"] for n in (1, 5))
        sent = (many - few) / 4
        halos = sum(bench.info(parts / f"part-{i}")["partition"]["halo"] for i in range(ranks))
        shares = (sent / info["vertices"], sent / info["edges"], halos / info["vertices"])
        print(f"| {ranks} | {sent:,.0f} |", " | ".join(f"{share:.3g}" for share in shares), "|")


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=22)
    parser.add_argument("--method", default="range", help="how to split the Kronecker graph")
    parser.add_argument("--web", type=existing, help="web-NotreDame")
    parser.add_argument("--road", type=existing, help="NY")
    parser.add_argument("--only", choices=["speed", "cuts", "traffic"])
    arguments = parser.parse_args()
    bench, table = Bench(arguments), Table()
    if arguments.only in (None, "speed"):
        compare_speed(bench, table, arguments.scale, arguments.method)
    for name in ("web", "road"):
        if arguments.only in (None, "cuts") and (edges := getattr(arguments, name)):
            compare_cuts(bench, table, name, edges)
    if arguments.only in (None, "traffic"):
        report_traffic(bench, arguments.scale, arguments.method)


if __name__ == "__main__":
    main()
