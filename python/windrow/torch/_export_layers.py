"""The settings and weights of each layer that `windrow run gnn` has; docs/format.md lists them."""

from typing import Any

import torch
from torch import nn

from .._errors import UsageError
from ._layers import GAT, GCN, GIN, SAGE

Step = dict[str, Any]

_OURS: dict[type, str] = {GCN: "gcn", SAGE: "sage", GIN: "gin", GAT: "gat"}
_PYG = {"GCNConv": "gcn", "SAGEConv": "sage", "GINConv": "gin", "GATConv": "gat"}
# The values of PyG's options that `run gnn` has.
_REQUIRED: dict[str, dict[str, tuple[Any, ...]]] = {
    "gcn": {
        "aggr": ("add", "sum"),
        "improved": (False,),
        "add_self_loops": (True,),
        "normalize": (True,),
    },
    "sage": {"aggr": ("mean", "add", "sum", "max", "min")},
    "gin": {"aggr": ("add", "sum")},
    "gat": {"aggr": ("add", "sum"), "edge_dim": (None,), "res": (None,), "lin_src": (None,)},
}


def kind_of(layer: nn.Module) -> str | None:
    """Not for a subclass, which may compute something else."""
    if type(layer).__module__.startswith("torch_geometric."):
        return _PYG.get(type(layer).__name__)
    return _OURS.get(type(layer))


def graph_step(layer: Any) -> tuple[Step, int | None, int | None]:
    """The step, and the widths of its input and output if it fixes them."""
    kind, name = kind_of(layer), type(layer).__name__
    if kind is None:
        raise UsageError(f"`run gnn` has GCN, GraphSAGE, GIN and GAT layers, and no {name}")
    for option, values in {**_REQUIRED[kind], "flow": ("source_to_target",)}.items():
        if getattr(layer, option, values[0]) not in values:
            raise UsageError(f"`run gnn` has no {name} with {option}={getattr(layer, option)!r}")
    if kind == "gin":
        return {"kind": kind, "eps": float(layer.eps)}, None, None
    weight = layer.lin_l.weight if kind == "sage" else layer.lin.weight
    step = {"kind": kind, "weight": weight, "bias": (layer.lin_l if kind == "sage" else layer).bias}
    outputs, inputs = weight.shape
    if kind == "sage":
        aggregation = layer.accumulator if isinstance(layer, SAGE) else layer.aggr
        step["aggregation"] = "sum" if aggregation == "add" else aggregation
        if getattr(layer, "lin_r", None) is not None:
            step["root_weight"] = layer.lin_r.weight
        if getattr(layer, "lin", None) is not None:
            step.update(project_weight=layer.lin.weight, project_bias=layer.lin.bias)
    if kind == "gat":
        step.update(
            heads=layer.heads,
            concat=bool(layer.concat),
            slope=layer.negative_slope,
            self_loops=bool(layer.self_loops if isinstance(layer, GAT) else layer.add_self_loops),
            source_attention=layer.att_src.flatten(),
            target_attention=layer.att_dst.flatten(),
        )
        outputs //= 1 if layer.concat else layer.heads
    return step, inputs, outputs


def dense_step(name: str, args: Any, kwargs: dict[str, Any]) -> Step | None:
    """The step for a call of a PyTorch function on the features; None if there is none."""

    def given(position: int, key: str, default: Any = None) -> Any:
        value = args[position] if len(args) > position else kwargs.get(key)
        return default if value is None else value

    ones = torch.ones(args[0].shape[1])
    match name:
        case "relu" | "tanh" | "sigmoid":
            return {"kind": name}
        case "gelu" if given(1, "approximate", "none") == "none":
            return {"kind": name}
        case "leaky_relu":
            return {"kind": name, "slope": given(1, "negative_slope", 0.01)}
        case "elu":
            return {"kind": name, "alpha": given(1, "alpha", 1)}
        case "softmax" | "log_softmax" if given(1, "dim", 1) in (1, -1):
            return {"kind": name}
        case "normalize" if given(1, "p", 2) == 2 and given(2, "dim", 1) in (1, -1):
            return {"kind": name, "eps": given(3, "eps", 1e-12)}
        case "linear":
            return {"kind": name, "weight": given(1, "weight"), "bias": given(2, "bias")}
        case "layer_norm" if len(given(1, "normalized_shape")) == 1:
            affine = {"weight": given(2, "weight", ones), "bias": given(3, "bias", 0 * ones)}
            return {"kind": name, "eps": given(4, "eps", 1e-5), **affine}
        case "batch_norm" if not given(5, "training"):
            scale = given(3, "weight", 1) / (given(2, "running_var") + given(7, "eps", 1e-5)).sqrt()
            shift = given(4, "bias", 0) - given(1, "running_mean") * scale
            return {"kind": "scale", "weight": scale, "bias": shift}
    return None
