"""How notebooks show graphs and results."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

SHOWN_ROWS = 10
_LONGEST_CELL = 80


def _cell(value: Any) -> str:
    if isinstance(value, list):
        text = "[" + ", ".join(map(_cell, value[:4])) + (", …]" if len(value) > 4 else "]")
    else:
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…"


def _row(tag: str, cells: Iterable[Any]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(_cell(cell))}</{tag}>" for cell in cells) + "</tr>"


def table_html(columns: Mapping[str, list[Any]], caption: str) -> str:
    """All text is escaped. The class keeps notebooks from reading `$` in an id as mathematics."""
    rows = "".join(_row("td", cells) for cells in zip(*columns.values(), strict=True))
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<table><thead>{_row('th', columns)}</thead><tbody>{rows}</tbody></table>"
        f"<p>{escape(caption)}</p></div>"
    )
