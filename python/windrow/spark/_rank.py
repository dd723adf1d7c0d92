"""What a task of the barrier stage does: it is one rank, and runs the `windrow` command."""

import contextlib
import ctypes
import json
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark import BarrierTaskContext

from .._errors import NetworkError
from . import _blobs
from ._calls import Call

_COMMAND = Path(__file__).parents[1] / "bin" / "windrow"
_WRONG_USAGE = 2
_PR_SET_PDEATHSIG = 1
_WORTH_A_RETRY = re.compile(
    r"\) is lost: | did not join | before greeting; |: cannot listen here: "
)


@dataclass(frozen=True)
class Plan:
    """What all calls on one graph share."""

    name: str
    ranks: int
    edges: pa.Schema
    files: list[str]
    """If there are any, the ranks read these, and get no edges from Spark."""
    shard_flags: list[str]
    resource_flags: list[str]
    timeout: float

    def folder(self) -> Path:
        """Among the executor's own files, which Spark removes when the executor ends.

        It has a folder for each sharding, which has the parts of this executor's tasks.
        """
        local = os.environ.get("SPARK_LOCAL_DIRS") or tempfile.gettempdir()
        return Path(local.split(",")[0]) / self.name

    def remove_parts(self, rows: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        shutil.rmtree(self.folder(), ignore_errors=True)
        return rows


class _Refusal(Exception):
    """A failure that another attempt would meet again. Its argument is the report."""


def match_parts(held: list[dict[str, list[int]]]) -> tuple[str, list[int]] | None:
    """A sharding, and a part of it for each task. `held` has the parts that each task can reach.

    Two tasks reach the same parts or none in common, so the first free part is as good as any.
    """
    for sharding in sorted(held[0]):
        parts: list[int] = []
        for own in held:
            parts += [part for part in sorted(own.get(sharding, [])) if part not in parts][:1]
        if len(parts) == len(held):
            return sharding, parts
    return None


def _held_parts(folder: Path) -> dict[str, list[int]]:
    held: dict[str, list[int]] = {}
    for mark in folder.glob("*/ready-*"):
        held.setdefault(mark.parent.name, []).append(int(mark.name.removeprefix("ready-")))
    return held


def _own_address(host: str, sockets: contextlib.ExitStack) -> str:
    """A free port, which stays taken until `sockets` is closed."""
    family, _, _, _, address = socket.getaddrinfo(host.strip("[]"), 0, type=socket.SOCK_STREAM)[0]
    taken = sockets.enter_context(socket.socket(family))
    taken.bind(address)
    return f"{host}:{taken.getsockname()[1]}"


class _Rank:
    def __init__(self, plan: Plan, scratch: Path) -> None:
        """Meets the other tasks."""
        context = BarrierTaskContext.get()
        task, started = context.partitionId(), context.getTaskInfos()
        if len(started) < plan.ranks:
            # After losing some of a stage's output, Spark starts only the tasks that made it. They
            # would wait for the others for ever. A failure makes it start them all.
            raise NetworkError(f"Spark started {len(started)} of {plan.ranks} ranks")
        host = started[task].address.rpartition(":")[0]
        with contextlib.ExitStack() as sockets:
            own: dict[str, Any] = {
                "held": _held_parts(plan.folder()),
                "secret": secrets.token_hex(32),
                "sharding": secrets.token_hex(8),
            }
            tasks = [own]
            if plan.ranks > 1:  # A meeting takes Spark a second.
                # A rank may begin to run while another still listens for the sharding.
                own |= {step: _own_address(host, sockets) for step in ("shard", "run")}
                tasks = [json.loads(each) for each in context.allGather(json.dumps(own))]
        found = match_parts([each["held"] for each in tasks])
        sharding, parts = found or (tasks[0]["sharding"], list(range(plan.ranks)))
        self._plan = plan
        self._scratch = scratch
        self._tasks = [tasks[parts.index(part)] for part in range(plan.ranks)]
        self._parts = plan.folder() / sharding
        self._number = parts[task]
        self._messages: list[str] = []
        self.has_part = found is not None
        (scratch / "secret").write_text(tasks[0]["secret"])

    def _start(self, step: str, *arguments: str) -> None:
        words = [str(_COMMAND), step, *arguments, *self._plan.resource_flags]
        if self._plan.ranks > 1:
            peers = ",".join(each[step] for each in self._tasks)
            words += [f"--peers={peers}", f"--rank={self._number}", "--secret-file=secret"]
            words.append(f"--timeout={self._plan.timeout}")
        prctl = ctypes.CDLL(None).prctl
        done = subprocess.run(
            words,
            cwd=self._scratch,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            # Spark ends a cancelled task by killing its process.
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
        )
        said, _, error = (part.strip() for part in done.stderr.partition("windrow: error: "))
        self._messages += said.splitlines()
        if done.returncode < 0 or _WORTH_A_RETRY.search(error):
            # Spark then starts all tasks again.
            raise NetworkError(error or f"rank {self._number} got signal {-done.returncode}")
        if done.returncode != 0:
            kind = "UsageError" if done.returncode == _WRONG_USAGE else "Error"
            # The user knows neither the file of edges nor the command.
            error = re.sub(
                r"^(rank \d+ \(.*?\): )?edges-\d+\.arrow(: row \d+)?", "the edges", error
            )
            error = error.removesuffix(", or pass --skip-bad-lines")
            raise _Refusal({"error": kind, "message": error or said})

    def _store(self) -> str:
        return str(self._parts / "graph")

    def shard(self, edges: Iterator[pa.RecordBatch]) -> None:
        for earlier in self._parts.parent.iterdir():
            if earlier != self._parts and not earlier.name.startswith("task-"):
                shutil.rmtree(earlier, ignore_errors=True)
        self._parts.mkdir(exist_ok=True)
        flags = ["-o", self._store(), *self._plan.shard_flags, "--stats=shard"]
        if self._plan.files:
            self._start("shard", *self._plan.files, *flags)
        else:
            path = self._scratch / f"edges-{self._number}.arrow"
            with pa.ipc.new_file(str(path), self._plan.edges) as writer:
                for batch in edges:
                    writer.write_batch(batch.cast(self._plan.edges))
            if self._plan.ranks > 1:
                # The others would give up on a task whose edges are slow to come.
                BarrierTaskContext.get().barrier()
            name = "edges-{rank}.arrow" if self._plan.ranks > 1 else path.name
            self._start("shard", name, *flags)
            path.unlink()
        (self._parts / f"ready-{self._number}").touch()

    def run(self, call: Call) -> Path:
        """Returns where this rank's rows are, if it has any."""
        flags = list(call.flags)
        for flag, table in call.tables.items():
            name = f"{flag.removeprefix('--')}.arrow"
            with pa.ipc.new_file(str(self._scratch / name), table.schema) as writer:
                writer.write_table(table)
            flags.append(f"{flag}={name}")
        divides = call.divides_result and self._plan.ranks > 1
        output = "rows-{rank}.arrow" if divides else "rows-0.arrow"
        self._start("run", call.program, self._store(), *flags, "-o", output, "--stats=run")
        return self._scratch / f"rows-{self._number}.arrow"

    def report(self, columns: pa.Schema) -> dict[str, Any] | None:
        """Only the first rank has one."""
        if self._number > 0:
            return None
        steps = [self._scratch / step for step in ("shard", "run")]
        return {
            "columns": columns.serialize().hex().decode(),
            "messages": self._messages,
            "stats": {step.name: json.loads(step.read_text()) for step in steps if step.exists()},
        }


def work(plan: Plan, call: Call, rows: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """From blobs of edges to blobs of the result. The edges are read only if a part is missing."""
    plan.folder().mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="task-", dir=plan.folder()) as scratch:
        rank = _Rank(plan, Path(scratch))
        try:
            if not rank.has_part:
                rank.shard(_blobs.unpack(rows))
            result = rank.run(call)
        except _Refusal as refusal:
            yield _blobs.report_row(refusal.args[0])
            return
        if not result.exists():
            return
        with pa.OSFile(str(result)) as file:
            reader = pa.ipc.open_file(file)
            if report := rank.report(reader.schema):
                yield _blobs.report_row(report)
            yield from _blobs.pack(map(reader.get_batch, range(reader.num_record_batches)))
