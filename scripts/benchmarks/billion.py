#!/usr/bin/env python3
"""A Kronecker graph of a billion edges in small budgets, with its results checked.

Needs the windrow package and SciPy. At scale 26 the work folder needs 30 GB, and the checks 8 GB of
memory. With --overflow, a graph of more than 2^32 edges takes its place, and needs 60 GB.
"""

import contextlib
import json
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import windrow
from harness import MEBIBYTE, Bench, Table, Word, existing, make_parser, run
from invariants import SAMPLE_STEP, Evidence, expect

ALPHA, EPSILON = 0.15, 1e-5


class Limited:
    """Runs commands with a budget, and in a cgroup of that size if a parent for one is given."""

    def __init__(self, bench: Bench, parent: Path | None) -> None:
        self.bench, self.parent, self.table = bench, parent, Table()

    @contextlib.contextmanager
    def cgroup(self, mebibytes: int) -> Iterator[Path]:
        """Gives the file by which a process joins it."""
        if self.parent is None:
            yield Path("/dev/null")
            return
        (folder := self.parent / "windrow-benchmark").mkdir()
        try:
            names = ("memory.max", "memory.limit_in_bytes")  # Versions 2 and 1.
            limit = next(folder / name for name in names if (folder / name).exists())
            limit.write_text(str(mebibytes * MEBIBYTE))
            yield folder / "cgroup.procs"
        finally:
            folder.rmdir()

    def run(self, name: str, mebibytes: int, *words: Word, feed: str = "") -> dict[str, Any]:
        """`feed` has the arguments of a `generate` to pipe in, which runs outside the cgroup."""
        path = self.bench.work / "stats.json"
        options = ("--memory", f"{mebibytes}M", "--threads", self.bench.threads, "--stats", path)
        script = '(echo $BASHPID >"$0" && exec "$@")'
        if feed:
            script = f'set -o pipefail; "$1" generate {feed} | {script}'
        with self.cgroup(mebibytes) as members:
            seconds = run(
                "bash", "-c", script, members, self.bench.binary, *words, *options
            ).seconds
        stats: dict[str, Any] = json.loads(path.read_text())
        print(stats["step_seconds"], file=sys.stderr)
        if name:
            self.table.memory(f"{name} ({seconds:.0f} s)", [stats])
        return stats


def compare_scales(limited: Limited, scale: int, store: Path) -> None:
    small = store.with_name("billion-small.store")
    costs: dict[str, list[float]] = {"`shard`": [], "PageRank": []}
    for each, path, name in [(scale, store, "`shard`"), (scale - 4, small, "")]:
        stats = limited.run(
            name, 1024, "shard", "-", "-o", path, "--force", feed=f"kronecker --scale {each}"
        )
        costs["`shard`"].append(1e9 * stats["seconds"] / (16 << each))
    for path in (store, small):
        options = ("--iterations", 5, "--top", 1, "--cache", 0, "--io", "direct")
        seconds = median(
            limited.run("", 1024, "run", "pagerank", path, *options)["iteration_seconds"]
        )
        costs["PageRank"].append(1e9 * seconds / limited.bench.info(path)["edges"])
    for name, (large, less) in costs.items():
        cells = (f"{large:.3g} ns", f"{less:.3g} ns", f"{large / less:.2f}×", "≤ 1.5×")
        limited.table.row(
            f"{name} for each edge, beside K{scale - 4}", *cells, met=large <= 1.5 * less
        )
    shutil.rmtree(small)


def prove(limited: Limited, scale: int, store: Path) -> None:
    compare_scales(limited, scale, store)
    (folder := store.with_suffix(".results")).mkdir(exist_ok=True)
    with windrow.open(store, memory="2G") as graph:
        ids, degrees = graph.ids, graph.degrees().values
    np.save(
        features := folder / "x.npy", np.random.default_rng(1).random((len(ids), 16), np.float32)
    )
    np.savetxt(sources := folder / "sources", ids[ids % SAMPLE_STEP == 0][:1000], "%d")

    def result(program: str, mebibytes: int, *words: Word, suffix: str = "npy") -> Path:
        path = folder / f"{program}-{mebibytes}.{suffix}"
        limited.run(f"`{program}`", mebibytes, "run", program, store, *words, "-o", path)
        return path

    scores, labels = (np.load(result(program, 1024)) for program in ("pagerank", "wcc"))
    depths = np.load(result("bfs", 1024, "--source", int(ids[degrees.argmax()])))
    cores = np.load(result("kcore", 1024))
    ppr = result("ppr", 1024, "--sources", sources, "--epsilon", EPSILON, suffix="tsv")
    sums = result("aggregate", 1024, "--features", features)
    expect(np.load(result("pagerank", 256)) == scores, "pagerank depends on the budget")
    expect(np.load(result("wcc", 256)) == labels, "wcc depends on the budget")

    command = [str(limited.bench.binary), "generate", "kronecker", "--scale", str(scale)]
    evidence = Evidence(command, ids, 1 << scale, depths)
    evidence.check_components(labels)
    evidence.check_pagerank(scores, degrees)
    evidence.check_cores(cores.astype(np.int64))
    evidence.check_ppr(np.loadtxt(ppr, skiprows=1), degrees, ALPHA, EPSILON)
    evidence.check_sums(features, sums)
    print(f"\nAll invariants hold on {degrees.sum():,.0f} edges and {len(ids):,} vertices.")
    shutil.rmtree(folder)


def overflow(limited: Limited, store: Path) -> None:
    """Every line stays an edge, so the counts are known."""
    scale, factor = 20, 4100
    feed = f"uniform --scale {scale} --edge-factor {factor} --format binary32"
    options = ("--format", "binary32", "--repeats", "keep", "--force")
    limited.run("`shard`", 1024, "shard", "-", "-o", store, *options, feed=feed)
    info = limited.bench.info(store)
    sizes = [info["part_bytes"][part] for part in ("shards", "rows")]
    expect(info["edges"] == factor << scale > 1 << 32 and min(sizes) > 1 << 32, f"{info}")
    limited.run("`verify`", 1024, "verify", store)
    with windrow.open(store, memory="1G") as graph:
        degrees = graph.degrees().values
        expect(degrees.sum() == info["edges"], "the degrees do not add up")
        expect(graph.aggregate(np.ones(1 << scale)).sum() == info["edges"], "a scan lost edges")
        last = graph.neighbors(graph.ids[-64:])
        expect(np.diff(last.offsets) == degrees[-64:], "a fetch lost edges")
    print(f"\n{info['edges']:,} edges, in files of {sizes[0]:,} and {sizes[1]:,} bytes, are whole.")


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=26)
    parser.add_argument("--cgroup", type=existing, help="a memory cgroup that you may add one to")
    parser.add_argument("--overflow", action="store_true")
    arguments = parser.parse_args()
    limited = Limited(Bench(arguments), arguments.cgroup)
    store = arguments.work / "billion.store"
    if arguments.overflow:
        overflow(limited, store)
    else:
        prove(limited, arguments.scale, store)


if __name__ == "__main__":
    main()
