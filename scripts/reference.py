"""Writes docs/python-reference.md from the docstrings. Run it as scripts/generate."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import windrow
import windrow.torch

PAGE = Path(__file__).parents[1] / "docs/python-reference.md"
SET_UP = """\
import duckdb, numpy as np, pandas as pd, torch, windrow, windrow.torch as wt

friends = [("ann", "bo"), ("bo", "cy"), ("cy", "ann"), ("cy", "di")]
graph = windrow.shard(friends, "friends", undirected=True, memory="64M")
x = torch.arange(8.0).reshape(4, 2)
np.save("x.npy", x)
wt.save_model(wt.GCN(2, 3), "model.safetensors")
"""
HEAD = f"""\
# Python reference

<!-- Made by scripts/generate from the docstrings. Do not edit. -->

This page lists every public name. [Python](python.md) explains how they fit together.
The examples start from this:

```python
{SET_UP}```

`address` is the `HOST:PORT` of `windrow serve friends --features x.npy --checkpoint saved`.
`stream_address` is that of
`windrow stream friends --model model.safetensors --features x.npy --serve HOST:PORT`.
"""


def public_names(module: ModuleType) -> Iterator[tuple[str, Any]]:
    """Each name, and below a class its methods and properties. An inherited one comes once."""
    things = [(name, getattr(module, name)) for name in module.__all__]
    things.sort(
        key=lambda named: (inspect.isclass(named[1]), named[0] != "Graph", named[0].lower())
    )
    public = {thing for _, thing in things} | {windrow.Graph}
    for name, thing in things:
        yield f"{module.__name__}.{name}", thing
        members: dict[str, Any] = {}
        for owner in getattr(thing, "__mro__", ()):
            is_listed = owner is not thing and (owner in public or owner.__name__ == "Tabular")
            if is_listed or not owner.__module__.startswith("windrow"):
                break
            members |= {key: value for key, value in vars(owner).items() if key[0] != "_"}
        for key, value in sorted(members.items()):
            if (inspect.isfunction(value) or isinstance(value, property)) and value.__doc__:
                yield f"{name}.{key}", value
    if module is windrow:
        for key, value in sorted(vars(windrow._results.Tabular).items()):
            if key[0] != "_":
                yield f"result.{key}", value


def call_of(name: str, thing: Any) -> str | None:
    """Without annotations. None for what a user does not call."""
    is_made_by_users = name.startswith("windrow.torch.") or name == "windrow.FeatureStore"
    if not inspect.isfunction(thing) and not is_made_by_users or name.endswith(".Edge"):
        return None
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(thing).parameters.values()
        if each.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def section(name: str, thing: Any) -> str:
    text = re.sub(r"(?ms)^>>> .*?(?=\n\n|\Z)", r"```pycon\n\g<0>\n```", inspect.getdoc(thing) or "")
    call = call_of(name, thing)
    level = "###" if name.startswith("windrow.") else "####"
    return f"\n{level} {name}\n\n" + (f"`{call}`\n\n" if call else "") + text + "\n"


def reference() -> str:
    parts = [HEAD]
    for module in (windrow, windrow.torch):
        parts.append(f"\n## {module.__name__}\n")
        for name, thing in public_names(module):
            if name == "result.columns":
                parts.append("\n### Every result\n")
            parts.append(section(name, thing))
    return "".join(parts)


if __name__ == "__main__":
    PAGE.write_text(reference())
