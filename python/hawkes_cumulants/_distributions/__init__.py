"""Laws of observables: expansions from cumulants, and the exact law."""

from .expansion import GramCharlier, gram_charlier

__all__ = ["GramCharlier", "gram_charlier"]
