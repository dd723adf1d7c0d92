"""Tables travel through Spark as blobs: rows that each hold a whole Arrow batch.

Spark shuffles and caches a few large rows far faster than many small ones.
"""

import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyspark import TaskContext

from .. import _errors

SCHEMA = "key long, report string, batch binary"
"""A row has a `batch`, or else a `report` as JSON. `key` spreads the rows over partitions."""
_ARROW_SCHEMA = pa.schema([("key", pa.int64()), ("report", pa.string()), ("batch", pa.binary())])
_BYTES_IN_BLOB = 1 << 20


def _row(key: int, report: str | None, batch: bytes | None) -> pa.RecordBatch:
    return pa.record_batch([[key], [report], [batch]], schema=_ARROW_SCHEMA)


def report_row(report: dict[str, Any]) -> pa.RecordBatch:
    return _row(0, json.dumps(report), None)


def raise_if_failed(report: dict[str, Any]) -> None:
    if "error" in report:
        raise getattr(_errors, report["error"])(report["message"])


def _in_groups(batches: Iterator[pa.RecordBatch]) -> Iterator[list[pa.RecordBatch]]:
    group, size = [], 0
    for batch in batches:
        group.append(batch)
        size += batch.nbytes
        if size >= _BYTES_IN_BLOB:
            yield group
            group, size = [], 0
    if group:
        yield group


def pack(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    task = TaskContext.get()
    first_key = task.partitionId() << 32 if task else 0
    for key, group in enumerate(_in_groups(batches), first_key):
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, group[0].schema) as writer:
            writer.write_table(pa.Table.from_batches(group).combine_chunks())
        yield _row(key, None, sink.getvalue().to_pybytes())


def unpack(rows: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Raises the error of any report, so that a stage that Spark ran again cannot fail unseen."""
    for some in rows:
        for report in some["report"].drop_null():
            raise_if_failed(json.loads(report.as_py()))
        for blob in some["batch"].drop_null():
            yield from pa.ipc.open_stream(blob.as_buffer())
