"""Rise times against exact values, sums of exponentials, the alpha shape and differences."""

import itertools
import pickle

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.special
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import hawkes_cumulants as hc
from networks import poisson
from test_gradient import REGIMES, W, assert_close, slope
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_cumulants.RectificationWarning")

N = hc.Count(0)
DECAY, TAU = 40.0, 0.02

# The rise time, over 1 / decay or tau.
NEAR = [1, 1 + 2**-52, 1 - 2**-52, 1 + 1e-8, 1 - 1e-8]
RATIOS = [1e-12, 1e-6, 0.02, 0.3, 0.999, *NEAR, 2.5, 1000]
each_ratio = pytest.mark.parametrize("ratio", RATIOS)
each_regime = pytest.mark.parametrize("regime", REGIMES.values(), ids=REGIMES)


def shape(lag, decay, rise):
    """From the definition, with digits to spare."""
    with mp.workdps(60):
        u, b, a = mp.mpf(lag), mp.mpf(decay), 1 / mp.mpf(rise)
        return float(
            a * u * mp.exp(-b * u) if a == b else a * (mp.exp(-b * u) - mp.exp(-a * u)) / (a - b)
        )


def by_hand(weights, decay, rise, delay=0.0):
    """A difference of two exponentials, which is good while their rates are far apart."""
    weights = np.asarray(weights) / (1 - np.multiply(decay, rise))
    slow = hc.ExponentialKernel(weights, decay, delay=delay)
    return slow + hc.ExponentialKernel(-weights, 1 / np.asarray(rise), delay=delay)


def potential_by_hand(neuron, tau, rise):
    return (hc.Potential(neuron, tau) - hc.Potential(neuron, rise)) / (1 - rise / tau)


def table(model, v):
    """Joint cumulants of a potential, an intensity and a count."""
    listed = [v(0.1) - v(0.07) / 2, hc.Intensity(1)(0.08), N(0.09) - N(0.04)]
    return hc.cumulant_table(model, listed, [2, 1, 1])


def test_the_variance_of_a_potential():
    """At rate 8 it is 8 tau² / (2 (tau + rise))."""
    rises = [0, 2, 10, np.nextafter(10, 11), 30]
    found = [hc.variance(poisson(8).stationary(), hc.Potential(0, 10, rise=r)(0)) for r in rises]
    assert found == approx([40, 100 / 3, 20, 20, 10], rel=1e-12)


@each_ratio
def test_campbells_theorem(ratio):
    """∫ shapeⁿ is tau / n · Π k tau / (k tau + (n − k) rise), over k from 1 to n − 1."""
    rise = ratio * TAU
    expected = [
        8 * TAU / n * np.prod([k * TAU / (k * TAU + (n - k) * rise) for k in range(1, n)])
        for n in range(1, 7)
    ]
    found = hc.cumulants(poisson(8).stationary(), hc.Potential(0, TAU, rise=rise)(0), 6)
    assert_allclose(found, expected, rtol=1e-11)


@each_ratio
@pytest.mark.parametrize("delay", [0, 0.25])
def test_the_shape_keeps_its_digits_at_every_lag(ratio, delay):
    rise = ratio / DECAY
    lags = delay + np.array([1e-15, 1e-9, 0.003, 0.05, 2]) - delay
    expected = [shape(lag, DECAY, rise) for lag in lags]
    kernel = hc.ExponentialKernel([[0, 0], [1, 0]], DECAY, rise=rise, delay=delay)
    model, spikes = hc.Hawkes(kernel, 0), hc.Spikes([[[0.0], []]], until=3)
    for x in hc.Potential(0, 1 / DECAY, rise=rise)(lags), hc.Intensity(1)(lags + delay):
        assert_allclose(hc.mean(model.cluster(0), x), expected, rtol=1e-12)
        assert_allclose(spikes.observe(x, model)[0], expected, rtol=1e-12)


@each_ratio
def test_an_increment_keeps_its_digits(ratio):
    """With a tau of 1, the autocorrelation is (e^−lag − rise · e^(−lag / rise)) / (1 − rise)."""
    v, lag = hc.Potential(0, 1, rise=ratio), 2.0**-24
    with mp.workdps(80):
        rise = mp.mpf(ratio) + mp.mpf(10) ** -30
        expected = (1 - (mp.exp(-lag) - rise * mp.exp(-lag / rise)) / (1 - rise)) / (1 + rise)
    assert hc.variance(poisson(1).stationary(), v(lag) - v(0)) == approx(float(expected), rel=1e-10)


@each_regime
@pytest.mark.parametrize("delay", [0, 0.011])
@pytest.mark.parametrize("rise", [0.004, 0.09, [[0.004, 0.001], [0.09, 0.004]]], ids=str)
def test_it_is_a_difference_of_exponentials(regime, delay, rise):
    rising = regime(hc.ExponentialKernel(W, DECAY, rise=rise, delay=delay), [90, 30])
    expected = table(
        regime(by_hand(W, DECAY, rise, delay), [90, 30]), potential_by_hand(0, TAU, 0.05)
    )
    assert_allclose(table(rising, hc.Potential(0, TAU, rise=0.05)), expected, rtol=1e-9)


@each_regime
@pytest.mark.parametrize("delay", [0, 0.011])
def test_its_limits_are_the_alpha_shape_and_the_exponential(regime, delay):
    def found(ratio):
        kernel = hc.ExponentialKernel(W, DECAY, rise=ratio / DECAY, delay=delay)
        return table(regime(kernel, [90, 30]), hc.Potential(0, TAU, rise=ratio * TAU))

    alpha = table(
        regime(hc.AlphaKernel(W, DECAY, delay=delay), [90, 30]), hc.AlphaPotential(0, TAU)
    )
    for ratio in NEAR[:3]:
        assert_allclose(found(ratio), alpha, rtol=1e-10)
    assert_allclose((found(NEAR[3]) + found(NEAR[4])) / 2, alpha, rtol=1e-10)
    assert_allclose(found(1e-12), found(0), rtol=1e-9)


@each_ratio
@pytest.mark.parametrize("until", [0.1, 1000])
def test_a_large_network_agrees_with_a_small_one(ratio, until):
    """Each neuron is split into equal parts, so that the other solvers take it."""

    def found(parts):
        weights = np.kron(abs(W), np.full((parts, parts), 1 / parts))
        kernel = hc.ExponentialKernel(weights, DECAY, rise=ratio / DECAY)
        model = hc.Hawkes(kernel, np.repeat([90, 30], parts) / parts)
        return hc.cumulants(model, sum(hc.Potential(i, TAU) for i in range(parts))(until), 3)

    assert_allclose(found(16), found(1), rtol=1e-10)


@pytest.mark.parametrize("size", [2, 40])
def test_kernels_that_cancel_share_their_states(size):
    """What is left is a million times weaker than the terms."""
    ring = np.roll(np.eye(size), 1, axis=0) * 2**24
    rising = hc.ExponentialKernel(ring + ring / 2**20, 32, rise=1 / 64)
    others = sum(hc.ExponentialKernel(ring / 2**23, 50 + k, rise=0.03 / k) for k in (1, 2, 3))
    left = hc.ExponentialKernel(ring / 2**20, 32, rise=1 / 64)
    expected = hc.cumulants(hc.Hawkes(left, 5), N(0.2), 3)
    found = hc.cumulants(hc.Hawkes(rising + by_hand(-ring, 32, 1 / 64), 5), N(0.2), 3)
    assert_allclose(found, expected, rtol=1e-10)
    # More rates than one cascade holds.
    parts = by_hand(ring / 2**20, 32, 1 / 64) + others
    expected = hc.cumulants(hc.Hawkes(left + others, 5), N(0.2), 3)
    assert_allclose(hc.cumulants(hc.Hawkes(parts, 5), N(0.2), 3), expected, rtol=1e-10)


@each_ratio
@pytest.mark.parametrize("delay", [0, 0.011])
def test_the_long_run(ratio, delay):
    rise, frequencies = ratio / DECAY, np.array([0, 3, 80])
    model = hc.Hawkes(hc.ExponentialKernel(20, DECAY, rise=rise, delay=delay), 5)
    assert model.branching_matrix.item() == 0.5
    assert hc.stationary_rates(model) == approx([10], rel=1e-14)
    assert hc.integrated_cumulant(model, [0, 0]) == approx(40, rel=1e-13)
    s = 2j * np.pi * frequencies
    gain = 20 * np.exp(-s * delay) / (s + DECAY) / (1 + s * rise)
    assert_allclose(hc.spectrum(model, frequencies)[0, 0], 10 / abs(1 - gain) ** 2, rtol=1e-12)


@each_ratio
@pytest.mark.parametrize("delay", [0, 0.25])
def test_the_covariance_density_of_one_link(ratio, delay):
    rise, lags = ratio / DECAY, np.array([0.001, 0.05, 0.2])
    model = hc.Hawkes(hc.ExponentialKernel([[0, 0], [20, 0]], DECAY, rise=rise, delay=delay), 5)
    found = hc.covariance_density(model, lags + delay)
    expected = [100 * shape(lag, DECAY, rise) for lag in lags]
    assert_allclose(found[0, 1] + found[1, 0], expected, rtol=1e-9)


@pytest.mark.parametrize("size", [1, 70])
@pytest.mark.parametrize("rise", [1e-12, 0.01, 1, 50])
def test_stability_at_the_edge(size, rise):
    """A root is on the axis where the phase of the loop is π, and its gain 1."""
    omega = float(
        mp.findroot(lambda w: w / 2 + mp.atan(w) + mp.atan(w * rise) - mp.pi, (0, 7), "bisect")
    )
    edge = abs((1 + 1j * omega) * (1 + 1j * omega * rise))
    for factor in 0.9, 1.1:
        half = hc.ExponentialKernel(
            np.full((size, size), -factor * edge / size / 2), 1, rise=rise, delay=0.5
        )
        twin = hc.ExponentialKernel(half.weights, 1, rise=rise * (1 + 1e-9), delay=0.5)
        assert hc.Hawkes(half + twin, 1).is_stable == (factor < 1)


@pytest.mark.parametrize("ratio", [1e-12, 0.2, 1 + 1e-8, 3])
def test_generating_functions_and_laws(ratio):
    def problem(ratio):
        kernel = hc.ExponentialKernel(abs(W), DECAY, rise=ratio / DECAY)
        return hc.Hawkes(kernel, [90, 30]), hc.Potential(0, TAU, rise=ratio * TAU)(0.1)

    if ratio in (0.2, 3):
        other = (
            hc.Hawkes(by_hand(abs(W), DECAY, ratio / DECAY), [90, 30]),
            potential_by_hand(0, TAU, ratio * TAU)(0.1),
        )
    else:
        other = problem(round(ratio))
    thetas, levels = [0.1, -2, 3j], [0.3, 1, 2.5, 5]
    assert_allclose(
        hc.log_mgf(*problem(ratio), thetas),
        hc.log_mgf(*other, thetas),
        rtol=1e-7 if ratio in NEAR else 1e-9,
    )
    assert_allclose(
        hc.distribution(*problem(ratio)).cdf(levels), hc.distribution(*other).cdf(levels), atol=2e-4
    )
    counts = [hc.distribution(model, N(0.1)).pmf(range(20)) for model, _ in (problem(ratio), other)]
    assert_allclose(*counts, atol=1e-7)


def test_a_law_sees_past_a_sudden_rise():
    """Its terms change sign long after the rise, and are no plateau at a later breakpoint."""

    def cdf(rise):
        v = hc.Potential(0, TAU, rise=rise)
        x = v(0.1) + v(0.06) / 2 - 3 * hc.AlphaPotential(0, TAU)(0.1)
        return hc.distribution(poisson(50), x).cdf([-2, -0.5, 0.3])

    assert_allclose(cdf(1e-14 * TAU), cdf(0), atol=2e-4)


@pytest.mark.parametrize("ratio", [1e-12, 0.3, *NEAR[:2], NEAR[-1], 2.5])
@pytest.mark.parametrize("regime", ["from silence", "stationary", "given"])
def test_closed_forms(ratio, regime):
    model = REGIMES[regime](
        hc.ExponentialKernel([[0, 0], [20, 8]], DECAY, rise=ratio / DECAY), [90, 30]
    )
    listed, times = [hc.Potential(1, 1 / DECAY, rise=ratio / DECAY), hc.Intensity(1)], [0.04, 0.1]
    expected = hc.cumulant(model, [x(times) for x in listed])
    assert_allclose(hc.closed_form(model, listed)(times), expected, rtol=1e-10)


def test_a_closed_form_at_resonance_is_the_alpha_shapes():
    def formula(kernel, v):
        return hc.closed_form(hc.Hawkes(kernel, 2), [v]).to_sympy()

    rising = formula(hc.ExponentialKernel(0.75, 3, rise=1 / 3), hc.Potential(0, 0.3, rise=0.3))
    assert rising == formula(hc.AlphaKernel(0.75, 3), hc.AlphaPotential(0, 0.3))


def slope_from_above(function, step):
    """A one-sided difference of order 5."""
    weights = [-137, 300, -300, 200, -75, 12]
    return sum(w * function(k * step) for k, w in enumerate(weights)) / (60 * step)


def potential(tau, rise, shift):
    v = hc.Potential(1, TAU + tau, rise=rise)
    return (v + N / 4)(0.1 + shift) - v(0.021 + shift)


def intensity(tau, rise, shift):
    return (hc.Intensity(0) + hc.Intensity(1) / 2 + 9 * hc.Potential(0, TAU + tau, rise=rise))(
        0.1 + shift
    )


@each_regime
@pytest.mark.parametrize("ratio", [0, 0.05, 1, 1 + 1e-8, 4, [[0, 0.3], [1, 0]]], ids=str)
def test_gradients_against_differences(regime, ratio):
    """Along a random direction of each array of parameters."""
    rng = np.random.default_rng(0)
    rise, signal_rise = np.divide(ratio, DECAY), np.min(ratio) * TAU

    def problem(makers, h=0.0, field=None, k=0, direction=0.0):
        def moved(value, name, place=0):
            return np.add(value, h * direction if (field, k) == (name, place) else 0.0)

        kernel = hc.ExponentialKernel(
            moved(W, "weights"), moved(DECAY, "decay"), rise=moved(rise, "rise")
        )
        listed = [
            make(moved(0, "tau", n), moved(signal_rise, "signal_rise", n), moved(0, "time"))
            for n, make in enumerate(makers)
        ]
        return regime(kernel + hc.AlphaKernel(W.T / 4, 70), [90, 30]), listed

    for makers in [intensity], [potential], [intensity, potential, intensity, intensity]:
        found = hc.gradient(*problem(makers))
        own = found.kernels[0]
        fields = [
            ("weights", 0, own.weights, 0.1),
            ("decay", 0, own.decay, 0.1),
            ("time", 0, found.time, 1e-5),
        ]
        fields += [("rise", 0, own.rise, 1e-5), ("tau", 0, found.tau[0], 4e-5)]
        fields += [("signal_rise", k, each, 1e-5) for k, each in enumerate(found.signal_rise[:2])]
        for field, k, derivative, step in fields:
            direction = rng.uniform(0.5, 1, np.shape(derivative))
            expected = (slope_from_above if "rise" in field else slope)(
                lambda h: hc.cumulant(*problem(makers, h, field, k, direction), rtol=1e-12),  # noqa: B023
                step,
            )
            noise = 1e-12 * abs(found.value) / step
            assert np.sum(derivative * direction) == approx(expected, rel=1e-8, abs=noise), (
                field,
                k,
                len(makers),
            )


@each_ratio
def test_the_gradient_of_a_variance(ratio):
    """A kernel and a potential of one shape give the same variance, 8 tau² / (2 (tau + rise))."""
    rise = ratio * TAU
    model = hc.Hawkes(hc.ExponentialKernel([[0, 0], [1, 0]], 1 / TAU, rise=rise), 8).stationary()
    by_rise, by_tau = (
        -4 * TAU**2 / (TAU + rise) ** 2,
        4 * TAU * (TAU + 2 * rise) / (TAU + rise) ** 2,
    )
    found = hc.gradient(model, [hc.Potential(0, TAU, rise=rise)(0)] * 2)
    assert (found.signal_rise.sum(), found.tau.sum()) == approx((by_rise, by_tau), rel=1e-10)
    found = hc.gradient(model, [hc.Intensity(1)(0)] * 2)
    assert (found.rise, found.decay) == approx((by_rise, -by_tau * TAU**2), rel=1e-10)


@each_regime
def test_the_gradient_of_a_very_short_rise_is_that_at_0(regime):
    found, at_zero = (
        hc.gradient(
            regime(hc.ExponentialKernel(W, DECAY, rise=r), [90, 30]), [intensity(0, 0, 0), N(0.05)]
        )
        for r in (1e-12 / DECAY, 0)
    )
    for name in "weights", "decay", "baseline", "tau":
        assert_close(getattr(found, name), getattr(at_zero, name), 1e-9)
    assert found.rise == approx(at_zero.rise, rel=1e-9)
    assert found.time == approx(at_zero.time, rel=1e-9, abs=1e-9 * abs(found.value) * DECAY)


def test_an_alpha_shapes_derivative_moves_both_rates():
    def found(kernel, v):
        return hc.gradient(hc.Hawkes(kernel, [90, 30]), [v(0.1), N(0.05)])

    alpha = found(hc.AlphaKernel(W, DECAY), hc.AlphaPotential(0, TAU))
    rising = found(hc.ExponentialKernel(W, DECAY, rise=1 / DECAY), hc.Potential(0, TAU, rise=TAU))
    assert alpha.decay == approx(rising.decay - rising.rise / DECAY**2, rel=1e-10)
    assert_close(alpha.tau, rising.tau + rising.signal_rise, 1e-10)
    assert alpha.rise == 0 and not alpha.signal_rise.any()


def test_a_jump_has_no_derivative():
    """A spike counts at once without a rise, and not at all with one."""
    found = hc.gradient(poisson(0).cluster(0, 1), [hc.Potential(0, 2)([0.5, 1, 3])])
    assert_allclose(found.signal_rise, [[0, np.nan, np.exp(-1) / 2]], rtol=1e-12)
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize("sparse", [False, True])
def test_the_gradient_has_the_shape_of_the_rise(sparse):
    def found(rise):
        kernel = hc.ExponentialKernel(scipy.sparse.csr_array(W) if sparse else W, DECAY, rise=rise)
        return hc.gradient(hc.Hawkes(kernel, [90, 30]), [N([0.05, 0.1, 0.2])] * 2)

    each = found(np.full((2, 2), 0.01))
    assert (each.rise.shape, each.signal_rise.shape) == ((2, 2, 3), (2, 3))
    assert_close(each.rise.sum(axis=(0, 1)), found(0.01).rise, 1e-12)


@pytest.mark.parametrize("ratio", [1e-12, 1e-3, 0.3, 1 + 2**-52, 1 - 1e-8, 4])
def test_simulated_spikes_have_the_models_intensity(ratio):
    """Rescaled by its integral, the intervals are unit exponentials."""
    kernel = hc.ExponentialKernel(
        [[25, -12], [20, -9]], DECAY, rise=ratio / DECAY, delay=[[0, 0.01], [0, 0]]
    )
    model = hc.Hawkes(kernel, [150, 100])
    spikes = hc.simulate(model, 60, seed=1)
    grid = np.linspace(0, 60, 600_001)
    for i in range(2):
        rates = np.maximum(spikes.observe(hc.Intensity(i)(grid), model)[0], 0)
        rescaled = np.diff(np.interp(spikes[0][i], grid, np.cumsum(rates) * grid[1]))
        assert scipy.stats.kstest(rescaled, "expon").pvalue > 0.001
        assert abs(rescaled.mean() - 1) < 4 / len(rescaled) ** 0.5


@pytest.mark.parametrize("regime", ["from silence", "stationary", "given"])
@pytest.mark.parametrize("ratio", [1e-12, 0.3, 1 + 1e-8, 4])
def test_monte_carlo(regime, ratio):
    model = REGIMES[regime](hc.ExponentialKernel(W, DECAY, rise=ratio / DECAY), [90, 30])
    v = hc.Potential(1, TAU, rise=ratio * TAU)([0.05, 0.1])
    for listed in [v], [v, hc.Intensity(0)(0.08)]:
        found = hc.monte_carlo(model, listed, trials=1500, seed=2)
        assert np.all(abs(found.value - hc.cumulant(model, listed)) < 4 * found.stderr)


@each_ratio
def test_a_potential_of_spikes_is_the_literal_sum(ratio):
    train, times = np.sort(np.random.default_rng(3).uniform(0, 1, 20)), np.linspace(1, 0, 12)
    expected = [sum(shape(t - s, 1 / TAU, ratio * TAU) for s in train if s < t) for t in times]
    found = hc.Spikes([[train]], until=1).observe(hc.Potential(0, TAU, rise=ratio * TAU)(times))
    assert_allclose(found[0], expected, rtol=1e-13)


@pytest.mark.parametrize("ratio", [0.002, 0.3, 1 + 1e-8, 4])
def test_running_sums_inhibit_as_the_literal_sum_does(ratio):
    """Inhibition only thins the baseline's spikes, so that a seed draws the same candidates."""
    slow, fast = sorted([DECAY, DECAY / ratio])

    def written(u):
        return DECAY / ratio * u * np.exp(-slow * u) * scipy.special.exprel((slow - fast) * u)

    kernels = (
        hc.ExponentialKernel(-abs(W), DECAY, rise=ratio / DECAY),
        hc.CustomKernel(-abs(W), written, support=40 / slow, breaks=[1 / fast]),
    )
    first, second = (hc.simulate(hc.Hawkes(k, [90, 60]), 25, seed=5) for k in kernels)
    assert first == second and len(first[0][0]) > 1000


def test_a_seed_gives_the_alpha_kernels_spikes():
    kernels = hc.AlphaKernel(W, 32), hc.ExponentialKernel(W, 32, rise=1 / 32)
    first, second = (hc.simulate(hc.Hawkes(k, [90, 30]).stationary(), 5, seed=4) for k in kernels)
    assert first == second


def test_a_long_rise_needs_a_long_burn_in():
    spikes = hc.simulate(poisson(5).stationary(), 1, seed=0)
    with pytest.warns(RuntimeWarning, match=r"rise=300.0\) remembers .* burn_in=3e\+03"):
        spikes.observe(hc.Potential(0, TAU, rise=300)(0))


def test_a_frame_of_rises_is_matched_by_name():
    names, rises = ["a", "b"], np.array([[0.01, 0.02], [0, 0.04]])
    frame = pd.DataFrame(rises, names, names).iloc[::-1, ::-1]
    decays = pd.DataFrame([[40, 50], [60, 70]], names, names)
    for weights, decay in itertools.product([W, pd.DataFrame(W, names, names)], [DECAY, decays]):
        model = hc.Hawkes(hc.ExponentialKernel(weights, decay, rise=frame), 1, labels=names)
        assert_array_equal(model.kernel.rise, rises)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hc.Potential(0, 1, rise=-1), "rise is -1.0, but must be non-negative and finite"),
        (lambda: hc.Potential(0, 1, rise=1e-200), "rise is 1e-200, but must be 0 or at least"),
        (lambda: hc.ExponentialKernel(W, 1, rise=np.inf), "rise is inf, but must be non-negative"),
        (lambda: hc.ExponentialKernel(W, 1, rise=[[0, 1], [np.nan, 1]]), r"rise\[1, 0\] is nan"),
        (lambda: hc.ExponentialKernel(W, 1, rise=[[0, 1e-200], [0, 1]]), r"rise\[0, 1\] is 1e-200"),
        (lambda: hc.ExponentialKernel(W, 1, rise=np.ones((3, 3))), r"rise has shape \(3, 3\)"),
        (lambda: hc.ExponentialKernel(W, 1, rise=[1, 2]), r"rise has shape \(2,\)"),
    ],
)
def test_bad_rises(make, message):
    with pytest.raises(ValueError, match=message):
        make()
