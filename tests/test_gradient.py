"""gradient against reference values, closed forms and differences of the cumulant."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import hawkes_cumulants as hc
from test_reference import built, each_case
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_cumulants.RectificationWarning")

W = np.array([[12.0, -5], [20, 7]])
PAIR = hc.Hawkes(hc.ExponentialKernel(W, 40), [90, 30])
N = hc.Count(0)
V = [hc.Potential(i, 0.01) for i in range(4)]


def assert_close(actual, expected, tolerance, floor=0.0):
    """Relative to the largest entry."""
    assert np.shape(actual) == np.shape(expected)
    assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max() + floor)


@each_case("gradient")
def test_reference(case):
    found = hc.gradient(*built(case))
    assert found.value == approx(case["cumulant"], rel=1e-9)
    for name, expected in case["gradient"].items():
        assert_close(getattr(found, name), expected, 1e-10)


KERNELS = {
    "exponential": [(hc.ExponentialKernel, W, 40.0)],
    "alpha": [(hc.AlphaKernel, [[0, 9.0], [25, 0]], 45.0)],
    "each pair": [(hc.ExponentialKernel, [[12.0, 0], [20, 7]], [[40.0, 25], [90, 40]])],
    "sum": [(hc.ExponentialKernel, W, 400.0), (hc.AlphaKernel, W.T, [[60.0, 80], [400, 60]])],
    "silent": [(hc.ExponentialKernel, 0 * W, 40.0)],
}

REGIMES = {
    "from silence": lambda kernel, rates: hc.Hawkes(kernel, rates),
    "stationary": lambda kernel, rates: hc.Hawkes(kernel, rates).stationary(),
    "cluster": lambda kernel, rates: hc.Hawkes(kernel, rates).cluster(1, 0.013),
    "early cluster": lambda kernel, rates: hc.Hawkes(kernel, rates).cluster(0, -0.01),
    "given": lambda kernel, rates: hc.Hawkes(kernel, rates).given(
        [[-0.01, 0.0, 0.017, 0.03], [0.01, 0.03]], now=0.03
    ),
    "steps": lambda kernel, rates: hc.Hawkes(
        kernel, hc.StepBaseline([-1, 0.023, 0.061], np.add.outer(rates, [0, 70, 20]))
    ),
    "wave": lambda kernel, rates: hc.Hawkes(
        kernel, lambda t: np.add.outer(rates, 20 * np.sin(70 * t))
    ),
}


def mixed(tau, shift):
    return (3 + hc.AlphaPotential(1, 0.02 + tau) - 0.5 * N + hc.Intensity(0) / 100)(0.07 + shift)


def past(tau, shift):
    return (hc.Potential(0, 0.01 + tau) + hc.Intensity(1) / 50 + N)(0.02 + shift)


def window(tau, shift):
    return hc.Count(1)(0.09 + shift) - hc.Count(1)(0.04 + shift)


def potential(tau, shift):
    return hc.Potential(1, 0.01 + tau)(0.1 + shift)


def custom(tau, shift):
    ramp = hc.SpikeSum(0, lambda s: np.cos(30 * s) + (s > 0.05), 0.08 + shift, breaks=[0.05])
    return ramp + hc.Filtered(1, lambda u: 1 - 10 * u, support=0.057)(0.075 + shift)


def slope(function, step):
    """A central difference of order 6."""
    weights = {1: 45, 2: -9, 3: 1}
    return sum(w * (function(k * step) - function(-k * step)) for k, w in weights.items()) / (
        60 * step
    )


def check_against_differences(terms, regime, makers):
    """Along a random direction of each array of parameters."""
    rng = np.random.default_rng(0)

    def problem(h=0.0, field=None, k=0, direction=0.0):
        def moved(value, name, place=0):
            return np.add(value, h * direction if (field, k) == (name, place) else 0.0)

        kernel = sum(
            kind(moved(weights, "weights", n), moved(decay, "decay", n))
            for n, (kind, weights, decay) in enumerate(terms)
        )
        listed = [make(moved(0, "tau", n), moved(0, "time")) for n, make in enumerate(makers)]
        return regime(kernel, moved([90, 30], "baseline")), listed

    found = hc.gradient(*problem())
    assert found.value == hc.cumulant(*problem())
    fields = [("baseline", 0, found.baseline, 1), ("time", 0, found.time, 2e-5)]
    fields += [("tau", k, each, 4e-5) for k, each in enumerate(found.tau)]
    for k, kernel in enumerate(found.kernels):
        fields += [("weights", k, kernel.weights, 0.1), ("decay", k, kernel.decay, 0.1)]
    for field, k, derivative, step in fields:
        direction = rng.uniform(0.5, 1, np.shape(derivative))
        expected = slope(
            lambda h: hc.cumulant(*problem(h, field, k, direction), rtol=1e-12),  # noqa: B023
            step,
        )
        noise = 1e-12 * abs(found.value) / step
        actual = np.sum(derivative * direction)
        assert actual == approx(expected, rel=1e-8, abs=noise), (field, k)


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("kernel", KERNELS)
def test_every_kernel_in_every_regime(kernel, regime):
    for makers in ([mixed], [past], [mixed, past], [potential, mixed, window, mixed]):
        check_against_differences(KERNELS[kernel], REGIMES[regime], makers)


@pytest.mark.parametrize("regime", REGIMES)
def test_custom_signals(regime):
    for makers in ([custom], [custom, custom, mixed]):
        check_against_differences(KERNELS["exponential"], REGIMES[regime], makers)


@pytest.mark.parametrize("regime", [name for name in REGIMES if name != "wave"])
def test_time_is_from_the_right_as_in_the_closed_form(regime):
    """The times fall on the start, on known spikes and on steps too."""
    model = REGIMES[regime](PAIR.kernel, [90, 30])
    times = np.array([-0.02, -0.01, 0, 0.005, 0.013, 0.017, 0.023, 0.03, 0.061, 0.1])
    x = hc.AlphaPotential(1, 0.02) - 0.5 * N + hc.Intensity(0) / 100 + V[1]
    for order in (1, 3):
        expected = hc.closed_form(model, [x] * order).diff()(times)
        assert_close(hc.gradient(model, [x(times)] * order).time, expected, 1e-9)


def test_time_keeps_its_digits_as_the_cumulant_levels_off():
    times = np.array([1e-9, 0.01, 0.2, 0.4])
    expected = hc.closed_form(PAIR, [V[0], V[1]]).diff()(times)
    assert_allclose(hc.gradient(PAIR, [V[0](times), V[1](times)]).time, expected, rtol=1e-8)
    assert_allclose([hc.gradient(PAIR, [V[0](t), V[1](t)]).time for t in times], expected, 1e-8)


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("seed", range(6))
def test_one_time_agrees_with_a_curve(regime, seed):
    """One time reads the cumulant's own sweep if it can, while a curve's times take their own."""
    rng = np.random.default_rng(seed)
    kernel = hc.ExponentialKernel(rng.uniform(-5, 20, (2, 2)), 50, rise=0.004 * (seed % 2))
    model = REGIMES[regime](kernel, [90, 30])
    signals = [V[0], V[1], hc.Intensity(1), N, hc.AlphaPotential(0, 0.02)]
    chosen = [signals[k] for k in rng.integers(len(signals), size=2 + seed % 3)]
    times = rng.uniform(0.04, 0.2, len(chosen) if seed < 3 else 1) * np.ones(len(chosen))
    listed = [x(t) for x, t in zip(chosen, times, strict=True)]
    one = hc.gradient(model, listed)
    assert one.value == hc.cumulant(model, listed)
    curve = hc.gradient(model, [x([t, t]) for x, t in zip(chosen, times, strict=True)], rtol=1e-12)
    for name in ("weights", "decay", "baseline", "tau"):
        assert_close(getattr(one, name), getattr(curve, name)[..., 0], 1e-10)
    for name in ("rise", "signal_rise", "time"):
        assert_close(getattr(one, name), getattr(curve, name)[..., 0], 1e-10, 5e-9 * abs(one.value))


def test_a_signal_rise_beside_faster_signals():
    """It reads the moments at the very start of a step, where the fast rises leave tails."""
    model = hc.Hawkes(hc.ExponentialKernel(0.04, 46, rise=0.0112), 3).given([[-0.01, 0]], 0)
    fast = [hc.Potential(0, tau, rise=tau / 5) for tau in (0.00633, 0.00745)]
    signals = [*fast, hc.Potential(0, 0.028), N, hc.AlphaPotential(0, 0.0092)]
    listed = [x(0.36) for x in signals]
    expected = hc.gradient(model, listed, rtol=1e-13).signal_rise
    assert_close(hc.gradient(model, listed).signal_rise, expected, 1e-10)


@pytest.mark.parametrize("ratio", [0.5, 0.999])
def test_long_windows_near_criticality(ratio):
    """Against complex steps in the formula for the stationary variance of a count."""

    def variance(m, length=1e5):
        gap = 1 - m
        return (length / gap**2 - m * (2 - m) * (1 - np.exp(-gap * length)) / gap**3) / gap

    model = hc.Hawkes(hc.ExponentialKernel(ratio, 1), 1).stationary()
    found = hc.gradient(model, [N(1e5)] * 2)
    assert found.weights == approx(variance(ratio + 1e-30j).imag * 1e30, rel=1e-8)
    assert found.time == approx(variance(ratio, 1e5 + 1e-30j).imag * 1e30, rel=1e-8)
    assert found.baseline[0] == approx(variance(ratio), rel=1e-8)


@pytest.mark.parametrize(
    ("size", "listed"),
    [
        (2, [V[0](86400.0), V[1](86400.01)]),
        (2, [V[0](0.1), V[1](3.0)]),
        (2, [V[0](0.1)] * 12),
        (4, [v(0.05 + 0.01 * k) for v in V for k in range(2)]),
        (60, [v(0.1) for v in V]),
    ],
    ids=["a day", "long lag", "order 12", "order 8, distinct", "60 neurons"],
)
def test_scaling_identities(size, listed):
    """A cumulant is linear in the baseline, and the unit of time does not matter."""
    weights = np.random.default_rng(1).uniform(0, 40 / size, (size, size))
    model = hc.Hawkes(hc.ExponentialKernel(weights, 50), 20)
    found = hc.gradient(model, listed)
    assert 20 * found.baseline.sum() == approx(found.value, rel=1e-9)

    def stretched(h):
        kernel = hc.ExponentialKernel(weights * (1 + h), 50 * (1 + h))
        return hc.cumulant(hc.Hawkes(kernel, 20), listed, rtol=1e-12)

    actual = np.sum(weights * found.weights) + 50 * found.decay
    assert actual == approx(slope(stretched, 1e-4), rel=1e-7)


def test_sparse_weights_give_the_stored_entries():
    rng = np.random.default_rng(2)
    rows, columns = rng.integers(0, 40, (2, 120))
    weights = scipy.sparse.coo_array((rng.uniform(0, 8, 120), (rows, columns)), (40, 40))
    weights.data[0] = 0
    listed = [V[0](0.1), hc.Intensity(rows[0])([0.05, 0.12]), hc.Count(columns[0])(0.1)]
    sparse, dense = (
        hc.gradient(hc.Hawkes(hc.ExponentialKernel(w, 50), 20), listed)
        for w in (weights, weights.toarray())
    )
    canonical = weights.tocsr().tocoo()
    assert_close(sparse.weights, dense.weights[canonical.row, canonical.col], 1e-10)
    assert_close(sparse.decay, dense.decay, 1e-10)


def test_times_come_last():
    times = np.linspace(0.01, 0.2, 60).reshape(3, 20)
    found = hc.gradient(PAIR, [V[0](0.05), V[1](times), N(times[0])])
    assert found.weights.shape == (2, 2, 3, 20) and found.tau.shape == (3, 3, 20)
    one = hc.gradient(PAIR, [V[0](0.05), V[1](times[2, 7]), N(times[0, 7])])
    for name in ("value", "weights", "decay", "baseline", "tau", "time"):
        assert_close(getattr(found, name)[..., 2, 7], getattr(one, name), 1e-10)
    assert all(isinstance(x, float) for x in (one.value, one.decay, one.time))
    assert one.tau[2] == 0
    assert hc.gradient(PAIR, [N([])]).weights.shape == (2, 2, 0)


def test_threads_do_not_change_a_bit():
    listed = [v(np.linspace(0, 0.1, 100)) for v in V]
    one, four = (hc.gradient(hc.paper.network(), listed, threads=n) for n in (1, 4))
    assert one == four


def test_a_constant_has_no_derivatives():
    found = hc.gradient(PAIR, [0 * N(1) + 5])
    assert found.value == 5 and found.time == 0
    assert_array_equal(found.weights, 0 * W)


def test_an_intensity_with_no_links_still_has_derivatives():
    found = hc.gradient(hc.Hawkes(hc.AlphaKernel(0, 4), 3).stationary(), [hc.Intensity(0)(1)])
    assert (found.value, found.weights, found.baseline[0]) == approx((3, 0.75, 1))


def test_inhibition_that_cancels_an_intensity():
    """The response to the first spike falls faster than the kernel, until it is only rounding."""
    model = hc.Hawkes(hc.ExponentialKernel(-0.5, 1), 3)
    found = hc.gradient(model, [hc.Intensity(0)(90), hc.Potential(0, 20)(90)])

    def exact(h):
        moved = hc.Hawkes(hc.ExponentialKernel(-0.5 + h, 1), 3)
        return hc.closed_form(moved, [hc.Intensity(0), hc.Potential(0, 20)])(90)

    assert found.weights == approx(slope(exact, 1e-3), rel=1e-10)


def test_the_result_pickles():
    found = hc.gradient(PAIR, [V[0]([0.1, 0.2]), N(0.1)])
    stored = pickle.dumps(found)
    assert pickle.loads(stored) == found and b"_gradient" not in stored


def test_pickles_of_the_first_release_still_load():
    stored = Path(__file__).parent / "pickles" / "formulas-0.1.0.pickle"
    slopes, rate = pickle.loads(stored.read_bytes())
    assert slopes == hc.Gradient(2, [hc.KernelGradient([[4]], -2)], [2], [0], 2)
    assert rate(2) == approx(2 - np.exp(-1))


def test_the_example_recovers_the_weights():
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples/fit_weights.py"))
    assert_allclose(example["main"](), [*example["WEIGHTS"].flat, *example["BASELINE"]], atol=1)


def test_a_sum_has_no_one_array_of_weights():
    found = hc.gradient(hc.Hawkes(PAIR.kernel + PAIR.kernel, 50), [N(0.1)])
    assert found.kernels[0] == found.kernels[1]
    with pytest.raises(AttributeError, match=r"kernels\[k\].weights"):
        _ = found.weights


@pytest.mark.parametrize(
    ("kernel", "words"),
    [
        (hc.ExponentialKernel(1, 2, delay=0.1), "a delay"),
        (hc.ExponentialKernel(1, 2) + hc.PowerLawKernel(1, 0.1, 2), "PowerLawKernel"),
        (hc.CustomKernel(1, np.exp, support=1), "CustomKernel"),
    ],
)
def test_other_kernels_are_refused(kernel, words):
    with pytest.raises(ValueError, match=words):
        hc.gradient(hc.Hawkes(kernel, 1), [N(1)])


def test_errors():
    with pytest.raises(ValueError, match="empty"):
        hc.gradient(PAIR, [])
    with pytest.raises(MemoryError, match="gradient"):
        hc.gradient(PAIR, [N(k) for k in range(1, 40)])
    with pytest.raises(OverflowError):
        hc.gradient(hc.Hawkes(hc.ExponentialKernel(3, 2), 1), [N(1e4)])
    with pytest.warns(hc.RectificationWarning):
        hc.gradient(hc.Hawkes(hc.ExponentialKernel([[0, 0], [-90, 0]], 40), [90, 1]), [V[1](1)])


def test_progress_can_end_the_job():
    def interrupt(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hc.gradient(PAIR, [V[0](np.linspace(0, 1, 300_000))] * 8, progress=interrupt)
