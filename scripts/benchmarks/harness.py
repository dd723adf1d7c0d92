"""What every benchmark shares: running commands, making graphs, and reporting."""

import argparse
import json
import os
import re
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

MEBIBYTE = 1 << 20
Word = str | float | Path


@dataclass(frozen=True)
class Finished:
    """A command that succeeded."""

    seconds: float
    output: str

    def number(self, pattern: str) -> float:
        """The last number in the output at the place of `{}` in the regular expression."""
        found = re.findall(pattern.replace("{}", r"([0-9.]+(?:e[-+]?[0-9]+)?)"), self.output)
        if not found:
            sys.exit(f"expected {pattern!r} in:\n{self.output[-2000:]}")
        return float(found[-1])


def run(*words: Word, cwd: Path | None = None) -> Finished:
    command = [str(word) for word in words]
    print("+", shlex.join(command), file=sys.stderr, flush=True)
    start = time.perf_counter()
    done = subprocess.run(
        command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if done.returncode != 0:
        sys.exit(f"{command[0]} ended with status {done.returncode}:\n{done.stdout[-2000:]}")
    return Finished(time.perf_counter() - start, done.stdout)


def existing(path: str) -> Path:
    if not Path(path).exists():
        raise argparse.ArgumentTypeError(f"{path} does not exist")
    return Path(path).absolute()


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    built = Path(__file__).parents[2] / "build" / "windrow"
    parser.add_argument("--work", type=existing, required=True, help="a folder on the disk to test")
    parser.add_argument("--windrow", type=existing, default=str(built))
    parser.add_argument("--threads", type=int, default=2, help="processors for every program")
    parser.add_argument("--rounds", type=int, default=3, help="runs behind each median")
    return parser


class Bench:
    """Windrow and a work folder. Generated graphs stay there, and are reused."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.work: Path = arguments.work
        self.binary: Path = arguments.windrow
        self.threads: int = arguments.threads
        self.rounds: int = arguments.rounds
        # Peers take their number of threads from one or the other.
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: self.threads])
        os.environ["OMP_NUM_THREADS"] = str(self.threads)

    def windrow(self, *words: Word) -> dict[str, Any]:
        """Runs a command and returns its statistics, with the whole process's `wall_seconds`."""
        return self._measure(self.binary, *words)

    def on_one_thread(self, *words: Word) -> dict[str, Any]:
        return self._measure(self.binary, *words, threads=1)

    def on_ranks(self, ranks: int, *words: Word) -> dict[str, Any]:
        """The same on that many local ranks, which share the threads."""
        threads = max(self.threads // ranks, 1)
        return self._measure(self.binary, *words, "--local", ranks, threads=threads)

    def example(self, name: str, *words: Word) -> dict[str, Any]:
        return self._measure(self.binary.parent / "examples" / name, *words)

    def median_seconds(self, *words: Word) -> float:
        """Of up to `rounds` runs: no more start once half a minute has gone."""
        times: list[float] = []
        while len(times) < self.rounds and sum(times) < 30:
            times.append(self.windrow(*words)["wall_seconds"])
        return median(times)

    def store(self, name: str, edges: Path, *options: str) -> Path:
        path = self.work / f"{name}.store"
        if not (path / "manifest.json").exists():
            self.windrow("shard", edges, "-o", path, *options)
        return path

    def _measure(self, *words: Word, threads: int | None = None) -> dict[str, Any]:
        path = self.work / "stats.json"
        finished = run(*words, "--threads", threads or self.threads, "--stats", path)
        stats: dict[str, Any] = json.loads(path.read_text())
        stats["wall_seconds"] = finished.seconds
        return stats

    def info(self, store: Path) -> dict[str, Any]:
        info: dict[str, Any] = json.loads(run(self.binary, "info", store, "--json").output)
        return info

    def kronecker(self, scale: int, binary: bool = False) -> Path:
        path = self.work / f"k{scale}.{'bin' if binary else 'el'}"
        if not path.exists():
            form = "binary32" if binary else "text"
            self.windrow("generate", "kronecker", "--scale", scale, "--format", form, "-o", path)
        return path


def peak_mebibytes() -> int:
    """Of this process."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) >> 10


def warm(path: Path) -> None:
    """Reads a file through, so that every program finds the same part of it in the cache."""
    with path.open("rb") as file:
        while file.read(16 * MEBIBYTE):
            pass


class Table:
    """Measurements beside their targets, printed as Markdown row by row."""

    def __init__(self) -> None:
        print("| measure | Windrow | peer | result | target | met |\n|---|---|---|---|---|---|")

    def row(self, *cells: str, met: bool) -> None:
        print("|", " | ".join([*cells, "yes" if met else "**no**"]), "|", flush=True)

    def speedup(self, name: str, ours: float, theirs: float, target: float) -> None:
        ratio = theirs / ours
        cells = (f"{ours:.3g} s", f"{theirs:.3g} s", f"{ratio:.2f}×", f"≥ {target:.3g}×")
        self.row(name, *cells, met=ratio >= target)

    def at_most(self, name: str, value: float, limit: float, unit: str) -> None:
        self.row(name, f"{value:.3g} {unit}", "", "", f"≤ {limit:g}", met=value <= limit)

    def memory(self, name: str, runs: list[dict[str, Any]]) -> None:
        peak = max(stats["peak_rss_bytes"] for stats in runs) / MEBIBYTE
        self.at_most(f"{name}, peak RSS", peak, runs[0]["memory_budget_bytes"] / MEBIBYTE, "MiB")
