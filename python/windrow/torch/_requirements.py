"""Says on import which packages are missing, rather than after hours of training."""

import warnings
from importlib.util import find_spec

_REMEDY = "install Windrow with the extra `torch`"

if find_spec("torch") is None:
    raise ModuleNotFoundError(f"windrow.torch needs PyTorch; {_REMEDY}", name="torch")
for _package, _users in (("safetensors", "save_model"), ("torch_geometric", "the loaders")):
    if find_spec(_package) is None:
        warnings.warn(f"{_package} is missing, so {_users} will fail; {_REMEDY}", stacklevel=2)
