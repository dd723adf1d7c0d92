"""Where files without a lasting name go."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

from ._arguments import Path


def scratch_folder(temp: Path | None) -> str | None:
    """As for scratch files. Unlike /tmp, /var/tmp is seldom held in memory."""
    if temp is not None:
        return os.fspath(temp)
    usual = os.environ.get("TMPDIR") or "/var/tmp"
    return usual if os.access(usual, os.W_OK) else None


def _remove(path: str, process: int) -> None:
    if os.getpid() == process:  # A forked child only borrows it.
        shutil.rmtree(path, ignore_errors=True)


class TemporaryFolder:
    """It is removed when nothing refers to it any more, or when the process ends."""

    def __init__(self, temp: Path | None) -> None:
        self.path = tempfile.mkdtemp(prefix="windrow-", dir=scratch_folder(temp))
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())


@contextmanager
def place_for_store(
    path: Path | None, temp: Path | None
) -> Iterator[tuple[str, TemporaryFolder | None]]:
    """`path`, or without one a path in a temporary folder, which goes if the block fails."""
    if path is not None:
        yield os.fspath(path), None
        return
    folder = TemporaryFolder(temp)
    try:
        yield os.path.join(folder.path, "graph"), folder
    except BaseException:
        folder.remove()
        raise
