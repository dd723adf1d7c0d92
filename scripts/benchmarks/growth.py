#!/usr/bin/env python3
"""Gives `export` ten times the edges between long text ids, and `stream` ten times the hub.

The larger job gets ten times the budget. The stream deletes every edge of a star.
"""

import numpy as np
from harness import Bench, Word, make_parser
from torch_geometric.nn import GAT, GCN, GraphSAGE
from windrow.torch import save_model

GROWTH, LEAST, COLUMNS = 10, 64, 8


def export_job(bench: Bench, edges: int) -> list[Word]:
    pairs = np.random.default_rng(1).integers(edges // 4, size=(edges, 2)).tolist()
    with (path := bench.work / "texts.el").open("w") as file:
        file.writelines(f"{hash((u, 1)):x>+100} {hash((v, 1)):x>+100}\n" for u, v in pairs)
    store = bench.store(f"texts-{edges}", path, "--ids", "text")
    path.unlink()
    return ["export", store, "-o", "/dev/null"]


def stream_job(bench: Bench, leaves: int, direction: str) -> list[Word]:
    """Without its model."""
    edges, events, features = (bench.work / f"hub-{leaves}.{end}" for end in ("el", "txt", "npy"))
    edges.write_text("".join(f"{leaf} 0\n" for leaf in range(1, leaves + 1)))
    events.write_text("".join(f"- {leaf} 0\n" for leaf in range(1, leaves + 1)))
    np.save(features, np.random.default_rng(1).random((leaves + 1, COLUMNS), np.float32))
    flags = ["--undirected"] * (direction == "undirected")
    store = bench.store(f"hub-{leaves}-{direction}", edges, *flags)
    return ["stream", store, events, "--features", features, "-o", bench.work / "hub.npy"]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--size", type=int, default=100_000, help="the smaller hub's neighbours")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    sizes = (arguments.size, GROWTH * arguments.size)

    def row(name: str, jobs: list[list[Word]], *more: Word) -> None:
        first, second = (
            bench.median_seconds(*job, *more, "--memory", f"{times * LEAST}M")
            for job, times in zip(jobs, (1, GROWTH), strict=True)
        )
        print(f"| {name} | {first:.2f} s | {second:.1f} s | {second / first:.0f}× |", flush=True)

    print("| job | smaller | larger | growth |\n|---|---|---|---|")
    row("`export`", [export_job(bench, 10 * size) for size in sizes])
    models = {
        "GraphSAGE": GraphSAGE(COLUMNS, COLUMNS, 2),
        "GraphSAGE with maxima": GraphSAGE(COLUMNS, COLUMNS, 2, aggr="max"),
        "GCN": GCN(COLUMNS, COLUMNS, 2),
        "GAT": GAT(COLUMNS, COLUMNS, 2),
    }
    for direction in ("directed", "undirected"):
        jobs = [stream_job(bench, size, direction) for size in sizes]
        for name, model in models.items():
            save_model(model, path := bench.work / "hub.model")
            row(f"`stream`, {name}, {direction}", jobs, "--model", path)


if __name__ == "__main__":
    main()
