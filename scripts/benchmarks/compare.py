#!/usr/bin/env python3
"""Reruns most tables of docs/performance.md, into performance.md and charts/ in the work folder.

A table is left out, with a note, if it needs a Python package or a file that is missing. A peer
that is not given leaves out its rows. With all peers this takes hours and 70 GB.
"""

import importlib.util
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from charts import draw_all
from harness import existing, make_parser

PATHS = {
    "gap": "the folder of GAP's binaries",
    "gve": "GVE-Leiden's binary",
    "gridgraph": "the folder of GridGraph's binaries",
    "graphchi": "the folder of GraphChi's bin/ and conf/",
    "acgraph": "the folder of ACGraph's binaries",
    "web": "SNAP's web-NotreDame",
    "road": "the New York roads of DIMACS",
    "events": "SNAP's sx-mathoverflow",
    "cgroup": "a memory cgroup that you may add one to",
}


@dataclass(frozen=True)
class Benchmark:
    script: str
    heading: str
    scale: int | None
    takes: str = ""
    packages: str = ""


BENCHMARKS = [
    Benchmark("headline", "Road, web and Kronecker graphs", 22, "gap gve web road"),
    Benchmark("analytics", "Paths and centralities", 22, "gap web road", "networkit igraph"),
    Benchmark("budgets", "Time against memory", 22, "web road"),
    Benchmark("scaling", "Ten times the edges", None),
    Benchmark("growth", "Long ids and hubs", None, "", "windrow torch_geometric"),
    Benchmark("main_job", "Sharding and PageRank", 24, "gap gridgraph graphchi"),
    Benchmark("parquet", "Parquet", 24, "", "pyarrow"),
    Benchmark("out_of_core", "Programs within a budget", 24, "gap gridgraph acgraph graphchi"),
    Benchmark("billion", "A billion edges", 26, "cgroup", "windrow scipy"),
    Benchmark("large_web", "A billion edges of the web", None, "web", "scipy"),
    Benchmark("text_ids", "Text ids", 22),
    Benchmark(
        "queries",
        "Personalized PageRank and walks",
        22,
        "",
        "windrow networkit igraph numba torch_geometric",
    ),
    Benchmark("gnn", "Features and GNNs", 22, "", "windrow graphblas scipy torch_geometric"),
    Benchmark("batches", "Mini-batches", 22, "", "windrow torch_geometric"),
    Benchmark("divided", "Several ranks", 22, "web road"),
    Benchmark("ranks", "Cuts and traffic", 22, "web road"),
    Benchmark("updates", "Updates", 24),
    Benchmark("stream", "Streams", None, "events", "windrow torch_geometric"),
]


def run_benchmark(benchmark: Benchmark, given: dict[str, object], smaller: int) -> tuple[str, bool]:
    """Its section's text, and whether it failed."""
    missing = [name for name in benchmark.packages.split() if not importlib.util.find_spec(name)]
    missing += ["--events"] * (benchmark.script == "stream" and not given["events"])
    missing += ["--web"] * (benchmark.script == "large_web" and not given["web"])
    if missing:
        return f"Left out: it needs {', '.join(missing)}.\n", False
    names = ["work", "windrow", "threads", "rounds", *benchmark.takes.split()]
    words = [f"--{name}={given[name]}" for name in names if given[name] is not None]
    if benchmark.scale is not None:
        words.append(f"--scale={benchmark.scale - smaller}")
    if benchmark.script == "text_ids":
        words.append(f"--ids={50_000_000 >> smaller}")
    if benchmark.script == "scaling":
        words.append(f"--edges={5_000_000 >> smaller}")
    if benchmark.script == "growth":
        words.append(f"--size={100_000 >> smaller}")
    if benchmark.script == "large_web":
        words.append(f"--copies={max(700 >> smaller, 2)}")
    script = Path(__file__).with_name(f"{benchmark.script}.py")
    done = subprocess.run([sys.executable, script, *words], stdout=subprocess.PIPE, text=True)
    failed = done.returncode != 0
    return done.stdout + f"\n**It failed, with status {done.returncode}.**\n" * failed, failed


def main() -> None:
    parser = make_parser(__doc__)
    for name, meaning in PATHS.items():
        parser.add_argument(f"--{name}", type=existing, help=meaning)
    parser.add_argument("--only", nargs="+", choices=[each.script for each in BENCHMARKS])
    parser.add_argument("--smaller", type=int, default=0, help="halve the graphs so many times")
    arguments = parser.parse_args()
    page = arguments.work / "performance.md"
    text, failures = "# Performance\n", []
    for benchmark in BENCHMARKS:
        if arguments.only and benchmark.script not in arguments.only:
            continue
        section, failed = run_benchmark(benchmark, vars(arguments), arguments.smaller)
        failures += [benchmark.script] * failed
        print(section := f"\n## {benchmark.heading}\n\n{section}", flush=True)
        page.write_text(text := text + section)
    draw_all(page)
    if failures:
        sys.exit(f"these failed: {', '.join(failures)}")


if __name__ == "__main__":
    main()
