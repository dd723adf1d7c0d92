#!/usr/bin/env python3
"""A web graph of a billion edges in small budgets, with its results checked. Needs SciPy.

The graph is linked copies of a crawl, and is piped into `shard`. The checks make its edges again,
a copy at a time. With 700 copies the work folder needs 45 GB, and the checks 8 GB of memory.
"""

import json
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import graphs
import numpy as np
from budgets import least_budget
from harness import MEBIBYTE, Bench, existing, make_parser
from invariants import Array, expect, expect_cores
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

Edges = tuple[Array, Array]


def components(count: int, sources: Array, targets: Array) -> tuple[int, Array]:
    matrix = coo_array((np.ones(len(sources), bool), (sources, targets)), (count, count))
    found, labels = connected_components(matrix, directed=False)
    return int(found), labels


class Web:
    """One link in 50 leads to a page of another copy, drawn by its in-degree. No edge repeats."""

    def __init__(self, crawl: Path, copies: int) -> None:
        self.crawl, self.copies = graphs.read_published(crawl), copies
        self.size = int(self.crawl.max()) + 1

    def __iter__(self) -> Iterator[tuple[slice, Edges, Edges]]:
        """For each copy: its vertices, the edges within it and those out of it.

        An end that lies in the copy counts from the copy's start.
        """
        sources, targets = self.crawl.T.copy()
        for copy in range(self.copies):
            random = np.random.default_rng(copy)
            stays = random.random(len(sources), np.float32) >= 1 / 50
            moved = len(stays) - np.count_nonzero(stays)
            others = (copy + random.integers(1, self.copies, moved)) % self.copies
            pages = random.choice(targets, moved) + others * self.size
            keys = np.unique(sources[~stays] << 32 | pages)
            own = slice(copy * self.size, (copy + 1) * self.size)
            yield own, (sources[stays], targets[stays]), (keys >> 32, keys & 0xFFFFFFFF)

    def write(self) -> Iterator[bytes]:
        for own, (sources, targets), (starts, ends) in self:
            pairs = np.r_[sources, starts] + own.start, np.r_[targets + own.start, ends]
            yield np.stack(pairs, axis=1, dtype=np.uint32, casting="unsafe").tobytes()

    def check_connected(self, labels: Array, what: str, whole: bool) -> None:
        """Each label's vertices are connected. If `whole`, no edge joins two labels."""
        pieces, count, links = np.empty(len(labels), np.int32), 0, []
        for own, (sources, targets), (starts, ends) in self:
            local = np.array(labels[own])
            inside, across = local[sources] == local[targets], local[starts] == labels[ends]
            expect(not whole or (inside.all() and across.all()), f"{what}: an edge joins labels")
            found, numbers = components(self.size, sources[inside], targets[inside])
            pieces[own], count = numbers + count, count + found
            links.append(np.stack([starts[across] + own.start, ends[across]]))
            ids = np.arange(own.start, own.stop)
            expect((local <= ids) & (labels[local] == local), f"{what}: a label is not the least")
        groups = np.count_nonzero(labels == np.arange(len(labels), dtype=np.int32))
        joined = pieces[np.concatenate(links, axis=1)]
        expect(components(count, *joined)[0] == groups, f"{what}: a group is not connected")

    def check_depths(self, depths: Array) -> None:
        has_parent = depths == 0
        expect(np.flatnonzero(has_parent).tolist() == [0], "bfs: the source is wrong")
        for own, inner, outer in self:
            for (sources, targets), reach in ((inner, own), (outer, slice(None))):
                near, far = depths[own][sources], depths[reach][targets]
                expect(far <= near + 1, "bfs: an edge is a shortcut")
                has_parent[reach][targets[far == near + 1]] = True
        expect(has_parent | np.isinf(depths), "bfs: a vertex has no parent")

    def check_pagerank(self, scores: Array) -> None:
        step, at_sinks = np.zeros(len(scores)), 0.0
        for own, (sources, targets), (starts, ends) in self:
            degrees = np.bincount(np.r_[sources, starts], minlength=self.size)
            at_sinks += scores[own][degrees == 0].sum()
            shares = 0.85 * scores[own] / np.maximum(degrees, 1)
            step[own] += np.bincount(targets, shares[sources], self.size)
            np.add.at(step, ends, shares[starts])
        step += (0.15 + 0.85 * at_sinks) / len(scores)
        step -= scores
        expect(np.abs(step, out=step).sum() < 1e-6, "pagerank: a further step changes the scores")

    def check_cores(self, cores: Array) -> None:
        """For the vertices of the last copy."""
        last, found = self.size * (self.copies - 1), []
        for own, (sources, targets), (starts, ends) in self:
            found.append(
                np.stack([starts + own.start, ends])[:, (ends >= last) | (own.start == last)]
            )
            found += [np.stack([sources, targets]) + last] * (own.start == last)
        sources, targets = np.concatenate(found, axis=1)
        expect_cores(cores, sources, targets, np.arange(last, len(cores)))


def report(name: str, stats: dict[str, float]) -> None:
    budget, peak = (stats[key] / MEBIBYTE for key in ("memory_budget_bytes", "peak_rss_bytes"))
    expect(peak <= budget, f"{name} went over its budget")
    print(f"| `{name}` | {budget:.0f}M | {stats['seconds']:.0f} s | {peak:.0f} MiB |", flush=True)


def shard(bench: Bench, web: Web, store: Path) -> None:
    stats = bench.work / "stats.json"
    options = ["--format", "binary32", "--memory", "2G", "--threads", bench.threads, "--force"]
    # A page whose only link was moved is still a vertex, so that a row's number is its id.
    options += ["--vertices", web.size * web.copies]
    words = [bench.binary, "shard", "-", "-o", store, "--stats", stats, *options]
    with subprocess.Popen([str(word) for word in words], stdin=subprocess.PIPE) as process:
        assert process.stdin is not None
        process.stdin.writelines(web.write())
    expect(process.returncode == 0, "shard failed")
    report("shard", json.loads(stats.read_text()))


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--web", type=existing, required=True, help="SNAP's web-NotreDame")
    parser.add_argument("--copies", type=int, default=700)
    arguments = parser.parse_args()
    bench, web = Bench(arguments), Web(arguments.web, arguments.copies)
    store, path = bench.work / "large-web.store", bench.work / "large-web.npy"

    def result(program: str, mebibytes: int, *words: str) -> Array:
        stats = bench.windrow(
            "run", program, store, "--memory", f"{mebibytes}M", "-o", path, *words
        )
        report(program, stats)
        values: Array = np.load(path)
        return values

    print("| command | `--memory` | time | peak RSS |\n|---|---|---|---|")
    shard(bench, web, store)
    info = bench.info(store)
    web.check_pagerank(result("pagerank", 1024))
    web.check_depths(result("bfs", 1024, "--source", "0"))
    web.check_connected(result("wcc", 1024), "wcc", whole=True)
    report("prepare", bench.windrow("prepare", store, "--undirected", "--memory", "1G"))
    web.check_cores(result("kcore", 1024))
    least = least_budget(bench, ["run", "leiden", store])
    web.check_connected(result("leiden", least), "leiden", whole=False)
    print(f"\nAll invariants hold on {info['edges']:,} edges and {info['vertices']:,} vertices.")
    shutil.rmtree(store)
    path.unlink()


if __name__ == "__main__":
    main()
