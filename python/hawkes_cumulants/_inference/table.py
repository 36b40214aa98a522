"""A fit's parameters as a table."""

import math

import numpy as np

from .._arguments import Array
from .layout import Layout

_MOST_ROWS = 16  # For one parameter: the weights of four neurons.
_ROWS_OF_MANY = 5


def table(layout: Layout, errors: Array) -> str:
    """A row for each entry. Of a large array, it has the entries that are largest in size."""
    rows = [("", "estimate", "stderr")]
    for slot in layout.slots.values():
        entries = np.arange(slot.entries.start, slot.entries.stop)
        values = layout.vector[entries]
        if np.isnan(values).all() or (slot.name in ("delay", "rise") and not values.any()):
            continue
        if len(entries) > _MOST_ROWS:
            entries = entries[np.argsort(-np.abs(values), kind="stable")[:_ROWS_OF_MANY]]
        rows += [(layout.title(k), *_cells(layout.vector[k], errors[k])) for k in entries]
        if left_out := len(values) - len(entries):
            rows.append((f"... and {left_out:,} smaller", "", ""))
    name, value, error = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(f"{a:<{name}}  {b:>{value}}  {c:>{error}}".rstrip() for a, b, c in rows)


def _cells(value: float, error: float) -> tuple[str, str]:
    """Two digits of the error, and the estimate to the same place."""
    if not math.isfinite(error):
        return f"{value:.4g}", "-" if math.isnan(error) else "inf"
    last = math.floor(math.log10(float(f"{error:.1e}"))) - 1
    if -7 <= last <= 4:
        return f"{value:.{max(-last, 0)}f}", f"{error:.{max(-last, 0)}f}"
    digits = math.floor(math.log10(max(abs(value), error))) - last
    return f"{value:.{digits}e}", f"{error:.1e}"
