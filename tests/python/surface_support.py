"""Lists what users can depend on: commands and flags, output headers, and Python names.

`python surface_support.py FILE` writes the lists of the current build, to pin a release.
"""

import inspect
import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import windrow
from model_support import write_model
from process_support import ROOT, run

RUNS = [
    *("pagerank", "wcc", "scc", "cdlp", "lcc", "triangles", "kcore", "louvain", "common-neighbors"),
    *("bfs --source 1", "sssp --source 1", "ppr --source 1", "ppr --seeds seeds", "shadow"),
    *("walk --length 2", "sample --fanouts 2", "line --dimensions 2 --samples 9"),
    *("aggregate --features x.npy", "gnn --features x.npy --model model"),
]


def released():
    return json.loads((ROOT / "tests/fixtures/release-0.1/surface.json").read_text())


def command_words(path=""):
    """Such as "run bfs --source", and "shard --repeats sum" for a choice."""
    own, _, below = run(f"{path} --help", ".").partition("Examples:")[0].partition("Subcommands:")
    words = {path}
    for flags, value in re.findall(r"(?m)^  (-[\w,-]+)(?: (\S+))?", own):
        for flag in flags.split(","):
            words.add(f"{path} {flag}")
            if "|" in value and value.islower():
                words.update(f"{path} {flag} {choice}" for choice in value.split("|"))
    for name in re.findall(r"(?m)^  ([a-z][\w-]*)", below):
        words |= command_words(f"{path} {name}")
    return {word.strip() for word in words}


def outputs(folder):
    """The header line of each program's table, and the names in each JSON output."""
    (folder / "edges").write_text("1 2\n2 3\n3 1\n")
    (folder / "seeds").write_text("1\n")
    np.save(folder / "x.npy", np.ones((3, 2), np.float32))
    write_model(folder / "model", "one sum", 2)
    headers, names = {}, {}
    for line in ["shard edges -o graph", *(f"run {program} graph" for program in RUNS)]:
        headers[line] = run(f"{line} --stats stats", folder).partition("\n")[0]
        names[f"{line} --stats"] = sorted(json.loads((folder / "stats").read_text()))
    names["info --json"] = sorted(json.loads(run("info graph --json", folder)))
    return headers, names


def parameters_of(function):
    """Each as its name, whether a position can give it, and its default or None."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # A class that is made as a built-in one is, such as an exception.
        return []
    return [
        [p.name, p.kind is not p.KEYWORD_ONLY, None if p.default is p.empty else repr(p.default)]
        for p in parameters
        if p.name != "self" and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def python_names(module):
    """Each public function, class and member, with its parameters."""
    names = {}
    for name in module.__all__:
        thing = getattr(module, name)
        names[name] = parameters_of(thing)
        owners = getattr(thing, "__mro__", ())
        for owner in (owner for owner in owners if owner.__module__.startswith("windrow")):
            for member in {*vars(owner), *getattr(owner, "__annotations__", ())}:
                if not member.startswith("_"):
                    value = getattr(thing, member, None)
                    names[f"{name}.{member}"] = parameters_of(value) if callable(value) else []
    return dict(sorted(names.items()))


def python_results(folder):
    """The attributes of a graph, and the columns and figures of each method's result."""
    graph = windrow.shard([(1, 2), (2, 3), (3, 1)], folder / "python")
    names = {"Graph": sorted(name for name in vars(graph) if not name.startswith("_"))}
    calls = dict.fromkeys(["pagerank", "wcc", "scc", "cdlp", "louvain", "lcc", "triangles"], ())
    calls |= dict.fromkeys(["kcore", "degrees", "common_neighbors", "line", "ppr"], ())
    calls |= {"bfs": (1,), "sssp": (1,), "neighbors": ([1],), "sample_neighbors": ([1], 1)}
    calls |= {"random_walks": (), "ppr_from_seeds": ({1: 1},), "shadow": ([1],), "subgraph": ([1],)}
    for method, arguments in calls.items():
        result = getattr(graph, method)(*arguments)
        columns = [f"{name}: {values.dtype}" for name, values in result.columns().items()]
        figures = [f"{k}: {type(v).__name__}" for k, v in getattr(result, "summary", {}).items()]
        names[method] = [type(result).__name__, *columns, *figures]
    return names


def losses(released, current):
    """How the calls that fitted the `released` names can fail with the `current` ones."""
    found = []
    for name, before in released.items():
        if name not in current:
            found.append(f"{name} is gone")
            continue
        now = {
            parameter[0]: (place, *parameter[1:]) for place, parameter in enumerate(current[name])
        }
        for place, (keyword, positional, default) in enumerate(before):
            if keyword not in now:
                found.append(f"{name} has lost {keyword}")
            elif positional and now[keyword][:2] != (place, True):
                found.append(f"{name} has moved {keyword}")
            elif default is not None and literal(now[keyword][2]) != literal(default):
                found.append(f"{name} has another default for {keyword}")
        known = {parameter[0] for parameter in before}
        found += [f"{name} now needs {k}" for k in now.keys() - known if now[k][2] is None]
    return found


def literal(text):
    """So that the defaults 1 and 1.0 are equal."""
    return text and text.removesuffix(".0")


if __name__ == "__main__":
    import windrow.torch

    with tempfile.TemporaryDirectory() as scratch:
        headers, json_names = outputs(Path(scratch))
        surface = {
            "commands": sorted(command_words()),
            "headers": headers,
            "json": json_names,
            "windrow": python_names(windrow),
            "windrow.torch": python_names(windrow.torch),
            "results": python_results(Path(scratch)),
        }
    parts = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface.items()]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(parts) + "\n}\n")
