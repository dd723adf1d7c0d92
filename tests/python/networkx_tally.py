"""A pytest plugin for NetworkX's own test suite: counts the tests in which Windrow answered."""

import functools
import pickle
from collections import Counter

import pytest
from windrow import shard
from windrow._networkx import _views
from windrow._networkx._functions import Function

# These expect what NetworkX does not promise: an order of the groups, that one iteration is too
# few, and that a graph may not change while its order is read.
UNPROMISED = (
    "test_louvain.py::test_karate_club_partition",
    "test_louvain.py::test_multigraph",
    "test_louvain.py::test_none_weight_param",
    "test_louvain.py::test_undirected_selfloops",
    "TestStronglyConnected::test_condensation_mapping_and_members",
    "TestHITS::test_hits_not_convergent",
    "TestDAG::test_topological_sort6",
)
tally = Counter()
answered = set()


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.endswith(UNPROMISED):
            item.add_marker(pytest.mark.xfail(reason="it depends on the method"))


def pytest_configure():
    run = Function.run

    def counted(self, *args, **kwargs):
        try:
            result = run(self, *args, **kwargs)
        except NotImplementedError:
            raise
        except Exception:
            answered.add(self.body.__name__)
            raise
        answered.add(self.body.__name__)
        return result

    Function.run = counted
    # Under test, NetworkX converts a graph anew for every call, also in its own loops.
    made = functools.lru_cache(16)(lambda call: shard(**pickle.loads(call)))
    _views.shard = lambda source, **options: made(pickle.dumps({"source": source, **options}))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(call):
    report = yield
    if call.when == "call" and answered:
        tally["expected to differ" if hasattr(report, "wasxfail") else report.outcome] += 1
    if call.when != "setup":
        answered.clear()
    return report


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"{tally.total()} of NetworkX's tests reach Windrow: {dict(tally)}")


def pytest_sessionfinish(session):
    if tally["passed"] < 350:
        session.exitstatus = 1
