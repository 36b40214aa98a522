"""Every accepted form of one input gives the same numbers, in any order of its names."""

import neo
import numpy as np
import pandas as pd
import pynapple as nap
import pytest
import scipy.sparse

import hawkes_cumulants as hc
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SIZE, TRIALS, STEPS = 4, 3, [0, 0.4]
NAMES = {"words": ["pv", "Som", "é", "4b"], "ids": [31, 7, 12, 100], "positions": [2, 0, 3, 1]}


class Case:
    """A random network and recording. Each named form of a part has its own random order."""

    def __init__(self, names, seed):
        self.random = random = np.random.default_rng(seed)
        self.names, self.labels = names, list(map(str, names))
        self.weights = random.uniform(0, 4, (SIZE, SIZE))
        self.decay = random.uniform(30, 60, (SIZE, SIZE))
        self.rates = random.uniform(1, 9, (SIZE, len(STEPS)))
        self.trains = [
            [np.sort(random.permutation(999)[: random.integers(2, 6)] + 1) / 1000 for _ in names]
            for _ in range(TRIALS)
        ]

    def order(self):
        return self.random.permutation(SIZE)

    def retyped(self, name):
        return self.random.choice([name, f" {name}", name.upper()]).item()

    def mapping(self, entries):
        return {self.retyped(self.labels[k]): entries[k] for k in self.order()}

    def series(self, entries):
        return pd.Series({self.names[k]: entries[k] for k in self.order()})

    def sorted_series(self, entries):
        series = self.series(entries)
        return series.sort_index() if isinstance(self.names[0], int) else series

    def rows(self, table):
        return pd.DataFrame(table, self.names).iloc[self.order()]

    def square(self, matrix):
        return pd.DataFrame(matrix, self.names, self.names).iloc[self.order(), self.order()]

    def model(self, kernel=None, baseline=None):
        kernel = kernel or hc.ExponentialKernel(self.weights, self.decay)
        return hc.Hawkes(
            kernel, self.rates[:, 0] if baseline is None else baseline, labels=self.names
        )

    def numbers(self, model):
        counts = [hc.Count(self.retyped(label))(1.5) for label in self.labels]
        return np.r_[
            hc.cumulant_tensor(model, counts, 1), hc.cumulant_tensor(model, counts, 2).flat
        ]

    def trials(self, trains):
        """The forms of one trial."""
        padded = np.array([np.r_[x, [np.nan] * (6 - len(x))] for x in trains])
        cells = np.empty((1, SIZE), object)
        cells[0, :] = [x[:, None] for x in trains]
        yield from ([x[::-1].tolist() for x in trains], padded, cells)
        yield from (self.mapping(trains), self.series(trains), self.sorted_series(trains))
        yield hc.Spikes([self.mapping(trains)], until=1)[0]
        if self.names != NAMES["positions"]:  # Or both axes of a frame could be the neurons.
            yield from (self.rows(padded), self.rows(padded).T)
        if isinstance(self.names[0], int):
            yield self.group(trains)

    def group(self, trains):
        members = {self.names[k]: nap.Tsd(trains[k], 1 - trains[k]) for k in self.order()}
        return nap.TsGroup(members, time_support=nap.IntervalSet(0, 1))


@pytest.fixture(params=[(kind, seed) for kind in NAMES for seed in range(4)], ids=str)
def case(request):
    kind, seed = request.param
    return Case(NAMES[kind], seed)


def test_kernels(case):
    weights, decay, square = case.weights, case.decay, case.square
    expected = case.numbers(case.model())
    for kernel in [
        hc.ExponentialKernel(square(weights), square(decay)),
        hc.ExponentialKernel(weights.tolist(), square(decay), delay=square(0 * decay)),
        hc.ExponentialKernel(scipy.sparse.coo_array(weights), square(decay)),
        sum(hc.ExponentialKernel(square(weights / 3), square(decay)) for _ in range(3)),
    ]:
        assert case.numbers(case.model(kernel)) == approx(expected, rel=1e-9)
    own = hc.Hawkes(kernel, case.series(case.rates[:, 0]))
    assert case.numbers(own) == approx(expected, rel=1e-9)


def test_constant_baselines(case):
    rates = case.rates[:, 0]
    named = [case.series(rates), case.sorted_series(rates), case.mapping(rates)]
    named += [case.rows(rates), case.rows(rates).T]
    functions = [lambda t, same=same: same for same in named]
    expected = case.numbers(case.model())
    for baseline in [rates[:, None], *named, *functions]:
        assert case.numbers(case.model(baseline=baseline)) == approx(expected, rel=1e-9)


def test_stepped_baselines(case):
    rates = case.rates
    table = case.rows(rates)
    named = [table, table.T, case.mapping(rates), case.series(rates)]
    functions = [
        lambda t: table[int(t >= STEPS[1])],
        lambda t: table.T.iloc[(t >= STEPS[1]).astype(int)],
    ]
    baselines = [hc.StepBaseline(STEPS, form) for form in named]
    baselines += [hc.CustomBaseline(function, breaks=STEPS) for function in functions]
    expected = case.numbers(case.model(baseline=hc.StepBaseline(STEPS, rates)))
    for baseline in baselines:
        assert case.numbers(case.model(baseline=baseline)) == approx(expected, rel=1e-9)


def test_histories(case):
    model = case.model()
    for history in case.trials(case.trains[0]):
        assert model.given(history, 1) == model.given(case.trains[0], 1)


def test_recordings(case):
    expected = hc.Spikes(case.trains, until=1, labels=case.names)
    recordings = [
        hc.Spikes(trials, until=1, labels=case.names)
        for trials in zip(*map(case.trials, case.trains), strict=True)
    ]
    rows = [
        (time, name, k)
        for k, trial in enumerate(case.trains)
        for name, train in zip(case.names, trial, strict=True)
        for time in train
    ]
    table = pd.DataFrame(rows, columns=["time", "cell", "trial"]).sample(frac=1, random_state=1)
    since = pd.to_timedelta((1000 * table.time).round(), "ms")
    origin = pd.Timestamp("2024-02-29 23:59:59.5", tz="America/Lima")
    for times, cells in [
        (table.time.tolist(), table.cell.tolist()),
        (table[["time"]].to_numpy(), table[["cell"]].to_numpy()),
        (table.time.astype("float32"), table.cell.astype("category")),
        (since, table.cell.astype("string")),
        (origin + since, table.cell.to_numpy(str)),
    ]:
        keywords = {"until": 1, "unit": "s", "origin": origin, "resolution": 1e-3}
        recordings.append(hc.Spikes.from_table(times, cells, table.trial, **keywords))

    def train(trial, k):
        return neo.SpikeTrain(np.round(1e3 * trial[k]), 1e3, "ms", name=case.labels[k])

    recordings.append(
        hc.Spikes.from_neo([[train(x, k) for k in case.order()] for x in case.trains])
    )
    if isinstance(case.names[0], int):
        recordings.append(hc.Spikes.from_pynapple(list(map(case.group, case.trains))))

    model = case.model()
    for label in case.labels:
        x = hc.Intensity(label)([0.5, 1]) + hc.Count(label)(0.5)
        for spikes in recordings:
            assert [trial[label].tolist() for trial in spikes] == [
                trial[label].tolist() for trial in expected
            ]
            assert spikes.observe(x, model) == approx(expected.observe(x, model), rel=1e-12)
