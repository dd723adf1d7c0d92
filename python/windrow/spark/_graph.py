"""The driver's side: it describes the stages, and reads only the ranks' reports."""

from __future__ import annotations

import json
import logging
import secrets
import threading
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession, functions
from pyspark.sql.pandas.types import from_arrow_schema

from .. import _core
from .._arguments import Size, count
from .._errors import UsageError
from . import _blobs
from ._calls import call_of
from ._edges import edge_table, parquet_files
from ._rank import Plan, work

_log = logging.getLogger("windrow")
_SECONDS_FOR_EXECUTORS = 15


class _Cluster:
    """What Spark's scheduler has just now."""

    def __init__(self, spark: SparkSession) -> None:
        if not hasattr(spark, "_jsc"):
            raise UsageError("barrier stages need a classic Spark session, not Spark Connect")
        self._context: Any = spark.sparkContext._jsc.sc()

    def slots(self) -> int:
        profile = self._context.resourceProfileManager().defaultResourceProfile()
        return int(self._context.maxNumConcurrentTasks(profile))

    def executors(self) -> int:
        return max(len(self._context.statusTracker().getExecutorInfos()) - 1, 1)

    def require(self, ranks: int, patience: float) -> None:
        """Executors take a moment to join."""
        deadline = time.monotonic() + min(patience, _SECONDS_FOR_EXECUTORS)
        while (slots := self.slots()) < ranks:
            if time.monotonic() > deadline:
                raise UsageError(
                    f"all ranks must run at once, and Spark has fewer slots ({slots}) than ranks "
                    f"({ranks}); pass fewer ranks, add executors, or lower spark.task.cpus"
                )
            time.sleep(0.1)


class Graph:
    """The graph of a DataFrame of edges. It has a method for each program.

    `ranks` is by default the number of executors, and `threads` a rank's share of their cores.
    `memory` is the budget of each rank, outside Spark's heap.
    """

    def __init__(
        self,
        edges: DataFrame,
        src: str = "src",
        dst: str = "dst",
        weight: str | None = None,
        undirected: bool = False,
        *,
        repeats: Literal["last", "sum", "min", "max", "keep"] = "last",
        ranks: int | None = None,
        memory: Size = "1G",
        threads: int | None = None,
        timeout: float = 60,
    ) -> None:
        table, schema = edge_table(edges, src, dst, weight)
        if ranks is not None and count("ranks", ranks) == 0:
            raise UsageError("ranks must be at least 1")
        self._spark = edges.sparkSession
        self._cluster = _Cluster(self._spark)
        self._cluster.require(ranks or 1, timeout)
        self.ranks = ranks or min(self._cluster.executors(), self._cluster.slots())
        cores = self._cluster.slots() * int(self._spark.conf.get("spark.task.cpus", None) or 1)
        threads = threads or max(cores // max(self.ranks, self._cluster.executors()), 1)
        columns = [src, dst] if weight is None else [src, dst, weight]
        files = parquet_files(edges, columns)
        reading = [f"--columns={','.join(columns if files else schema.names)}"]
        reading += [f"--repeats={repeats}"]
        reading += ["--ids=text"] if schema.field(0).type == pa.string() else []
        reading += ["--undirected"] if undirected else []
        resources = [f"--memory={memory}", f"--threads={count('threads', threads)}"]
        name = f"windrow-{secrets.token_hex(8)}"
        self._plan = Plan(name, self.ranks, schema, files, reading, resources, timeout)
        # Every call has the edges as its input, so Spark can always make its result again. Spark
        # also starts each task where its cached input is, which is where its part is.
        if files:
            blobs = self._spark.range(0, self.ranks, numPartitions=self.ranks)
        else:
            blobs = table.mapInArrow(_blobs.pack, _blobs.SCHEMA).repartition(self.ranks, "key")
        self._edges = blobs.persist(StorageLevel.DISK_ONLY)
        self._kept = [self._edges]
        self._lock = threading.Lock()
        self.stats: dict[str, Any] = {}
        """What `--stats` gave in the last call, under "run" and, if it sharded, "shard"."""

    def _run(
        self, program: dict[str, Any], first: tuple[Any, ...], keywords: dict[str, Any]
    ) -> DataFrame:
        if self.ranks > 1 and not program["ranks"]:
            raise UsageError(f"{program['method']} needs one machine; make the graph with ranks=1")
        task = partial(work, self._plan, call_of(program, first, keywords))
        with self._lock:
            if not self._kept:
                raise UsageError("this graph is closed; make a new one")
            self._cluster.require(self.ranks, self._plan.timeout)
            # Spark retries a barrier stage only if a shuffle follows it.
            stage = self._edges.mapInArrow(task, _blobs.SCHEMA, barrier=True)
            blobs = stage.repartition(self._cluster.slots(), "key").persist(StorageLevel.DISK_ONLY)
            self._kept.append(blobs)
            rows = blobs.select("report").where(functions.col("report").isNotNull()).collect()
        reports = [json.loads(row.report) for row in rows]
        for report in reports:
            _blobs.raise_if_failed(report)
        (report,) = reports
        self.stats = report["stats"]
        for line in report["messages"]:
            if line.startswith("warning: "):
                warnings.warn(line.removeprefix("warning: "), stacklevel=3)
            else:
                _log.info("%s", line)
        columns = pa.ipc.read_schema(pa.py_buffer(bytes.fromhex(report["columns"])))
        result = blobs.mapInArrow(_blobs.unpack, from_arrow_schema(columns))
        return result.withColumnRenamed("vertex", "id")

    def close(self) -> None:
        """Removes the parts and the cached results. Write or collect the results first."""
        with self._lock:
            if not self._kept:
                return
            while self._kept:
                self._kept.pop().unpersist()
            # Only a barrier stage is sure to reach every executor.
            if slots := self._cluster.slots():
                everywhere = self._spark.range(0, slots, numPartitions=slots)
                everywhere.mapInArrow(self._plan.remove_parts, "id long", barrier=True).count()

    def __enter__(self) -> Graph:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    if TYPE_CHECKING:

        def __getattr__(self, program: str) -> Callable[..., DataFrame]: ...


def _add_method(program: dict[str, Any]) -> None:
    def method(self: Graph, /, *first: Any, **keywords: Any) -> DataFrame:
        return self._run(program, first, keywords)

    options = (each for each in program["options"] if each["in_command"])
    method.__name__ = program["method"]
    method.__doc__ = f"{program['description']}\n\n" + "".join(
        f"- `{option['keyword']}`: {option['help']}.\n" for option in options
    )
    setattr(Graph, program["method"], method)


for _program in _core.programs():
    _add_method(_program)
