"""Turns a method's arguments into those of `windrow run`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from .._arguments import count
from .._errors import UsageError


@dataclass
class Call:
    program: str
    flags: list[str] = field(default_factory=list)
    tables: dict[str, pa.Table] = field(default_factory=dict)
    """For each flag that takes a file, what to write into the file."""
    divides_result: bool = True


def _listed(values: Any) -> list[Any]:
    return np.asarray(values, dtype=object).tolist() if hasattr(values, "shape") else list(values)


def _table(keyword: str, kind: str, value: Any) -> pa.Table:
    if isinstance(value, DataFrame | str):
        raise UsageError(f"{keyword} must be a list of ids; collect a DataFrame's first")
    if isinstance(value, Mapping):
        return pa.table({"id": list(value), "weight": [float(each) for each in value.values()]})
    rows = _listed(value)
    if kind != "pairs":
        return pa.table({"id": rows})
    if any(len(pair) != 2 for pair in rows):
        raise UsageError(f"{keyword} must be a list of pairs of ids")
    return pa.table({"source": [pair[0] for pair in rows], "target": [pair[1] for pair in rows]})


def _add(call: Call, option: dict[str, Any], value: Any) -> None:
    flag, keyword = f"--{option['key']}", option["keyword"]
    match option["type"]:
        case "switch":
            call.flags += [flag] if value else []
        case "count":
            call.flags.append(f"{flag}={count(keyword, value)}")
        case "counts" | "reals":
            call.flags.append(f"{flag}={','.join(map(str, value))}")
        case "vertices" | "shares" | "pairs":
            call.tables[flag] = _table(keyword, option["type"], value)
        case "real" | "choice" | "vertex":
            call.flags.append(f"{flag}={value}")
        case _:
            if not isinstance(value, str | os.PathLike):
                raise UsageError(f"{keyword} must be the path of a file that all executors have")
            call.flags.append(f"{flag}={os.path.abspath(value)}")


def call_of(program: dict[str, Any], first: tuple[Any, ...], keywords: dict[str, Any]) -> Call:
    """`first` are the positional arguments. A keyword that is None has its default."""
    name = program["method"]
    options = {each["keyword"]: each for each in program["options"] if each["in_command"]}
    positional = [each["keyword"] for each in program["options"] if each["positional"]]
    if len(first) > len(positional) or keywords.keys() & set(positional[: len(first)]):
        raise UsageError(f"{name} takes ({', '.join(positional)}) by position, and each only once")
    given = {**dict(zip(positional, first, strict=False)), **keywords}
    call = Call(program["name"], divides_result=program["result"] == "values")
    for keyword, value in given.items():
        if keyword not in options and keyword != "top":
            known = ", ".join([*options, "top"])
            raise UsageError(f"{name} has no option {keyword!r}; it has {known}")
        if value is None:
            continue
        if keyword == "top":
            call.flags.append(f"--top={count('top', value)}")
            call.divides_result = False
        else:
            _add(call, options[keyword], value)
    return call
