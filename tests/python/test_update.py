import numpy as np
import pandas as pd
import pytest
import windrow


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
