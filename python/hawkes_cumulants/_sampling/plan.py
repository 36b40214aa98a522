"""What to simulate: the keywords that the simulating functions share."""

import operator
import os
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._arguments import as_integer, as_number, describe

# Quoted, since NumPy loads numpy.random only when it is first used.
Seed: TypeAlias = "int | np.integer[Any] | np.random.SeedSequence | np.random.Generator | None"

_SEED_BITS = 64


class Plan(NamedTuple):
    """The checked keywords, in a form that can travel to a worker."""

    trials: int
    seed: int
    max_spikes: int | None
    burn_in: float | None

    def core(self) -> _core.Sampling:
        """The core's form. A long seed is hashed, so that all of its bits count."""
        fits = self.seed.bit_length() <= _SEED_BITS
        seed = self.seed if fits else as_seed(np.random.SeedSequence(self.seed))
        return _core.Sampling(self.trials, seed, self.max_spikes, self.burn_in)


def as_plan(trials: int, seed: Seed, max_spikes: int | None, burn_in: float | None) -> Plan:
    """Checks the keywords, and draws a seed if there is none."""
    return Plan(
        as_count(trials, "trials", least=1),
        as_seed(seed),
        None if max_spikes is None else as_count(max_spikes, "max_spikes", least=0),
        None if burn_in is None else as_number(burn_in, "burn_in"),
    )


def as_seed(seed: Any) -> int:
    """The integer that repeats a run. A generator is advanced, and a sequence is not."""
    if seed is None:
        return int.from_bytes(os.urandom(_SEED_BITS // 8), "little") >> 1  # It fits an int64.
    if isinstance(seed, (int, np.integer)) and not isinstance(seed, bool):
        if seed < 0:
            raise ValueError(f"seed is {seed}, but must not be negative")
        return operator.index(seed)
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0]) >> 1
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    raise TypeError(
        f"seed is {describe(seed)}, but must be an integer, a SeedSequence, a Generator or None"
    )


def as_count(value: Any, name: str, least: int) -> int:
    """Large counts are often written as 1e6, so a whole float will do."""
    whole = int(value) if isinstance(value, float) and value.is_integer() else value
    count = as_integer(whole, name, bits=64)
    if count < least:
        raise ValueError(f"{name} is {count}, but must be at least {least}")
    return count
