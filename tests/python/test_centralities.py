"""Centralities, paths and structure on public graphs, beside igraph and NetworkX."""

import igraph
import networkx as nx
import numpy as np
import pytest
import windrow


@pytest.fixture(params=["email-Eu-core.txt.gz", "rome99-dedup.gr"])
def real(request, data, shard):
    """A directed graph of emails, and undirected roads with lengths. Both work in rows."""
    path = data / "real" / request.param
    if path.suffix == ".gr":
        lines = [line.split()[1:] for line in path.read_text().splitlines() if line[:2] == "a "]
        table = np.array(lines, int) - [1, 1, 0]
    else:
        table = np.loadtxt(path, int)
    weights = table[:, 2].tolist() if table.shape[1] == 3 else None
    theirs = igraph.Graph(table[:, :2].tolist(), directed=weights is None)
    return theirs, weights, shard(path, undirected=not theirs.is_directed()).by_row


def near(values, error=1e-9):
    return pytest.approx(np.asarray(values), abs=error * np.max(values))


def test_betweenness_is_igraphs_and_a_sample_is_close(real):
    theirs, weights, ours = real
    size = theirs.vcount()
    pairs = (size - 1) * (size - 2) / (1 if theirs.is_directed() else 2)
    expected = np.array(theirs.betweenness(weights=weights)) / pairs
    assert ours.betweenness().values == near(expected)
    estimate = ours.betweenness(samples=200, seed=1).values
    assert 0.9 < np.corrcoef(estimate, expected)[0, 1] < 1
    assert estimate.sum() == pytest.approx(expected.sum(), rel=0.1)


def test_closeness_and_harmonic_are_exact_or_state_their_error(real):
    theirs, _, ours = real
    size = theirs.vcount()
    reach = np.array(theirs.neighborhood_size(order=size, mode="in", mindist=1))
    closeness = np.nan_to_num(theirs.closeness(mode="in")) * reach / (size - 1)
    harmonic = np.array(theirs.harmonic_centrality(mode="in", normalized=False))
    pairs = np.cumsum([0] + [count for *_, count in theirs.path_length_hist().bins()])
    diameter = np.interp(0.9 * pairs[-1], pairs, np.arange(len(pairs)))
    for program, expected in ((ours.closeness, closeness), (ours.harmonic, harmonic)):
        exact = program(exact=True)
        assert exact.values == near(expected)
        assert exact.summary["effective_diameter"] == pytest.approx(diameter)
        estimate = program(samples=64)
        error = np.abs(estimate.values - expected).sum() / expected.sum()
        assert 0 < error < 0.15
        assert error / 2 < estimate.summary["error"] < 2 * error
        assert estimate.summary["effective_diameter"] == pytest.approx(diameter, rel=0.1)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_eigenvector_hits_and_katz_are_igraphs_and_networkxs(real):
    theirs, weights, ours = real
    found = ours.eigenvector(tolerance=1e-10).values
    assert found / found.max() == near(theirs.eigenvector_centrality(weights=weights), 1e-6)
    scores = ours.hits(tolerance=1e-10).columns()
    if theirs.is_directed():
        for name, score in (("hub", theirs.hub_score), ("authority", theirs.authority_score)):
            assert scores[name] / scores[name].max() == near(score(), 1e-6)
        expected = nx.katz_centrality_numpy(theirs.to_networkx(), alpha=0.01)
        assert ours.katz(alpha=0.01).values == near(list(expected.values()), 1e-6)


def test_paths_forests_and_degrees_are_igraphs(real):
    theirs, weights, ours = real
    sources = [0, 500, 1000]
    distances = np.min(theirs.distances(sources, weights=weights), axis=0)
    assert ours.sssp(sources=sources).values.tolist() == distances.tolist()
    for target in np.flatnonzero(np.isfinite(distances))[::97]:
        path = ours.sssp(sources=sources, target=target).ids.tolist()
        edges = theirs.get_eids(list(nx.utils.pairwise(path)))
        assert (path[0] in sources, path[-1]) == (True, target)
        assert sum(weights[edge] if weights else 1 for edge in edges) == distances[target]
    forest = theirs.spanning_tree(weights, return_tree=False)
    assert ours.msf().summary["weight"] == sum(weights[edge] if weights else 1 for edge in forest)
    degrees = ours.degree().columns()
    for name, mode in (("degree", "all"), ("in_degree", "in"), ("out_degree", "out")):
        assert degrees[name].tolist() == theirs.strength(mode=mode, weights=weights)


@pytest.mark.parametrize("metric", ["jaccard", "adamic-adar"])
def test_similar_has_the_best_of_igraphs_scores(real, metric):
    theirs, _, ours = real
    simple = theirs.as_undirected().simplify()
    scores = np.array(
        simple.similarity_jaccard(
            pairs=[(u, v) for u in range(40) for v in simple.vs.indices], loops=False
        )
        if metric == "jaccard"
        else simple.similarity_inverse_log_weighted(range(40))
    ).reshape(40, -1)
    np.fill_diagonal(scores, 0)
    table = ours.similar(metric=metric, top=5).to_pandas().query("source < 40")
    best = -np.sort(-scores)[:, :5]
    assert table["similarity"].to_numpy() == near(best[best > 0])
    assert table["similarity"].to_numpy() == near(scores[table["source"], table["target"]])


def test_roads_that_lead_one_way_have_levels_and_no_true_eigenvector(data, shard):
    ours = shard(data / "real/rome99-dedup.gr")
    layers = list(nx.topological_generations(ours.to_networkx()))
    levels = {vertex: level for level, layer in enumerate(layers) for vertex in layer}
    assert ours.toposort().to_dict() == levels
    with pytest.warns(UserWarning, match="no cycle"):
        scores = ours.eigenvector()
    assert scores.ids[scores.values > 0].tolist() == sorted(layers[-1])


def test_fastrp_puts_colleagues_side_by_side(data, shard):
    graph = shard(data / "real/email-Eu-core.txt.gz", undirected=True)
    departments = np.loadtxt(data / "real/email-Eu-core-department-labels.txt", int)[:, 1]
    vectors = np.asarray(graph.fastrp())
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    likeness = vectors @ vectors.T - 2 * np.eye(len(vectors))
    assert (departments[likeness.argmax(axis=1)] == departments).mean() > 0.5  # By chance: 0.05.


def test_what_does_not_converge_is_an_error_with_a_remedy(shard):
    clique = shard(nx.complete_graph(21))
    with pytest.raises(windrow.InputError, match=r"makes about 0\.05; pass alpha=0\.0[23]"):
        clique.katz()
    path = shard(nx.path_graph(50))
    for program in (path.eigenvector, path.hits, path.katz):
        with pytest.raises(windrow.InputError, match="within 2 iterations.*raise max_iterations"):
            program(max_iterations=2)


@pytest.mark.filterwarnings("error")
def test_a_long_job_says_at_once_what_it_costs_and_what_bounds_it(shard):
    leaves = np.arange(1, 1_000_001)
    star = shard((np.zeros_like(leaves), leaves), undirected=True, memory="256M")
    with pytest.raises(UserWarning, match=r"1\.0e\+12 paths.*may take.*max_degree="):
        star.similar()
    with pytest.raises(UserWarning, match="from 1,000,001 vertices, which may take.*samples=64"):
        star.betweenness()
    assert len(star.similar(max_degree=1000)) == 0
