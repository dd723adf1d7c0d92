import itertools
import os
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import windrow
from process_support import COMMAND, MPIRUN, ROOT


@pytest.fixture
def shard(tmp_path):
    """`windrow.shard` into a new folder each time."""
    numbers = itertools.count()
    return lambda source, **options: windrow.shard(
        source, tmp_path / f"g{next(numbers)}", **{"memory": "64M", "threads": 2, **options}
    )


@pytest.fixture
def data():
    folder = Path(os.environ.get("WINDROW_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.exists():
        pytest.skip("the public test data is missing; set WINDROW_TEST_DATA")
    return folder


@pytest.fixture(params=["examples", "tests/fixtures/release-0.1"])
def examples(request):
    """The folder of today's example programs, and that of the release's."""
    return ROOT / request.param


@pytest.fixture(params=["sockets", "mpi"])
def spread(request):
    """Turns a command into one on three ranks."""
    if request.param == "sockets":
        return lambda line, program=COMMAND: [program, *line.split(), "--local", "3"]
    if shutil.which("mpirun") is None:
        pytest.skip("Open MPI is not installed")
    return lambda line, program=COMMAND: [*MPIRUN, "-n", "3", program, *line.split(), "--mpi"]


@pytest.fixture(params=["directed, sparse ids", "undirected, text ids", "directed, weighted"])
def pair(request, shard):
    """One random graph with sinks, loops and isolated vertices, in NetworkX and in Windrow."""
    random = np.random.default_rng(7)
    name = (lambda v: f"v{v}") if "text" in request.param else (lambda v: 3 * int(v) - 20)
    theirs = nx.Graph() if "undirected" in request.param else nx.DiGraph()
    theirs.add_nodes_from(map(name, range(64)))
    for u, v in [
        (1, 1),
        *zip(random.integers(45, size=200), random.integers(60, size=200), strict=True),
    ]:
        theirs.add_edge(name(u), name(v))
        if "weighted" in request.param:
            theirs.edges[name(u), name(v)]["weight"] = float(random.integers(1, 9))
    ours = shard(
        nx.to_pandas_edgelist(theirs), undirected=not theirs.is_directed(), vertices=list(theirs)
    )
    return theirs, ours
