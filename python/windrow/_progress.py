"""Progress bars for calls that take a while: in a notebook, or on a terminal."""

import html
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import _core

_PATIENCE = 0.5  # Seconds before a bar appears.
_BETWEEN_DRAWS = 0.1


class _TerminalBar:
    def draw(self, meter: _core.Meter) -> None:
        self._write(meter.read()[3][: shutil.get_terminal_size().columns - 1])

    def erase(self) -> None:
        self._write("")

    @staticmethod
    def _write(line: str) -> None:
        sys.stderr.write(f"\r{line}\033[K")
        sys.stderr.flush()


class _NotebookBar:
    """Plain HTML, so it needs no widgets."""

    def __init__(self) -> None:
        self._shown: Any = None

    def draw(self, meter: _core.Meter) -> None:
        step, share, figures, line = meter.read()
        value = "" if share is None else f' value="{share:.3f}"'
        text = f"{html.escape(step)} <progress{value}></progress> {html.escape(figures)}"
        content = {"text/html": text, "text/plain": line}
        if self._shown is None:
            self._shown = sys.modules["IPython.display"].display(content, raw=True, display_id=True)
        else:
            self._shown.update(content, raw=True)

    def erase(self) -> None:
        self._shown.update({"text/html": "", "text/plain": ""}, raw=True)


def _bar() -> _TerminalBar | _NotebookBar | None:
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or os.environ.get("WINDROW_PROGRESS") == "0":
        return None
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return _NotebookBar()
    try:
        return _TerminalBar() if sys.stderr.isatty() else None
    except (AttributeError, ValueError):  # It is missing, replaced or closed.
        return None


@contextmanager
def showing(meter: _core.Meter) -> Iterator[None]:
    """Draws the meter while the body runs, which must release the GIL."""
    bar = _bar()
    if bar is None:
        yield
        return
    ended = threading.Event()

    def follow() -> None:
        is_visible = False
        ended.wait(_PATIENCE)
        while not ended.is_set():
            if meter.read()[0]:
                bar.draw(meter)
                is_visible = True
            ended.wait(_BETWEEN_DRAWS)
        if is_visible:
            bar.erase()

    meter.reset()
    drawer = threading.Thread(target=follow, daemon=True)
    drawer.start()
    try:
        yield
    finally:
        ended.set()
        drawer.join()
