"""The backend, beside NetworkX's own functions."""

import inspect
import pickle
import re
import types

import _windrow_networkx
import networkx as nx
import pytest
from process_support import ROOT
from windrow._networkx._functions import FUNCTIONS

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs are saved")
REGISTERED = nx.utils.backends._registered_algorithms


def plain(graph, name, call, result):
    """What does not depend on a choice among equally good answers."""
    if name.startswith("minimum_spanning"):
        forest = nx.Graph(result if isinstance(result, nx.Graph) else list(result))
        assert all(data == graph.edges[u, v] for u, v, data in forest.edges(data=True))
        return sorted(map(sorted, nx.connected_components(forest))), forest.size(call["weight"])
    if isinstance(result, nx.Graph):
        return nx.to_dict_of_dicts(result)
    if name == "topological_sort":
        places = {node: place for place, node in enumerate(result)}
        return places.keys() == graph.nodes.keys() and all(
            places[u] < places[v] for u, v in graph.edges
        )
    if isinstance(result, types.GeneratorType):
        layers = [sorted(each) if isinstance(each, set | list) else each for each in result]
        return layers if name in ("bfs_layers", "topological_generations") else sorted(layers)
    if name == "hits":
        return {(i, node): score for i in (0, 1) for node, score in result[i].items()}
    if isinstance(result, tuple):
        return [plain(graph, name, call, each) for each in result]
    if isinstance(result, dict):
        return {node: plain(graph, name, call, each) for node, each in result.items()}
    if isinstance(result, list):  # A path.
        steps = (graph.edges[edge].get(call.get("weight"), 1) for edge in nx.utils.pairwise(result))
        return call.get("source") in (None, result[0]), result[-1], sum(steps)
    return result


def outcome(graph, name, call, given, **backend):
    try:
        return plain(graph, name, call, getattr(nx, name)(given, **call, **backend))
    except (nx.NetworkXException, KeyError, ZeroDivisionError) as error:
        return type(error)


def calls_on(graph):
    nodes = list(graph)
    hub, lone = max(nodes, key=graph.degree), nodes[-1]
    sources, targets = (hub, "absent"), (nodes[9], lone, hub, "absent")
    values = {
        "source": sources,
        "sources": ([hub, nodes[7]], [hub, "absent"]),
        "n": sources,
        "u": (None, hub),
        "nbunch": (None, [nodes[3], "absent", nodes[1]]),
        "normalized": (True, False),
        "target": targets,
        "cutoff": (None, 0, 2.5),
        "distance": (0, 2),
        "nodes": (None, hub, [nodes[3], "absent", nodes[1]]),
        "k": (None, 2),
        "count_zeros": (True, False),
        "weight": ("weight", None),
        "personalization": (None, {hub: 1, lone: 3, "absent": 1}, {"absent": 1}),
        "max_iter": (1000, 2),
        "tol": (1e-12,),
        "ebunch": ([(u, v) for u in nodes[:9] for v in nodes[:5]], [(hub, "absent")]),
    }
    for name in FUNCTIONS.keys() - {"louvain_communities", "leiden_communities"}:
        own = values
        if "centrality" in name or name == "hits":
            own = values | {"alpha": (0.02,), "max_iter": (10_000,), "seed": (3,), "k": (None, 5)}
            own |= {"distance": (None,), "sources": (None,)}
        calls = [{}]
        for key in inspect.signature(FUNCTIONS[name].body).parameters.keys() & own.keys():
            calls = [{**call, key: value} for call in calls for value in own[key]]
        if name.startswith("kosaraju"):
            calls = [{}]
        yield from ((name, call) for call in calls)


@pytest.mark.parametrize("with_loops", [True, False])
def test_every_function_gives_what_networkx_gives(pair, shard, with_loops):
    theirs, ours = pair
    if not with_loops:
        theirs.remove_edges_from(list(nx.selfloop_edges(theirs)))
        if theirs.is_directed():  # Nor any other cycle.
            theirs.remove_edges_from([(u, v) for u, v in theirs.edges if u > v])
        ours = shard(theirs)
    nodes = theirs.__class__()
    nodes.add_nodes_from(sorted(theirs))  # Samples are drawn by position.
    theirs = nx.compose(nodes, theirs)
    compared = set()
    for name, call in calls_on(theirs):
        is_misused = name == "average_clustering" and call["nodes"] in theirs
        is_unsettled = name == "eigenvector_centrality" and nx.is_directed_acyclic_graph(theirs)
        if is_misused or is_unsettled or FUNCTIONS[name].obstacle((theirs,), call):
            continue
        expected = outcome(theirs, name, call, theirs)
        if isinstance(expected, float) or re.search("pagerank|clustering|central|hits", name):
            expected = expected if isinstance(expected, type) else pytest.approx(expected, abs=1e-9)
        assert outcome(theirs, name, call, ours) == expected, (name, call)
        assert outcome(theirs, name, call, theirs, backend="windrow") == expected, (name, call)
        compared.add(name)
    assert len(compared) >= (49 if theirs.is_directed() else 59)


def test_functions_have_networkx_parameters_and_are_announced():
    for name, function in FUNCTIONS.items():
        ours, theirs = (
            [(each.name, each.default) for each in inspect.signature(body).parameters.values()]
            for body in (function.body, REGISTERED[name].orig_func)
        )
        assert ours == theirs, name
    assert _windrow_networkx.get_info()["functions"].keys() == FUNCTIONS.keys()


@pytest.mark.parametrize("name", ["louvain_communities", "leiden_communities"])
def test_communities_are_the_planted_ones_for_any_nodes(name):
    graph = nx.relabel_nodes(nx.ring_of_cliques(6, 7), lambda node: (node // 7, node))
    found = getattr(nx.community, name)(graph, seed=3, backend="windrow")
    assert found == [{node for node in graph if node[0] == clique} for clique in range(6)]


@pytest.mark.parametrize(
    "call",
    [
        lambda graph: nx.betweenness_centrality(graph, endpoints=True, backend="windrow"),
        lambda graph: nx.pagerank(graph, dangling={1: 1}, backend="windrow"),
        lambda graph: nx.core_number(graph, backend="windrow"),
        lambda graph: nx.dijkstra_path_length(graph, 1, 2, lambda *_: 1, backend="windrow"),
        lambda graph: nx.bellman_ford_path_length(graph, 1, 2, backend="windrow"),
    ],
)
def test_what_windrow_would_answer_otherwise_is_declined(shard, call):
    graph = nx.DiGraph([(1, 2, {"weight": -1})])
    for given in (graph, shard(graph)):
        with pytest.raises(NotImplementedError):
            call(given)


def test_a_store_is_never_loaded_and_a_copy_follows_its_graph(shard, monkeypatch):
    store = shard(nx.path_graph(5))
    monkeypatch.delattr(type(store), "edges")
    assert nx.pagerank(store) == pytest.approx(nx.pagerank(nx.path_graph(5)), abs=1e-5)
    graph = nx.path_graph(3)
    assert nx.is_connected(graph, backend="windrow")
    assert nx.is_connected(pickle.loads(pickle.dumps(graph)), backend="windrow")
    graph.add_node(9)
    assert not nx.is_connected(graph, backend="windrow")


def test_the_example_of_the_manual_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/networkx.md").read_text())[1], {})
    assert capsys.readouterr().out.endswith("4\n1\nGraph with 34 nodes and 78 edges\n")


def test_networkx_can_be_told_to_load_a_store_for_a_declined_call(shard):
    with nx.config(fallback_to_nx=True):
        assert nx.is_bipartite(shard(nx.path_graph(4)))


def test_a_preferred_backend_takes_large_graphs_and_leaves_the_rest():
    with nx.config.backend_priority(algos=["windrow"]):
        for nodes, is_copied in ((10, False), (20_000, True)):
            graph = nx.path_graph(nodes)
            assert nx.is_connected(graph) and nx.is_bipartite(graph)
            assert bool(graph.__networkx_cache__.get("backends", {}).get("windrow")) == is_copied
