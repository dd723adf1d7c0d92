"""A layer's parameters: their first values, and sizes that the first input decides."""

from typing import Any

import torch
from torch import Tensor, nn


def linear(inputs: int, outputs: int, bias: bool = True) -> nn.Linear:
    """A size of -1 becomes the width of the layer's first input."""
    return nn.LazyLinear(outputs, bias) if inputs == -1 else nn.Linear(inputs, outputs, bias)


def glorot(inputs: int, outputs: int) -> nn.Linear:
    """Without a bias. Its values start, and start again, as Glorot and Bengio's."""
    made = linear(inputs, outputs, bias=False)
    made.__dict__["is_glorot"] = True
    if inputs != -1:
        nn.init.xavier_uniform_(made.weight)
    return made


def _reset(module: nn.Module) -> None:
    if any(map(nn.parameter.is_lazy, module.parameters(recurse=False))):
        return
    if getattr(module, "is_glorot", False):
        nn.init.xavier_uniform_(module.get_parameter("weight"))
    elif reset := getattr(module, "reset_parameters", None):
        reset()
    else:
        for child in module.children():
            _reset(child)


class Layer(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self._shapes: dict[str, tuple[int, ...]] = {}

    def reset_parameters(self) -> None:
        """Draws the parameters anew.

        >>> layer = wt.SAGE(2, 3)
        >>> layer.reset_parameters()
        """
        for child in self.children():
            _reset(child)
        if isinstance(bias := getattr(self, "bias", None), Tensor):
            nn.init.zeros_(bias)
        if not any(map(nn.parameter.is_lazy, self.parameters(recurse=False))):
            with torch.no_grad():
                self._reset_own()

    def _reset_own(self) -> None:
        """The parameters that are in no child, but for `bias`."""

    def _sized(self, name: str, shape: tuple[int, ...]) -> nn.Parameter:
        """For the parameter `name`, which is in no child. A size may be -1."""
        self._shapes[name] = shape
        return nn.UninitializedParameter() if -1 in shape else nn.Parameter(torch.empty(shape))  # type: ignore[return-value]

    def _load_from_state_dict(self, state: Any, prefix: str, *others: Any) -> None:
        for name in self._shapes:
            if nn.parameter.is_lazy(own := getattr(self, name)) and prefix + name in state:
                own.materialize(state[prefix + name].shape)
        super()._load_from_state_dict(state, prefix, *others)

    def _take_width(self, x: Tensor) -> None:
        """Makes the parameters that were waiting for the width of the input."""
        for child in self.children():
            if isinstance(child, nn.LazyLinear):
                is_new = child.has_uninitialized_params()
                if child.out_features == -1:
                    child.out_features = x.shape[-1]
                child(
                    torch.zeros(
                        1, x.shape[-1], dtype=child.weight.dtype, device=child.weight.device
                    )
                )
                if is_new:
                    _reset(child)
        waiting = [name for name in self._shapes if nn.parameter.is_lazy(getattr(self, name))]
        for name in waiting:
            getattr(self, name).materialize(
                [x.shape[-1] if n == -1 else n for n in self._shapes[name]]
            )
        if waiting:
            self._reset_own()
