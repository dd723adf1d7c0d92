"""Writes the files that are made from the registry of programs. Run it as scripts/generate."""

import re
import textwrap
from pathlib import Path
from typing import Any

from windrow import _core

ROOT = Path(__file__).parents[1]
Entry = dict[str, Any]

METHODS_HEAD = '''"""Made by scripts/generate from the registry of programs. Do not edit."""

from collections.abc import Sequence
from typing import Literal, cast

from numpy.typing import ArrayLike

from ._arguments import EPSILON, Array, Id, Path, Personalization
from ._graph_base import GraphBase
from ._results import EdgeLists, Subgraph, Table, VertexValues, Walks


class Programs(GraphBase):
'''
ANNOTATIONS = {
    "switch": "bool",
    "count": "int",
    "counts": "Sequence[int]",
    "real": "float",
    "reals": "Sequence[float]",
    "vertex": "Id",
    "vertices": "ArrayLike",
    "shares": "Personalization",
    "pairs": "ArrayLike",
    "earlier": "VertexValues",
    "features": "ArrayLike | Path",
    "floats": "ArrayLike | Path",
    "file": "Path",
}
RESULTS = {"rows": "Table", "matrix": "Array"}
# What the examples pass for an option of each type. scripts/reference.py makes these things.
SAMPLES = {
    "vertex": '"ann"',
    "vertices": '["ann", "bo"]',
    "pairs": '[["ann", "di"]]',
    "counts": "[2, 2]",
    "features": '"x.npy"',
    "floats": '"x.npy"',
    "file": '"model.safetensors"',
}
# For programs that the examples' undirected graph does not suit.
GRAPHS = {"toposort": 'windrow.shard([("ann", "bo"), ("bo", "cy")])'}
OUT = {
    "keyword": "out",
    "help": "Write the result to this .npy file, and return a map of it",
    "type": "file",
    "default": "",
    "required": False,
    "positional": False,
}


def parameter(option: Entry) -> str:
    name, default = option["keyword"], option["default"]
    if option["type"] == "choice":
        choices = ", ".join(f'"{choice}"' for choice in option["placeholder"].split("|"))
        return f'{name}: Literal[{choices}] = "{default}"'
    declared = f"{name}: {ANNOTATIONS[option['type']]}"
    if option["required"]:
        return declared
    default = f"({default.replace(',', ', ')})" if option["type"] == "reals" else default
    default = "False" if option["type"] == "switch" else "EPSILON" if name == "epsilon" else default
    return f"{declared} = {default}" if default else f"{declared} | None = None"


def example(program: Entry, options: list[Entry]) -> str:
    given = [
        ("" if option["positional"] else f"{option['keyword']}=") + SAMPLES[option["type"]]
        for option in options
        if option["required"] or (option["positional"] and option["type"] in SAMPLES)
    ]
    graph = GRAPHS.get(program["name"], "graph")
    call = f"{graph}.{program['method']}({', '.join(given)})"
    is_array = program["result"] == "matrix"
    return f">>> rows = {call}" if is_array else f">>> table = {call}.to_pandas()"


def method(program: Entry) -> str:
    options = [option for option in program["options"] if option["in_python"]]
    options += [OUT] if program["result"] == "matrix" else []
    first = [parameter(option) for option in options if option["positional"]]
    named = [parameter(option) for option in options if not option["positional"]]
    parameters = ["self", *first, *(["*", *named] if named else [])]
    arguments = [f"{option['keyword']}={option['keyword']}" for option in options]
    returns = program["returns"] or RESULTS.get(program["result"], "VertexValues")

    def listed(items: list[str]) -> str:
        return "(\n" + "".join(f"    {item},\n" for item in items) + ")"

    if program["returns"]:
        body = f"return self._{program['method']}{listed(arguments)}"
    else:
        call = listed([f'"{program["name"]}"', *arguments])
        body = f"result = self._run{call}\nreturn cast({returns}, result)"
    paragraphs = [
        program["summary"] + ".",
        textwrap.fill(program["description"], 92),
        "\n".join(f"- `{option['keyword']}`: {option['help']}." for option in options),
        example(program, options),
    ]
    docstring = '"""' + "\n\n".join(filter(None, paragraphs)) + '\n"""\n'
    head = f"def {program['method']}{listed(parameters)} -> {returns}:\n"
    return textwrap.indent(head + textwrap.indent(docstring + body, "    "), "    ") + "\n"


def flag(option: Entry) -> str:
    value = option["default"] or option["placeholder"]
    if option["type"] == "choice":
        others = [choice for choice in option["placeholder"].split("|") if choice != value]
        return f"`--{option['key']} {value}`, or " + " or ".join(f"`{each}`" for each in others)
    return f"`--{option['key']} {value}`" if value else f"`--{option['key']}`"


def memory(program: Entry) -> str:
    plain, with_weights, paged = program["memory"]
    terms = [
        f"{plain:,}" if plain else "",
        f"{plain + with_weights:,} with weights" if with_weights else "",
        "paged" if paged else "",
    ]
    return "; ".join(filter(None, terms))


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(cells) + " |\n" for cells in [header, *rows]]
    return "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]])


def tables(programs: list[Entry]) -> dict[str, str]:
    results, costs = [], []
    for program in programs:
        name = f"`{program['name']}`"
        columns = ", ".join(f"`{column}`" for column in program["columns"])
        columns = columns if program["result"] in ("values", "rows") else "`x0`, `x1`, `...`"
        flags = "; ".join(flag(option) for option in program["options"] if option["in_command"])
        results.append([name, program["description"], columns, flags])
        ranks = "yes" if program["ranks"] else "no"
        costs.append([name, program["work"], memory(program), program["checkpoints"], ranks])
    return {
        "results": table(["program", "result", "columns", "options and defaults"], results),
        "costs": table(
            ["program", "work", "bytes for each vertex", "checkpoints", "on ranks"], costs
        ),
    }


def generated_files() -> dict[Path, str]:
    programs = _core.programs()
    page = ROOT / "docs/programs.md"
    made = tables(programs)
    return {
        ROOT / "python/windrow/_programs.py": METHODS_HEAD + "\n".join(map(method, programs)),
        page: re.sub(
            r"(?s)(<!-- scripts/generate: (\w+) -->\n).*?(<!-- end -->)",
            lambda found: f"{found[1]}\n{made[found[2]]}\n{found[3]}",
            page.read_text(),
        ),
    }


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text)
