"""Comparison to just the tolerance that a test names."""

import pytest


def approx(expected, rel=None, abs=0):
    """pytest's own also allows an absolute 1e-12, by which anything matches a small reference."""
    if rel is None:
        rel = 0 if abs else 1e-6
    return pytest.approx(expected, rel=rel, abs=abs)  # noqa: TID251
