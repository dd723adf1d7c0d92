"""Finds the layers of a trained model by running it, and writes them for `windrow run gnn`."""

import copy
import inspect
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
# With a loop, a repeat and edges that go one way, so that any usual change to them shows.
_EDGES = [[2, 0, 0, 1, 0], [2, 1, 2, 2, 1]]
_WEIGHTS = [2.0, 3.0, 5.0, 7.0, 11.0]
_UNCHANGING = {"dropout", "contiguous", "clone", "detach", "float"}


class _Chain(TorchFunctionMode):
    """Follows the features through a model, which must hand each step's result to the next."""

    def __init__(self, x: Tensor) -> None:
        super().__init__()
        self.steps: list[Step] = []
        self.weighted: set[bool] = set()
        """For each GCN layer of PyG, whether it got the edges' weights."""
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


def _change_of(edges: list[list[int]]) -> str:
    pairs, given = (set(zip(*ends, strict=True)) for ends in (edges, _EDGES))
    if edges == _EDGES[::-1]:
        return "flip"
    if any(source != target for source, target in pairs - given):
        return "to_undirected"
    return "add_self_loops" if pairs - given else "removal or reordering"


def _check_edges(chain: _Chain, layer: Any, kind: str, others: list[Tensor]) -> None:
    """`others` are the tensors that a layer of PyG gets beside its features."""
    name = type(layer).__name__
    indexes = [given for given in others if not given.is_floating_point() and given.dim() == 2]
    if len(indexes) != 1 or indexes[0].tolist() != _EDGES:
        change = _change_of(indexes[0].tolist()) if len(indexes) == 1 else "conversion"
        raise UsageError(
            f"`run gnn` cannot run this model's {change} of the edges before its {name}; leave it "
            "out of `forward`, and shard the edges as the layer should get them"
        )
    weights = [given for given in others if given.is_floating_point()]
    if any(given.tolist() != _WEIGHTS for given in weights):
        raise UsageError(
            f"`run gnn` cannot run this model's computed weights for its {name}; leave them out of "
            "`forward`, and shard the edges with those weights"
        )
    if kind == "gcn":
        chain.weighted.add(bool(weights))


def _stand_in(chain: _Chain, layer: Any, *args: Any, **kwargs: Any) -> Any:
    """Takes the place of a graph layer's `forward`."""
    x = next(
        v for v in (*args, *kwargs.values()) if isinstance(v, Tensor) and v.is_floating_point()
    )
    step, inputs, outputs = graph_step(layer)
    if inputs not in (None, x.shape[1]):
        raise RuntimeError("the features have another width")
    if not isinstance(layer, GCN | SAGA):
        others = [v for v in (*args, *kwargs.values()) if isinstance(v, Tensor) and v is not x]
        _check_edges(chain, layer, step["kind"], others)
    result = torch.zeros(_ROWS, outputs or x.shape[1])
    chain.add(type(layer).__name__, x, step, result)
    if step["kind"] == "sage" and getattr(layer, "normalize", False):
        return nn.functional.normalize(result)
    return layer.nn(result) if step["kind"] == "gin" else result


def _chain_of(model: nn.Module, inputs: int, call: Callable[[nn.Module, Tensor], Any]) -> _Chain:
    x = torch.zeros(_ROWS, inputs)
    chain = _Chain(x)
    for module in model.modules():
        if kind_of(module) or isinstance(module, SAGA) or hasattr(module, "propagate"):
            module.forward = partial(_stand_in, chain, module)
    with torch.no_grad(), chain:
        result = call(model, x)
    if not chain.is_current(result):
        raise UsageError("the model must return its last layer's output, and nothing else")
    return chain


def save_model(model: nn.Module, path: Path) -> None:
    """Writes a model, as it is in evaluation mode, as a safetensors file for `windrow run gnn`.

    A PyG model is called with (x, edge_index) and any `edge_weight`, and one of Windrow's layers
    with (graph, x).

    >>> wt.save_model(wt.SAGE(2, 5), "sage.safetensors")
    >>> graph.gnn("sage.safetensors", "x.npy").shape
    (4, 5)
    """
    import safetensors.torch

    model = copy.deepcopy(model).cpu().float().eval()
    ours = any(isinstance(module, GCN | SAGA) for module in model.modules())
    takes_weights = "edge_weight" in inspect.signature(model.forward).parameters

    def call(module: nn.Module, x: Tensor) -> Any:
        weights = {"edge_weight": torch.tensor(_WEIGHTS)} if takes_weights else {}
        return module(None, x) if ours else module(x, torch.tensor(_EDGES), **weights)

    # The features are as wide as some weight's last dimension.
    failure: Exception | None = None
    for inputs in dict.fromkeys(p.shape[-1] for p in model.parameters() if p.dim() > 0):
        try:
            chain = _chain_of(model, inputs, call)
            break
        except (RuntimeError, TypeError, AttributeError) as error:
            failure = failure or error
    else:
        arguments = "(graph, x)" if ours else "(x, edge_index)"
        raise UsageError(
            f"the model cannot be called with {arguments}; wrap it in one that can"
        ) from failure

    if len(chain.weighted) > 1:
        raise UsageError(
            "`run gnn` gives the weights to all GCN layers or none; do so in `forward`"
        )
    steps = chain.steps
    settings: dict[str, Any] = {
        "windrow.weights": next(iter(chain.weighted), None),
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
