"""`info --html` and `bench --html`, read with Python's own parser."""

import collections
import re
from html.parser import HTMLParser

import numpy as np
import pytest
import windrow
from process_support import COMMAND, run


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.sections, self.open = set(), set(), {}, None
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.open = tag
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_endtag(self, tag):
        self.open = None

    def handle_data(self, data):
        if self.open == "h2":
            self.cells = self.sections[data] = []
        elif self.open in ("td", "title") and self.sections:
            self.cells.append(data)

    def pairs(self, heading):
        cells = self.sections[heading]
        return dict(zip(cells[::2], cells[1::2], strict=True))


def number(text):
    return int(re.match(r"[\d,]+", text)[0].replace(",", ""))


@pytest.mark.parametrize("command", ["info", "bench --seconds 0.002 --size 1M"])
def test_the_page_shows_the_graph(shard, monkeypatch, tmp_path, command):
    monkeypatch.setattr("windrow._shard._WIDEST_INTERVAL", 9)
    ends = np.unique((np.random.default_rng(1).random((5000, 2)) ** 3 * 900).astype(int), axis=0)
    graph = shard(ends[:-50])
    windrow.update(graph.path, add=ends[-50:])
    run(f"{command} {graph.path} --html -o page.html", tmp_path)
    page = Page((tmp_path / "page.html").read_text())

    for side, heading in enumerate(["Out-degree distribution", "In-degree distribution"]):
        degrees = np.bincount(ends[:, side], minlength=900)[np.unique(ends)]
        expected = collections.Counter((1 << int(degree).bit_length()) // 2 for degree in degrees)
        found = {number(name): number(count) for name, count in page.pairs(heading).items()}
        assert +collections.Counter(found) == expected
    degrees = np.bincount(ends[:, 0])
    hubs = {str(hub): str(degrees[hub]) for hub in np.argsort(-degrees, kind="stable")[:10]}
    assert page.pairs("Hubs") == hubs
    assert sum(map(number, page.sections["Shards"])) == len(ends)
    size = sum(file.stat().st_size for file in (tmp_path / "g0").iterdir())
    assert page.pairs("Bytes per edge")["whole store"].startswith(f"{size / len(ends):.2f} ")
    assert number(page.pairs("Throughput")["the disk's limit"]) > 0


def test_ids_and_paths_stay_text_and_the_page_loads_nothing(tmp_path):
    ids = ["<script>alert(1)</script>", "\"><img src=x onerror='f()'>", "&amp; Zoë"]
    windrow.shard([(name, "b") for name in ids], tmp_path / "<img src=x>")
    page = Page(run([COMMAND, "info", "<img src=x>", "--html"], tmp_path))
    assert set(page.pairs("Hubs")) == {*ids, "b"}
    assert not page.tags & {"script", "img", "link"}
    assert not page.attributes & {"src", "href", "onerror"}


def test_an_empty_graph_and_a_part_have_a_page_without_throughput(shard, tmp_path):
    path = shard([(1, 2), (2, 3)]).path
    run(f"partition {path} --parts 2 -o parts", tmp_path)
    windrow.update(path, delete_vertices=[1, 2, 3])
    for store in (path, "parts/part-0"):
        sections = Page(run(f"info {store} --html", tmp_path)).sections
        assert "Hubs" in sections and "Throughput" not in sections
