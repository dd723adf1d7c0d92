#!/usr/bin/env python3
"""Gives each program ten times the edges of an awkward shape, in ten times the budget.

The smaller graph gets 64M, or 16 bytes for each vertex plus 48M where a program cannot page its
state. Each cell has the two times of a whole process, and the second over the first.
"""

import shutil

from budgets import LEAST, PAGED, RESIDENT, make_shapes, resident_budget
from graphs import Graph
from harness import Bench, make_parser
from headline import command_for

GROWTH = 10


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--edges", type=int, default=5_000_000, help="of the smaller graphs")
    parser.add_argument("--jobs", nargs="+", choices=PAGED + RESIDENT, default=PAGED + RESIDENT)
    arguments = parser.parse_args()
    bench = Bench(arguments)
    small = make_shapes(bench, arguments.edges)
    large = make_shapes(bench, GROWTH * arguments.edges)

    def cell(job: str, pair: tuple[tuple[Graph, int], ...]) -> str:
        commands = [command_for(bench, job, *shape) for shape in pair]
        budget = resident_budget(bench, commands[0]) if job in RESIDENT else LEAST
        first, second = (
            bench.windrow(*command, "--top", 1, "--memory", f"{times * budget}M")["wall_seconds"]
            for command, times in zip(commands, (1, GROWTH), strict=True)
        )
        return f"{first:.2f} s, {second:.1f} s, {second / first:.0f}×"

    print("| shape |", " | ".join(f"`{job}`" for job in arguments.jobs), "|")
    print("|---" * (1 + len(arguments.jobs)) + "|")
    for pair in zip(small, large, strict=True):
        cells = [cell(job, pair) for job in arguments.jobs]
        print("|", " | ".join([pair[0][0].name.partition("-")[0], *cells]), "|", flush=True)
        for path in bench.work.glob(f"{pair[1][0].name}[-.]*"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


if __name__ == "__main__":
    main()
