#!/usr/bin/env python3
"""Runs the main programs on ranks that have sharded the graph together, beside one process.

Times are those of whole commands with `--memory 4G`: two ranks of one thread take
turns with one process of two threads. Memory and disk are those of the largest of four ranks. The
work folder needs 25 GB.
"""

import secrets
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import graphs
import numpy as np
from graphs import Graph
from harness import MEBIBYTE, Bench, Word, make_parser, run, warm
from headline import UNDIRECTED, add_graph_options, command_for, make_graphs

JOBS = ["shard", "pagerank", "wcc", "bfs", "sssp", "kcore", "louvain", "leiden", "scc"]
JOBS += ["triangles", "common-neighbors", "aggregate", "ppr", "walk"]
FEATURES = 32
QUERIES = 2000
COMMON: list[Word] = ["--memory", "4G"]


def options_for(bench: Bench, job: str, store: Path) -> list[Word]:
    """What a program needs beside its graph."""
    matrix: list[Word] = ["-o", bench.work / "timed.npy"]
    if job == "aggregate":
        if not (features := store.with_suffix(".features.npy")).exists():
            shape = bench.info(store)["vertices"], FEATURES
            np.save(features, np.random.default_rng(1).random(shape, dtype=np.float32))
        warm(features)
        return ["--features", features, "--op", "gcn", "--hops", 3, *matrix]
    if job in ("ppr", "walk"):
        if not (sources := store.with_suffix(".sources")).exists():
            bench.windrow("run", "degree", store, "-o", sources)
            ids = [line.split()[0] for line in sources.read_text().splitlines()[1:]]
            sources.write_text("\n".join(np.random.default_rng(1).choice(ids, QUERIES)) + "\n")
        rest: list[Word] = ["--top", 1] if job == "ppr" else ["--walks", 10, *matrix]
        return ["--sources", sources, *rest]
    return ["--top", 1]


def commands_for(
    bench: Bench, job: str, graph: Graph, source: int, ranks: int
) -> tuple[list[Word], list[Word]]:
    """On the whole store, and on its parts."""
    whole = command_for(bench, job, graph, source)
    if job == "shard":
        return [*whole, *COMMON], [*whole, *COMMON]
    parts = Path(str(whole[2])).with_suffix(f".parts{ranks}")
    if not (parts / f"part-{ranks - 1}" / "manifest.json").exists():
        text = [graph.weighted_text(), "--weighted"] if job == "sssp" else [graph.text()]
        undirected = ["--undirected"] * (not graph.directed or job in UNDIRECTED)
        bench.on_ranks(ranks, "shard", *map(str, text), *undirected, "-o", parts)
    for path in [*parts.rglob("*"), *Path(str(whole[2])).rglob("*")]:
        if path.is_file():
            warm(path)
    options = [*whole[3:], *COMMON, *options_for(bench, job, Path(str(whole[2])))]
    return [*whole[:3], *options], ["run", job, parts, *options]


def between_hosts(bench: Bench, hosts: list[str], command: list[Word]) -> float:
    """Each host is NAMESPACE=ADDRESS."""
    (secret := bench.work / "secret").write_text(secrets.token_hex(32))
    names, addresses = zip(*(host.split("=") for host in hosts), strict=True)
    options: list[Word] = ["--peers", ",".join(f"{address}:7000" for address in addresses)]
    options += ["--secret-file", secret, "--threads", 1]

    def start(rank: int) -> float:
        enter = ("ip", "netns", "exec", names[rank])
        return run(*enter, bench.binary, *command, *options, "--rank", rank).seconds

    with ThreadPoolExecutor() as pool:
        return max(pool.map(start, range(len(hosts))))


def compare_times(bench: Bench, job: str, graph: Graph, source: int, hosts: list[str]) -> str:
    whole, divided = commands_for(bench, job, graph, source, 2)
    ways: list[Callable[[], float]] = [
        lambda: bench.windrow(*whole)["wall_seconds"],
        lambda: bench.on_ranks(2, *divided)["wall_seconds"],
        *([lambda: between_hosts(bench, hosts, divided)] if hosts else []),
    ]
    times: list[list[float]] = [[] for _ in ways]
    while len(times[0]) < bench.rounds and sum(times[1]) < 20:
        for way, seconds in zip(ways, times, strict=True):
            shutil.rmtree(bench.work / "timed.store", ignore_errors=True)
            seconds.append(way())
    one, *others = map(median, times)
    return " | ".join([f"{one:.2f} s", *(f"{two:.2f} s, {two / one:.2f}×" for two in others)])


def compare_sizes(bench: Bench, job: str, graph: Graph, source: int) -> str:
    def size_of(folder: Path) -> int:
        return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())

    whole, divided = commands_for(bench, job, graph, source, 4)
    shutil.rmtree(bench.work / "timed.store", ignore_errors=True)
    store, parts = (Path(str(each[3 if job == "shard" else 2])) for each in (whole, divided))
    one = bench.windrow(*whole)["peak_rss_bytes"], size_of(store)
    shutil.rmtree(bench.work / "timed.store", ignore_errors=True)
    peaks = [rank["peak_rss_bytes"] for rank in bench.on_ranks(4, *divided)["ranks"]]
    each = max(peaks), max(map(size_of, parts.glob("part-*")))
    pairs = zip(each, one, strict=True)
    return " | ".join(
        f"{a / MEBIBYTE:.0f} of {b / MEBIBYTE:.0f} MiB, {a / b:.0%}" for a, b in pairs
    )


def long_shapes(bench: Bench) -> list[Graph]:
    shapes = graphs.awkward_shapes(4_000_000)
    for name in ("path", "grid"):
        np.save(bench.work / f"{name}.npy", shapes[name])
    return [Graph(name, bench.work / f"{name}.npy", True, 1) for name in ("path", "grid")]


def main() -> None:
    parser = make_parser(__doc__)
    add_graph_options(parser)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=JOBS)
    parser.add_argument("--only", choices=["times", "sizes"])
    parser.add_argument(
        "--hosts", nargs=2, default=[], metavar="NAMESPACE=ADDRESS", help="also run between these"
    )
    arguments = parser.parse_args()
    bench = Bench(arguments)
    all_graphs = make_graphs(bench, arguments)
    if arguments.only != "sizes":
        print("| job | one process | two ranks |" + " between hosts |" * bool(arguments.hosts))
        print("|---" * (3 + bool(arguments.hosts)) + "|")
        for job in arguments.jobs:
            shapes = [(graph, 1) for graph in long_shapes(bench)] if job == "wcc" else []
            for graph, source in all_graphs + shapes:
                cells = compare_times(bench, job, graph, source, arguments.hosts)
                print(f"| `{job}`, {graph.name} | {cells} |", flush=True)
    if arguments.only != "times":
        print("\n| job | a rank's peak memory | a part on disk |\n|---|---|---|")
        for job in arguments.jobs:
            for graph, source in all_graphs[:-1]:
                cells = compare_sizes(bench, job, graph, source)
                print(f"| `{job}`, {graph.name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
