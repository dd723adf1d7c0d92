from typing import Literal

from torch import Tensor

from .._errors import UsageError
from .._graph import Graph
from ._chunks import apply
from ._disk import width
from ._expression import Value
from ._fused import run_fused
from ._native import check_rows, converted, linear_hop, working_type


def aggregate(
    graph: Graph,
    x: Tensor,
    op: Literal["sum", "mean", "max", "min", "gcn"] = "sum",
    *,
    weighted: bool = True,
) -> Tensor:
    """One hop of `windrow run aggregate`, differentiable in `x`.

    Rows that tie for a maximum or a minimum share its gradient evenly.

    >>> wt.aggregate(graph, x, "mean")[0].tolist()
    [3.0, 4.0]
    """
    if op not in ("sum", "mean", "max", "min", "gcn"):
        raise UsageError(f'op must be "sum", "mean", "max", "min" or "gcn", not {op!r}')
    check_rows(graph, x)
    given = converted(x, working_type(x.dtype))
    if op not in ("max", "min"):
        return converted(linear_hop(graph, given, op, weighted, x.shape), x.dtype)
    message = Value.row("source", 0, width(x))
    if weighted:
        message = message * Value.weight().spread([0] * width(x))
    result = run_fused(graph, [message], [given], op, False)
    if x.dim() != 2:
        result = apply(lambda rows: rows.reshape(len(rows), *x.shape[1:]), result)
    return converted(result, x.dtype)
