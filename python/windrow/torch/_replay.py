"""Runs functions chunk by chunk without keeping their activations, and again for the gradients."""

from __future__ import annotations

import atexit
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.overrides import TorchFunctionMode

from .._errors import UsageError

Gradients = Sequence[Tensor | None]
Chunkwise = Callable[..., Sequence[Tensor]]


def map_nested(value: Any, change: Callable[[Any], Any]) -> Any:
    """Changes the leaves of arguments."""
    if isinstance(value, dict):
        return {key: map_nested(item, change) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map_nested(item, change) for item in value)
    return change(value)


def leaves_of(value: Any) -> list[Any]:
    found: list[Any] = []
    map_nested(value, found.append)
    return found


def as_tuple(result: Any) -> tuple[Any, ...]:
    return tuple(result) if isinstance(result, tuple | list) else (result,)


def random_state(device: torch.device) -> list[Tensor]:
    states = [torch.get_rng_state()]
    if device.type != "cpu":
        states.append(torch.get_device_module(device).get_rng_state(device))
    return states


@contextmanager
def random_from(states: list[Tensor], device: torch.device) -> Iterator[None]:
    def restore(saved: list[Tensor]) -> None:
        torch.set_rng_state(saved[0])
        if device.type != "cpu":
            torch.get_device_module(device).set_rng_state(saved[1], device)

    before = random_state(device)
    restore(states)
    try:
        yield
    finally:
        restore(before)


class _Watch(TorchFunctionMode):
    """Finds the tensors that a function uses beside its arguments, and sizes what it makes."""

    def __init__(self, captured: dict[int, Tensor], rows: int) -> None:
        super().__init__()
        self.captured = captured
        self.rows = rows
        self.bytes = 0
        self._made: dict[int, Tensor] = {}  # A view of a parameter looks like one.

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = kwargs or {}
        if func is torch.nn.functional.batch_norm and kwargs.get("training"):
            raise UsageError(
                "batch normalization would train on each chunk of rows apart; call it on the "
                "whole tensor, outside `apply` and a layer's functions"
            )
        for given in leaves_of((args, kwargs)):
            if isinstance(given, Tensor) and given.requires_grad and id(given) not in self._made:
                self.captured[id(given)] = given
        result = func(*args, **kwargs)
        for made in as_tuple(result):
            if isinstance(made, Tensor) and made.requires_grad:
                self._made[id(made)] = made
            elif isinstance(made, Tensor) and made.shape[:1] == (self.rows,):
                self.bytes += made.numel() * made.element_size()
        return result


class _Substitute(TorchFunctionMode):
    def __init__(self, stand_ins: dict[int, Tensor]) -> None:
        super().__init__()
        self._stand_ins = stand_ins

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        args, kwargs = map_nested((args, kwargs or {}), lambda x: self._stand_ins.get(id(x), x))
        return func(*args, **kwargs)


_living_steps: weakref.WeakSet[Any] = weakref.WeakSet()


@atexit.register
def _forget_steps() -> None:
    """At shutdown, PyTorch frees no step of a result, and a step would keep its graph open."""
    for step in _living_steps:
        step.find_gradients = None


class _Link(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, backward: Any, results: list[Tensor], saves: bool, *inputs: Tensor
    ) -> Any:
        ctx.set_materialize_grads(False)
        ctx.find_gradients = backward
        _living_steps.add(ctx)
        ctx.save_for_backward(*(inputs if saves else ()))
        ctx.mark_non_differentiable(*(r for r in results if not r.is_floating_point()))
        return tuple(results)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, *gradients: Tensor | None) -> Any:
        if all(gradient is None for gradient in gradients):
            return (None,) * len(ctx.needs_input_grad)
        wanted = ctx.needs_input_grad[3:]
        return None, None, None, *ctx.find_gradients(ctx.saved_tensors, wanted, gradients)


Backward = Callable[[Sequence[Tensor], Sequence[bool], Gradients], Gradients]
"""From the inputs, whether each wants a gradient, and the results' gradients, to the inputs'."""


def link(
    results: Sequence[Tensor], inputs: Sequence[Tensor], backward: Backward, saves: bool = True
) -> list[Tensor]:
    """Tells autograd that `results`, which were made outside it, came from `inputs`."""
    return list(_Link.apply(backward, list(results), saves, *inputs))  # type: ignore[no-untyped-call]


class Replay:
    """Chunks must be replayed in their first order, so that they draw the same numbers."""

    def __init__(self, device: torch.device) -> None:
        self.device = device
        self.row_bytes = 1  # What the last chunk took for each row.
        self._random = random_state(device)
        self._captured: dict[int, Tensor] = {}
        self._stand_ins: dict[int, Tensor] = {}
        self._totals: list[Tensor | None] = []

    def run(self, function: Chunkwise, chunks: Sequence[Tensor], rows: int) -> Sequence[Tensor]:
        chunks = [chunk.to(self.device) for chunk in chunks]
        with torch.no_grad(), _Watch(self._captured, rows) as watch:
            results = function(*chunks)
        given = sum(chunk.numel() * chunk.element_size() for chunk in chunks)
        self.row_bytes = (given + watch.bytes) // max(rows, 1) + 1
        return results

    def link(
        self, results: Sequence[Tensor], inputs: Sequence[Tensor], backward: Backward
    ) -> list[Tensor]:
        """`backward` calls `gradients` for each chunk, which also adds up those of parameters."""
        count = len(inputs)

        def with_captured(saved: Sequence[Tensor], wanted: Sequence[bool], given: Any) -> Gradients:
            self._stand_ins = {k: v.detach().requires_grad_() for k, v in self._captured.items()}
            self._totals = [None] * len(self._captured)
            with random_from(self._random, self.device):
                found = backward(saved[:count], wanted[:count], given)
            totals, self._totals = self._totals, []
            return [*found, *totals]

        return link(results, [*inputs, *self._captured.values()], with_captured)

    def gradients(
        self,
        function: Chunkwise,
        chunks: Sequence[Tensor],
        wanted: Sequence[bool],
        of_results: Callable[[Sequence[Tensor]], Gradients],
    ) -> Gradients:
        chunks = [
            chunk.detach().to(self.device).requires_grad_(wants)
            for chunk, wants in zip(chunks, wanted, strict=True)
        ]
        with torch.enable_grad(), _Substitute(self._stand_ins):
            results = function(*chunks)
        pairs = [
            (result, given.to(self.device))
            for result, given in zip(results, of_results(results), strict=True)
            if given is not None and result.requires_grad
        ]
        # A user's own autograd function is handed a parameter itself, and not its stand-in.
        asked = [
            *enumerate(self._stand_ins.values()),
            *((i, tensor) for i, tensor in enumerate(self._captured.values()) if tensor.is_leaf),
        ]
        own = [chunk for chunk in chunks if chunk.requires_grad]
        if not pairs:
            return [None] * len(chunks)
        outputs, cotangents = zip(*pairs, strict=True)
        found = iter(
            torch.autograd.grad(
                outputs, [*(tensor for _, tensor in asked), *own], cotangents, allow_unused=True
            )
        )
        for (i, _), part in zip(asked, found, strict=False):
            total = self._totals[i]
            if part is not None:
                self._totals[i] = part if total is None else total + part
        return [next(found) if chunk.requires_grad else None for chunk in chunks]
