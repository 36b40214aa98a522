"""Each slip gets an error that says what is wrong and what to do."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import hawkes_cumulants as hc
from networks import PAIR, exponential, pair, poisson

N = hc.Count(0)
NAMES = {**vars(hc), **globals(), "nan": math.nan, "inf": math.inf, "m": pair(labels=["E1", "I"])}
NAMES |= {"np": np, "pd": pd, "scipy": scipy, "PAIR": PAIR}

BAD_VALUES = [
    ("exponential([[1, 2, 3], [4, 5, 6]], 1, 1)", r"weights.*2.*3.*square"),
    ("exponential(scipy.sparse.csr_array((2, 3)), 1, 1)", r"weights.*2.*3.*square"),
    ("exponential([1, 2], 1, 1)", "weights.*square"),
    ("exponential([[1, 2], [3]], 1, 1)", "weights is ragged"),
    ("exponential(np.empty((0, 0)), 1, 1)", "weights"),
    ("exponential([[1, 2], [nan, 4]], 1, 1)", r"weights\[1, 0\] is nan"),
    ("exponential(np.ma.masked_equal(PAIR, 7), 1, 1)", "masked"),
    ("exponential(PAIR, [[1, 1], [-3, 1]], 1)", r"decay\[1, 0\] is -3.0, but must be positive"),
    ("exponential(PAIR, [1, 2], 1)", "decay"),
    ("exponential(PAIR, 0, 1)", "decay is 0"),
    ("exponential(PAIR, inf, 1)", "decay is inf"),
    ("AlphaKernel(1, 1, delay=-1)", "delay is -1"),
    ("PowerLawKernel(1, 0, 2)", "scale is 0"),
    ("CustomKernel(1, np.cos, support=-1)", "support is -1"),
    ("m.kernel + ExponentialKernel(1, 1)", "2.*1"),
    ("pair([1, -2])", r"baseline\[1\] is -2"),
    ("pair([1, 2, 3])", "baseline.*3.*2"),
    ("pair([])", "baseline"),
    ("StepBaseline([1, 2], [1, 1])", r"times\[0\] is 1"),
    ("StepBaseline([0, 2, 1], [1, 1, 1])", r"times\[2\] is 1"),
    ("StepBaseline([0, 1, 2], np.ones((3, 2)))", "rates"),
    ("pair(labels=['a'])", "labels"),
    ("pair(labels=['a', 'a'])", "labels.*a"),
    ("Potential(0, -1)", "tau is -1"),
    ("N(nan)", "time is nan"),
    ("N([0, inf])", r"time\[1\] is inf"),
    ("N / 0", "divisor is 0"),
    ("N * nan", "factor is nan"),
    ("N([1, 2]) - N([1, 2, 3])", "broadcast"),
    ("covariance(m, N([1, 2]), N([1, 2, 3]))", r"broadcast.*\[:, None\]"),
    ("mean(m, Count(2)(1))", "neuron.*2"),
    ("mean(m, Count(-1)(1))", "neuron.*-1"),
    ("mean(m, Count('e11')(1))", "e11.*E1"),
    ("mean(pair(labels=['AVAL', 'AVBL']), Count('avb')(1))", "did you mean 'AVBL'"),
    ("mean(pair(labels=['AVAL', '  AVBL    ']), Count('AVB')(1))", "did you mean '  AVBL    '"),
    ("mean(m, Count('other')(1))", "unknown label; the labels are 'E1', 'I'"),
    ("mean(m, Count(' ')(1))", "unknown label; the labels"),
    ("mean(pair(labels=[1, 2]), Count(2)(1))", "pass the string '2'"),
    ("N([1, 2]) / np.array([1, 2])", "scale the result"),
    ("exponential(pd.DataFrame([[1, nan], [2, 3]]), 1, 1)", "row '0' and column '1'.*fillna"),
    ("mean(pair(), Count('E1')(1))", "E1.*labels"),
    ("mean(m, Count(2)([]))", "neuron.*2"),
    ("cumulant(m, [])", "observables.*empty"),
    ("moment(m, [])", "observables.*empty"),
    ("cumulants(m, N(1), 0)", "order is 0"),
    ("cumulant_tensor(m, [N(1)], -1)", "order is -1"),
    ("cumulant_table(m, [N(1)], [1, 2])", "orders"),
    ("cumulant_table(m, [N(1)], [-1])", r"orders\[0\] is -1"),
    ("mean(m, N(1), rtol=0)", "rtol is 0"),
    ("mean(m, N(1), rtol=nan)", "rtol is nan"),
    ("mean(m, N(1), threads=0)", "threads is 0"),
    ("mean(m, N(1), max_memory=-1)", "max_memory is -1"),
    ("mean(pair(lambda t: nan), N(1))", "baseline.*nan"),
    ("mean(pair(np.cos), N(3))", "baseline.*-"),
    ("mean(pair(lambda t: np.c_[t, t]), N(1))", "returned shape"),
    ("mean(m, Filtered(0, lambda u: inf)(1))", "response.*inf"),
    ("m.cluster(2)", "neuron.*2"),
    ("m.given([[0.1]], 1)", "spikes has 1"),
    ("m.given([0.1, 0.2], 1)", r"spikes\[0\].*list of times"),
    ("m.given([[2, 0.5], []], 1)", r"spikes\[0\]\[0\] is 2"),
    ("m.given({'E2': [0.1]}, 1)", "E2"),
    ("m.stationary().cluster(0)", "original model"),
    ("pair(np.exp).stationary()", "baseline.*must be constant"),
]

BAD_TYPES = [
    ("Hawkes(PAIR, 1)", r"ExponentialKernel\(weights, decay\)"),
    ("exponential([[1j]], 1, 1)", "weights.*real"),
    ("exponential('1', 1, 1)", "weights.*real"),
    ("exponential(1, None, 1)", "decay is None"),
    ("pair(labels='ab')", "labels.*list"),
    ("Count(1.0)", "neuron is 1.0"),
    ("Count(True)", "neuron is True"),
    ("Count([0, 1])", r"one position.*sum\("),
    ("Filtered(0, 3)", "response.*function"),
    ("N(np.timedelta64(1, 'ms'))", "time.*units"),
    ("0.5 * m.kernel", "scale or negate its weights"),
    ("m.kernel + np.eye(2)", "only kernels"),
    ("exponential(pd.DataFrame({'source': ['a'], 'n': [1]}), 1, 1)", "'source'.*pivot"),
    ("exponential({'a': {'a': 1}}, 1, 1)", "mapping.*targets or sources"),
    ("exponential(pd.DataFrame([['1', '2,5'], ['3', '4']]), 1, 1)", "text '1' in row '0'"),
    ("pair(['90', 'n/a'])", r"baseline\[1\] is 'n/a'"),
    ("pair({'a': np.cos, 'b': np.cos})", r"lambda t: \[f"),
    ("pair([np.cos, np.cos])", r"lambda t: \[f"),
    ("m.given(simulate(m, 0.1), 0.1)", r"spikes\[0\]"),
    ("mean(simulate(m, 0.1), N(0.1))", "sample_cumulant"),
    ("plot.curve([1, 2], N([1, 2]))", "compute a statistic"),
    ("N * N", "moment"),
    ("N(1) ** 2", "moment"),
    ("1 / N(1)", "only by numbers"),
    ("N + N(1)", "at a time first"),
    ("N(1) + N", "at a time first"),
    ("N(1) > 3", "distribution"),
    ("float(N(1))", "mean"),
    ("mean(m, N)", "no time"),
    ("cumulant(m, [N(1), N])", r"observables\[1\].*no time"),
    ("cumulant(m, N(1))", r"lone observable.*\[x\]"),
    ("cumulant(m, N)", "lone signal"),
    ("mean(m, [N(1)])", "one observable"),
    ("mean(m, 0)", "x is 0.*signal read at a time"),
    ("mean(m.kernel, N(1))", r"Hawkes\(kernel, baseline\)"),
    ("mean(N(1), m)", "model is"),
    ("mean(m.stationary, N(1))", "call it"),
    ("cumulants(m, N(1), 2.5)", "order is 2.5"),
    ("cumulant_table(m, [N(1)], 2)", "orders.*list"),
    ("mean(m, N(1), progress='yes')", "progress"),
    ("mean(pair(lambda t: None), N(1))", "baseline.*None"),
]


@pytest.mark.parametrize(("code", "message"), BAD_VALUES)
def test_bad_value(code, message):
    with pytest.raises(ValueError, match=message):
        eval(code, NAMES)


@pytest.mark.parametrize(("code", "message"), BAD_TYPES)
def test_bad_type(code, message):
    with pytest.raises(TypeError, match=message):
        eval(code, NAMES)


@pytest.mark.parametrize("kind", [KeyError, ValueError, TypeError, KeyboardInterrupt])
def test_what_a_callable_raises_reaches_the_caller(kind):
    def failing(t):
        raise kind("the user's own")

    with pytest.raises(kind, match="the user's own"):
        hc.mean(poisson(failing), N(1))


@pytest.mark.parametrize(
    "code",
    [
        "covariance(m, N(t[:, None]), N(t))",
        "mean(m, N(t[:, None]) - N(t))",
        "covariance(m, N(t[:5000, None]), N(t[:5000]), max_memory=1e8)",
        "N(np.broadcast_to(t, (10**6, 10**6)))",
        "gradient(m, [N(t[:, None]), SpikeSum(0, np.cos, t)])",
        "distribution(m, N(t[:, None]) - N(t))",
        "log_mgf(m, N(t), t[:, None])",
        "GramCharlier([t, 1 + t]).cdf(t[:, None])",
        "monte_carlo(m, [N(t[:, None]), N(t)], trials=2)",
        "simulate(m, 1).observe(N(t[:, None]) - N(t))",
        "sample_cumulant([[t[:, None]] * 2, [t] * 2])",
        "paper.c(1, 2, [np.add] * 2, [1, 1], [t[:, None], t], 1)",
        "Spikes.from_table(t[::10], t[::10], t[::10], until=1)",
    ],
)
def test_more_points_than_fit_in_memory_are_refused_at_once(code):
    with pytest.raises(MemoryError, match=r"needs [\d.]+ [MGT]iB of memory"):
        eval(code, NAMES | {"t": np.linspace(0, 1, 10**6)})


def test_only_the_long_run_needs_stability():
    model = exponential(2, 1, 1)
    assert hc.mean(model, N(1)) > 0
    with pytest.raises(hc.UnstableError):
        model.stationary()
    assert issubclass(hc.UnstableError, ValueError)


def test_an_accuracy_error_crosses_processes_whole():
    error = pickle.loads(pickle.dumps(hc.AccuracyError("missed", 1.0, 0.5)))
    assert (str(error), error.value, error.error) == ("missed", 1.0, 0.5)
