"""How the ranks of torch.distributed find each other's ports, and share a machine."""

import atexit
import os
import secrets
import socket
import time
from typing import Any

from torch import distributed

from .. import _core
from .._arguments import Size, resources


def _let_gloo_finish() -> None:
    """Its threads free the last tensors late, and abort the process if Python has ended by then."""
    time.sleep(0.2)


def from_all(own: Any) -> list[Any]:
    if not distributed.is_initialized():
        return [own]
    found: list[Any] = [None] * distributed.get_world_size()
    distributed.all_gather_object(found, own)
    return found


def meet(host: str | None, timeout: float) -> tuple[_core.Door, list[str], int]:
    """This rank's port, the addresses of all, and its number.

    On one machine the ranks meet on loopback, and else with TLS and a secret of rank 0.
    """
    if "WORLD_SIZE" in os.environ and not distributed.is_initialized():
        distributed.init_process_group("gloo")
    if distributed.is_initialized():
        atexit.unregister(_let_gloo_finish)
        atexit.register(_let_gloo_finish)
    host = host or socket.gethostname()
    hosts, keys = zip(*from_all((host, secrets.token_hex(32))), strict=True)
    if len(set(hosts)) == 1:
        door = _core.Door("0", "", timeout)
    else:
        door = _core.Door(f"[{host}]:0" if ":" in host else f"{host}:0", keys[0], timeout)
    rank = distributed.get_rank() if distributed.is_initialized() else 0
    return door, from_all(door.address()), rank


def own_memory(memory: Size | None) -> Size:
    """By default, the ranks on a machine divide its default budget."""
    return memory or resources(None, None, None).memory // int(
        os.environ.get("LOCAL_WORLD_SIZE", "1")
    )
