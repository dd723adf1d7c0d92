import json

import numpy as np
import pandas as pd
import windrow


class Changing:
    """A graph with features in plain containers, which makes up events and follows them."""

    def __init__(
        self,
        seed,
        *,
        size=60,
        columns=5,
        text=False,
        weighted=False,
        undirected=False,
        repeats="last",
    ):
        self.random = np.random.default_rng(seed)
        self.size, self.columns, self.text = size, columns, text
        self.kind = {"weighted": weighted, "undirected": undirected, "repeats": repeats}
        self.features, self.edges = {}, {}
        for _ in range(2 * size):
            self.add_edge()
        for vertex in self.features:
            self.features[vertex] = self.any_features()
        self.size += size // 2

    def any_id(self):
        number = int(self.random.random() ** 2 * self.size)
        return f"v{number}" if self.text else 7 * number - 30

    def any_features(self):
        return self.random.standard_normal(self.columns).astype(np.float32)

    def add_edge(self):
        ends, weight = (self.any_id(), self.any_id()), int(self.random.integers(1, 20)) / 4
        for end in ends:
            self.features.setdefault(end, np.zeros(self.columns, np.float32))
        key = tuple(sorted(ends)) if self.kind["undirected"] else ends
        earlier = self.edges.get(key, [])
        rules = {"last": [weight], "keep": [*earlier, weight], "sum": [sum(earlier) + weight]}
        self.edges[key] = rules[self.kind["repeats"]]
        return f"{ends[0]} {ends[1]}" + f" {weight}" * self.kind["weighted"]

    def event(self):
        chance, vertex = self.random.random(), self.any_id()
        if chance < 0.55 or len(self.edges) < 20:
            return self.add_edge()
        if chance < 0.8:
            source, target = list(self.edges)[self.random.integers(len(self.edges))]
            del self.edges[source, target]
            return json.dumps({"op": "delete", "source": source, "target": target})
        if chance < 0.96:
            self.features[vertex] = self.any_features()
            return f"= {vertex} " + " ".join(map(str, self.features[vertex].tolist()))
        self.features.pop(vertex, None)
        self.edges = {ends: weights for ends, weights in self.edges.items() if vertex not in ends}
        return f"- {vertex}"

    def events(self, count):
        return [self.event() + "\n" for _ in range(count)]

    @property
    def ids(self):
        return sorted(self.features)

    @property
    def x(self):
        return np.stack([self.features[vertex] for vertex in self.ids])

    def table(self):
        rows = [(*ends, weight) for ends, weights in self.edges.items() for weight in weights]
        table = pd.DataFrame(rows, columns=["source", "target", "weight"])
        return table if self.kind["weighted"] else table[["source", "target"]]

    def shard(self, path):
        return windrow.shard(self.table(), path, vertices=self.ids, memory="64M", **self.kind)

    def expected(self, model, path):
        """What `run gnn` gives on a fresh store."""
        with self.shard(path) as graph:
            return graph.gnn(model, self.x)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


def follow(emitted, latest=None):
    """The embeddings that a reader of `--emit` ends with, in ascending order of id."""
    latest = dict(latest or {})
    for line in emitted.split("\n")[1:-1]:
        _, vertex, *values = line.split("\t")
        latest[int(vertex)] = [float(value) for value in values if value]
    return {vertex: latest[vertex] for vertex in sorted(latest) if latest[vertex]}
