import json
import subprocess

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import windrow
from process_support import run, words_of


@pytest.fixture
def path(shard):
    return shard([(1, 2), (2, 3), (3, 1)]).path


def edges_of(path):
    graph = windrow.open(path, memory="64M")
    return sorted(map(tuple, graph.neighbors(graph.ids).edge_index.T.tolist())), graph.ids.tolist()


def test_changes_come_as_lines_dicts_tuples_and_arrays(path, tmp_path):
    (tmp_path / "changes").write_text("- 1 2\n")
    assert windrow.update(path, tmp_path / "changes")["deleted_edges"] == 1
    windrow.update(path, iter(["+ 9", {"source": np.int64(4), "target": 5}, (5, 6)]), defer=True)
    windrow.update(
        path,
        delete_vertices=[3],
        delete=np.array([[5, 6]]),
        add=pd.DataFrame({"source": [6], "target": [3]}),
        add_vertices=[7],
    )
    expected = [(4, 5), (6, 3)], [1, 2, 3, 4, 5, 6, 7, 9]
    assert edges_of(path) == expected
    assert windrow.compact(path)
    assert edges_of(path) == expected


def test_a_batch_that_fails_halfway_changes_nothing(path):
    def failing():
        yield (7, 8)
        raise KeyError("the source broke")

    before = edges_of(path)
    with pytest.raises(KeyError, match="the source broke"):
        windrow.update(path, failing())
    with pytest.raises(windrow.InputError, match=r'events:2: .* "x" is not'):
        windrow.update(path, ["7 8", "7 x"])
    with pytest.raises(windrow.InputError):
        windrow.update(path, ["7 8"], add=[("a", "b")])
    assert edges_of(path) == before


def test_an_open_graph_keeps_its_snapshot(path):
    before = windrow.open(path, memory="64M")
    windrow.update(path, delete_vertices=[1], add=[(8, 9)])
    windrow.compact(path)
    assert before.ids.tolist() == [1, 2, 3]
    np.testing.assert_allclose(before.pagerank(), 1 / 3)


def test_a_start_from_earlier_results_reaches_the_fresh_answer(pair):
    theirs, old = pair
    ranks, components = old.pagerank(), old.wcc()
    ids = list(theirs)
    for changes in ({"add": [(ids[0], ids[-1]), (ids[-2], ids[-3])]}, {"delete_vertices": ids[:9]}):
        windrow.update(old.path, **changes, weighted=False)
        new = windrow.open(old.path, memory="64M")
        np.testing.assert_allclose(new.pagerank(start=ranks), new.pagerank(), atol=1e-6)
        assert np.array_equal(new.wcc(start=components), new.wcc())
        assert not np.array_equal(new.wcc(), components)


def test_prepared_copies_spare_the_sort_until_the_graph_changes(tmp_path):
    graph = nx.gnm_random_graph(300, 3000, seed=1, directed=True)
    windrow.shard(np.array(graph.edges), tmp_path / "g")

    def cores_and_bytes_written():
        run("run kcore g -o cores.npy --stats stats", tmp_path)
        written = json.loads((tmp_path / "stats").read_text())["bytes_written"]
        cores = nx.core_number(graph.to_undirected())
        assert np.load(tmp_path / "cores.npy").tolist() == [cores[v] for v in sorted(graph)]
        return written - (tmp_path / "cores.npy").stat().st_size

    def prepared():
        return json.loads(run("info g --json", tmp_path))["prepared"]

    assert cores_and_bytes_written() > 0
    run("prepare g --undirected", tmp_path)
    windrow.prepare(tmp_path / "g", reversed=True)
    assert prepared() == ["undirected", "reversed"]
    assert cores_and_bytes_written() == 0

    (lists,) = tmp_path.glob("g/undirected.*/rows.*")
    lists.write_bytes(b"x" + lists.read_bytes()[1:])
    for line in ("verify g", "run kcore g"):
        failed = subprocess.run(words_of(line), cwd=tmp_path, capture_output=True, text=True)
        assert "run `windrow prepare` on the store again" in failed.stderr
    run("prepare g --undirected", tmp_path)
    run("verify g", tmp_path)

    graph.add_edges_from(added := [(300, v) for v in range(50)])
    windrow.update(tmp_path / "g", added, defer=True)
    assert prepared() == []
    assert not list(tmp_path.glob("g/*ed.*/"))
    assert cores_and_bytes_written() > 0


def test_an_update_asks_the_graph_about_ids_in_the_least_budget(tmp_path):
    names = [f"{'x' * 200}{i}" for i in range(100_000)]
    windrow.shard((["alice", *names[1:]], ["bob", *names[:-1]]), tmp_path / "g")
    with pytest.warns(UserWarning, match="-alice"):
        counts = windrow.update(tmp_path / "g", ["-alice bob"], memory="16M")
    assert counts["deleted_edges"] == 1
