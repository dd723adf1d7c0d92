"""What the ranks get of a DataFrame of edges: its rows, or the names of its files."""

import re
from typing import Any
from urllib.parse import unquote, urlsplit

import pyarrow as pa
from pyspark.sql import DataFrame, types

from .._errors import UsageError

_MOST_FILES = 1000
_HARMLESS_OPTIONS = {"path", "paths", "mergeschema", "recursivefilelookup", "pathglobfilter"}


def _column_type(edges: DataFrame, name: str) -> types.DataType:
    if name not in edges.columns:
        raise UsageError(f"the edges have no column {name!r}; they have {edges.columns}")
    return edges.schema[name].dataType


def edge_table(
    edges: DataFrame, src: str, dst: str, weight: str | None
) -> tuple[DataFrame, pa.Schema]:
    """The columns that the ranks need, and the form in which they store them."""
    ends = [_column_type(edges, name) for name in (src, dst)]
    are_integers = all(isinstance(end, types.IntegralType) for end in ends)
    if not are_integers and not all(isinstance(end, types.StringType) for end in ends):
        raise UsageError(
            f"{src!r} is {ends[0].simpleString()} and {dst!r} is {ends[1].simpleString()}; "
            "cast both to long, or both to string"
        )
    ids = pa.int64() if are_integers else pa.string()
    wanted = [(src, "source", ids), (dst, "target", ids)]
    if weight is not None:
        if not isinstance(kind := _column_type(edges, weight), types.NumericType):
            raise UsageError(f"{weight!r} is {kind.simpleString()}; cast it to double")
        wanted.append((weight, "weight", pa.float64()))
    columns = [edges["`" + name.replace("`", "``") + "`"].alias(role) for name, role, _ in wanted]
    columns[2:] = [column.cast("double").alias("weight") for column in columns[2:]]
    return edges.select(columns), pa.schema([(role, kind) for _, role, kind in wanted])


def _kind(thing: Any) -> str:
    return str(thing.getClass().getSimpleName())


def _items(collection: Any) -> list[Any]:
    """Of a Scala collection."""
    items, iterator = [], collection.iterator()
    while iterator.hasNext():
        items.append(iterator.next())
    return items


def parquet_files(edges: DataFrame, columns: list[str]) -> list[str]:
    """The files, if these columns are just those of Parquet files that the executors can open.

    Reading those is several times as fast as taking their rows from Spark.
    """
    plan = edges._jdf.queryExecution().optimizedPlan()
    if _kind(plan) == "Project":
        if any(_kind(column) != "AttributeReference" for column in _items(plan.projectList())):
            return []
        plan = plan.child()
    if _kind(plan) != "LogicalRelation" or _kind(table := plan.relation()) != "HadoopFsRelation":
        return []
    stored = {field.name() for field in table.dataSchema().fields()}
    stored -= {field.name() for field in table.partitionSchema().fields()}
    addresses = [urlsplit(address) for address in edges.inputFiles()]
    is_plain = (
        _kind(table.fileFormat()) == "ParquetFileFormat"
        and {key.lower() for key in _items(table.options().keys())} <= _HARMLESS_OPTIONS
        and len(set(columns)) == len(columns)
        and all(name in stored and re.fullmatch(r"[A-Za-z_]\w*", name) for name in columns)
        and not any(isinstance(edges.schema[name].dataType, types.DecimalType) for name in columns)
        and len(addresses) <= _MOST_FILES
        and all(address.scheme == "file" for address in addresses)
        # A file that is read twice is listed once.
        and table.location().rootPaths().size() == 1
    )
    return sorted(unquote(address.path) for address in addresses) if is_plain else []
