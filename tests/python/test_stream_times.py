"""Windows in the events' own time, and edges that expire."""

import numpy as np
import pandas as pd
import pytest
import windrow
from model_support import write_model
from process_support import attempt, run
from stream_support import assert_close

SIZE = 40


@pytest.fixture
def start(tmp_path, shard):
    """Starts a stream on a graph with one edge, which has no time."""
    write_model(tmp_path / "model", "gcn and gat", 3)
    np.save(tmp_path / "x.npy", np.random.default_rng(1).normal(size=(SIZE, 3)))

    def started(undirected=False, **options):
        graph = shard([(SIZE - 2, SIZE - 1)], vertices=SIZE, undirected=undirected)
        return windrow.stream(graph, tmp_path / "model", tmp_path / "x.npy", **options)

    return started


def timed_events(count):
    """Some come late."""
    random = np.random.default_rng(count)
    events = pd.DataFrame(random.integers(SIZE // 3, size=(count, 2)), columns=["u", "v"])
    events["time"] = np.arange(count) - random.integers(90, size=count) * (
        random.random(count) < 0.2
    )
    return events


def lines_of(events):
    return [f"{u} {v} {time}" for u, v, time in events.to_numpy()]


@pytest.mark.parametrize("undirected", [False, True])
def test_each_window_has_the_edges_that_have_not_expired(start, shard, tmp_path, undirected):
    events, latest, offsets = timed_events(400), {}, {}
    stream = start(undirected, time=3, window=50, expire=70)
    first = stream.embeddings()
    latest.update(zip(first.ids, first.values, strict=True))

    def note(changed):
        latest.update(zip(changed.ids, changed.values, strict=True))
        offsets[changed.offset] = [latest[vertex] for vertex in range(SIZE)]

    stream.feed(lines_of(events), on_change=note)
    clock = events["time"].cummax()
    ends = np.flatnonzero(np.diff(clock // 50)) + 1
    assert list(offsets) == [*ends, len(events)]
    for offset, found in offsets.items():
        now = clock[offset - 1] if offset == len(events) else (clock[offset - 1] // 50 + 1) * 50
        alive = events[:offset].query(f"time > {now - 70}")[["u", "v"]].to_numpy()
        graph = shard([*alive.tolist(), [SIZE - 2, SIZE - 1]], vertices=SIZE, undirected=undirected)
        assert_close(found, graph.gnn(tmp_path / "model", tmp_path / "x.npy"))


def test_a_resumed_stream_knows_the_ages_of_its_edges(start, tmp_path):
    lines, options = lines_of(timed_events(300)), {"time": 3, "window": 25, "expire": 100}
    with start(**options, checkpoint=tmp_path / "saved") as stream:
        stream.feed(lines[:260])
    resumed, whole = start(**options, checkpoint=tmp_path / "saved", resume=True), start(**options)
    for stream in (resumed, whole):
        stream.feed(lines)
    assert_close(resumed.embeddings(), whole.embeddings())
    resumed.close()
    with pytest.raises(windrow.StoreError, match="other options.*expire"):
        start(checkpoint=tmp_path / "saved", resume=True)


@pytest.mark.parametrize(
    ("column", "lines"),
    [
        (3, ["1 2 1700000000.5", "2 3 1.7000036e9", "3 4 1700003600.5"]),
        (3, ["1;2;0,5", "2;3;3.600", "3;4;3600,5"]),
        (
            "at",
            [
                "source,target,at",
                "1,2,2023-11-14 22:13:20.5",
                "2,3,2023-11-15T01:13:20+02:00",
                "3,4,2023-11-14T23:13:20.500Z",
            ],
        ),
        (
            "at",
            [
                {"source": 1, "target": 2, "at": "2023-11-14T17:13:20.5-0500"},
                {"source": 2, "target": 3, "at": 1700003600},
                {"vertex": 3, "at": 1700003600.5},
            ],
        ),
    ],
)
def test_times_are_numbers_or_dates(start, tmp_path, column, lines):
    for count, has_first in ((len(lines) - 1, True), (len(lines), False)):
        stream = start(time=column, expire=3600)
        stream.feed(lines[:count])
        graph = stream.snapshot(tmp_path / "now").graph
        assert (graph.neighbors([1])[0].tolist() == [2]) == has_first


@pytest.mark.parametrize(
    ("column", "line", "cause"),
    [
        (3, "1 2", ":1: the edge has no time"),
        (3, "1 2 soon", ":1: the time .soon. is no number"),
        (3, "1 2 2023-02-30", "is no number"),
        (3, "1 2 nan", "is no number"),
        (2, "1 2 5", "is the column of an id"),
        ("at", "1 2 5", "not among the names"),
    ],
)
def test_a_bad_time_is_named(start, column, line, cause):
    with pytest.raises(windrow.InputError, match=cause):
        start(time=column).feed([line])


def test_the_command_takes_times_after_types_on_ranks(start, shard, tmp_path):
    edges = pd.DataFrame({"source": [0, 1], "target": [1, 2], "kind": ["a", "b"]})
    graph = shard(edges, vertices=SIZE, type_column="kind")
    (tmp_path / "events").write_text("3 4 a 10\n3 4 b 20\n5 6 a 31\n")
    line = f"stream {graph.path} events --model model --features x.npy --expire 20 -o y.npy"
    assert "name their column with --time" in attempt(line, tmp_path).stderr
    run(f"{line} --time 4 --commit --local 2", tmp_path)
    graph = windrow.open(graph.path)
    assert list(graph.to_networkx().edges(data="type"))[2:] == [(3, 4, "b"), (5, 6, "a")]
    assert_close(np.load(tmp_path / "y.npy"), graph.gnn(tmp_path / "model", tmp_path / "x.npy"))


def test_a_stream_does_not_go_on_without_the_event_that_ended_a_failed_window(start):
    stream = start(time=3, window=10)
    with pytest.raises(ZeroDivisionError):
        stream.feed(["1 2 5", "2 3 15"], on_change=lambda _: 1 / 0)
    with pytest.raises(windrow.Error, match="left the stream unfinished"):
        stream.feed(["3 4 16"])
