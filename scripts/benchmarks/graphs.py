"""Makes the large graphs of the headline benchmark. Their ids run from 1 without gaps."""

import gzip
import lzma
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.int64]


def read_published(path: Path) -> Table:
    """The first two numbers of each line that has an edge, with ids from 0."""
    opener = gzip.open if path.suffix == ".gz" else lzma.open if path.suffix == ".xz" else open
    with opener(path, "rt") as lines:
        rows = [str(line).removeprefix("a ").split()[:2] for line in lines]
    return without_gaps(np.array([row for row in rows if row and row[0].isdigit()], np.int64)) - 1


def without_gaps(edges: Table) -> Table:
    used = np.zeros(edges.max() + 1, dtype=bool)
    used[edges] = True
    return np.cumsum(used)[edges]


def side_by_side(edges: Table, copies: int) -> Table:
    """An array of shape (copies, edges, 2), in which each copy has ids of its own."""
    shifted: Table = edges + (edges.max() + 1) * np.arange(copies).reshape(-1, 1, 1)
    return shifted


def tiled_roads(city: Table, copies: int) -> Table:
    """Copies on a square grid. Four roads join random places of two neighbouring copies."""
    size, across = city.max() + 1, math.isqrt(copies)
    pairs = [(copy, copy + 1) for copy in range(copies - 1) if copy % across < across - 1]
    pairs += [(copy, copy + across) for copy in range(copies - across)]
    tiles = np.repeat(np.array(pairs, np.int64).reshape(-1, 2), 4, axis=0)
    links = tiles * size + np.random.default_rng(1).integers(size, size=tiles.shape)
    return without_gaps(np.concatenate([*side_by_side(city, copies), links]))


def linked_crawls(crawl: Table, copies: int) -> Table:
    """Copies in which one link in 50 leads to any copy, to a page drawn by its in-degree."""
    random = np.random.default_rng(1)
    edges = side_by_side(crawl, copies).reshape(-1, 2)
    outward = np.flatnonzero(random.random(len(edges)) < 1 / 50)
    edges[outward, 1] = edges[random.integers(len(edges), size=len(outward)), 1]
    return without_gaps(edges)


def awkward_shapes(edges: int) -> dict[str, Table]:
    """A path, a grid, a chain of directed triangles and a star, of about so many edges each."""
    ids = np.arange(1, edges + 1)
    side = math.isqrt(edges // 2)
    square = ids[: side * side].reshape(side, side)
    corners = 3 * ids[: edges // 4] - 2
    steps = ((0, 1), (1, 2), (2, 0), (2, 3))
    return {
        "path": np.column_stack([ids, ids + 1]),
        "grid": np.concatenate(
            [np.column_stack([half[:-1].ravel(), half[1:].ravel()]) for half in (square, square.T)]
        ),
        "cycles": np.concatenate([np.column_stack([corners + a, corners + b]) for a, b in steps]),
        "star": np.column_stack([ids + 1, np.ones_like(ids)]),
    }


def write_text(path: Path, table: Table, header: str = "", prefix: bytes = b"") -> None:
    """Writes a line for each row of positive numbers, with `prefix` before each number."""
    powers = 10 ** np.arange(len(str(table.max())), dtype=np.uint32)[::-1]
    with path.open("wb") as file:
        file.write(header.encode())
        for rows in np.array_split(table.astype(np.uint32), len(table) // 50_000 + 1):
            leading = rows[..., None] // powers
            cells = np.empty((*rows.shape, len(prefix) + len(powers) + 1), np.uint8)
            cells[..., : len(prefix)] = np.frombuffer(prefix, np.uint8)
            cells[..., len(prefix) : -1] = np.where(leading > 0, leading % 10 + ord("0"), 0)
            cells[..., -1] = ord(" ")
            cells[:, -1, -1] = ord("\n")
            file.write(cells[cells != 0].tobytes())


@dataclass
class Graph:
    """A graph, and its files in a work folder. Each file is made when it is first asked for."""

    name: str
    lines: Path
    directed: bool
    heaviest: int

    def path(self, suffix: str) -> Path:
        return self.lines.with_name(self.name + suffix)

    def simple(self, directed: bool) -> Path:
        """An array of the distinct edges."""
        if not (path := self.path("-directed.npy" if directed else "-undirected.npy")).exists():
            edges = np.load(self.lines) if directed else np.sort(np.load(self.lines), axis=1)
            keys = np.sort(edges[:, 0].astype(np.int64) << 32 | edges[:, 1])
            keys = keys[np.diff(keys, prepend=0) > 0]
            np.save(path, np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1).astype(np.int32))
        return path

    def text(self, prefix: str = "") -> Path:
        """An edge list with the lines as they were made."""
        if not (path := self.path(f"{prefix and '-text'}.el")).exists():
            write_text(path, np.load(self.lines), prefix=prefix.encode())
        return path

    def weighted(self) -> Table:
        edges = np.load(self.simple(self.directed))
        weights = np.random.default_rng(1).integers(1, self.heaviest + 1, len(edges))
        return np.column_stack([edges, weights])

    def weighted_text(self) -> Path:
        if not (path := self.path(".wel")).exists():
            write_text(path, self.weighted())
        return path

    def matrix_market(self) -> Path:
        if not (path := self.path(".mtx")).exists():
            edges = np.load(self.simple(False))
            sizes = f"{edges.max()} {edges.max()} {len(edges)}"
            write_text(
                path, edges, f"%%MatrixMarket matrix coordinate pattern symmetric\n{sizes}\n"
            )
        return path

    @cached_property
    def hub(self) -> int:
        return int(np.bincount(np.load(self.lines)[:, 0]).argmax())

    def modularity(self, labels: Table) -> float:
        """Of a label for each id, as GVE defines it: a loop adds 1 to its vertex's degree."""
        edges = np.load(self.simple(False))
        first, second = labels[edges[:, 0] - 1], labels[edges[:, 1] - 1]
        loops = edges[:, 0] == edges[:, 1]
        degrees = np.bincount(np.concatenate([first, second[~loops]])).astype(float)
        inside = 2 * np.count_nonzero(first == second) - np.count_nonzero(loops)
        return float(inside / degrees.sum() - np.square(degrees / degrees.sum()).sum())
