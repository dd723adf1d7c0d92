"""Runs other systems, from binaries that the user built, with the settings they recommend."""

import json
import shutil
import sys
from pathlib import Path

from harness import Bench, run, warm


def fio_sequential_rate(file: Path) -> float:
    """Bytes per second of direct reads on io_uring: the better of two request sizes."""
    rates = []
    most = max(file.stat().st_size // 4096, 1) * 4096  # fio refuses a request beyond the file.
    for size, depth in ((1 << 20, 32), (4 << 20, 16)):
        request = min(size, most)
        options = f"--rw=read --bs={request} --iodepth={depth} --direct=1 --ioengine=io_uring"
        fixed = "--name=read --readonly --runtime=3 --time_based --output-format=json"
        output = run("fio", f"--filename={file}", *options.split(), *fixed.split()).output
        rates.append(json.loads(output[output.index("{") :])["jobs"][0]["read"]["bw_bytes"])
    return float(max(rates))


class Gap:
    """The GAP benchmark suite, which holds the graph in memory."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def convert(self, edges: Path, graph: Path, *options: str) -> float:
        """Seconds to read and build, without writing."""
        warm(edges)
        done = run(self.folder / "converter", "-f", edges, "-b", graph, *options)
        return done.number(r"Read Time: *{}") + done.number(r"Build Time: *{}")

    def kernel(self, name: str, graph: Path, *options: str | int) -> float:
        """Seconds for the kernel alone, without loading."""
        done = run(self.folder / name, "-f", graph, "-n", 1, *options)
        return done.number(r"Average Time: *{}")


class GridGraph:
    """A 16 x 16 grid, and a budget of 1 GB: the least that it takes."""

    def __init__(self, folder: Path, bench: Bench, scale: int) -> None:
        self.folder = folder
        self.grid = bench.work / f"k{scale}.grid"
        if not (self.grid / "meta").exists():
            edges = bench.kronecker(scale, binary=True)
            run(folder / "preprocess", "-i", edges, "-o", self.grid, "-v", 1 << scale, "-p", 16)

    def pagerank_iteration(self, iterations: int) -> float:
        done = run(self.folder / "pagerank", self.grid, iterations, 1)
        degrees = done.number("degree calculation used {} seconds")
        return (done.number("pagerank took {} seconds") - degrees) / iterations

    def bfs(self, source: int, reached: int) -> float:
        done = run(self.folder / "bfs", self.grid, source, 1)
        expect_reached("GridGraph", done.number("discovered {} vertices"), reached)
        return done.seconds

    def wcc(self) -> float:
        return run(self.folder / "wcc", self.grid, 1).seconds


def acgraph_bfs(folder: Path, bench: Bench, edges: Path, source: int, reached: int) -> float:
    """With the buffer pool of its README: 128 MB."""
    csr, graph = edges.with_suffix(".csr"), edges.with_suffix(".acgraph")
    if not graph.exists():
        csr.mkdir(exist_ok=True)
        run(folder / "el2csr", edges, csr)
        run(folder / "formatter", csr, graph)
        shutil.rmtree(csr)
    with (graph / "v2id").open("rb") as numbers:  # It takes the source in its own numbering.
        numbers.seek(4 * source)
        start = int.from_bytes(numbers.read(4), "little")
    done = run(folder / "bfs", graph, "-tn", bench.threads, "-cmb", 128, "-src", start)
    expect_reached("ACGraph", done.number(r"ans: \({},"), reached)
    return done.seconds


def expect_reached(peer: str, theirs: float, ours: int) -> None:
    if theirs != ours:
        sys.exit(f"{peer}'s search reached {theirs:.0f} vertices, and Windrow's {ours}")


def graphchi_pagerank_iteration(root: Path, edges: Path, iterations: int) -> float:
    """With the configuration that it ships: a budget of 800 MB. Its sharding is not counted."""
    program = root / "bin" / "example_apps" / "pagerank"
    done = run(program, "file", edges, "filetype", "edgelist", "niters", iterations, cwd=root)
    return done.number(r"\nruntime:\s*{} s") / iterations
