"""The keywords that computing functions share: rtol, threads, progress and max_memory."""

import math
import sys
import time
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._arguments import as_byte_count, as_integer, as_number, describe

Progress: TypeAlias = bool | Callable[[float], object] | None

RTOL = 1e-10
_SECONDS_BEFORE_BAR = 2.0


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_watched() -> bool:
    return _in_notebook() or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


def _open_bar(fraction: float) -> Any:
    from importlib.util import find_spec

    if _in_notebook() and find_spec("ipywidgets"):
        from tqdm.notebook import tqdm
    else:
        from tqdm import tqdm
    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    return tqdm(total=1.0, initial=fraction, miniters=0, bar_format=layout)


class Reporter:
    """Shows progress as the `progress` keyword asks: `with Reporter(progress) as report`."""

    __slots__ = ("_bar", "_bar_due", "_progress")

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._bar: Any = None
        if progress is None:
            self._bar_due = time.monotonic() + _SECONDS_BEFORE_BAR
        elif callable(progress):
            self._bar_due = math.inf
        elif isinstance(progress, (bool, np.bool_)):
            self._bar_due = -math.inf if progress else math.inf
        else:
            raise TypeError(
                f"progress is {describe(progress)}, but must be None, True, False or a callable"
            )

    def __call__(self, fraction: float) -> None:
        """Reports the fraction done."""
        if callable(self._progress):
            self._progress(fraction)
        elif self._bar is not None:
            self._bar.update(min(fraction, 1.0) - self._bar.n)
        elif time.monotonic() >= self._bar_due:
            self._bar_due = math.inf
            if self._progress or _is_watched():
                self._bar = _open_bar(fraction)

    def __enter__(self) -> "Reporter":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None and (self._progress is not None or self._bar is not None):
            self(1.0)
        if self._bar is not None:
            self._bar.close()


def _thread_count(threads: int) -> int:
    count = as_integer(threads, "threads")
    if count < 1:
        raise ValueError(f"threads is {count}, but must be at least 1, or None for all cores")
    return count


class Job:
    """One call of the core: `with Job(rtol, threads, progress, max_memory) as options`."""

    __slots__ = ("_options", "_reporter", "max_memory")

    def __init__(
        self,
        rtol: float = RTOL,
        threads: int | None = None,
        progress: Progress = None,
        max_memory: float | None = None,
    ) -> None:
        self._reporter, self.max_memory = Reporter(progress), max_memory
        self._options = _core.Options(
            as_number(rtol, "rtol"),
            0 if threads is None else _thread_count(threads),
            self._reporter,
            as_byte_count(max_memory),
        )

    def __enter__(self) -> _core.Options:
        return self._options

    def __exit__(self, failure: object, *_: object) -> None:
        self._reporter.__exit__(failure)
