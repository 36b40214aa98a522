from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class Options:
    def __init__(
        self, rtol: float, threads: int, report: Callable[[float], object], max_memory: int, /
    ) -> None: ...

class Function:
    def __init__(self, sample: Callable[[NDArray[np.float64]], NDArray[np.float64]], /) -> None: ...

class Result:
    @property
    def value(self) -> float: ...
    @property
    def error(self) -> float: ...
    @property
    def values(self) -> NDArray[np.float64]: ...
    @property
    def errors(self) -> NDArray[np.float64]: ...
    @property
    def rectified(self) -> bool: ...
