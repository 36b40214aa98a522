"""Seeds, limits, progress and bad input of the simulating functions."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import hawkes_cumulants as hc

MODEL = hc.paper.network()
V = [hc.Potential(i, 0.01) for i in range(4)]
EXPLOSIVE = hc.Hawkes(hc.ExponentialKernel(100, 50), 10)


def test_a_seed_gives_the_same_spikes_for_any_threads_and_trials():
    one = hc.simulate(MODEL, 0.1, trials=500, seed=7, threads=1)
    assert one == hc.simulate(MODEL, 0.1, trials=500, seed=7, threads=3)
    assert one[:20] == hc.simulate(MODEL, 0.1, trials=20, seed=7)
    assert one[0] != one[1]
    assert one[0] != hc.simulate(MODEL, 0.1, seed=8)[0]


def test_monte_carlo_is_the_sample_cumulant_of_the_same_trials():
    observables = [V[0](0.05), V[3]([0.02, 0.1]), V[3]([0.02, 0.1])]
    spikes = hc.simulate(MODEL, 0.1, trials=2000, seed=1)
    kept = hc.sample_cumulant([spikes.observe(x) for x in observables])
    for threads in (1, 2, 5):
        streamed = hc.monte_carlo(MODEL, observables, trials=2000, seed=1, threads=threads)
        assert streamed.value.tolist() == kept.value.tolist()
        assert streamed.stderr.tolist() == kept.stderr.tolist()


@pytest.mark.parametrize(
    "seed", [None, 0, np.int8(3), 2**100, np.random.SeedSequence(1), np.random.default_rng(1)]
)
def test_the_recorded_seed_repeats_the_run(seed):
    spikes = hc.simulate(MODEL, 0.02, seed=seed)
    assert spikes == hc.simulate(MODEL, 0.02, seed=spikes.seed)
    estimate = hc.monte_carlo(MODEL, [V[0](0.02)], trials=10, seed=seed)
    assert estimate == hc.monte_carlo(MODEL, [V[0](0.02)], trials=10, seed=estimate.seed)


def test_fresh_seeds_differ():
    generator = np.random.default_rng(1)
    seeds = [None, None, generator, generator, 1, 2**64 + 1]
    assert len({hc.simulate(MODEL, 0.1, seed=seed)[0][0][0] for seed in seeds}) == len(seeds)


def test_sparse_weights_give_the_spikes_of_dense_ones():
    weights = sparse.random(30, 30, 0.2, random_state=1) * 20 - 5 * sparse.eye(30)
    sparse_run, dense_run = (
        hc.simulate(hc.Hawkes(hc.ExponentialKernel(w, 80), 10), 1, seed=1)
        for w in (weights, weights.toarray())
    )
    assert sparse_run == dense_run


def test_nothing_happens_without_a_baseline_or_time():
    assert hc.simulate(hc.Hawkes(hc.ExponentialKernel(9, 1), 0), 1e9)[0] == [[]]
    assert hc.simulate(MODEL, 0)[0] == [[]] * 4
    assert hc.monte_carlo(MODEL, [V[0]([])], trials=5).value.shape == (0,)


def test_max_spikes_covers_all_trials_and_cuts_nothing():
    spikes = hc.simulate(MODEL, 0.1, trials=10, seed=1)
    count = sum(len(train) for trial in spikes for train in trial)
    assert hc.simulate(MODEL, 0.1, trials=10, seed=1, max_spikes=count) == spikes
    with pytest.raises(OverflowError, match=f"max_spikes, which is {count - 1}"):
        hc.simulate(MODEL, 0.1, trials=10, seed=1, max_spikes=count - 1)


def test_an_explosion_ends_in_an_error():
    with pytest.raises(OverflowError, match="default max_spikes.*is_stable"):
        hc.simulate(EXPLOSIVE, 100, seed=1)
    with pytest.raises(OverflowError, match="default max_spikes"):
        hc.monte_carlo(EXPLOSIVE, [hc.Count(0)(100)], trials=10, seed=1, max_memory=1e7)


def test_too_many_trials_are_refused_before_any_work():
    with pytest.raises(MemoryError, match="needs"):
        hc.simulate(MODEL, 0.1, trials=10**13)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_monte_carlo_holds_no_trials():
    """To keep even one number for each trial and time would take 800 MB."""
    script = """if True:
        import numpy as np, hawkes_cumulants as hc
        model = hc.Hawkes(hc.ExponentialKernel(1, 5), 3)
        hc.monte_carlo(model, [hc.Count(0)(np.linspace(0, 1, 100))] * 2, trials=1e6, threads=2)
        print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    """
    assert int(subprocess.check_output([sys.executable, "-c", script])) < 100_000


ENDLESS = {
    "one long trial": lambda **options: hc.simulate(MODEL, 1e5, **options),
    "many trials": lambda **options: hc.monte_carlo(MODEL, [V[0](1)], trials=1e12, **options),
    "no spike survives": lambda **options: hc.simulate(
        hc.Hawkes(hc.ExponentialKernel(-1e15, 1e-9), 1e9), 1e4, **options
    ),
    "observing one trial": lambda **options: hc.simulate(MODEL, 200).observe(
        hc.Filtered(0, lambda u: 1 / (1 + u))(np.linspace(0, 200, 100_000)), **options
    ),
    "clipping": lambda **options: hc.negative_rate_probability(MODEL, 1, trials=1e12, **options),
}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", ENDLESS)
def test_progress_is_reported_and_an_interrupt_ends_the_run(name, threads):
    seen = []

    def interrupt(fraction):
        seen.append(fraction)
        if len(seen) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ENDLESS[name](progress=interrupt, threads=threads)
    assert 0 <= seen[0] <= seen[1] < 1


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"until": -1}, ValueError, "until is -1"),
        ({"until": np.inf}, ValueError, "until is inf"),
        ({"until": np.nan}, ValueError, "until is nan"),
        ({"until": [1, 2]}, ValueError, "one number"),
        ({"trials": 0}, ValueError, "trials is 0"),
        ({"trials": 2.5}, TypeError, "trials is 2.5"),
        ({"seed": -1}, ValueError, "seed is -1"),
        ({"seed": 1.5}, TypeError, "seed is 1.5"),
        ({"max_spikes": -1}, ValueError, "max_spikes is -1"),
        ({"burn_in": 1}, ValueError, "only a stationary model"),
        ({"model": MODEL.stationary(), "burn_in": -1}, ValueError, "burn_in is -1"),
        ({"model": MODEL.cluster(0, 2.0)}, ValueError, "no earlier than the start"),
        ({"model": MODEL.kernel}, TypeError, "model is"),
        ({"model": hc.Hawkes(MODEL.kernel, lambda t: 0.5 - t)}, ValueError, "negative"),
    ],
)
def test_bad_input_to_simulate_is_named(keywords, error, message):
    with pytest.raises(error, match=message):
        hc.simulate(**{"model": MODEL, "until": 1} | keywords)


def test_bad_input_to_monte_carlo_is_named():
    with pytest.raises(ValueError, match="too few trials"):
        hc.monte_carlo(MODEL, [V[0](0.1)] * 3, trials=2)
    with pytest.raises(ValueError, match="observables is empty"):
        hc.monte_carlo(MODEL, [], trials=2)
    with pytest.raises(TypeError, match="no time"):
        hc.monte_carlo(MODEL, [V[0]], trials=2)
    with pytest.raises(ValueError, match="nobody"):
        hc.monte_carlo(MODEL, [hc.Count("nobody")(1)], trials=2)
