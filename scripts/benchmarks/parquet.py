#!/usr/bin/env python3
"""Shards one Kronecker graph from text and from Parquet, in turns. It needs pyarrow."""

import shutil
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow
import pyarrow.parquet
from harness import MEBIBYTE, Bench, make_parser, warm


def write_parquet(pairs: Path, path: Path, one_group: bool) -> None:
    """With pyarrow's defaults, and ids of 64 bits."""
    edges = np.fromfile(pairs, np.uint32).reshape(-1, 2)
    table = pyarrow.table({"src": edges[:, 0].astype(int), "dst": edges[:, 1].astype(int)})
    if not one_group:
        pyarrow.parquet.write_table(table, path)
        return
    with pyarrow.parquet.ParquetWriter(path, table.schema) as file:
        file.write_table(table, len(table))


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=24)
    arguments = parser.parse_args()
    bench = Bench(arguments)
    text = bench.kronecker(arguments.scale)
    files = {"text": text}
    for name, one_group in (("usual", False), ("huge", True)):
        if not (path := text.with_suffix(f".{name}.parquet")).exists():
            write_parquet(bench.kronecker(arguments.scale, binary=True), path, one_group)
        rows = pyarrow.parquet.read_metadata(path).row_group(0).num_rows
        files[f"Parquet, row groups of {rows:,}"] = path

    runs: dict[str, list[dict[str, Any]]] = {name: [] for name in files}
    for _ in range(bench.rounds):
        for name, path in files.items():
            warm(path)
            shutil.rmtree(store := bench.work / "timed.store", ignore_errors=True)
            runs[name].append(bench.windrow("shard", path, "-o", store, "--memory", "512M"))
    print("| input | size | `shard` | its reading | peak RSS |\n" + "|---" * 5 + "|")
    for name, stats in runs.items():
        cells = (
            f"{files[name].stat().st_size / 1e9:.1f} GB",
            f"{median(each['wall_seconds'] for each in stats):.1f} s",
            f"{median(each['step_seconds']['reading'] for each in stats):.1f} s",
            f"{max(each['peak_rss_bytes'] for each in stats) // MEBIBYTE} MiB",
        )
        print("|", " | ".join((name, *cells)), "|")


if __name__ == "__main__":
    main()
