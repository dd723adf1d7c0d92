"""Compares a model's file with the model, on a small random graph."""

import copy
import inspect
import os
import tempfile
import warnings
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from .._errors import UsageError
from .._shard import shard
from ._layers import GCN
from ._saga import SAGA

_VERTICES = 24
_TOLERANCE = 1e-3
# A model may magnify rounding errors. PyTorch's own, in float32, show by how much.
_TIMES_ITS_ROUNDING = 100


def takes_graph(model: nn.Module) -> bool:
    return any(isinstance(module, GCN | SAGA) for module in model.modules())


def call_with_edges(model: nn.Module, x: Tensor, edges: Tensor, **others: Tensor) -> Any:
    """It passes those of `others` that the model takes."""
    taken = inspect.signature(model.forward).parameters
    return model(x, edges, **{name: value for name, value in others.items() if name in taken})


def _fresh_copy(model: nn.Module, dtype: torch.dtype) -> nn.Module:
    """Without what PyG's layers have cached of the graph that they were trained on."""
    model = copy.deepcopy(model).to(dtype)
    for module in model.modules():
        for name in [name for name in vars(module) if name.startswith("_cached_")]:
            setattr(module, name, None)
    return model


def check_file(model: nn.Module, path: str, inputs: int, types: int, weighted: bool) -> None:
    """Raises `UsageError` unless `run gnn` gives what the model gives."""
    random = np.random.default_rng(1)
    # Some vertices have a loop, and the last have no in-edges.
    pairs = np.argwhere(random.random((_VERTICES, _VERTICES - 2)) < 0.15)
    pairs = np.resize(pairs, (max(len(pairs), types), 2))
    kinds = np.arange(len(pairs)) % types
    weights = random.uniform(0.5, 2, len(pairs))
    x = torch.from_numpy(random.standard_normal((_VERTICES, inputs), np.float32))
    with tempfile.TemporaryDirectory() as folder:
        with open(edges := os.path.join(folder, "edges"), "w") as file:
            for (source, target), weight, kind in zip(pairs, weights, kinds, strict=True):
                print(source, target, weight if weighted else 1, f"t{kind:05}", file=file)
        graph = shard(
            edges,
            os.path.join(folder, "graph"),
            columns=[1, 2, 3],
            type_column=4,
            vertices=_VERTICES,
            threads=1,
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*got no weights in PyTorch")
            found = torch.from_numpy(graph.gnn(path, x))

        def run(dtype: torch.dtype) -> Tensor:
            own = _fresh_copy(model, dtype)
            if takes_graph(own):
                return own(graph, x.to(dtype, copy=True)).reshape(_VERTICES, -1)  # type: ignore[no-any-return]
            others = {"edge_weight": torch.tensor(weights if weighted else weights**0, dtype=dtype)}
            others["edge_type"] = torch.from_numpy(kinds)
            made = call_with_edges(own, x.to(dtype, copy=True), torch.from_numpy(pairs.T), **others)
            return made.reshape(_VERTICES, -1)  # type: ignore[no-any-return]

        with torch.no_grad():
            expected = run(torch.float32)
            try:
                rounding = (run(torch.float64) - expected).nan_to_num(0, 0, 0).abs().max()
            except RuntimeError:  # The model insists on float32.
                rounding = torch.tensor(0)
    allowed = _TOLERANCE * expected.nan_to_num(0, 0, 0).abs().max() + _TIMES_ITS_ROUNDING * rounding
    if found.shape != expected.shape or not torch.allclose(
        found, expected, 0, float(allowed), True
    ):
        raise UsageError(
            "the file would not give this model's results, so it is not written; `forward` must "
            "take the same steps for any graph and features, and none that uses the number of rows"
        )
