#!/usr/bin/env python3
"""Draws the comparisons in a Markdown file's tables, a chart for each heading. Needs Matplotlib."""

import argparse
import re
from dataclasses import dataclass
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

HEADLINE = "Road, web and Kronecker graphs"


@dataclass(frozen=True)
class Comparison:
    """Ratios are turned so that more is better."""

    name: str
    ratio: float
    target: float | None


def ratio_in(cell: str) -> float | None:
    found = re.fullmatch(r"[≥≤]? ?([0-9.]+)([×%])", cell)
    return None if found is None else float(found[1]) / (100 if found[2] == "%" else 1)


def read_comparisons(page: str) -> dict[str, list[Comparison]]:
    sections: dict[str, list[Comparison]] = {}
    for section in page.split("\n## ")[1:]:
        heading, *lines = section.splitlines()
        for line in lines:
            cells = [cell.strip() for cell in line.split("|")[1:-1]]
            if len(cells) < 4 or (ratio := ratio_in(cells[3])) is None:
                continue
            name = cells[0].replace("`", "")
            target = ratio_in(cells[4]) if cells[4:] and cells[4].startswith(("≥", "≤")) else None
            if peer := re.match(r"([A-Za-z]+), ", cells[2]):
                name += f", beside {peer[1]}"
            if target is not None and cells[4].startswith("≤"):
                ratio, target = 1 / ratio, 1 / target
            sections.setdefault(heading, []).append(Comparison(name, ratio, target))
    return sections


def save(figure: Figure, path: Path) -> None:
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def draw(title: str, rows: list[Comparison], path: Path) -> None:
    figure = Figure((9, 1.3 + 0.3 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for place, row in enumerate(rows):
        missed = row.target is not None and row.ratio < row.target
        color = "#c23b22" if row.ratio < 1 else "#2b7bba"
        axes.barh(place, row.ratio - 1, 0.6, left=1, color=color)
        if row.target is not None:
            axes.vlines(row.target, place - 0.42, place + 0.42, color="black")
        label = f"{row.ratio:,.0f}×" if row.ratio >= 100 else f"{row.ratio:.3g}×"
        right = max(row.ratio, row.target or 1, 1)
        axes.text(right * 1.08, place, label + ", target missed" * missed, va="center", size=9)
    values = [1, *(row.ratio for row in rows), *(row.target or 1 for row in rows)]
    low, high = min(values) / 1.3, max(values) * 1.3
    axes.set_xscale("log")
    ticks = [tick for tick in (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000) if low < tick < high]
    axes.set_xticks(ticks, [f"{tick:g}×" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlim(low, high * (high / low) ** 0.35)
    axes.set_yticks(range(len(rows)), [row.name for row in rows], size=9)
    axes.invert_yaxis()
    axes.axvline(1, color="gray", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    marks = "; a black mark is the target" * any(row.target for row in rows)
    axes.set_xlabel("Times better than the other" + marks, size=9)
    figure.suptitle(title, size=11)
    save(figure, path)


def draw_budgets(page: str, path: Path) -> None:
    """A panel for each of the three large graphs, with a line for each program."""
    rows = re.findall(r"^\| `([a-z-]+)`, (Road|Web|K[0-9]+) (\|.* s in [0-9]+M.*)$", page, re.M)
    if not rows:
        return
    names, programs = (list(dict.fromkeys(row[i] for row in rows)) for i in (1, 0))
    figure = Figure((10, 4), layout="constrained")
    panels = dict(
        zip(names, figure.subplots(1, len(names), sharey=True, squeeze=False)[0], strict=True)
    )
    lines = {}
    for program, name, cells in rows:
        points = [
            (int(size), float(time))
            for time, size in re.findall(r"([0-9.]+) s in ([0-9]+)M", cells)
        ]
        number = programs.index(program)
        style = {"color": f"C{number % 6}", "linestyle": "-" if number < 6 else "--", "marker": "."}
        (lines[program],) = panels[name].loglog(*zip(*points, strict=True), **style)
    for name, axes in panels.items():
        axes.set_title(name, size=10)
        axes.set_xticks([64, 256, 1024, 4096], ["64M", "256M", "1G", "4G"])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter("{x:g} s")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(lines.values(), lines.keys(), loc="outside right center", frameon=False)
    figure.suptitle("Time against the memory budget, on 2 threads", size=11)
    save(figure, path)


def draw_all(page: Path) -> None:
    """Into the folder `charts` beside the page."""
    (folder := page.with_name("charts")).mkdir(exist_ok=True)
    sections = read_comparisons(page.read_text())
    for heading, rows in sections.items():
        if heading != HEADLINE:
            draw(heading, rows, folder / f"{heading.lower().replace(' ', '-')}.svg")
    draw_budgets(page.read_text(), folder / "budgets.svg")
    if HEADLINE in sections:
        title = "Windrow beside in-memory systems, on 2 threads"
        draw(title, sections[HEADLINE], folder / "headline.svg")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path)
    draw_all(parser.parse_args().page)
