#!/usr/bin/env python3
"""Shards a Kronecker graph with integer ids and as quoted CSV with text ids, then many UUIDs.

With the defaults the work folder needs 12 GB.
"""

import random
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import median

from harness import MEBIBYTE, Bench, Table, existing, make_parser, run, warm


def write_csv(path: Path, rows: Iterable[bytes]) -> Path:
    if not path.exists():
        draft = path.with_suffix(".draft")
        with draft.open("wb") as file:
            file.write(b'"source","target"\n')
            file.writelines(rows)
        draft.rename(path)
    return path


def named_rows(edges: Path) -> Iterator[bytes]:
    with edges.open("rb") as file:
        while lines := file.read(MEBIBYTE) + file.readline():
            cells = lines[:-1].replace(b" ", b'","user_').replace(b"\n", b'"\n"user_')
            yield b'"user_' + cells + b'"\n'


def uuid_rows(ids: int) -> Iterator[bytes]:
    """Every id is new, which is the worst case for the dictionary."""
    draw = random.Random(1)
    for _ in range(ids // 2):
        a, b = draw.randbytes(16).hex("-", 4), draw.randbytes(16).hex("-", 4)
        yield f'"{a}","{b}"\n'.encode()


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=22)
    parser.add_argument("--ids", type=int, default=50_000_000)
    parser.add_argument("--before", type=existing, help="another build of windrow, to compare")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    numbers = bench.kronecker(arguments.scale)
    names = write_csv(numbers.with_suffix(".csv"), named_rows(numbers))
    uuids = write_csv(bench.work / f"uuids-{arguments.ids}.csv", uuid_rows(arguments.ids))
    store = bench.work / "text.store"
    options = ("-o", str(store), "--force", "--memory", "512M", "--threads", str(bench.threads))

    cases = [(bench.binary, numbers), (bench.binary, names)]
    if arguments.before:
        cases.append((arguments.before, numbers))
    times: list[list[float]] = [[] for _ in cases]
    for _ in range(bench.rounds):
        for (binary, edges), seconds in zip(cases, times, strict=True):
            warm(edges)
            seconds.append(run(binary, "shard", edges, *options).seconds)
    table = Table()
    plain = median(times[0])
    table.speedup("quoted CSV with text ids, beside integers", median(times[1]), plain, 1 / 3)
    if arguments.before:
        table.speedup("integers, beside the other build", plain, median(times[2]), 1)

    stats = bench.windrow("shard", uuids, *options)
    count = bench.info(store)["vertices"]
    table.memory(f"{count:,} text ids, sharded in {stats['wall_seconds']:.0f} s", [stats])


if __name__ == "__main__":
    main()
