"""A pytest plugin for NetworkX's own test suite: counts the tests in which Windrow answered.

With WINDROW_NETWORKX_MODULES=all it runs the whole suite. Else it leaves out the test modules
that name none of the backend's functions, which saves most of the time.
"""

import os
import re
from collections import Counter

import pytest
from windrow._networkx._functions import FUNCTIONS, Function

NAMES = re.compile(rf"\b({'|'.join(FUNCTIONS)})\b")
tally = Counter()
answered = set()


def pytest_ignore_collect(collection_path):
    if collection_path.suffix == ".py" and os.environ.get("WINDROW_NETWORKX_MODULES") != "all":
        return None if NAMES.search(collection_path.read_text()) else True
    return None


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
    if tally["passed"] < 500:
        session.exitstatus = 1
