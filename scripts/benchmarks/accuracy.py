#!/usr/bin/env python3
"""Compares the errors of Windrow's and NetworKit's centralities, at the settings of analytics.py.

Each graph is taken as undirected, and cut to its largest component. igraph gives the exact values,
so a graph should have at most some ten thousand vertices. An error is the sum of the differences
from the exact values, over the sum of those. For an estimate, it is the mean over several seeds.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

import igraph
import networkit
import numpy as np
from graphs import read_published, write_text
from harness import Bench, Word, existing, make_parser
from numpy.typing import ArrayLike

SEEDS = range(10)


def error_of(values: ArrayLike, exact: ArrayLike) -> float:
    """Libraries scale their scores differently, so both are scaled to a sum of 1."""
    found, wanted = (np.asarray(each) / np.sum(each) for each in (values, exact))
    return float(np.abs(found - wanted).sum())


def compare(bench: Bench, path: Path) -> None:
    graph = igraph.Graph(edges=read_published(path)).simplify().connected_components().giant()
    name = path.name.partition(".")[0]
    write_text(text := bench.work / f"{name}.el", np.array(graph.get_edgelist()) + 1)
    store = bench.store(f"{name}-giant", text, "--undirected")
    theirs = networkit.Graph(graph.vcount())
    for source, target in graph.get_edgelist():
        theirs.addEdge(source, target)

    def by_windrow(program: str, options: list[Word]) -> Any:
        bench.windrow("run", program, store, *options, "-o", result := bench.work / "result.npy")
        return np.load(result)

    def by_networkit(kernel: Callable[[], Any], seed: int) -> Any:
        networkit.setSeed(seed, False)
        return kernel().run().scores()

    measures = networkit.centrality
    for program, samples, exact, kernel in (
        ("betweenness", 64, graph.betweenness(), partial(measures.EstimateBetweenness, theirs, 64)),
        ("closeness", 128, graph.closeness(), partial(measures.ApproxCloseness, theirs, 128)),
        (
            "eigenvector",
            0,
            graph.eigenvector_centrality(),
            partial(measures.EigenvectorCentrality, theirs),
        ),
    ):
        seeds = SEEDS if samples else range(1)
        ours = mean(
            error_of(
                by_windrow(program, ["--samples", samples, "--seed", seed] if samples else []),
                exact,
            )
            for seed in seeds
        )
        other = mean(error_of(by_networkit(kernel, seed), exact) for seed in seeds)
        print(f"| `{program}`, {name} | {ours:.2g} | {other:.2g} |", flush=True)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("graphs", nargs="+", type=existing, help="edge lists with integer ids")
    arguments = parser.parse_args()
    print("| job | Windrow's error | NetworKit's error |\n|---|---|---|")
    for path in arguments.graphs:
        compare(Bench(arguments), path)


if __name__ == "__main__":
    main()
