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


def outcome(function, *args, **kwargs):
    """In a form that can be compared."""
    try:
        result = function(*args, **kwargs)
    except (nx.NetworkXException, KeyError, ZeroDivisionError) as error:
        return type(error)
    if isinstance(result, nx.Graph):
        return nx.to_dict_of_dicts(result)
    if isinstance(result, types.GeneratorType):
        return sorted(sorted(each) if isinstance(each, set) else each for each in result)
    return result


def calls_on(graph):
    nodes = list(graph)
    hub, lone = max(nodes, key=graph.degree), nodes[-1]
    sources, targets = (hub, "absent"), (nodes[9], lone, hub, "absent")
    values = {
        "source": sources,
        "n": sources,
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
        calls = [{}]
        for key in inspect.signature(FUNCTIONS[name].body).parameters.keys() & values.keys():
            calls = [{**call, key: value} for call in calls for value in values[key]]
        if name.startswith("kosaraju"):
            calls = [{}]
        yield from ((name, call) for call in calls)


@pytest.mark.parametrize("with_loops", [True, False])
def test_every_function_gives_what_networkx_gives(pair, shard, with_loops):
    theirs, ours = pair
    if not with_loops:
        theirs.remove_edges_from(list(nx.selfloop_edges(theirs)))
        ours = shard(theirs)
    compared = set()
    for name, call in calls_on(theirs):
        is_misused = name == "average_clustering" and call["nodes"] in theirs
        if is_misused or FUNCTIONS[name].obstacle((theirs,), call):
            continue
        function = getattr(nx, name)
        expected = outcome(function, theirs, **call)
        if isinstance(expected, float) or name in ("pagerank", "clustering") or "central" in name:
            expected = expected if isinstance(expected, type) else pytest.approx(expected, abs=1e-9)
        assert outcome(function, ours, **call) == expected, (name, call)
        assert outcome(function, theirs, **call, backend="windrow") == expected, (name, call)
        compared.add(name)
    assert len(compared) >= (28 if theirs.is_directed() else 35)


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
        lambda graph: nx.betweenness_centrality(graph, backend="windrow"),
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
