"""What has names is matched by name."""

import io
import pickle
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pynapple as nap
import pytest
import scipy.sparse
import xarray as xr
from matplotlib.figure import Figure

import hawkes_cumulants as hc
from networks import PAIR, exponential, pair
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def uncoupled(baseline, labels):
    return exponential(pd.DataFrame(0.0, index=labels, columns=labels), 100, baseline)


def counts(model):
    """The mean count of each neuron up to time 1, in the model's order."""
    return [hc.mean(model, hc.Count(neuron)(1)) for neuron in model.labels or range(model.size)]


def frame(matrix, names="ab"):
    return pd.DataFrame(matrix, list(names), list(names))


@pytest.mark.parametrize("series", [pd.Series({0: 1, 1: 10, 2: 100}), pd.Series([1, 10, 100])])
def test_an_index_of_0_1_2_is_names_if_the_model_has_them_and_otherwise_positions(series):
    assert counts(uncoupled(series, [2, 0, 1])) == approx([100, 1, 10])
    assert counts(uncoupled(series, list("cab"))) == approx([1, 10, 100])
    with pytest.warns(UserWarning, match="baseline goes by the position 1.*labelled '2'"):
        assert counts(uncoupled(series, [1, 2, 3])) == approx([1, 10, 100])


def test_the_integer_keys_of_a_dict_are_positions():
    assert pair({1: 30, 0: 90}) == pair()
    assert pair({1: 30, "a": 90}, labels=["a", "b"]).baseline.tolist() == [90, 30]
    with pytest.warns(UserWarning, match="position"):
        assert counts(uncoupled({0: 1, 1: 10}, [1, 0])) == approx([1, 10])
    with pytest.warns(UserWarning, match="spikes goes by the position 1"):
        assert counts(uncoupled(0, [1, 2]).given({1: [0.5]}, 1)) == [0, 1]


def test_order_decides_if_one_side_has_no_names():
    assert pair({"b": 90, "a": 30}) == pair(pd.Series({"b": 90, "a": 30})) == pair()
    assert pair().given({"b": [0.5], "a": []}, 1) == pair().given([[0.5], []], 1)
    assert exponential(pd.DataFrame(PAIR), 40, {"b": 90, "a": 30}).baseline.tolist() == [90, 30]
    assert pair(pd.Series([5]), labels=["a", "b"]).baseline.tolist() == [5]
    with pytest.warns(UserWarning, match="taken in the order given"):
        assert pair(pd.Series({1: 90, 0: 30})) == pair()


@pytest.mark.parametrize(
    "call",
    [
        lambda names: uncoupled(pd.Series(1, names), ["a", "b"]),
        lambda names: uncoupled(dict.fromkeys(names, 1), ["a", "b"]),
        lambda names: uncoupled(hc.StepBaseline([0], pd.DataFrame(1, names, [0])), ["a", "b"]),
        lambda names: counts(uncoupled(lambda t: pd.Series(1, names), ["a", "b"])),
        lambda names: hc.ExponentialKernel(frame(PAIR), frame(40, names)),
        lambda names: hc.AlphaKernel(frame(PAIR), 40) + hc.AlphaKernel(frame(PAIR, names), 40),
        lambda names: hc.Spikes([pd.Series([[], []], names)], until=1, labels=["a", "b"]),
    ],
)
def test_names_that_do_not_match_are_listed(call):
    with pytest.raises(ValueError, match=r"has \['z'\] and lacks \['b'\]"):
        call(["z", "a"])


def test_a_history_may_leave_out_silent_neurons_but_no_more():
    model = uncoupled(1, [1, 2, 3])
    assert counts(model.given(pd.Series({1: [0.1, 0.2, 0.3], 2: [0.4]}), 1)) == [3, 1, 0]
    assert counts(model.given(nap.TsGroup({3: nap.Ts([0.1, 0.2])}), 1)) == [0, 0, 2]
    with pytest.raises(ValueError, match=r"has \['4'\]"):
        model.given(hc.Spikes.from_table([0.1, 0.2], [1, 4], until=1)[0], 1)
    with pytest.raises(ValueError, match="twice"):
        pair(labels=["a", "b"]).given({0: [], "a": []}, 1)
    with pytest.raises(ValueError, match="no labels"):
        exponential(np.zeros((3, 3)), 1, 1).given(pd.Series({1: [0.1], 2: [0.4]}), 1)


def test_a_trial_keeps_its_names():
    trial = hc.Spikes.from_table([0.1, 0.2, 0.3], ["I", "E", "E"], until=1)[0]
    for same in (trial, pickle.loads(pickle.dumps(trial))):
        assert counts(uncoupled(1, ["I", "E"]).given(same, 1)) == [1, 2]
        assert hc.Spikes([same], until=1, labels=["I", "E"])[0] == [[0.1], [0.2, 0.3]]
    assert hc.Spikes([trial], until=1).labels == ("E", "I")
    assert hc.Spikes([trial], until=1, labels=["x", "y"])[0]["y"].tolist() == [0.1]


def test_a_trial_may_be_a_series():
    trial = pd.Series({"b": [0.1], "a": [0.2, 0.3]})
    assert hc.Spikes([trial], until=1, labels=["a", "b"]).observe(hc.Count("a")(1)) == 2
    assert hc.Spikes([trial, trial[::-1]], until=1).observe(hc.Count("a")(1)).tolist() == [2, 2]
    trials = pd.Series({"late": [[0.9]], "early": [[0.1]]})
    assert hc.Spikes(trials, until=1, trial_ids=["early", "late"])[0] == [[0.1]]
    with pytest.raises(ValueError, match=r"trains\[1\].*has \['0'\] and lacks \['2'\]"):
        hc.Spikes([pd.Series({1: [], 2: []}), pd.Series({0: [], 1: []})], until=1)


@pytest.mark.parametrize(
    "function",
    [
        lambda t: pd.Series({"b": 100.0, "a": 1.0}),
        lambda t: {"b": 100, "a": 2 * t},
        lambda t: {"b": 100 + 0 * t, "a": 2 * t},
        lambda t: pd.Series({"b": 100, "a": 2 * float(t)}),
        lambda t: pd.DataFrame({"b": 100, "a": 2 * t}, index=t),
        lambda t: pd.DataFrame({"b": 100, "a": 2 * t}).T,
    ],
)
def test_what_a_baseline_returns_is_matched_by_name(function):
    assert counts(uncoupled(function, ["a", "b"])) == approx([1, 100], rel=1e-9)
    assert counts(uncoupled(function, ["b", "a"])) == approx([100, 1], rel=1e-9)


@pytest.mark.parametrize("column", [pd.Series, pd.DataFrame, lambda x: x[:, None]])
def test_a_baseline_may_return_a_column_of_times(column):
    assert counts(uncoupled(lambda t: column(2 * t), [1, 0])) == approx([1, 1], rel=1e-9)


def test_steps_may_have_their_neurons_as_columns():
    for times, rates in [([0, 0.5], [0, 2]), ([0, 0.5, 0.75], [0, 0, 4])]:
        steps = hc.StepBaseline(times, pd.DataFrame({"b": 100, "a": rates}, times))
        for same in (steps, pickle.loads(pickle.dumps(steps))):
            assert counts(uncoupled(same, ["a", "b"])) == approx([1, 100])


@pytest.mark.parametrize("index", [None, [0, 0.5]])
def test_square_steps_may_have_ids_as_columns(index):
    steps = hc.StepBaseline([0, 0.5], pd.DataFrame({7: [100, 100], 3: [0, 2]}, index))
    assert counts(uncoupled(steps, [3, 7])) == approx([1, 100])
    with pytest.raises(ValueError, match=r"has \['typo'\]"):
        uncoupled(
            hc.StepBaseline([0, 0.5], pd.DataFrame(1, index or [0, 1], ["b", "typo"])), ["a", "b"]
        )


def test_a_frame_of_one_column_serves_all_neurons_unless_it_names_one():
    steps = hc.StepBaseline([0, 0.5, 0.7], pd.DataFrame({"rate": [1, 3, 3]}))
    assert counts(uncoupled(steps, ["a", "b"])) == approx([2, 2])
    with pytest.raises(ValueError, match=r"lacks \['a'\]"):
        counts(uncoupled(lambda t: pd.DataFrame({"b": 100 + 0 * t}), ["a", "b"]))
    with pytest.raises(ValueError, match=r"but it has \['c'\]:"):
        uncoupled(pd.DataFrame([[1, 2, 3]], columns=list("bac")), ["a", "b"])


@pytest.mark.parametrize("table", [pl.DataFrame, pa.table])
def test_tables_of_polars_and_arrow_have_names_too(table):
    model = uncoupled(table({"b": [100], "a": [1]}), ["a", "b"])
    assert counts(model) == approx([1, 100])
    assert counts(model.given(table({"b": [0.1, 0.2], "a": [0.4, None]}), 1)) == [1, 2]
    weights = table({"b": [7, -5], "a": [20, 12]})
    assert exponential(weights, 40, 1, labels=["a", "b"]).kernel.weights.tolist() == PAIR


def test_a_missing_label_is_refused():
    with pytest.raises(ValueError, match="labels has nan as entry 1"):
        pair(labels=pd.Series(["a", None]))


def test_labels_in_another_order_reorder_a_frame_and_other_labels_rename_it():
    kernel = hc.ExponentialKernel(frame(PAIR), [[1, 2], [8, 4]])
    kernel += hc.PowerLawKernel(scipy.sparse.csr_array([[0, 1], [0, 0]]), 1, 2)
    renamed, turned = (hc.Hawkes(kernel, 1, labels=list(names)) for names in ("xy", "ba"))
    assert renamed.branching_matrix.tolist() == [[12, -1.5], [2.5, 1.75]]
    assert turned.branching_matrix.tolist() == renamed.branching_matrix[::-1, ::-1].tolist()
    assert pickle.loads(pickle.dumps(turned)) == turned
    with pytest.warns(UserWarning, match="takes 'b' for 'x'"):
        hc.Hawkes(kernel, 1, labels=["b", "x"])


def test_a_frame_of_decays_waits_for_the_labels():
    kernel = hc.ExponentialKernel(np.full((2, 2), 12), frame([[4, 3], [2, 1]], "ba"))
    for same in (kernel, pickle.loads(pickle.dumps(kernel))):
        model = hc.Hawkes(same, 1, labels=["a", "b"])
        assert model.branching_matrix.tolist() == [[12, 6], [4, 3]]


def test_a_frame_may_name_just_one_axis():
    for weights in (pd.DataFrame(PAIR, columns=["a", "b"]), pd.DataFrame(PAIR, ["a", "b"])):
        assert exponential(weights, 40, 1) == exponential(frame(PAIR), 40, 1)
    assert exponential(pd.read_csv(io.StringIO("1,2\n0,0\n25,0")), 40, 1).labels == ("1", "2")
    assert exponential(pd.DataFrame(PAIR), 40, 1, labels=[1, 2]).kernel.weights.tolist() == PAIR
    edges = pd.DataFrame({"target": [0, 1], "source": [2, 3], "weight": 1})
    with pytest.raises(ValueError, match="reindex"):
        exponential(edges.pivot_table("weight", "target", "source", fill_value=0), 40, 1)


def test_an_xarray_has_names_too():
    weights = xr.DataArray(frame(PAIR)[["b", "a"]])
    baseline = xr.DataArray([30, 90], {"cell": ["b", "a"]})
    assert exponential(weights, 40, baseline) == exponential(frame(PAIR), 40, [90, 30])


def test_the_papers_commands_match_by_name():
    def one(s, t):
        return 1

    expected = hc.paper.c(PAIR, 40, [one], [1], [0.1], [90, 30])
    weights = frame(PAIR, [1, 2])[[2, 1]]
    for mu in (pd.Series({2: 30, 1: 90}), {"2": 30, "1": lambda t: 90}):
        assert hc.paper.c(weights, 40, [one], [1], [0.1], mu) == approx(expected, rel=1e-9)


ACCENTED = unicodedata.normalize("NFD", "Célula")
MODEL = exponential([[12, 5], [20, 7]], 40, [9, 3], labels=["  AVBL ", ACCENTED])
SPIKES = hc.simulate(MODEL, 1, trials=3, seed=1)


def on_threads(x):
    with ThreadPoolExecutor(2) as pool:
        return hc.monte_carlo(MODEL, [x], trials=9, seed=1, executor=pool).value


USES = [
    lambda model, spikes, n: hc.variance(model, 2 * hc.Potential(n, 0.1)([1, 2]) - 1),
    lambda model, spikes, n: hc.cumulant(model, (hc.SpikeSum(n, lambda s: s, 1) for _ in "12")),
    lambda model, spikes, n: hc.mean(model, hc.Filtered(n, np.cos, support=1, breaks=[0.5])(2)),
    lambda model, spikes, n: hc.mean(model.cluster(n), hc.Count(model.labels[0])(1)),
    lambda model, spikes, n: hc.mean(model.given({n: [1]}, 1), hc.Count(model.labels[0])(2)),
    lambda model, spikes, n: hc.integrated_cumulant(model, [n, n]),
    lambda model, spikes, n: hc.gradient(model, [hc.Intensity(n)(1)]).weights,
    lambda model, spikes, n: hc.distribution(model, hc.Count(n)(0.1)).pmf(1),
    lambda model, spikes, n: hc.log_mgf(model, hc.Count(n)(0.1), -1),
    lambda model, spikes, n: hc.closed_form(model, [hc.Count(n)])(1),
    lambda model, spikes, n: hc.monte_carlo(model, [hc.Count(n)(1)], trials=9, seed=1).value,
    lambda model, spikes, n: spikes.observe(hc.Count(n)(1)),
    lambda model, spikes, n: spikes.observe(hc.Intensity(n)(1), model),
    lambda model, spikes, n: spikes[0][n],
    lambda model, spikes, n: len(
        hc.plot.raster(spikes, neuron=n, ax=Figure().subplots()).collections[0].get_segments()
    ),
]


@pytest.mark.parametrize("use", [*USES, lambda model, spikes, n: on_threads(hc.Count(n)(1))])
def test_a_name_may_differ_by_spaces_case_or_form(use):
    for name, position in [("avbl", 0), (unicodedata.normalize("NFC", "CÉLULA\xa0"), 1)]:
        assert np.array_equal(use(MODEL, SPIKES, name), use(MODEL, SPIKES, position))
    assert MODEL.labels == ("  AVBL ", ACCENTED)


@pytest.mark.parametrize("use", USES)
def test_a_position_that_is_another_neurons_label_warns_at_the_users_line(use):
    model = hc.Hawkes(MODEL.kernel, MODEL.baseline, labels=[1, 2])
    spikes = hc.simulate(model, 1, trials=3, seed=1)
    with pytest.warns(UserWarning, match="position 1.*labelled '2' and not.* '1'") as said:
        assert np.array_equal(use(model, spikes, 1), use(model, spikes, "2"))
    assert [warning.filename for warning in said] == [__file__]
    use(model, spikes, 0)
    assert next(reversed(spikes[0])).tolist() == spikes[0][1:][0].tolist()


def test_position_2_where_another_neuron_is_labelled_2():
    spikes = hc.Spikes.from_table([0.1, 0.2, 0.3], [0, 2, 3], until=1)
    with pytest.warns(UserWarning, match="position 2"):
        assert spikes.observe(hc.Count(2)(0.25)) == 0


def test_weights_typed_with_spaces():
    weights = pd.read_csv(io.StringIO("target, a, b\na, 0, 25\nb, 0, 0"), index_col=0)
    assert hc.stationary_rates(exponential(weights, 50, 2)) == approx([3, 2], rel=1e-12)
    assert exponential(pd.DataFrame([[1]], ["a "], [" a"]), 1, 1).labels == ("a ",)


def test_ids_may_be_floats_bytes_or_cells():
    assert counts(uncoupled(pd.Series({2.0: 10, 1.0: 1}), [1, 2])) == approx([1, 10])
    cells = np.empty((1, 2), object)
    cells[0, :] = np.array(["a"]), np.array(["b"])
    assert pair(labels=cells) == pair(labels=np.array([b"a", b"b"])) == pair(labels=["a", "b"])


@pytest.mark.parametrize(
    "names",
    [("basket", "basket "), ("PV", "pv"), (ACCENTED, unicodedata.normalize("NFC", ACCENTED))],
)
@pytest.mark.parametrize(
    "make",
    [
        lambda names: pair(labels=names),
        lambda names: exponential(frame(PAIR, names), 40, 1),
        lambda names: hc.Spikes([dict.fromkeys(names, ())], until=1),
        lambda names: hc.Spikes.from_table([0.1, 0.2], names, until=1),
    ],
)
def test_labels_that_are_nearly_the_same_warn_once_and_stay_apart(make, names):
    with pytest.warns(UserWarning, match="differ only") as said:
        assert set(make(names).labels) == set(names)
    assert len(said) == 1


def test_a_name_that_is_like_two_labels_is_refused():
    with pytest.warns(UserWarning, match="differ only"):
        model = uncoupled([1, 10], ["PV", "pv"])
    assert counts(model) == approx([1, 10])
    with pytest.raises(ValueError, match=r"'Pv' is no label.*\['PV', 'pv'\]"):
        hc.mean(model, hc.Count("Pv")(1))


def test_spikes_are_matched_to_a_model_by_name():
    turned = hc.Spikes(SPIKES, until=1, labels=["CÉLULA", "avbl"])
    x = hc.Intensity("avbl")([0.5, 1]) + hc.Count(ACCENTED)(1)
    assert turned.observe(x, MODEL) == approx(SPIKES.observe(x, MODEL), rel=1e-14)
    with pytest.raises(ValueError, match="name it by its label"):
        turned.observe(hc.Intensity(0)(1), MODEL)
    with pytest.warns(UserWarning, match="paired in order"):
        hc.Spikes([[[], []]], until=1, labels=["avbl", "c"]).observe(x, MODEL)
    renamed = hc.Spikes(SPIKES, until=1, labels=["x", "y"])
    with pytest.warns(UserWarning, match="paired in order"):
        assert np.array_equal(renamed.observe(x, MODEL), SPIKES.observe(x, MODEL))


def test_one_index_in_two_orders_warns():
    x = pd.Series([1.0, 2, 3])
    table = pd.DataFrame({"early": x, "late": 2 * x})
    with pytest.warns(UserWarning, match=r"samples\[0\] and samples\[1\] have the same index"):
        assert hc.sample_cumulant([x, x[::-1]]).value == -1
    with pytest.warns(UserWarning, match="same columns"):
        hc.sample_cumulant([table, table[["late", "early"]]])
    with pytest.warns(UserWarning, match="times and neurons have the same index"):
        hc.Spikes.from_table(x[::-1], x, until=3)
    assert hc.sample_cumulant([x, x.set_axis([7, 8, 9]), x[::-1].to_numpy()]).trials == 3


def test_one_array_where_a_list_of_samples_belongs_warns():
    samples = np.random.default_rng(0).random((8, 26))
    with pytest.warns(UserWarning, match=r"8 variables.*\[x\] \* n"):
        assert hc.sample_cumulant(samples) == hc.sample_cumulant(list(samples))
    with pytest.raises(TypeError, match="samples is a frame"):
        hc.sample_cumulant(pd.DataFrame(samples))
