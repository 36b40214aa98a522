"""The memoized recursion against the paper's literal sums over set partitions."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hawkes_cumulants as hc
from networks import PAIR, distinct, pair, printed
from tolerance import approx


def partitions(items):
    if not items:
        yield ()
        return
    first, *rest = items
    for blocks in partitions(rest):
        yield ((first,), *blocks)
        for k, block in enumerate(blocks):
            yield (*blocks[:k], (first, *block), *blocks[k + 1 :])


def literal_cumulant(weights, decay, baseline, potentials, time):
    """Proposition 2.1 and Corollary 2.2 for potentials (neuron, tau), by a general ODE solver."""
    weights, size = np.array(weights, float), len(weights)
    everything = tuple(range(len(potentials)))
    subsets = sorted({block for blocks in partitions(everything) for block in blocks}, key=len)
    splits = {s: [blocks for blocks in partitions(s) if len(blocks) > 1] for s in subsets}

    def slope(lag, state):
        phi = dict(zip(subsets, state[:-1].reshape(-1, size), strict=True))
        kappa = {s: weights.T @ phi[s] for s in subsets}
        for k, (neuron, tau) in enumerate(potentials):
            kappa[k,][neuron] += math.exp(-lag / tau)
        moment = {
            s: kappa[s] + sum(math.prod(kappa[b] for b in blocks) for blocks in splits[s])
            for s in subsets
        }
        return np.append(
            [moment[s] - decay * phi[s] for s in subsets], moment[everything] @ baseline
        )

    start = np.zeros(len(subsets) * size + 1)
    return solve_ivp(slope, (0, time), start, "DOP853", rtol=1e-12, atol=1e-18).y[-1, -1]


@pytest.mark.parametrize(
    "potentials",
    [
        [(0, 0.01), (1, 0.01), (1, 0.02)],
        [(0, 0.01), (1, 0.01), (0, 0.02), (1, 0.02), (0, 0.03)],
        [(0, 0.01), (1, 0.02), (0, 0.01), (1, 0.02), (0, 0.01)],
        [(1, 0.02)] * 5,
    ],
)
def test_memoized_sum_is_the_sum_over_partitions(potentials):
    observables = [hc.Potential(*arguments)(0.05) for arguments in potentials]
    expected = literal_cumulant(PAIR, 40, [90, 30], potentials, 0.05)
    assert hc.cumulant(pair(), observables) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("model", [printed(), printed().cluster(2, 0.05)], ids=["whole", "cluster"])
def test_moment_is_the_sum_over_partitions_of_cumulants(model):
    x = [*distinct(3), hc.Count(2)(0.07) - 3, distinct(1)[0]]
    expected = sum(
        math.prod(hc.cumulant(model, [x[k] for k in block]) for block in blocks)
        for blocks in partitions(range(5))
    )
    assert hc.moment(model, x) == approx(expected, rel=1e-9)


def test_repeats_agree_with_observables_that_only_look_distinct():
    x = hc.Potential(3, 0.01)(0.1)
    scaled = hc.cumulant(printed(), [k * x for k in range(1, 11)]) / math.factorial(10)
    assert scaled == approx(hc.cumulants(printed(), x, 10)[-1], rel=1e-10)


@pytest.mark.parametrize("times", [0.1, np.array([[0.02, 0.1, 0.06]])], ids=["point", "curve"])
def test_table_and_tensor_hold_the_single_cumulants(times):
    x = [hc.Potential(0, 0.01)(times), hc.Count(1)(0.07) + 2, hc.Intensity(1)(times)]
    table, tensor = hc.cumulant_table(pair(), x, [2, 1, 2]), hc.cumulant_tensor(pair(), x, 3)
    assert table.shape == (3, 2, 3, *np.shape(times))
    assert tensor.shape == (3, 3, 3, *np.shape(times))
    assert np.all(table[0, 0, 0] == 0)
    for counts in list(np.ndindex(3, 2, 3))[1:]:
        listed = [one for one, count in zip(x, counts, strict=True) for _ in range(count)]
        np.testing.assert_allclose(table[counts], hc.cumulant(pair(), listed), rtol=1e-8)
    for choice in np.ndindex(3, 3, 3):
        expected = hc.cumulant(pair(), [x[k] for k in choice])
        np.testing.assert_allclose(tensor[choice], expected, rtol=1e-8)


@pytest.mark.parametrize("order", [1, 2])
def test_low_tensors_are_the_means_and_covariances(order):
    x = distinct(6)
    tensor = hc.cumulant_tensor(printed(), x, order)
    for choice in np.ndindex(tensor.shape):
        expected = hc.cumulant(printed(), [x[k] for k in choice])
        assert tensor[choice] == approx(expected, rel=1e-9)


def test_table_ignores_an_observable_of_order_0():
    x, y = distinct(2)
    table = hc.cumulant_table(printed(), [x, y], [0, 3])
    np.testing.assert_allclose(table, [[0, *hc.cumulants(printed(), y, 3)]], rtol=1e-10)
