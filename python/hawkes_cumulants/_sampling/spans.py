"""The span of time that trains from another package share."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

#: The trials, each a list of trains or a mapping from labels to them; then start and until.
Recording: TypeAlias = tuple[list[Any], float, float]

_SINGLE = 2e-7  # The relative rounding of a float32, and of one conversion of units.


def common_span(
    spans: Mapping[str, ArrayLike], remedy: str, *, single: bool = False
) -> tuple[float, float]:
    """The span of all, which may differ by rounding alone: a time not recorded is not silence.

    On a Unix clock, the rounding of a float32 is minutes. So it is taken of the span's length,
    unless the ends are known to have been `single`, or look it.
    """
    if not spans:
        raise ValueError("there is no spike train, but there must be at least one")
    names, table = list(spans), np.array(list(spans.values()), np.float64)
    length, size = table[0, 1] - table[0, 0], np.abs(table[0]).max()
    slack = _SINGLE * length + 4 * np.spacing(size)
    with np.errstate(over="ignore", invalid="ignore"):
        if single or np.any((table == table.astype(np.float32)) & (table % 1 != 0)):
            slack += min(_SINGLE * size, 1e-3 * length)
        differs = np.abs(table - table[0]).max(axis=1) > slack
    if differs.any():
        other = int(differs.argmax())
        raise ValueError(
            f"{names[other]} spans {table[other].tolist()}, but must span {table[0].tolist()} as "
            f"{names[0]} does: {remedy}"
        )
    return float(table[:, 0].min()), float(table[:, 1].max())
