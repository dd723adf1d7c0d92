"""The stream from Python, beside `gnn` on a fresh store of the final graph."""

import threading

import numpy as np
import pytest
import windrow
from model_support import write_model
from process_support import wait_for
from stream_support import Changing, assert_close

KINDS = [
    {},
    {"text": True, "undirected": True},
    {"weighted": True, "repeats": "sum", "undirected": True},
    {"repeats": "keep"},
]


@pytest.fixture
def start(tmp_path):
    def started(changing, name, **options):
        model = write_model(tmp_path / "model", name, changing.columns)
        changing.shard(tmp_path / "first")
        return windrow.stream(tmp_path / "first", model, changing.x, memory="64M", **options), model

    return started


@pytest.mark.parametrize("window", [0, 100])
@pytest.mark.parametrize("kind", range(len(KINDS)))
@pytest.mark.parametrize("name", ["mean", "max and sum", "gcn and gat"])
def test_embeddings_and_their_changes_follow_any_events(
    start, tmp_path, monkeypatch, name, kind, window
):
    if (kind + bool(window)) % 2:
        monkeypatch.setattr("windrow._graph._LARGEST_STATE", 0)
    changing = Changing(kind + len(name), size=[20, 400][kind % 2], **KINDS[kind])
    stream, model = start(changing, name, window=window)
    seen = dict(zip(changing.ids, stream.embeddings().values, strict=True))

    def on_change(rows):
        seen.update(zip(rows.ids.tolist(), rows.values, strict=True))
        for gone in rows.ids[~rows.exist].tolist():
            del seen[gone]

    for count in (1, 30, 600):
        stream.feed(changing.events(count), on_change=on_change)
        found = stream.embeddings()
        assert found.ids.tolist() == sorted(seen) == changing.ids
        assert_close(found, changing.expected(model, tmp_path / f"after{count}"))
        assert np.array_equal([seen[vertex] for vertex in changing.ids], found.values)
    assert stream.offset == 631


def test_only_what_an_event_reaches_is_emitted(tmp_path):
    windrow.shard([(i, i + 1) for i in range(99)], tmp_path / "path")
    x = np.random.default_rng(0).random((100, 5))
    stream = windrow.stream(tmp_path / "path", write_model(tmp_path / "m", "max and sum", 5), x)
    emitted = []
    stream.feed(["= 40 1 2 3 4 5", "7 8", "- 7 70"], on_change=emitted.append)
    assert [(sorted(rows.ids), rows.offset) for rows in emitted] == [([40, 41, 42], 1)]


def test_huge_values_that_come_and_go_leave_no_drift(tmp_path):
    graph = windrow.shard([(1, 0), (2, 0)], tmp_path / "graph")
    model, x = write_model(tmp_path / "m", "one sum", 1), np.float32([[0], [0.1], [0.3]])
    stream = windrow.stream(graph.path, model, x)
    stream.feed([*(f"= 2 {1.7**power}" for power in [*range(150), *range(150, 0, -1)]), "= 2 0.3"])
    np.testing.assert_allclose(stream.embeddings(), graph.gnn(model, x), rtol=1e-6)


def test_a_bad_event_is_reported_with_its_line_and_changes_nothing(start, tmp_path, caplog):
    changing = Changing(1, weighted=True)
    stream, model = start(changing, "gcn and gat")
    bad = [
        "= 9000 1 2",
        "9001 9002 -1",
        "9003 x 1",
        '{"vertex": 9004, "features": [1], "label": 1}',
    ]
    with pytest.raises(windrow.InputError, match="events:4: "):
        stream.feed([*changing.events(3), *bad, *changing.events(3)])
    assert [line.split(":")[2] for line in caplog.messages] == ["4", "5", "6", "7"]
    assert_close(stream.embeddings(), changing.expected(model, tmp_path / "last"))


def test_a_window_ends_while_a_hub_stays_busy_and_lookups_go_on(start):
    changing = Changing(2)
    stream, _ = start(changing, "mean", window=0.02)
    done, offsets = threading.Event(), set()

    def busy():
        while not done.is_set():
            yield f"= {changing.ids[0]} {changing.random.random()} 0 0 0 0"

    feeder = threading.Thread(target=stream.feed, args=[busy()])
    feeder.start()
    try:
        wait_for(
            lambda: offsets.add(stream.embeddings(changing.ids[:1]).offset) or len(offsets) > 3
        )
        assert stream.embeddings([changing.ids[1], 12345, "x"]).exist.tolist() == [
            True,
            False,
            False,
        ]
    finally:
        done.set()
        feeder.join()


def test_a_checkpoint_counts_each_event_once_and_refuses_other_events(tmp_path):
    changing = Changing(3, weighted=True, repeats="sum", text=True)
    model, x = write_model(tmp_path / "m", "gcn and gat", 5), changing.x
    path = changing.shard(tmp_path / "first").path
    lines = changing.events(200)

    def run(events, **options):
        with windrow.stream(path, model, x, checkpoint=tmp_path / "saved", **options) as stream:
            stream.feed(events)
            return stream.embeddings()

    run(lines[:80])
    with pytest.raises(windrow.Error, match="resume"):
        run(lines)
    with pytest.raises(windrow.InputError, match="not those that the checkpoint has counted"):
        run(lines[1:], resume=True)
    with pytest.raises(windrow.InputError, match="would leave events out"):
        run(lines[81:], resume=True, offset=81)
    run(lines[:120], resume=True)
    found = run(lines[100:], resume=True, offset=100)
    assert found.offset == 200
    assert_close(found, changing.expected(model, tmp_path / "last"))

    saved = next((tmp_path / "saved").iterdir())
    content = bytearray(saved.read_bytes())
    content[len(content) // 2] ^= 1
    saved.write_bytes(content)
    with pytest.raises(windrow.Error, match="damaged"):
        run(lines, resume=True)
