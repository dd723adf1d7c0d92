"""Records the steps of a model while it runs on a few rows. docs/format.md lists the steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from .._errors import UsageError
from ._replay import as_tuple, leaves_of
from ._row_rules import name_of

ROWS = 3
Step = dict[str, Any]


@dataclass(frozen=True)
class Stacked:
    """The result of `torch.stack`, which only a reduction along `dim` may take."""

    parts: Sequence[Tensor]
    dim: int


Rule = Callable[["Tape", str, Any, dict[str, Any]], Tensor | Stacked | None]
"""Records a call of a PyTorch function. Returns what stands for its result, or None if it can't."""


def refusal(what: str) -> UsageError:
    return UsageError(
        f"`run gnn` cannot run this model's {what}; docs/gnn.md lists the steps that it has"
    )


class Tape(TorchFunctionMode):
    """Follows the features through a model. Value 0 is the features, and n + 1 step n's result."""

    def __init__(self, columns: int, rule: Rule) -> None:
        super().__init__()
        self.features = torch.zeros(ROWS, columns)
        self.gcn_weights: set[bool] = set()
        """For each layer of PyG that normalises as GCN does, whether it got the edges' weights."""
        self._rule = rule
        self._steps: list[Step] = []
        self._columns = [columns]
        # The tensors are held, so that no other gets their `id`.
        self._known: dict[int, tuple[Tensor, int | Stacked]] = {}
        self._know(self.features, 0)

    def _know(self, tensor: Tensor, meaning: int | Stacked) -> None:
        self._known[id(tensor)] = tensor, meaning

    def meaning(self, value: Any) -> int | Stacked | None:
        return self._known.get(id(value), (None, None))[1]

    def _number(self, value: Any) -> int:
        if not isinstance(number := self.meaning(value), int):
            raise refusal("use of a tensor that is not computed from the features")
        return number

    def columns(self, value: Tensor) -> int:
        return self._columns[self._number(value)]

    def add(
        self, kind: str, inputs: Sequence[Tensor], width: int = 0, /, **settings: Any
    ) -> Tensor:
        """Returns a tensor that stands for the step's result. That is by default as wide as the
        widest input."""
        self._steps.append({"kind": kind, "from": list(map(self._number, inputs)), **settings})
        self._columns.append(width or max(map(self.columns, inputs)))
        self._know(result := torch.zeros(ROWS, self._columns[-1]), len(self._steps))
        return result

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = kwargs or {}
        result = func(*args, **kwargs)
        name = name_of(func).rstrip("_")
        first = next(iter(as_tuple(result)), None)
        used = any(self.meaning(given) is not None for given in leaves_of((args, kwargs)))
        if not used or not (isinstance(first, Tensor) or name == "setitem"):
            return result
        with self:  # A rule may be written in terms of other functions.
            made = self._rule(self, name, args, kwargs)
        if made is None:
            raise refusal(name)
        assert isinstance(first, Tensor)
        self._know(first, made if isinstance(made, Stacked) else self._number(made))
        return result

    def steps_to(self, result: Any) -> list[Step]:
        """Those that `result` depends on. `from` is left out where it is the step before."""
        if not isinstance(last := self.meaning(result), int) or result.shape[:1] != (ROWS,):
            raise UsageError("the model must return a row for each vertex, and nothing else")
        needed = {last}
        for value in range(last, 0, -1):
            if value in needed:
                needed.update(self._steps[value - 1]["from"])
        numbers = {value: number for number, value in enumerate(sorted(needed))}
        steps: list[Step] = []
        for value in sorted(needed - {0}):
            step = self._steps[value - 1]
            inputs = [numbers[given] for given in step["from"]]
            listed = None if inputs == [len(steps)] else ",".join(map(str, inputs))
            steps.append({**step, "from": listed})
        return steps
