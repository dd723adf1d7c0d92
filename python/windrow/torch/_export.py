"""Finds the steps of a trained model by running it, and writes them for `windrow run gnn`."""

import copy
import os
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn

from .._arguments import Path
from .._errors import FileError, UsageError
from ._export_check import call_with_edges, check_file, takes_graph
from ._export_functions import record_call
from ._export_layers import StandIn, Use, stand_in_for
from ._tape import Step, Tape

# With a loop, a repeat and edges that go one way, so that any usual change to them shows.
_EDGES = [[2, 0, 0, 1, 0], [2, 1, 2, 2, 1]]
_WEIGHTS = [2.0, 3.0, 5.0, 7.0, 11.0]
_TYPES = [0, 1, 0, 0, 1]
_FIRST_KINDS = {
    *("gcn", "sage", "gin", "gat", "linear", "scale", "layer_norm", "normalize", "relu"),
    *("leaky_relu", "elu", "gelu", "tanh", "sigmoid", "softmax", "log_softmax"),
}


def _change_of(edges: list[list[int]]) -> str:
    pairs, given = (set(zip(*ends, strict=True)) for ends in (edges, _EDGES))
    if edges == _EDGES[::-1]:
        return "flip"
    if any(source != target for source, target in pairs - given):
        return "to_undirected"
    return "add_self_loops" if pairs - given else "removal or reordering"


def _check_edges(layer: Any, others: list[Tensor]) -> bool:
    """`others` are the tensors that a layer of PyG gets beside its features. Returns whether the
    edges' weights are among them."""
    name = type(layer).__name__
    indexes = [given for given in others if not given.is_floating_point() and given.dim() == 2]
    if len(indexes) != 1 or indexes[0].tolist() != _EDGES:
        change = _change_of(indexes[0].tolist()) if len(indexes) == 1 else "conversion"
        raise UsageError(
            f"`run gnn` cannot run this model's {change} of the edges before its {name}; leave it "
            "out of `forward`, and shard the edges as the layer should get them"
        )
    for given in others:
        what, usual = ("weights", _WEIGHTS) if given.is_floating_point() else ("types", _TYPES)
        if given is not indexes[0] and given.tolist() != usual:
            raise UsageError(
                f"`run gnn` cannot run this model's computed {what} for its {name}; leave them out "
                f"of `forward`, and shard the edges with those {what}"
            )
    return any(given.is_floating_point() for given in others)


def _run_stand_in(tape: Tape, stand_in: StandIn, layer: Any, *args: Any, **kwargs: Any) -> Tensor:
    given = [*args, *kwargs.values()]
    x = next((v for v in given if isinstance(v, list | tuple) or tape.meaning(v) is not None), None)
    use = Use(tape, layer, x, False)
    if x is None or (hasattr(layer, "propagate") and not isinstance(x, Tensor)):
        raise UsageError(
            f"`run gnn` needs the {type(layer).__name__} to get one tensor that is computed from "
            "the features; pass any embeddings as the features"
        )
    if hasattr(layer, "propagate"):
        use.require(flow=("source_to_target",))
        others = [v for v in given if isinstance(v, Tensor) and v is not x]
        use = Use(tape, layer, x, _check_edges(layer, others))
    return stand_in(use)


def _record(model: nn.Module, inputs: int) -> tuple[Tape, list[Step]]:
    tape = Tape(inputs, record_call)
    model = copy.deepcopy(model)
    for module in model.modules():
        if stand_in := stand_in_for(module):
            module.forward = partial(_run_stand_in, tape, stand_in, module)
    others = {"edge_weight": torch.tensor(_WEIGHTS), "edge_type": torch.tensor(_TYPES)}
    with torch.no_grad(), tape:
        if takes_graph(model):
            result = model(None, tape.features)
        else:
            result = call_with_edges(model, tape.features, torch.tensor(_EDGES), **others)
    return tape, tape.steps_to(result)


def _record_any_width(model: nn.Module) -> tuple[Tape, list[Step]]:
    """The features are as wide as some dimension of a weight, and usually the last."""
    shapes = [parameter.shape for parameter in model.parameters()]
    failure: Exception | None = None
    for inputs in dict.fromkeys(s[-i] for i in (1, 2) for s in shapes if len(s) >= i):
        try:
            return _record(model, inputs)
        except (RuntimeError, TypeError, AttributeError) as error:
            failure = failure or error
    arguments = "(graph, x)" if takes_graph(model) else "(x, edge_index)"
    raise UsageError(
        f"the model cannot be called with {arguments}; wrap it in one that can"
    ) from failure


def _content(tape: Tape, steps: list[Step]) -> bytes:
    import safetensors.torch

    # A file of version 1 opens in earlier releases too.
    is_chain = all(
        step["kind"] in _FIRST_KINDS and not step["from"] and not step.get("weighted")
        for step in steps
    )
    settings: dict[str, Any] = {
        "windrow.weights": next(iter(tape.gcn_weights), None),
        "windrow.version": 1 if is_chain else 2,
        "windrow.inputs": tape.features.shape[1],
        "windrow.layers": len(steps),
        **{f"{i}.{name}": v for i, step in enumerate(steps) for name, v in step.items()},
    }
    return safetensors.torch.save(
        {k: v.detach().contiguous().clone() for k, v in settings.items() if isinstance(v, Tensor)},
        {k: str(v).lower() for k, v in settings.items() if not isinstance(v, Tensor | None)},
    )


def save_model(model: nn.Module, path: Path) -> None:
    """Writes a model, as it is in evaluation mode, as a safetensors file for `windrow run gnn`.

    A PyG model is called with (x, edge_index) and any `edge_weight` or `edge_type`, and one of
    Windrow's layers with (graph, x). The file is first compared with the model on a small graph.

    >>> wt.save_model(wt.SAGE(2, 5), "sage.safetensors")
    >>> graph.gnn("sage.safetensors", "x.npy").shape
    (4, 5)
    """
    if any(map(nn.parameter.is_lazy, model.parameters())):
        raise UsageError("the model has sizes of -1 that are not known yet; call it once first")
    model = copy.deepcopy(model).cpu().float().eval()
    tape, steps = _record_any_width(model)
    if len(tape.gcn_weights) > 1:
        raise UsageError(
            "`run gnn` gives the weights to all GCN layers or none; do so in `forward`"
        )
    types = min((step["types"] for step in steps if "types" in step), default=1)
    draft = f"{os.fspath(path)}.partial-{os.getpid()}"
    try:
        with open(draft, "wb") as file:
            file.write(_content(tape, steps))
            file.flush()
            os.fsync(file.fileno())
        check_file(model, draft, tape.features.shape[1], types, tape.gcn_weights != {False})
        os.replace(draft, path)
    except OSError as error:
        raise FileError(error.errno, f"{path}: cannot write: {error.strerror}") from error
    finally:
        if os.path.exists(draft):
            os.remove(draft)
