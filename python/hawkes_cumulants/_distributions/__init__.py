"""Laws of observables: expansions from cumulants, and the exact law."""

from .exact import Distribution, distribution
from .expansion import GramCharlier, gram_charlier
from .generating import log_mgf

__all__ = ["Distribution", "GramCharlier", "distribution", "gram_charlier", "log_mgf"]
