#!/usr/bin/env python3
"""PageRank and components in Spark, from a Parquet DataFrame to a written result: beside GraphX.

Each job gets a new local Spark with the same cores, and its clock starts when the session is up. A
"warm" session has first run the same job on 1,000 edges. Memory is the peak of the proportional set
sizes of all processes together. GraphX runs in spark-shell, with the heap that `--heap` gives.
Windrow's Spark has the default heap of 1G.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyspark
from harness import MEBIBYTE, Bench, Finished, make_parser

ITERATIONS = 20
WINDROW_JOB = """
import time, windrow.spark
from pyspark.sql import SparkSession
spark = SparkSession.builder.getOrCreate()
for edges in {inputs}:
    start = time.perf_counter()
    graph = windrow.spark.Graph(spark.read.parquet(edges){step}, memory="256M", repeats="keep")
    graph.{call}.write.mode("overwrite").parquet("{out}")
    print("seconds", time.perf_counter() - start)
"""
GRAPHX_JOB = """
import org.apache.spark.graphx._
for (path <- Seq({inputs})) {{
  val start = System.nanoTime
  val edges = spark.read.parquet(path).rdd.map(row => (row.getLong(0), row.getLong(1)))
  val graph = Graph.fromEdgeTuples(edges, 0)
  graph.{call}.vertices.toDF("id", "value").write.mode("overwrite").parquet("{out}")
  println("seconds " + (System.nanoTime - start) / 1e9)
}}
System.exit(0)
"""
CALLS = {
    "pagerank": (f"pagerank(iterations={ITERATIONS})", f"staticPageRank({ITERATIONS})"),
    "wcc": ("wcc()", "connectedComponents()"),
}


def tree_memory(pid: int) -> int:
    with contextlib.suppress(OSError, IndexError):
        own = int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]) * 1024
        lists = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")]
        return own + sum(tree_memory(int(child)) for text in lists for child in text.split())
    return 0


def in_spark(bench: Bench, *words: str | Path) -> tuple[float, int]:
    """The seconds that the job prints, and the peak memory."""
    program = Path(pyspark.__file__).parent / "bin" / words[0]
    settings = ["--master", f"local[{bench.threads}]", "--conf", "spark.ui.enabled=false"]
    environment = {
        **os.environ,
        "SPARK_HOME": str(program.parents[1]),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_DIRS": str(bench.work),
        "PYSPARK_PYTHON": sys.executable,
        # As after an ordinary installation, Python's modules have their bytecode.
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": str(bench.work / "bytecode"),
    }
    peak = 0
    with (log := bench.work / "spark.log").open("w") as output:
        process = subprocess.Popen(
            [program, *settings, *words[1:]],
            cwd=bench.work,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
        while process.poll() is None:
            peak = max(peak, tree_memory(process.pid))
            time.sleep(0.5)
    return Finished(0, log.read_text()).number("seconds {}"), peak


def check_agreement(job: str, ours: Path, theirs: Path) -> None:
    found, expected = (pq.read_table(path).sort_by("id") for path in (ours, theirs))
    np.testing.assert_array_equal(found["id"], expected["id"])
    a, b = found[1].to_numpy(), expected[1].to_numpy()
    if job == "wcc":
        np.testing.assert_array_equal(a, b)
    else:  # GraphX scales its scores to add up to the number of vertices.
        np.testing.assert_array_less(np.abs(a - b / b.sum()).sum(), 0.01)


def compare(bench: Bench, arguments: argparse.Namespace, job: str, inputs: list[Path]) -> None:
    ours, theirs = bench.work / "ours.parquet", bench.work / "theirs.parquet"
    python, scala = bench.work / "job.py", bench.work / "job.scala"
    paths = json.dumps(list(map(str, inputs)))
    session = "warm" if len(inputs) > 1 else "new"
    scala.write_text(GRAPHX_JOB.format(inputs=paths[1:-1], call=CALLS[job][1], out=theirs))
    peer = in_spark(bench, "spark-shell", "--driver-memory", arguments.heap, "-I", scala)
    # A filter that keeps all edges makes Windrow take the rows from Spark.
    for way, step in [("files", ""), ("rows", '.where("src >= 0")')]:
        python.write_text(WINDROW_JOB.format(inputs=paths, step=step, call=CALLS[job][0], out=ours))
        runs = sorted(in_spark(bench, "spark-submit", python) for _ in range(bench.rounds))
        own = runs[len(runs) // 2]
        check_agreement(job, ours, theirs)
        cells = [f"{seconds:.1f} s, {peak / MEBIBYTE:,.0f} MiB" for seconds, peak in (own, peer)]
        cells += [f"{peer[0] / own[0]:.1f}×", f"{own[1] / peer[1]:.0%}"]
        print(f"| `{job}`, {way}, {session} |", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scale", type=int, default=20)
    parser.add_argument("--heap", default="8g", help="for GraphX")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    ends = np.fromfile(bench.kronecker(arguments.scale, binary=True), np.uint32).astype(np.int64)
    edges = bench.work / f"k{arguments.scale}.parquet"
    table = pa.table({"src": ends[::2], "dst": ends[1::2]})
    pq.write_table(table, edges, row_group_size=1 << 20)
    pq.write_table(table[:1000], few := bench.work / "few.parquet")
    print("| program | Windrow | GraphX | speed over GraphX's | memory over GraphX's |")
    print("|---" * 5 + "|")
    for job in CALLS:
        for inputs in ([edges], [few, edges]):
            compare(bench, arguments, job, inputs)


if __name__ == "__main__":
    main()
