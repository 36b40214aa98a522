"""The pictures, by what they put on their axes."""

import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import sparse, stats

import hawkes_cumulants as hc
from tolerance import approx

MODEL = hc.paper.network()
V = hc.Potential("I", tau=0.01)
SPIKES = hc.Spikes([[[0.1, 0.4], []], [[0.2], [0.3]]], until=1, labels=["a", "b"])


@pytest.fixture
def ax():
    before = dict(mpl.rcParams.copy())
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()
    assert dict(mpl.rcParams.copy()) == before


def names(labels):
    return [label.get_text() for label in labels]


def ticks(axes):
    return [
        segment.mean(axis=0).round(9).tolist() for segment in axes.collections[0].get_segments()
    ]


def test_matplotlib_is_imported_on_use_and_its_absence_names_the_extra():
    script = (
        "import sys, hawkes_cumulants as hc; assert 'matplotlib' not in sys.modules;"
        "sys.modules['matplotlib'] = None; hc.plot.connectivity(hc.paper.network())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert b"hawkes-cumulants[plot]" in done.stderr


def test_a_raster_of_one_trial(ax):
    assert hc.plot.raster(SPIKES, 1, ax=ax) is ax
    assert ticks(ax) == [[0.2, 0], [0.3, 1]]
    assert names(ax.get_yticklabels()) == ["a", "b"]


def test_a_raster_of_one_neuron(ax):
    hc.plot.raster(SPIKES, neuron="a", ax=ax)
    assert ticks(ax) == [[0.1, 0], [0.4, 0], [0.2, 1]]
    assert ax.get_ylabel() == "trial"


def test_curves_differ_and_a_band_spans_two_standard_errors(ax):
    hc.plot.curve([0, 1], [3, 4], hc.Estimate([3.5, 4], [0.5, 1], 10), ax=ax)
    hc.plot.curve([0, 1], [1, 2], label="other", ax=ax)
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {2.5, 4.5, 2, 6}
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert {"exact", "other"} < set(names(ax.get_legend().get_texts()))


def test_a_density_shows_its_atom_and_keeps_it_out_of_the_histogram(ax):
    law, samples = hc.distribution(MODEL, V(0.01)), hc.simulate(MODEL, 0.01, trials=9999, seed=1)
    hc.plot.density([law, hc.gram_charlier(MODEL, V(0.01))], samples.observe(V(0.01)), ax=ax)
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == approx(1 - law.atom, abs=0.01)
    assert f"atom\n{law.atom:.1%}" in names(ax.texts)
    x, y = ax.lines[0].get_data()
    assert (y == law.pdf(x)).all()


def test_a_count_shows_its_probabilities(ax):
    law = hc.distribution(hc.Hawkes(hc.ExponentialKernel(0, 1), 3), hc.Count(0)(1.0))
    hc.plot.density({"Poisson": law}, [0, 1, 1, 4], ax=ax)
    k, pmf = ax.lines[0].get_data()
    np.testing.assert_allclose(pmf, stats.poisson(3).pmf(k), atol=1e-12)
    assert ax.patches[0].get_data()[0][:5].tolist() == [0.25, 0.5, 0, 0, 0.25]


def test_connectivity_has_sources_across_and_targets_down(ax):
    hc.plot.connectivity(MODEL, ax=ax)
    np.testing.assert_allclose(ax.images[0].get_array(), MODEL.kernel.weights / 50)
    assert names(ax.get_xticklabels()) == list(MODEL.labels)


def test_a_large_sparse_network_is_shown_in_blocks(ax):
    weights = sparse.csr_array(([1.0, -3.0], ([0, 1], [49_999, 49_998])), shape=(50_000, 50_000))
    hc.plot.connectivity(hc.Hawkes(hc.ExponentialKernel(weights, 1), 1), ax=ax)
    cells = ax.images[0].get_array()
    assert (cells.shape, cells[0, -1], np.count_nonzero(cells)) == ((1000, 1000), -3, 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hc.plot.raster([[0.1]]), "must be Spikes"),
        (lambda: hc.plot.raster(SPIKES, neuron="c"), "neuron is 'c'"),
        (lambda: hc.plot.curve([0, 1], [1, 2, 3]), "each of the 2 times"),
        (lambda: hc.plot.curve([0, 1], [1, 2], [1, 2]), "what monte_carlo"),
        (lambda: hc.plot.density(MODEL), "what distribution"),
        (lambda: hc.plot.density(hc.gram_charlier(MODEL, V([0.1, 0.2]))), "at one time"),
        (lambda: hc.plot.connectivity(MODEL, ax=Figure()), "one Matplotlib Axes"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


def test_the_papers_ten_figures(tmp_path, monkeypatch):
    script = Path(__file__).parents[1] / "examples" / "paper_figures.py"
    monkeypatch.setattr(sys, "argv", [str(script), "--trials", "1000", "--out", str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    assert len([path for path in tmp_path.glob("*.png") if path.stat().st_size > 10_000]) == 10


@pytest.mark.parametrize("label", ["$AB_$CD", "$5 to $9", "_hidden"])
def test_labels_are_plain_text(ax, label):
    spikes = hc.Spikes([[[0.1], [0.2]]], until=1, labels=[label, "b"], trial_ids=[label])
    model = hc.Hawkes(hc.ExponentialKernel(np.eye(2), 2), 1, labels=spikes.labels)
    a, b, c, d = ax.figure.subplots(4)
    ax.plot([0, 1], label="$x$")
    hc.plot.curve([0, 1], [1, 2], label=label, ax=ax)
    hc.plot.curve([0, 1], [2, 3], label="later", ax=ax)
    assert names(ax.get_legend().get_texts()) == ["$x$", label, "later"]
    texts = [
        hc.plot.raster(spikes, ax=a).get_yticklabels()[0],
        hc.plot.raster(spikes, neuron="b", ax=b).get_yticklabels()[0],
        hc.plot.connectivity(model, ax=c).get_xticklabels()[0],
        hc.plot.density({label: hc.GramCharlier([0, 1])}, ax=d).get_legend().get_texts()[0],
        ax.get_legend().get_texts()[1],
    ]
    assert [(text.get_text(), text.get_parse_math()) for text in texts] == [(label, False)] * 5


def test_a_curve_may_be_named_by_a_formula(ax):
    hc.plot.curve([0, 1], [1, 2], label=r"$\kappa_3$", ax=ax)
    assert ax.get_legend().get_texts()[0].get_parse_math()


def steps(axes):
    """The upper edge of the band, the recording and the model."""
    return [patch.get_data().values for patch in axes.patches]


def test_correlograms_match_names_and_show_means_over_bins():
    link = hc.ExponentialKernel([[0, 0], [5, 0]], decay=10)
    model, edges = hc.Hawkes(link, 4, labels=["a", "$b$"]), [-0.2, -0.05, 0.1, 0.2]
    spikes, grid = hc.simulate(model, 50, seed=1), Figure().subplots(2, 2)
    assert hc.plot.correlograms(model, spikes.select(neurons=[1, 0]), edges, ax=grid) is grid
    found = hc.sample.covariance_density(spikes, edges)
    upper, recorded, exact = steps(grid[1, 0])
    assert recorded == approx(found.value[1, 0])
    assert upper - recorded == approx(2 * found.stderr[1, 0])
    assert exact == approx(
        [0, 2 * (1 - np.exp(-1)) / 0.15, 20 * (np.exp(-1) - np.exp(-2))], abs=1e-3
    )
    assert (grid[0, 0].get_title(), grid[1, 0].get_ylabel()) == ("source a", "target $b$")
    with pytest.raises(ValueError, match="must be 1 × 1 axes"):
        hc.plot.correlograms(model, spikes, edges, neurons="a", ax=grid)


def test_a_large_network_shows_the_neurons_that_fit_worst():
    weights = np.zeros((12, 12))
    null = hc.Hawkes(hc.ExponentialKernel(weights, 20), 5)
    weights[10, 8] = 15
    spikes = hc.simulate(hc.Hawkes(hc.ExponentialKernel(weights, 20), 5), 100, seed=1)
    whole = hc.plot.correlograms(null, spikes, [-0.1, 0, 0.1], ax=Figure().subplots())
    assert len(whole.child_axes) == 25
    assert {"source 8", "source 10"} < {cell.get_title() for cell in whole.child_axes}
    legend = hc.plot.residuals(null, spikes, ax=Figure().subplots()).get_legend()
    captions = names(legend.get_texts())
    assert len(captions) == 5 and any(x.startswith("10: ") and "outside" in x for x in captions)


def test_the_residuals_plot_shows_the_kolmogorov_smirnov_distance(ax):
    model = hc.Hawkes(hc.ExponentialKernel([[0.5, 0], [0, 0]], 1), [1, 0], labels=["_a", "b"])
    parts = [hc.simulate(model, until, seed=1) for until in (500, 2000)]
    assert hc.plot.residuals(model, parts, since=10, ax=ax) is ax
    own = hc.residuals(model, parts, since=10)[0]
    x, y = ax.lines[0].get_data()
    assert np.abs(y - x).max() == approx(stats.kstest(own, "expon").statistic)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert np.abs(y - x).max() == approx(stats.kstwo.ppf(0.95, len(own)), rel=1e-3)
    assert names(ax.get_legend().get_texts())[0].startswith("_a: ")
    assert ax.get_title() == "0 of 1 outside their 95% band, and 1 with no spike"
    with pytest.raises(ValueError, match="no spike to score"):
        hc.plot.residuals(model, hc.Spikes([[[], []]], until=1), ax=ax)
