import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.stats
import windrow
from process_support import run


def labels_of(groups):
    return {vertex: min(group) for group in groups for vertex in group}


def test_programs_agree_with_networkx(pair):
    theirs, ours = pair
    simple = nx.Graph(theirs)
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    source = max(theirs, key=theirs.degree)
    far = dict.fromkeys(theirs, np.inf)
    assert ours.ids.tolist() == sorted(theirs)
    assert ours.pagerank(tolerance=1e-12).to_dict() == pytest.approx(
        nx.pagerank(theirs, tol=1e-13, max_iter=500)
    )
    assert ours.bfs(source).to_dict() == far | nx.single_source_shortest_path_length(theirs, source)
    assert ours.sssp(source).to_dict() == far | nx.single_source_dijkstra_path_length(
        theirs, source
    )
    assert ours.wcc().to_dict() == labels_of(nx.connected_components(simple))
    assert ours.scc().to_dict() == labels_of(nx.strongly_connected_components(theirs.to_directed()))
    assert ours.triangles().to_dict() == nx.triangles(simple)
    assert ours.kcore().to_dict() == nx.core_number(simple)
    assert ours.degrees(direction="in").to_dict() == dict(theirs.to_directed().in_degree)
    pairs = list(simple.edges)[:9]
    assert ours.common_neighbors(pairs)["jaccard"].tolist() == pytest.approx(
        [j for *_, j in nx.jaccard_coefficient(simple, pairs)]
    )


def test_communities_and_clustering_of_two_cliques(shard):
    theirs = nx.barbell_graph(5, 0)
    ours = shard(theirs.edges, undirected=True)
    found = ours.louvain()
    assert found.values.tolist() == [0] * 5 + [5] * 5
    assert found.summary["modularity"] == pytest.approx(
        nx.community.modularity(theirs, [range(5), range(5, 10)])
    )
    assert ours.cdlp().values.tolist() == [0] * 5 + [5] * 5
    assert ours.lcc().to_dict() == pytest.approx(nx.clustering(theirs))


def test_ppr_agrees_with_networkx_from_every_source_and_from_seeds(pair):
    theirs, ours = pair

    def expected(seeds):
        return pytest.approx(nx.pagerank(theirs, 0.7, seeds, tol=1e-13, max_iter=500), abs=1e-8)

    zeros = dict.fromkeys(theirs, 0)
    table = ours.ppr(alpha=0.3, epsilon=1e-12).to_pandas()
    assert set(table.source) == set(theirs)
    for source, rows in table.groupby("source"):
        assert zeros | dict(zip(rows.vertex, rows.score, strict=True)) == expected({source: 1})
    seeds = {vertex: i for i, vertex in enumerate(list(theirs)[::9])}
    assert zeros | ours.ppr_from_seeds(seeds, alpha=0.3, epsilon=1e-12).to_dict() == expected(seeds)

    source = max(theirs, key=theirs.degree)
    query = ours.forward_push(source, alpha=0.3, epsilon=1e-12)
    while len(active := query.pop()):
        query.push(ours.neighbors(active))
    assert zeros | query.scores().to_dict() == expected({source: 1})


@pytest.mark.parametrize("weight", [1e-9, 1, 1e6])
def test_ppr_and_shadow_by_default_ignore_the_unit_of_weights(shard, weight):
    cycle = shard(pd.DataFrame({"src": range(4), "dst": [1, 2, 3, 0], "weight": weight}))
    exact = pytest.approx(0.15 * 0.85 ** np.arange(4) / (1 - 0.85**4), abs=1e-5)
    assert cycle.ppr([0]).values == exact
    assert cycle.ppr_from_seeds({0: 1}).values == exact
    assert cycle.shadow([0]).ids.tolist() == [0, 1, 2, 3]
    query = cycle.forward_push(0)
    while len(active := query.pop()):
        query.push(cycle.neighbors(active))
    assert query.scores().values == exact
    printed = run(f"run ppr {cycle.path} --source 0", cycle.path)
    assert [float(row.split()[2]) for row in printed.splitlines()[1:]] == exact


def test_the_missing_mass_is_reported_whatever_is_cut_off(shard, tmp_path):
    cycle = shard(pd.DataFrame({"src": range(4), "dst": [1, 2, 3, 0], "weight": 1e6}))
    # A given epsilon is for each unit of weight, so only the source is pushed.
    missing = pytest.approx(1 - 0.15 - 0.15 * 0.85)
    assert list(cycle.ppr([0, 2], epsilon=1e-6, top=1).missing_mass) == [missing] * 2
    assert cycle.ppr_from_seeds({0: 1}, epsilon=1e-6).summary["missing_mass"] == missing
    assert list(cycle.shadow([0], epsilon=1e-6).missing_mass) == [missing]
    for program in ("ppr", "shadow"):
        run(f"run {program} {cycle.path} --all --epsilon 1e-6 --stats stats", tmp_path)
        assert json.loads((tmp_path / "stats").read_text())["missing_mass"] == missing


def test_personalized_pagerank_agrees_with_networkx(pair):
    theirs, ours = pair
    weights = {vertex: i for i, vertex in enumerate(list(theirs)[::9])}
    by_row = [float(weights.get(vertex, 0)) for vertex in ours.ids]
    for given, meant in [
        (weights, weights),
        (pd.Series(weights), weights),
        (by_row, weights),
        (list(weights), dict.fromkeys(weights, 1)),
    ]:
        expected = pytest.approx(nx.pagerank(theirs, 0.85, meant, 500, 1e-13), abs=1e-9)
        found = ours.pagerank(personalization=given, tolerance=1e-12)
        assert found.to_dict() == expected
    again = ours.pagerank(personalization=given, tolerance=1e-12, start=ours.pagerank())
    assert again.to_dict() == expected
    assert ours.pagerank(personalization=by_row, iterations=0).values == pytest.approx(
        np.array(by_row) / sum(by_row)
    )


def test_a_personalization_that_cannot_be_right_is_refused(shard):
    graph = shard(np.array([[0, 1], [1, 2], [2, 0]]))
    for given, cause in [
        ({0: -1, 1: 2}, "the weight -1"),
        ({0: np.nan}, "the weight nan"),
        ({0: 0}, "add up to 0"),
        ([], "add up to 0"),
        ({0: "much"}, "one number for each id"),
        ({7: 1}, "no vertex 7"),
        ([1, 0, 0], "an id twice"),
        ([0.5, 0.5], "2 weights for 3 vertices"),
    ]:
        with pytest.raises(windrow.Error, match=cause):
            graph.pagerank(personalization=given)
    with pytest.warns(UserWarning, match="to_list") as caught:
        graph.pagerank(personalization=pd.DataFrame({"user": [2, 1]}).user)
    assert caught[0].filename == __file__


def test_batched_queries_return_edges_of_the_graph(pair):
    theirs, ours = pair
    directed = theirs.to_directed()
    asked = list(theirs)[::-2]
    assert [sorted(row) for row in ours.neighbors(asked)] == [sorted(directed[v]) for v in asked]
    for vertex, row in zip(asked, ours.sample_neighbors(asked, 2, direction="in"), strict=True):
        assert (
            len(set(row) & set(directed.pred[vertex]))
            == len(row)
            == min(2, directed.in_degree[vertex])
        )
    part = ours.subgraph(asked)
    assert sorted(map(tuple, part.ids[part.edge_index].T)) == sorted(directed.subgraph(asked).edges)
    walks = ours.random_walks(asked, 5, q=0.5)
    assert walks.ids[:, 0].tolist() == asked
    for walk, steps in zip(walks.ids.tolist(), walks.steps, strict=True):
        assert nx.is_path(directed, walk[: steps + 1])
        assert steps == 5 or (not directed[walk[-1]] and walk[-1] == walk[steps])
    with pytest.raises(windrow.InputError, match="no vertex 1000|no vertex '1000'"):
        ours.neighbors([1000])


def test_results_are_arrays_that_convert_without_copies(pair, tmp_path):
    theirs, ours = pair
    result = ours.pagerank()
    assert not result.values.flags.owndata
    assert np.shares_memory(np.asarray(result), result.values)
    assert np.shares_memory(result.to_arrow()["pagerank"].chunk(0).to_numpy(), result.values)
    result.to_parquet(tmp_path / "r.parquet")
    assert pd.read_parquet(tmp_path / "r.parquet").to_dict("list") == result.to_pandas().to_dict(
        "list"
    )
    cores = ours.kcore()
    assert (
        cores.top(40).ids.tolist() == sorted(sorted(theirs), key=lambda v: -cores.to_dict()[v])[:40]
    )
    assert ours.line(dimensions=4, samples=10).to_arrow()["embedding"].type.list_size == 4


@pytest.mark.parametrize("proximity", ["first", "second", "both"])
def test_line_predicts_held_out_friendships(data, shard, proximity):
    random = np.random.default_rng(1)
    edges = random.permutation(np.loadtxt(data / "real/facebook_combined.txt.gz", dtype=int))
    held, kept = np.split(edges, [len(edges) // 10])
    linked = set(map(tuple, edges))
    drawn = np.sort(random.integers(4039, size=(len(held), 2)))
    absent = np.array([(u, v) for u, v in drawn if u != v and (u, v) not in linked])
    vectors = shard(kept, undirected=True, vertices=4039).line(proximity=proximity).values
    positive, negative = (
        (vectors[ends[:, 0]] * vectors[ends[:, 1]]).sum(1) for ends in (held, absent)
    )
    auc = scipy.stats.mannwhitneyu(positive, negative).statistic / (len(held) * len(absent))
    print(f"AUC of {proximity}: {auc:.4f}")
    assert auc >= 0.9


def test_line_repeats_on_one_thread(shard):
    graph = shard(nx.karate_club_graph().edges, threads=1)
    first = graph.line(dimensions=8).values
    assert np.array_equal(first, graph.line(dimensions=8).values)
    assert not np.array_equal(first, graph.line(dimensions=8, seed=2).values)


def test_messages_name_keywords_and_not_flags(shard, tmp_path):
    graph = shard([(1, 2, -1.0)])
    (tmp_path / "bad").write_text("1 2\n3 4\n5\n")
    (tmp_path / "tuples").write_text("(1, 2)\n(2, 3)\n")
    for call, advice in [
        (lambda: windrow.shard([(1, 2)], graph.path), "pass force=True"),
        (lambda: graph.sssp(1), "pass weighted=False"),
        (lambda: graph.line(learning_rate=2), "^learning_rate must"),
        (lambda: shard(tmp_path / "bad"), "skip_bad_lines=True"),
        (lambda: shard(tmp_path / "tuples"), r"columns=\[1, 2\]"),
        (lambda: shard([(1, 2)], vertices=10**6, memory="16M").louvain(), r'memory="\d+M" or'),
    ]:
        with pytest.raises(windrow.Error, match=advice) as raised:
            call()
        assert "--" not in str(raised.value).replace(str(tmp_path), "")


def test_a_program_of_rows_returns_a_table_of_ids(shard):
    graph = shard([("a", "b"), ("b", "c"), ("c", "d")])
    columns = graph.sample(["b", "a"], fanouts=[5, 5]).columns()
    assert list(zip(*columns.values(), strict=True)) == [
        ("b", 1, "b", "c"),
        ("b", 2, "c", "d"),
        ("a", 1, "a", "b"),
        ("a", 2, "b", "c"),
    ]
