#!/usr/bin/env python3
"""Streams a temporal edge list into GraphSAGE, beside recomputing neighbourhoods in PyG.

Needs the windrow package and PyG.
"""

import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import torch
from harness import Bench, Table, existing, make_parser
from numpy.typing import NDArray
from torch_geometric.nn import GraphSAGE
from torch_geometric.utils import k_hop_subgraph
from windrow.torch import save_model

FEATURES = 64
DAY = 86_400


def recompute(model: GraphSAGE, x: torch.Tensor, edges: torch.Tensor) -> tuple[Any, Any]:
    """The vertices that the last edge reaches in two layers, and their embeddings."""
    count = len(x)
    affected = k_hop_subgraph(int(edges[1, -1]), 1, edges, num_nodes=count, flow="target_to_source")
    nodes, local, places, _ = k_hop_subgraph(affected[0], 2, edges, True, count, directed=True)
    return affected[0], model(x[nodes], local)[places]


def pyg_latencies(
    model: GraphSAGE, x: torch.Tensor, ends: NDArray[np.int64], samples: int
) -> list[float]:
    """Of events spread evenly over the stream. One that repeats an edge costs nothing."""
    firsts = np.sort(np.unique(ends, axis=0, return_index=True)[1])
    edges = torch.tensor(ends[firsts].T)
    latencies = []
    for event in np.linspace(0, len(ends) - 1, samples).astype(int):
        known = int(np.searchsorted(firsts, event, side="right"))
        graph = edges[:, :known].contiguous()
        start = time.perf_counter()
        if firsts[known - 1] == event:
            recompute(model, x, graph)
        latencies.append(time.perf_counter() - start)
    return latencies


def describe(rate: float, middle: float, tail: float) -> str:
    return f"{rate:,.0f} /s; {1e3 * middle:.3g} ms, {1e3 * tail:.3g} ms"


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--events", type=existing, required=True, help="SNAP's sx-mathoverflow")
    parser.add_argument("--window", type=float, default=0.1)
    parser.add_argument("--samples", type=int, default=2000, help="events that PyG recomputes")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    torch.manual_seed(0)
    torch.set_grad_enabled(False)

    events = np.loadtxt(arguments.events, np.int64)
    ids, ends = np.unique(events[:, :2], return_inverse=True)
    ends = ends.reshape(-1, 2)
    model, x = GraphSAGE(FEATURES, 64, 2, 32).eval(), torch.randn(len(ids), FEATURES)
    files: dict[str, Path] = {
        name: bench.work / f"stream.{name}"
        for name in ("first", "el", "timed", "model", "x.npy", "out.npy")
    }
    np.savetxt(files["first"], ends[:1], "%d")
    np.savetxt(files["el"], ends, "%d")
    np.savetxt(files["timed"], np.c_[ends, events[:, 2]][events[:, 2].argsort(kind="stable")], "%d")
    np.save(files["x.npy"], x.numpy())
    save_model(model, files["model"])
    store = bench.work / "stream.store"
    bench.windrow("shard", files["first"], "--vertices", len(ids), "-o", store, "--force")
    final = torch.tensor(np.unique(ends, axis=0).T)
    expected = model(x, final)
    affected, recomputed = recompute(model, x, final)
    np.testing.assert_allclose(recomputed, expected[affected], atol=1e-4)

    def stream(
        window: float, memory: str = "256M", threads: int = 2, timed: bool = False
    ) -> dict[str, Any]:
        inputs = (files["timed"], "--time", 3) if timed else (files["el"],)
        options = ("--model", files["model"], "--features", files["x.npy"], "-o", files["out.npy"])
        run = bench.on_one_thread if threads == 1 else bench.windrow
        stats = run("stream", store, *inputs, *options, "--window", window, "--memory", memory)
        np.testing.assert_allclose(np.load(files["out.npy"]), expected, atol=1e-4)
        return stats

    def summary(runs: list[dict[str, Any]]) -> tuple[float, float, float]:
        keys = ("events_per_second", "median_latency_seconds", "p99_latency_seconds")
        rate, middle, tail = (median(stats[key] for stats in runs) for key in keys)
        return rate, middle, tail

    runs = [(stream(0), stream(arguments.window)) for _ in range(bench.rounds)]
    immediate, windowed = (summary(list(mode)) for mode in zip(*runs, strict=True))
    latencies = pyg_latencies(model, x, ends, arguments.samples)
    pyg = (len(latencies) / sum(latencies), median(latencies), float(np.quantile(latencies, 0.99)))

    table = Table()
    for name, ours, theirs, target in [
        ("immediate, beside PyG", immediate, pyg, 100),
        (f"windows of {arguments.window} s, beside immediate", windowed, immediate, 10),
    ]:
        ratio = ours[0] / theirs[0]
        table.row(
            name,
            describe(*ours),
            describe(*theirs),
            f"{ratio:.1f}×",
            f"≥ {target}×",
            met=ratio >= target,
        )
    for name, window, timed in [
        (f"{arguments.window} s", arguments.window, False),
        ("30 days of the events' time", 30 * DAY, True),
        ("a day of the events' time", DAY, True),
    ]:
        pairs = [
            [stream(window, threads=n, timed=timed) for n in (2, 1)] for _ in range(bench.rounds)
        ]
        two, one = (summary(list(mode)) for mode in zip(*pairs, strict=True))
        cells = (describe(*two), describe(*one), f"{two[0] / one[0]:.2f}×", "≥ 1.5×")
        table.row(f"windows of {name}, two threads beside one", *cells, met=two[0] >= 1.5 * one[0])
    small = stream(arguments.window, "64M")
    table.memory(
        f"windows{', paged' * small['paged']} ({small['events_per_second']:,.0f} /s)", [small]
    )
    inputs = (store, files["el"], "--model", files["model"], "--features", files["x.npy"])
    options = ("--window", arguments.window, "--memory", "256M", "-o", files["out.npy"])
    whole = stream(arguments.window)
    for ranks in (2, 4):
        stats = bench.on_ranks(ranks, "stream", *inputs, *options)
        np.testing.assert_allclose(np.load(files["out.npy"]), expected, atol=1e-4)
        peaks = ", ".join(str(rank["peak_rss_bytes"] >> 20) for rank in stats["ranks"])
        print(
            f"{ranks} ranks: {stats['events_per_second']:,.0f} /s in {peaks} MiB; one process: "
            f"{whole['events_per_second']:,.0f} /s in {whole['peak_rss_bytes'] >> 20} MiB"
        )


if __name__ == "__main__":
    main()
