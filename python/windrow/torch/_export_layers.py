"""The steps of a saved model for graph layers and for norms over all vertices.

Each function here takes the place of a layer's `forward` while the model runs on a tape.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import torch
from torch import Tensor, nn
from torch.nn import functional

from .._errors import UsageError
from ._export_functions import constant, split, standardized
from ._layers import GAT, GCN, GGNN, GIN, RGCN, SAGE, CommNet, GatedGCN
from ._saga import SAGA
from ._tape import Tape, refusal

_TINY = 1e-30


@dataclass(frozen=True)
class Use:
    """One call of a layer."""

    tape: Tape
    layer: Any
    x: Any
    weighted: bool
    """Whether the layer gets the edges' weights."""

    def require(self, **allowed: tuple[Any, ...]) -> None:
        for option, values in allowed.items():
            if (value := getattr(self.layer, option, values[0])) not in values:
                name = type(self.layer).__name__
                raise UsageError(f"`run gnn` has no {name} with {option}={value!r}")

    @property
    def aggregation(self) -> str:
        if isinstance(self.layer, SAGA):
            return self.layer.accumulator
        self.require(aggr=("add", "sum") + (() if self.weighted else ("mean", "max", "min")))
        return "sum" if self.layer.aggr == "add" else str(self.layer.aggr)

    def propagate(self, x: Tensor) -> Tensor:
        settings = {"aggregation": self.aggregation, "weighted": self.weighted}
        return self.tape.add("propagate", [x], **settings)

    def with_matrix(self, kind: str, weight: Tensor, width: int = 0, **settings: Any) -> Tensor:
        if weight.shape[1] != self.x.shape[1]:
            raise RuntimeError("the features have another width")
        return self.tape.add(kind, [self.x], width or len(weight), weight=weight, **settings)


def _plus(x: Tensor, bias: Tensor | None) -> Tensor:
    return x if bias is None else x + bias


def _gcn_hop(use: Use) -> Callable[[Tensor], Tensor]:
    use.require(aggr=("add", "sum"), improved=(False,))
    if not getattr(use.layer, "normalize", True):
        return use.propagate
    if use.layer.add_self_loops:
        use.tape.gcn_weights.add(use.weighted)
        return lambda x: use.tape.add("propagate", [x], aggregation="gcn")
    degrees = use.propagate(constant(use.tape, use.x, torch.ones(1)))
    scale = degrees.sqrt() / degrees.clamp(min=_TINY)
    return lambda x: use.propagate(x * scale) * scale


def _gcn(use: Use) -> Tensor:
    layer = use.layer
    if not isinstance(layer, GCN):
        hop = _gcn_hop(use)
        if not (layer.normalize and layer.add_self_loops):
            return _plus(hop(layer.lin(use.x)), layer.bias)
    return use.with_matrix("gcn", layer.lin.weight, bias=layer.bias)


def _sg_conv(use: Use) -> Tensor:
    hop, linear = _gcn_hop(use), use.layer.lin
    narrows = linear.weight.shape[0] < linear.weight.shape[1]
    x = functional.linear(use.x, linear.weight) if narrows else use.x
    for _ in range(use.layer.K):
        x = hop(x)
    return _plus(x, linear.bias) if narrows else functional.linear(x, linear.weight, linear.bias)


def _appnp(use: Use) -> Tensor:
    hop, x = _gcn_hop(use), use.x
    start = x * use.layer.alpha
    for _ in range(use.layer.K):
        x = hop(x) * (1 - use.layer.alpha) + start
    return x  # type: ignore[no-any-return]


def _sage(use: Use) -> Tensor:
    layer = use.layer
    settings = {"aggregation": use.aggregation, "bias": layer.lin_l.bias}
    if getattr(layer, "lin_r", None) is not None:
        settings["root_weight"] = layer.lin_r.weight
    if getattr(layer, "lin", None) is not None:
        settings.update(project_weight=layer.lin.weight, project_bias=layer.lin.bias)
    result = use.with_matrix("sage", layer.lin_l.weight, **settings)
    return functional.normalize(result) if getattr(layer, "normalize", False) else result


def _graph_conv(use: Use) -> Tensor:
    layer = use.layer
    settings: dict[str, Any] = {"aggregation": use.aggregation, "weighted": use.weighted or None}
    settings |= {"bias": layer.lin_rel.bias, "root_weight": layer.lin_root.weight}
    return use.with_matrix("sage", layer.lin_rel.weight, **settings)


def _gin(use: Use) -> Tensor:
    eps = float(use.layer.eps)
    if use.aggregation == "sum":
        summed = use.tape.add("gin", [use.x], eps=eps)
    else:
        summed = use.propagate(use.x) + use.x * (1 + eps)
    result: Tensor = use.layer.nn(summed)
    return result


def _attention(use: Use) -> dict[str, Any]:
    use.require(aggr=("add", "sum"), edge_dim=(None,), lin_src=(None,))
    layer = use.layer
    self_loops = layer.self_loops if isinstance(layer, GAT) else layer.add_self_loops
    return {"heads": layer.heads, "slope": layer.negative_slope, "self_loops": bool(self_loops)}


def _with_residual(use: Use, result: Tensor) -> Tensor:
    return _plus(result, use.layer.res(use.x) if getattr(use.layer, "res", None) else None)


def _gat(use: Use) -> Tensor:
    layer, settings = use.layer, _attention(use)
    result = use.with_matrix(
        "gat",
        layer.lin.weight,
        len(layer.lin.weight) // (1 if layer.concat else layer.heads),
        bias=layer.bias,
        concat=bool(layer.concat),
        source_attention=layer.att_src.flatten(),
        target_attention=layer.att_dst.flatten(),
        **settings,
    )
    return _with_residual(use, result)


def _gatv2(use: Use) -> Tensor:
    layer, settings = use.layer, _attention(use)
    ends = [layer.lin_l(use.x), layer.lin_r(use.x)]
    result = use.tape.add("gatv2", ends, attention=layer.att.flatten(), **settings)
    if not layer.concat:
        result = torch.stack(split(result, layer.heads)).mean(0)
    return _plus(_with_residual(use, result), layer.bias)


def _gated(use: Use) -> Tensor:
    layer, x = use.layer, use.x
    use.require(aggr=("add", "sum"), edge_dim=(None,))
    if not isinstance(getattr(layer, "act", nn.Sigmoid()), nn.Sigmoid):
        raise refusal("gate, which is no sigmoid")
    result = use.tape.add("gated", [layer.lin_value(x), layer.lin_query(x), layer.lin_key(x)])
    return _plus(_plus(result, layer.lin_skip(x) if layer.lin_skip else None), layer.bias)


def _by_type(use: Use, weights: Tensor, aggregation: str) -> Tensor:
    """`weights` has a matrix of inputs by outputs for each type of edge."""
    width = len(weights) * use.x.shape[1]
    sums = use.tape.add("by_type", [use.x], width, types=len(weights), aggregation=aggregation)
    return sums @ weights.flatten(0, 1)


def _ggnn(use: Use) -> Tensor:
    weights, x = use.layer.weight, use.x
    heard = use.propagate(x @ weights[0]) if len(weights) == 1 else _by_type(use, weights, "sum")
    state: Tensor = use.layer.rnn(heard, x)
    return state


def _gated_graph_conv(use: Use) -> Tensor:
    x: Tensor = use.x
    if (missing := use.layer.out_channels - x.shape[1]) > 0:
        x = torch.cat([x, constant(use.tape, x, torch.zeros(missing))], 1)
    for weight in use.layer.weight:
        x = use.layer.rnn(use.propagate(x @ weight), x)
    return x


def _rgcn(use: Use) -> Tensor:
    layer = use.layer
    use.require(aggr=("mean", "add", "sum"), num_blocks=(None,))
    weights = layer.weight if layer.comp is None else torch.tensordot(layer.comp, layer.weight, 1)
    result = _by_type(use, weights, "mean" if layer.aggr == "mean" else "sum")
    return _plus(_plus(result, None if layer.root is None else use.x @ layer.root), layer.bias)


class _SourceAlone:
    """Takes the place of an `Edge`."""

    def __init__(self, use: Use) -> None:
        self.source = use.x
        self._layer = type(use.layer).__name__

    def __getattr__(self, name: str) -> NoReturn:
        raise refusal(f"{self._layer}, whose messages use edge.{name}")


def _saga(use: Use) -> Tensor:
    use.require(accumulator=("sum", "mean", "max"), self_loops=(False,))
    messages = use.layer.apply_edge(_SourceAlone(use))
    heard = (
        use.propagate(messages)
        if isinstance(messages, Tensor)
        else (*map(use.propagate, messages),)
    )
    result: Tensor = use.layer.apply_vertex(use.x, heard)
    return result


def _graph_norm(use: Use) -> Tensor:
    layer = use.layer
    return _plus(standardized(use.x, layer.eps, layer.mean_scale) * layer.weight, layer.bias)


def _instance_norm(use: Use) -> Tensor:
    layer = use.layer
    statistics = layer.running_mean, layer.running_var
    on_its_own = not layer.track_running_stats
    return functional.batch_norm(
        use.x, *statistics, layer.weight, layer.bias, on_its_own, eps=layer.eps
    )


def _graph_size_norm(use: Use) -> Tensor:
    result: Tensor = use.x / constant(use.tape, use.x, torch.ones(1)).sum(0).sqrt()
    return result


def _diff_group_norm(use: Use) -> Tensor:
    layer, x = use.layer, use.x
    shares = split(layer.lin(x).softmax(-1), layer.groups)
    groups = split(layer.norm(torch.cat([share * x for share in shares], 1)), layer.groups)
    result: Tensor = x + torch.stack(groups).sum(0) * layer.lamda
    return result


def _lstm_states(lstm: nn.LSTM, inputs: list[Tensor], suffix: str) -> list[Tensor]:
    def affine(x: Tensor, side: str) -> Tensor:
        weight, bias = (getattr(lstm, f"{name}_{side}_l0{suffix}") for name in ("weight", "bias"))
        return functional.linear(x, weight, bias)

    states, state = [], torch.zeros(1, lstm.hidden_size)
    cell = state
    for x in inputs:
        enter, keep, new, show = split(affine(x, "ih") + affine(state, "hh"), 4)
        cell = keep.sigmoid() * cell + enter.sigmoid() * new.tanh()
        states.append(state := show.sigmoid() * cell.tanh())
    return states


def _jumping_knowledge(use: Use) -> Tensor:
    layer, xs = use.layer, list(use.x)
    if layer.mode != "lstm":
        return type(layer).forward(layer, xs)  # type: ignore[no-any-return]
    forward = _lstm_states(layer.lstm, xs, "")
    backward = _lstm_states(layer.lstm, xs[::-1], "_reverse")[::-1]
    scores = [layer.att(torch.cat(pair, 1)) for pair in zip(forward, backward, strict=True)]
    shares = split(torch.cat(scores, 1).softmax(1), len(xs))
    return torch.stack([x * share for x, share in zip(xs, shares, strict=True)]).sum(0)


StandIn = Callable[[Use], Tensor]
_OURS: dict[type, StandIn] = {
    GCN: _gcn,
    SAGE: _sage,
    GIN: _gin,
    GAT: _gat,
    CommNet: _graph_conv,
    GatedGCN: _gated,
    GGNN: _ggnn,
    RGCN: _rgcn,
}
_PYG: dict[str, StandIn] = {
    "GCNConv": _gcn,
    "SAGEConv": _sage,
    "GINConv": _gin,
    "GATConv": _gat,
    "GATv2Conv": _gatv2,
    "GraphConv": _graph_conv,
    "SGConv": _sg_conv,
    "APPNP": _appnp,
    "ResGatedGraphConv": _gated,
    "GatedGraphConv": _gated_graph_conv,
    "RGCNConv": _rgcn,
    "FastRGCNConv": _rgcn,
    "GraphNorm": _graph_norm,
    "InstanceNorm": _instance_norm,
    "GraphSizeNorm": _graph_size_norm,
    "DiffGroupNorm": _diff_group_norm,
    "JumpingKnowledge": _jumping_knowledge,
}


def _unknown(use: Use) -> Tensor:
    raise refusal(type(use.layer).__name__)


def stand_in_for(layer: nn.Module) -> StandIn | None:
    """None for a module that can run on the tape as it is. A subclass of a layer may compute
    something else, so it does not count as that layer."""
    kind = type(layer)
    if kind.__module__.startswith("torch_geometric.") and kind.__name__ in _PYG:
        return _PYG[kind.__name__]
    if kind in _OURS:
        return _OURS[kind]
    if isinstance(layer, SAGA):
        return _saga
    return _unknown if isinstance(layer, GCN) or hasattr(layer, "propagate") else None
