"""monte_carlo, sweep and fit, on the standard executors and on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import distributed
import numpy as np
import pytest

import hawkes_cumulants as hc

MODEL = hc.paper.network()
OBSERVABLES = [hc.Potential("E1", 0.01)(0.02), *[hc.Potential("I", 0.01)([0.01, 0.03])] * 2]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
        return
    spawn = multiprocessing.get_context("spawn")
    pool = ThreadPoolExecutor(3) if request.param == "threads" else ProcessPoolExecutor(2, spawn)
    with pool:
        yield pool


def test_monte_carlo_has_the_bits_of_a_local_run(executor):
    local = hc.monte_carlo(MODEL, OBSERVABLES, trials=900, seed=1)
    assert hc.monte_carlo(MODEL, OBSERVABLES, trials=900, seed=1, executor=executor) == local


@pytest.mark.parametrize("free", [None, ["weights", "baseline"]])
def test_a_fit_has_the_bits_of_a_local_run(executor, free):
    like = hc.Hawkes(hc.ExponentialKernel([[15, 10], [20, 8]], 50), 8)
    spikes = hc.simulate(like, 20, seed=1)
    assert hc.fit(spikes, like, free=free, executor=executor) == hc.fit(spikes, like, free=free)


def test_a_workers_error_reaches_the_caller(executor):
    with pytest.raises(OverflowError, match="max_spikes"):
        hc.monte_carlo(MODEL, OBSERVABLES, trials=9, max_spikes=1, executor=executor)


def test_a_sweep_has_the_bits_of_a_local_run(executor):
    axes = {"model": [MODEL, MODEL.stationary()], "x": OBSERVABLES[1:], "order": [3]}
    result = hc.sweep(hc.cumulants, axes, executor=executor)
    assert result.shape == (2, 2, 1, 3, 2)
    assert np.array_equal(result, hc.sweep(hc.cumulants, axes))
    assert np.array_equal(result[0, 1, 0], hc.cumulants(MODEL, OBSERVABLES[2], 3))


def test_a_failed_point_is_named_and_the_others_are_kept(executor):
    axes = {"model": [MODEL], "x": OBSERVABLES[:1], "order": [1, -4, 1]}
    with pytest.raises(hc.SweepError, match="order=-4 with ValueError.*2 of its 3") as caught:
        hc.sweep(hc.cumulants, axes, executor=executor)
    mean = hc.mean(MODEL, OBSERVABLES[0])
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        np.testing.assert_allclose(error.partial.ravel(), [mean, np.nan, mean])
        assert error.finished.tolist() == [[[True, False, True]]]
        assert error.point["order"] == -4
    assert isinstance(caught.value.__cause__, ValueError)


def test_callables_travel_to_a_cluster(client):
    model = hc.Hawkes(hc.CustomKernel(5, lambda u: np.exp(-9 * u)), lambda t: 9 + np.sin(t))
    keywords = {"observables": [hc.Count(0)(1)] * 2, "trials": 16, "seed": 2}
    assert hc.monte_carlo(model, executor=client, **keywords) == hc.monte_carlo(model, **keywords)


def test_a_worker_killed_midway_changes_no_bit(client):
    victim = min(client.run(os.getpid).values())
    killed_at = []

    def kill_once(fraction):
        if fraction > 0.2 and not killed_at:
            killed_at.append(fraction)
            os.kill(victim, signal.SIGKILL)

    keywords = {"observables": [hc.Count("I")(1)] * 3, "trials": 10_000, "seed": 3}
    estimate = hc.monte_carlo(MODEL, executor=client, progress=kill_once, **keywords)
    assert killed_at[0] < 0.5
    assert estimate == hc.monte_carlo(MODEL, **keywords)


def test_an_interrupted_sweep_keeps_its_points():
    def square(x):
        if x == 3:
            raise KeyboardInterrupt
        return x * x

    with pytest.raises(KeyboardInterrupt) as caught:
        hc.sweep(square, {"x": range(1, 5)})
    np.testing.assert_array_equal(caught.value.partial, [1, 4, np.nan, np.nan])


def test_a_sweep_reports_progress():
    seen = []
    assert hc.sweep(lambda x: x, {"x": range(4)}, progress=seen.append).tolist() == [0, 1, 2, 3]
    assert seen[:4] == [0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"function": 3}, TypeError, "callable"),
        ({"axes": [1, 2]}, TypeError, "must map each keyword"),
        ({"axes": {"shape": 2}}, TypeError, "list of values"),
        ({"axes": {"shape": []}}, ValueError, "empty"),
        ({"axes": {"shape": [1, 2]}}, hc.SweepError, r"shape=2.*has shape \(2,\)"),
        ({"executor": 4}, TypeError, "executor is 4"),
        ({"executor": ThreadPoolExecutor}, TypeError, "executor is"),
    ],
)
def test_bad_sweeps_are_named(keywords, error, message):
    with pytest.raises(error, match=message):
        hc.sweep(**{"function": np.ones, "axes": {"shape": [1]}} | keywords)
