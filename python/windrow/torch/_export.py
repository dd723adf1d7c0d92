"""Finds the layers of a trained model by running it, and writes them for `windrow run gnn`."""

import copy
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from .._arguments import Path
from .._errors import FileError, UsageError
from ._export_layers import Step, dense_step, graph_step, kind_of
from ._layers import GCN
from ._replay import leaves_of
from ._row_rules import name_of
from ._saga import SAGA

_VERSION = 1
_ROWS = 3
_UNCHANGING = {"dropout", "contiguous", "clone", "detach", "float"}


class _Chain(TorchFunctionMode):
    """Follows the features through a model, which must hand each step's result to the next."""

    def __init__(self, x: Tensor) -> None:
        super().__init__()
        self.steps: list[Step] = []
        self._values = [x]
        self._current = [x]

    def is_current(self, value: Any) -> bool:
        return any(value is tensor for tensor in self._current)

    def add(self, name: str, given: Any, step: Step | None, result: Tensor) -> None:
        if step is None or not self.is_current(given):
            raise UsageError(
                f"`run gnn` cannot run this model's {name}; it takes a chain of the layers that "
                "docs/gnn.md lists, without skip connections"
            )
        self.steps.append(step)
        self._values.append(result)
        self._current = [result]

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = kwargs or {}
        result = func(*args, **kwargs)
        used = [x for x in leaves_of((args, kwargs)) if any(x is known for known in self._values)]
        name = name_of(func).rstrip("_")
        if not used or not (isinstance(result, Tensor) or name == "setitem"):
            return result
        if name in _UNCHANGING and not kwargs.get("training") and self.is_current(used[0]):
            self._values.append(result)
            self._current.append(result)
        else:
            follows = len(used) == 1 and bool(args) and used[0] is args[0]
            self.add(name, used[0], dense_step(name, args, kwargs) if follows else None, result)
        return result


def _stand_in(chain: _Chain, layer: Any, *args: Any, **kwargs: Any) -> Any:
    """Takes the place of a graph layer's `forward`."""
    x = next(
        v for v in (*args, *kwargs.values()) if isinstance(v, Tensor) and v.is_floating_point()
    )
    step, inputs, outputs = graph_step(layer)
    if inputs not in (None, x.shape[1]):
        raise RuntimeError("the features have another width")
    result = torch.zeros(_ROWS, outputs or x.shape[1])
    chain.add(type(layer).__name__, x, step, result)
    if step["kind"] == "sage" and getattr(layer, "normalize", False):
        return nn.functional.normalize(result)
    return layer.nn(result) if step["kind"] == "gin" else result


def _steps_of(
    model: nn.Module, inputs: int, call: Callable[[nn.Module, Tensor], Any]
) -> list[Step]:
    x = torch.zeros(_ROWS, inputs)
    chain = _Chain(x)
    for module in model.modules():
        if kind_of(module) or isinstance(module, SAGA) or hasattr(module, "propagate"):
            module.forward = partial(_stand_in, chain, module)
    with torch.no_grad(), chain:
        result = call(model, x)
    if not chain.is_current(result):
        raise UsageError("the model must return its last layer's output, and nothing else")
    return chain.steps


def save_model(model: nn.Module, path: Path) -> None:
    """Writes a model, as it is in evaluation mode, as a safetensors file for `windrow run gnn`.

    A PyG model is called with (x, edge_index), and one of Windrow's layers with (graph, x).
    """
    import safetensors.torch

    model = copy.deepcopy(model).cpu().float().eval()
    ours = any(isinstance(module, GCN | SAGA) for module in model.modules())
    no_edges = torch.zeros(2, 0, dtype=torch.long)
    # The features are as wide as some weight's last dimension.
    failure: Exception | None = None
    for inputs in dict.fromkeys(p.shape[-1] for p in model.parameters() if p.dim() > 0):
        try:
            steps = _steps_of(model, inputs, lambda m, x: m(None, x) if ours else m(x, no_edges))
            break
        except (RuntimeError, TypeError, AttributeError) as error:
            failure = failure or error
    else:
        arguments = "(graph, x)" if ours else "(x, edge_index)"
        raise UsageError(
            f"the model cannot be called with {arguments}; wrap it in one that can"
        ) from failure

    settings: dict[str, Any] = {
        "windrow.version": _VERSION,
        "windrow.inputs": inputs,
        "windrow.layers": len(steps),
        **{f"{i}.{name}": v for i, step in enumerate(steps) for name, v in step.items()},
    }
    content = safetensors.torch.save(
        {k: v.detach().contiguous().clone() for k, v in settings.items() if isinstance(v, Tensor)},
        {k: str(v).lower() for k, v in settings.items() if not isinstance(v, Tensor | None)},
    )
    draft = f"{os.fspath(path)}.partial-{os.getpid()}"
    try:
        with open(draft, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        if os.path.exists(draft):
            os.remove(draft)
        raise FileError(error.errno, f"{path}: cannot write: {error.strerror}") from error
