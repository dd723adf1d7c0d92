#!/usr/bin/env python3
"""Updates a Kronecker graph beside sharding it, and runs PageRank with changes pending.

At scale 24 the work folder needs 12 GB.
"""

import os
import shutil
from pathlib import Path
from statistics import median

from harness import Bench, Table, make_parser, warm

PAGERANK = ("--iterations", 10, "--top", 1, "--memory", "384M", "--cache", 0, "--io", "direct")


def write_changes(bench: Bench, edges: Path, count: int, path: Path) -> None:
    """Every fourth line deletes an edge of the graph, and the others add edges like its own."""
    scale = edges.stem.removeprefix("k")
    factor = -(-count // (1 << int(scale)))
    more = bench.work / "more.el"
    bench.windrow(
        "generate", "kronecker", "--scale", scale, "--edge-factor", 16 + factor, "-o", more
    )
    with edges.open("rb") as old, more.open("rb") as new, path.open("wb") as changes:
        new.seek(edges.stat().st_size)
        new.readline()
        for line in range(count):
            changes.write(b"- " + old.readline() if line % 4 == 0 else new.readline())
    more.unlink()


def linked_copy(store: Path) -> Path:
    """A store's files never change, so a copy can share them."""
    copy = store.with_suffix(".changed")
    shutil.rmtree(copy, ignore_errors=True)
    return Path(shutil.copytree(store, copy, copy_function=os.link))


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=24)
    arguments = parser.parse_args()
    bench = Bench(arguments)
    edges = bench.kronecker(arguments.scale)
    store = edges.with_suffix(".store")
    lines = 16 << arguments.scale
    table = Table()

    warm(edges)
    sharded = bench.windrow("shard", edges, "-o", store, "--force", "--memory", "512M")
    theirs = 1e9 * sharded["wall_seconds"] / lines
    runs = []
    for percent in (20, 10, 1):
        count = lines * percent // 100
        changes = edges.with_suffix(f".{percent}.changes")
        if not changes.exists():
            write_changes(bench, edges, count, changes)
        warm(changes)
        changed = linked_copy(store)
        runs.append(bench.windrow("update", changed, changes, "--memory", "512M"))
        ours = 1e9 * runs[-1]["wall_seconds"] / count
        name = f"`update` of {percent}%{', which compacts' * runs[-1]['compacted']}, for each line"
        cells = (f"{ours:.0f} ns", f"{theirs:.0f} ns", f"{ours / theirs:.2f}×", "≤ 3×")
        table.row(name, *cells, met=ours <= 3 * theirs)

    times: dict[Path, list[float]] = {store: [], changed: []}
    for _ in range(bench.rounds):
        for path, seconds in times.items():
            seconds.append(bench.windrow("run", "pagerank", path, *PAGERANK)["wall_seconds"])
    ours, theirs = median(times[changed]), median(times[store])
    cells = (f"{ours:.3g} s", f"{theirs:.3g} s", f"{ours / theirs:.2f}×", "≤ 1.2×")
    table.row("PageRank with 1% pending, beside none", *cells, met=ours <= 1.2 * theirs)

    runs.append(bench.windrow("compact", changed, "--memory", "512M"))
    table.memory(f"`update`, and `compact` ({runs[-1]['wall_seconds']:.0f} s)", runs)
    shutil.rmtree(changed)


if __name__ == "__main__":
    main()
