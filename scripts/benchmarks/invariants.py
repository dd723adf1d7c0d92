"""Checks results on a generated graph against the generator's own edges, in one pass and no store.

Searches and components are checked for every vertex, and the rest for a sample.
"""

import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

Array = NDArray[Any]
UNREACHED = 250
SAMPLE_STEP = 4096


def expect(holds: Any, what: str) -> None:
    if not np.all(holds):
        raise AssertionError(what)


def expect_cores(cores: Array, sources: Array, targets: Array, sample: Array) -> None:
    """A core number is the h-index of those of the neighbours (Montresor et al., 2013).

    The edges include all those of the ascending `sample`.
    """
    both = np.stack([np.r_[sources, targets], np.r_[targets, sources]])
    vertex, other = np.unique(both[:, np.isin(both[0], sample) & (both[0] != both[1])], axis=1)
    places = np.searchsorted(sample, vertex)
    for above in (0, 1):
        counts = np.bincount(places, cores[other] >= cores[vertex] + above, len(sample))
        expect((counts >= cores[sample] + above) == (above == 0), "kcore: a core number is wrong")


def generated(command: list[str]) -> Iterator[tuple[Array, Array]]:
    with subprocess.Popen([*command, "--format", "binary32"], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        while piece := process.stdout.read(1 << 22):
            ends = np.frombuffer(piece, np.uint32)
            yield ends[::2], ends[1::2]
    expect(process.returncode == 0, "the generator failed")


class Evidence:
    """What one pass finds. Vertices are rows: positions in `ids`."""

    def __init__(self, command: list[str], ids: Array, id_bound: int, depths: Array) -> None:
        self.ids, self.reached = ids, np.isfinite(depths)
        depth = np.full(id_bound, 255, np.uint8)
        depth[ids] = np.where(self.reached, depths, UNREACHED)
        has_parent, touches_reached = np.zeros((2, id_bound), bool)
        apart, sampled = [], []
        for sources, targets in generated(command):
            near, far = depth[sources], depth[targets]
            expect(np.maximum(near, far) < 255, "an edge has an end that is no vertex")
            expect(far <= near + 1, "bfs: an edge is a shortcut")
            has_parent[targets[far == near + 1]] = True
            # An unreached target has an unreached source, by the check above.
            touches_reached[sources[(near == UNREACHED) & (far < UNREACHED)]] = True
            apart.append(np.stack([sources[far == UNREACHED], targets[far == UNREACHED]]))
            kept = (sources % SAMPLE_STEP == 0) | (targets % SAMPLE_STEP == 0)
            sampled.append(sources[kept].astype(np.uint64) << 32 | targets[kept])
        expect(has_parent[ids] == (self.reached & (depths > 0)), "bfs: a vertex has no parent")
        expect(np.count_nonzero(depths == 0) == 1, "bfs: there is not one source")
        self.touches_reached = touches_reached[ids]
        self.apart = np.searchsorted(ids, np.concatenate(apart, axis=1))
        pairs = np.unique(np.concatenate(sampled))
        self.sources, self.targets = np.searchsorted(
            ids, np.stack([pairs >> 32, pairs & 0xFFFFFFFF]).astype(np.int64)
        )
        self.in_sample = ids % SAMPLE_STEP == 0

    def check_components(self, labels: Array) -> None:
        """All that the search reached is one component, which leaves few edges for SciPy."""
        count = len(self.ids)
        joined = np.flatnonzero(self.reached | self.touches_reached)
        ends = np.concatenate([self.apart, [joined, np.full_like(joined, joined[0])]], axis=1)
        _, found = connected_components(
            coo_array((np.ones(ends.shape[1], bool), ends), (count, count)), directed=False
        )
        smallest = np.unique(found, return_index=True)[1]
        expect(labels == self.ids[smallest[found]], "wcc: a label is wrong")

    def sum_over_in_edges(self, values: Array) -> Array:
        """For the vertices of the sample."""
        kept = self.in_sample[self.targets]
        sums = np.zeros((np.count_nonzero(self.in_sample), *values.shape[1:]))
        places = np.cumsum(self.in_sample) - 1
        np.add.at(sums, places[self.targets[kept]], values[self.sources[kept]])
        return sums

    def check_pagerank(self, scores: Array, degrees: Array) -> None:
        """`degrees` are the store's, and are checked too."""
        counted = np.bincount(self.sources, minlength=len(self.ids))
        expect((counted == degrees)[self.in_sample], "an out-degree is wrong")
        expect(abs(scores.sum() - 1) < 1e-6, "pagerank: the scores do not add up to 1")
        even = (0.15 + 0.85 * scores[degrees == 0].sum()) / len(scores)
        step = even + 0.85 * self.sum_over_in_edges(scores / np.maximum(degrees, 1))
        np.testing.assert_allclose(scores[self.in_sample], step, rtol=1e-3)

    def check_sums(self, features: Path, sums: Path) -> None:
        expected = self.sum_over_in_edges(np.load(features, "r"))
        np.testing.assert_allclose(np.load(sums, "r")[self.in_sample], expected, rtol=1e-3)

    def check_cores(self, cores: Array) -> None:
        expect_cores(cores, self.sources, self.targets, np.flatnonzero(self.in_sample))

    def check_ppr(self, rows: Array, degrees: Array, alpha: float, epsilon: float) -> None:
        """`rows` have a source of the sample, a vertex and its score."""
        sources, vertices = np.searchsorted(self.ids, rows[:, :2].T.astype(np.int64))
        for row in np.unique(sources).tolist():
            values = rows[sources == row, 2]
            scores = dict(zip(vertices[sources == row].tolist(), values, strict=True))
            expect(
                values.sum() <= 1 + 1e-5 and scores[row] >= alpha - 1e-6, "ppr: the mass is wrong"
            )
            share = (1 - alpha) / max(degrees[row], 1)
            for target in (
                self.targets[self.sources == row].tolist() if share > 17 * epsilon else []
            ):
                expect(
                    scores.get(target, 0) >= 0.999 * alpha * share,
                    "ppr: a neighbour has too little",
                )
