"""Runs a program of the registry: converts its arguments, and wraps its result."""

import logging
import os
import warnings
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Array, Rows, as_array, count
from ._errors import UsageError
from ._ids import RowIds
from ._matrices import as_destination, as_operand, result_at
from ._results import Table, VertexValues
from ._shares import shares_of

_Input = tuple[str, Rows | None, NDArray[np.uint64] | None]
_log = logging.getLogger("windrow")


@cache
def _programs() -> dict[str, dict[str, Any]]:
    return {program["name"]: program for program in _core.programs()}


def _by_row(ids: RowIds) -> bool:
    return type(ids) is RowIds


def _earlier_result(ids: RowIds, column: str, result: VertexValues) -> _Input:
    """Leaves out the vertices that are gone."""
    if getattr(result, "name", None) != column:
        raise UsageError("start must be an earlier result of the same program")
    found, rows = ids.known(result.ids)
    values = result.values[found]
    if values.dtype.kind == "f":
        return "", rows, values.astype(np.float64).view(np.uint64)
    found, labels = ids.known(values)
    # Rows change with the vertices, so a result by row says nothing about a later graph.
    return "" if _by_row(ids) else result._origin, rows[found], labels.view(np.uint64)


@dataclass
class _Arguments:
    """What `_core.Graph.run` takes."""

    ids: RowIds
    settings: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, _Input] = field(default_factory=dict)
    features: Array | str | None = None

    def add(self, program: dict[str, Any], option: dict[str, Any], value: Any) -> None:
        key, keyword = option["key"], option["keyword"]
        match option["type"]:
            case "switch":
                self.settings.update({key: ""} if value else {})
            case "count":
                self.settings[key] = str(count(keyword, value))
            case "counts":
                self.settings[key] = ",".join(str(count(keyword, each)) for each in value)
            case "real":
                self.settings[key] = repr(float(value))
            case "reals":
                self.settings[key] = ",".join(repr(float(each)) for each in value)
            case "choice":
                self.settings[key] = value
            case "vertex":
                self.inputs[key] = ("", self.ids.rows_of([value]).reshape(1), None)
            case "vertices":
                self.inputs[key] = ("", self.ids.rows_of(value), None)
            case "shares":
                rows, weights = shares_of(self.ids, keyword, value)
                self.inputs[key] = ("", rows, weights.view(np.uint64))
            case "pairs":
                rows, shape = self.ids.rows_of(value), as_array(value).shape
                if rows.size > 0 and shape[1:] != (2,):
                    raise UsageError(f"{keyword} must have the shape (N, 2), not {shape}")
                self.inputs[key] = ("", rows, None)
            case "earlier":
                self.inputs[key] = _earlier_result(self.ids, program["columns"][0], value)
            case "features" | "floats":
                self.features = as_operand(
                    value, np.float32 if option["type"] == "floats" else None
                )
            case _:
                self.inputs[key] = (os.fspath(value), None, None)


def _column(ids: RowIds, kind: str, cells: Array) -> Array:
    if kind == "real":
        return cells.view(np.float64)
    if kind == "optional id":
        rows = cells.view(np.int64)
        return np.ma.masked_array(ids.ids_of(np.maximum(rows, 0)), rows < 0)
    return ids.ids_of(cells.view(np.int64)) if kind == "id" else cells.view(np.int64)


def run_program(store: _core.Graph, ids: RowIds, name: str, keywords: dict[str, Any]) -> Any:
    """A keyword that is missing or None has its default."""
    program = _programs()[name]
    given = _Arguments(ids)
    for option in program["options"]:
        value = keywords.get(option["keyword"])
        if option["in_python"] and (value is not None or option["required"]):
            given.add(program, option, value)
    files = [text for text, rows, _ in given.inputs.values() if rows is None]
    features = [] if given.features is None else [given.features]
    out = as_destination(keywords.get("out"), *files, *features)

    outcome = store.run(name, given.settings, given.inputs, given.features, out)
    for text in outcome["notes"]:
        _log.info("%s", text)
    for text in outcome["warnings"]:
        warnings.warn(text, stacklevel=4)

    columns = {column: _column(ids, kind, cells) for column, kind, cells in outcome["columns"]}
    figures = dict(outcome["figures"])
    match program["result"]:
        case "rows":
            return Table(columns, figures)
        case "matrix":
            return result_at(outcome["matrix"], out)
        case "embeddings":
            data, width, value_size = outcome["vectors"]
            vectors = data.view(f"<f{value_size}").reshape(-1, width)
            return VertexValues(program["columns"][0], ids.all(), vectors, figures)
    some = columns.pop("vertex", None)
    (column, values), *others = columns.items()
    origin = "" if _by_row(ids) or some is not None else store.fingerprint()
    vertices = ids.all() if some is None else some
    return VertexValues(column, vertices, values, figures, origin, dict(others))
