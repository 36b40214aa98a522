"""What a continuous law of marks on every neuron costs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from scipy import stats

import hawkes_cumulants as hc
from harness import Row, best_times, costs, duration
from workloads import DECAY, END, PRINTED, RATE, distinct, random_weights


def rows() -> Iterator[Row]:
    law = stats.gamma(2, scale=0.5)
    marks = hc.Marks(law)
    signals = [hc.Potential(neuron, tau) for neuron, tau in distinct(4)]
    networks = {
        "4 neurons": PRINTED,
        "1,000 neurons, dense": random_weights(1000),
        "1,000 neurons, 100 inputs each": random_weights(1000, 100),
    }
    for name, weights in networks.items():
        kernel = hc.ExponentialKernel(weights, DECAY)
        plain, marked = hc.Hawkes(kernel, RATE), hc.Hawkes(kernel, RATE, marks=marks)
        jobs = [(plain, signals), (marked, signals), (marked, [x.weighted() for x in signals])]
        unit, *times = best_times(
            *(
                partial(hc.cumulant, model, [x(END) for x in listed], threads=1, progress=False)
                for model, listed in jobs
            )
        )
        yield costs(f"Fourth cumulant with gamma marks, against none: {name}", times[0], unit, 5)
        yield costs("The same, of weighted potentials", times[1], unit, 5)
    yield Row("Making that `Marks`", duration(*best_times(lambda: hc.Marks(law))))
