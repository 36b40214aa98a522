"""Draws the ten figures of the paper, with exact curves over simulated ones.

python examples/paper_figures.py --trials 1000000 --out figures
"""

import argparse
import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

import hawkes_cumulants as hc

MODEL = hc.paper.network()
E1, E2, E3, INH = (hc.Potential(label, tau=0.01) for label in MODEL.labels)
TIMES = np.r_[1:15, 15:101:2.5] / 1000
T1 = 0.05
EDGES = np.linspace(0, 8, 101)
MS = "time (ms)"
FEWEST_BATCHES, LARGEST_BATCH, KEPT_SAMPLES = 20, 50_000, 2_000_000

#: Each statistic, from a function `k` that gives the joint cumulant of named potentials. The exact
#: curves and the simulated ones are made from the same formulas.
STATISTICS = {
    "mean E2": lambda k: k("E2"),
    "mean I": lambda k: k("I"),
    "std E2": lambda k: k("E2", "E2") ** 0.5,
    "std I": lambda k: k("I", "I") ** 0.5,
    "correlation": lambda k: k("E2", "I") / (k("E2", "E2") * k("I", "I")) ** 0.5,
    "lagged": lambda k: k("E2 at t1", "I") / (k("E2 at t1", "E2 at t1") * k("I", "I")) ** 0.5,
    "third": lambda k: k("I", "I", "I"),
    "third joint": lambda k: k("E1 at t1", "E1 at t1", "I"),
    "fourth": lambda k: k("I", "I", "I", "I"),
    "fourth joint": lambda k: k("E1", "E2", "E3", "I"),
    "skewness": lambda k: k("I", "I", "I") / k("I", "I") ** 1.5,
    "kurtosis": lambda k: k("I", "I", "I", "I") / k("I", "I") ** 2,
}
OBSERVED = {"E1": E1(TIMES), "E2": E2(TIMES), "E3": E3(TIMES), "I": INH(TIMES)}
OBSERVED |= {"E1 at t1": E1(T1), "E2 at t1": E2(T1)}


def statistics(cumulant, values):
    """Every statistic, with each joint cumulant computed once."""
    known = {}

    def k(*names):
        if names not in known:
            known[names] = cumulant([values[name] for name in names])
        return known[names]

    return {name: formula(k) for name, formula in STATISTICS.items()}


class Experiment:
    """The exact curves, and their estimates from batches of trials, whose scatter is the error."""

    def __init__(self, trials, seed):
        self.exact = statistics(lambda listed: hc.cumulant(MODEL, listed), OBSERVED)
        batches = max(FEWEST_BATCHES, math.ceil(trials / LARGEST_BATCH))
        size, found, kept = trials // batches, [], []
        self.histograms = np.zeros((TIMES.size, EDGES.size - 1))
        for stream in tqdm(np.random.SeedSequence(seed).spawn(batches), "simulating", unit="batch"):
            spikes = hc.simulate(MODEL, TIMES[-1], trials=size, seed=stream, progress=False)
            values = {name: spikes.observe(x).reshape(size, -1) for name, x in OBSERVED.items()}
            found.append(statistics(lambda listed: hc.sample_cumulant(listed).value, values))
            for row, column in zip(self.histograms, values["I"].T, strict=True):
                row += np.histogram(column[column > 0], EDGES.size - 1, EDGES[[0, -1]])[0]
            if len(kept) * size < KEPT_SAMPLES:
                kept.append(spikes.observe(INH([0.01, 0.02])))
        self.histograms /= batches * size * np.diff(EDGES)
        self.early = np.concatenate(kept).T
        self.estimates = {}
        for name in STATISTICS:
            each = np.array([batch[name] for batch in found])
            stderr = each.std(axis=0, ddof=1) / math.sqrt(batches)
            self.estimates[name] = hc.Estimate(each.mean(axis=0), stderr, batches * size)

    def draw(self, ax, name, ylabel, label=None):
        exact, estimate = self.exact[name], self.estimates[name]
        hc.plot.curve(1e3 * TIMES, exact, estimate, label=label, xlabel=MS, ylabel=ylabel, ax=ax)


def sample_paths(figure, _):
    t, spikes = np.linspace(0, 0.1, 2001), hc.simulate(MODEL, 0.1, seed=1)
    for ax, name, v in zip(figure.subplots(1, 2), ("E2", "I"), (E2, INH), strict=True):
        for label, values in ("one trial", spikes.observe(v(t))[0]), ("mean", hc.mean(MODEL, v(t))):
            hc.plot.curve(1e3 * t, values, label=label, xlabel=MS, ylabel=f"V of {name}", ax=ax)


def means_and_deviations(figure, run):
    left, right = figure.subplots(1, 2)
    for name in ("E2", "I"):
        run.draw(left, f"mean {name}", "mean of V", name)
        run.draw(right, f"std {name}", "standard deviation of V", name)


def pair(*panels):
    """A figure of two statistics, each given as its name and its axis label."""

    def draw(figure, run):
        for ax, (name, ylabel) in zip(figure.subplots(1, 2), panels, strict=True):
            run.draw(ax, name, ylabel)

    return draw


def sensitivities(figure, _):
    scales = np.linspace(0, 1, 21)
    models = [hc.Hawkes(hc.ExponentialKernel(a * MODEL.kernel.weights, 50), 250) for a in scales]
    axes = figure.subplots(1, 4)
    for name, neuron in ("E2", 1), ("I", 3):
        kappa = np.transpose([hc.cumulants(m, hc.Potential(neuron, 0.01)(0.1), 4) for m in models])
        for order, (ax, values) in enumerate(zip(axes, kappa, strict=True), start=1):
            ylabel = f"cumulant {order} of V(100 ms)"
            hc.plot.curve(scales, values, label=name, xlabel="α in αW", ylabel=ylabel, ax=ax)


def densities(figure, run):
    for ax, time, samples in zip(figure.subplots(1, 2), (0.01, 0.02), run.early, strict=True):
        laws = {"exact": hc.distribution(MODEL, INH(time))}
        for order, name in (2, "Gaussian"), (3, "third order"), (4, "fourth order"):
            laws[name] = hc.gram_charlier(MODEL, INH(time), order)
        hc.plot.density(laws, samples, xlabel=f"V of I at {1e3 * time:g} ms", ax=ax)


def densities_over_time(figure, run):
    x, shown = np.linspace(-1, 6, 701), np.searchsorted(TIMES, [0.01, 0.02, 0.04, 0.06, 0.1])
    axes = figure.subplots(1, len(shown), sharey=True)
    for ax, k in zip(axes, shown, strict=True):
        ax.stairs(run.histograms[k], EDGES, fill=True, color="0.8", label="simulated")
        for name, law in ("exact", hc.distribution), ("fourth order", hc.gram_charlier):
            pdf = law(MODEL, INH(TIMES[k])).pdf(x)
            hc.plot.curve(x, pdf, label=name, xlabel="V of I", ylabel="density", ax=ax)
        ax.set(title=f"{1e3 * TIMES[k]:g} ms", xlim=x[[0, -1]])
        ax.label_outer()
        if ax is not axes[0]:
            ax.get_legend().remove()


def expansion_against_gaussian(figure, _):
    x, t = np.linspace(-1, 6, 141)[:, None], np.linspace(0.005, 0.1, 39)
    gaussian, fourth = (hc.gram_charlier(MODEL, INH(t), order).pdf(x) for order in (2, 4))
    left = figure.add_subplot(1, 2, 1, projection="3d")
    for pdf, label, colour in (
        (gaussian, "Gaussian", "#0072B2"),
        (fourth, "fourth order", "#D55E00"),
    ):
        lines = {"rstride": 0, "cstride": 4, "linewidth": 1, "color": colour, "label": label}
        left.plot_wireframe(*np.broadcast_arrays(x, 1e3 * t), pdf, **lines)
    left.set(xlabel="V of I", ylabel=MS, zlabel="density", zlim=(0, fourth.max()))
    left.view_init(25, -70)
    left.legend(frameon=False, loc="upper left")

    right = figure.add_subplot(1, 2, 2)
    change = 100 * (fourth - gaussian) / gaussian.max(axis=0)
    limit = abs(change).max()
    colours = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit, "shading": "gouraud"}
    mesh = right.pcolormesh(1e3 * t, x[:, 0], change, **colours)
    figure.colorbar(mesh, label="fourth order − Gaussian (% of its peak)")
    right.set(xlabel=MS, ylabel="V of I")


FIGURES = {
    "sample_paths": sample_paths,
    "means_and_deviations": means_and_deviations,
    "cross_correlations": pair(
        ("correlation", "correlation of E2(t), I(t)"), ("lagged", "correlation of E2(50 ms), I(t)")
    ),
    "third_cumulants": pair(
        ("third", "third cumulant of I(t)"), ("third joint", "κ of E1(50 ms), E1(50 ms), I(t)")
    ),
    "fourth_cumulants": pair(
        ("fourth", "fourth cumulant of I(t)"), ("fourth joint", "κ of E1(t), E2(t), E3(t), I(t)")
    ),
    "sensitivities": sensitivities,
    "skewness_and_kurtosis": pair(
        ("skewness", "skewness of I(t)"), ("kurtosis", "excess kurtosis of I(t)")
    ),
    "densities": densities,
    "densities_over_time": densities_over_time,
    "expansion_against_gaussian": expansion_against_gaussian,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1_000_000, help="the paper has 10000000")
    parser.add_argument("--out", type=Path, default=Path("figures"), help="a folder for the files")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.trials < 50 * FEWEST_BATCHES:
        parser.error(f"--trials must be at least {50 * FEWEST_BATCHES}")
    arguments.out.mkdir(parents=True, exist_ok=True)

    run = Experiment(arguments.trials, arguments.seed)
    for number, (name, draw) in enumerate(tqdm(FIGURES.items(), "drawing", unit="figure"), start=1):
        figure = Figure(figsize=(11, 4), layout="constrained")
        draw(figure, run)
        figure.savefig(arguments.out / f"{number:02}_{name}.png", dpi=110)
    print(f"Wrote {len(FIGURES)} figures to {arguments.out}")


if __name__ == "__main__":
    main()
