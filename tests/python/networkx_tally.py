"""A pytest plugin for NetworkX's own test suite: counts the tests in which Windrow answered."""

import functools
import pickle
from collections import Counter

import pytest
from windrow import shard
from windrow._networkx import _views
from windrow._networkx._functions import Function

# These expect an order of the groups that NetworkX does not promise.
ORDERED = (
    "test_louvain.py::test_karate_club_partition",
    "test_louvain.py::test_multigraph",
    "test_louvain.py::test_none_weight_param",
    "test_louvain.py::test_undirected_selfloops",
    "TestStronglyConnected::test_condensation_mapping_and_members",
)
tally = Counter()
answered = set()


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.endswith(ORDERED):
            item.add_marker(pytest.mark.xfail(reason="the groups come in another order"))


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
    if tally["passed"] < 150:
        session.exitstatus = 1
