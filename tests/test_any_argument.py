"""Whatever the arguments, a public function gives a valid result or a documented error."""

import math
import random
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.sparse import csr_array

import hawkes_cumulants as hc
from networks import PAIR, pair, poisson

# Each call is valid as it stands. The parts in angle brackets are replaced in turn.
CALLS = [
    "use(Hawkes(<m.kernel>, <[90, <30>]>, labels=<None>))",
    "use(Hawkes(ExponentialKernel(<[[<12>, 5], [<20>, 7]]>, <40>), <50>))",
    "use(Hawkes(ExponentialKernel(<PAIR>, [[40, <30>], [20, 50]], delay=<0>), 50))",
    "use(Hawkes(ExponentialKernel(PAIR, <40>, rise=<[[0.01, <0.002>], [0, 0.01]]>), 50))",
    "use(Hawkes(AlphaKernel(<5>, <40>, delay=<0.02>) + <AlphaKernel(1, 20)>, 50), gradient=False)",
    "use(Hawkes(PowerLawKernel(<5>, <0.02>, <2>), 50), gradient=False)",
    "use(Hawkes(CustomKernel(<5>, <fading>, support=<0.05>, breaks=<[<0.02>]>), 50),"
    " gradient=False)",
    "use(pair(StepBaseline(<[<0>, <0.05>]>, <[<80>, 60]>)), long_run=False)",
    "use(pair(CustomBaseline(<fading>, breaks=<()>)), long_run=False)",
    "use(poisson(lambda t: <50>), long_run=False)",
    "use(m.cluster(<0>, <0.01>), long_run=False)",
    "use(m.given(<[<[<0.01>]>, []]>, <0.02>), long_run=False)",
    "use(Hawkes(ExponentialKernel(<5>, <40>), <50>).stationary())",
    "use(pair(marks=<Marks(<[<0>, 2]>, <[<0.5>, 0.5]>, exponent=<1>)>))",
    "use(pair(marks=[<None>, Marks([0, 2])]).cluster(1, mark=<2>), long_run=False)",
    "use(pair(marks=Marks([0, 2])).given([[0], []], 0, marks=<[<[<2>]>, []]>), long_run=False)",
    "cumulants(pair(marks=Marks([1, 2])), N.weighted(<abs>, breaks=<[<1>]>)(0.1), 2, **o())",
    "read(N.weighted(lambda z: <2>)(0.1))",
    "read(Potential(<0>, <0.01>)(<0.1>))",
    "read(Potential(0, <0.01>, rise=<0.002>)(<0.1>))",
    "read(AlphaPotential(<0>, <0.01>)(<[0.1, <0.05>]>))",
    "read(Filtered(<0>, <fading>, support=<0.05>, breaks=<()>)(<0.1>))",
    "read(Count(<0>)(<0.1>) - N(<0.05>))",
    "read(Intensity(<0>)(<0.1>))",
    "read(SpikeSum(<0>, <fading>, <0.1>, breaks=<()>))",
    "read(SpikeSum(0, lambda s: <1>, 0.1))",
    "read((<2> * N / <3> + <1>)(0.1) * <1> - <x>)",
    "cumulant(<m>, <[x, <x>]>, return_error=<True>, rtol=<1e-8>, threads=<1>, max_memory=<1e8>)",
    "moment(<m>, <[x, <x>]>, progress=<False>)",
    "cumulants(<m>, <x>, <3>, **o()), moments(<m>, <x>, <3>, **o())",
    "cumulant_table(<m>, <[x, N(0.05)]>, <[<2>, 1]>, **o())",
    "cumulant_tensor(<m>, <[x, N(0.05)]>, <2>, **o()), cumulant_tensor(m, [x], <2>, **o())",
    "mean(<m>, <x>), variance(<m>, <x>), std(<m>, <x>), covariance(<m>, <x>, <x>)",
    "ratio(skewness(<m>, <x>), kurtosis(<m>, <x>), fano_factor(<m>, <x>))",
    "ratio(correlation(<m>, <x>, N(<0.1>), **o()))",
    "stationary_rates(<m>), integrated_cumulant(<m>, <[0, <1>]>, **o())",
    "integrated_cumulant_tensor(<m>, <2>, **o())",
    "stationary_rates(linearize(<m>, threads=<1>, **o()))",
    "stationary_rates(linearize(Hawkes(ExponentialKernel([[<9>, <-90>], [20, 0]], <40>), <9>)))",
    "stationary_rates(linearize(Hawkes(AlphaKernel(-90, <40>, delay=<0.01>), 9), **o()))",
    "stationary_rates(linearize(Hawkes(PowerLawKernel(-90, <0.02>, <2>), 9), **o()))",
    "covariance_density(<m>, <[0, <0.01>]>, **o()), spectrum(<m>, <[0, <10>]>, **o())",
    "fit(<spikes>, <m>, free=<[<'weights'>]>, mask=<[[<1>, 1], [1, 1]]>, executor=<None>).aic",
    "fit(spikes, m, free='weights', inhibition=<True>, l1=<0>, since=<0>, max_memory=<1e8>).aic",
    "fit(Spikes([[[<0.1>, 0.3, 0.31]]], until=<1>, start=<0>), threads=<1>).aic",
    "fit(FEW, Hawkes(PowerLawKernel(<1>, <1>, <2>), <1>), free=['weights', 'scale']).model.size",
    "fit(FEW, Hawkes(ExponentialKernel(<1>, <1>, rise=<1>), 1), free=['decay']).log_likelihood",
    "fit(FEW, poisson(5), free=[]).propagate(<bool>, draws=<2>, seed=<1>, progress=brief()).value",
    "unbounded(log_likelihood(<m>, <[<spikes>]>, since=<0.01>, threads=<1>, **o()))",
    "tuple(residuals(<m>, <spikes>, since=<None>, **o()))",
    "next(iter(set_partitions(<3>)))",
    "bell_polynomial(<[<1>, 2, 3]>, <2>)",
    "moments_from_cumulants(<[<1>, 2]>), cumulants_from_moments(<[<1>, 2]>)",
    "paper.c(<np.abs(PAIR)>, <40>, <[<g>]>, <[<1>]>, <[<0.1>]>, <[<90>, fading]>, **o())",
    "paper.m(<PAIR>, <40>, <[g]>, <[1]>, <[0.1]>, <50>, **o())",
    "closed_form(<poisson(5)>, <[<N>]>, moment=<False>)(<0.1>)",
    "closed_form(poisson(5), [N], symbols=<{'baseline': <5>, 'weights': <0>, 'tau': <{}>}>)(0.1)",
    "slopes(gradient(<m>, <[x, N(<0.05>)]>, rtol=<1e-8>, **o()))",
    "sweep(<lambda a: 1>, <{'a': <[1, 2]>}>, executor=<None>, progress=<False>)",
    "ask(GramCharlier(<[<0>, <1>, <0.5>]>, hermite_degree=<None>), <0.5>)",
    "ask(gram_charlier(<m>, <x>, <4>, hermite_degree=<None>, **o()), 1)",
    "distribution(<poisson(5)>, <N(<0.1>)>, atol=<1e-3>, **o()).cdf(1)",
    "distribution(poisson(<50>), <1> * Potential(0, <0.01>)(<0.1>), atol=1e-2, **o()).cdf(1)",
    "ask(COUNTS, <1>), ask(smooth, <0.5>), unbounded(COUNTS.ppf(<0.5>), smooth.ppf(<0.5>))",
    "unbounded(log_mgf(<m>, <x>, <0.1>, **o()))",
    "simulate(<m>, <0.1>, trials=<2>, seed=<1>, max_spikes=<1000>, burn_in=<None>, **o()).trials",
    "monte_carlo(<m>, <[x, <x>]>, trials=<9>, seed=<1>, executor=<None>, **o()).value",
    "negative_rate_probability(<m>, <0.1>, trials=<9>, **o())",
    "sample_cumulant(<[<[<1>, 2, 4]>] * 2>).value",
    "Spikes(<[<[<[<0.05>]>]>]>, until=<1>, start=<0>, labels=<None>).observe(<x>, <None>)",
    "Spikes.from_table(<[<0.1>]>, <[<1>]>, <[<1>]>, until=1, labels=<None>, trial_ids=<None>).size",
    "Spikes([{<'a'>: <[<0.1>]>}], until=<1>, trial_ids=<[1]>, resolution=<0.1>).observe(N(<0.1>))",
    "Spikes([[[0.05]]], until=1, marks=<[<[<[<2>]>]>]>).observe(N.weighted(<abs>)(1))",
    "Spikes.from_table([0.1], [1], until=1, marks=<[<2>]>).observe(N.weighted()(1))",
    "Spikes.from_table(<[<NOW>]>, [1], until=<1>, start=<NOW>, unit=<'s'>, origin=<NOW>).size",
    "Spikes.from_table([NOW - NOW], [1], until=<1>, unit=<NOW - NOW + 1>, resolution=<0.1>).size",
    "use(pair(<{<'a'>: <90>, 'b': 30}>, labels=<['a', <'b'>]>))",
    "use(pair(labels=['a', 'b']).given({<'A'>: <[0]>}, 0), long_run=False)",
    "use(pair(StepBaseline([0], {'a': <[90]>, 'b': [30]}), labels=['b', 'a']))",
    "mean(pair(lambda t: <{'a': <9>, 'b': 3}>, labels=['b', 'a']), x, **o())",
    "drawn(plot.raster(<spikes>, <0>, neuron=<None>, ax=<ax>), plot.connectivity(<m>, ax=ax))",
    "spikes.cut(<[<0.05>]>, <0.02>, start=<0>, **o()).size, spikes.split(<0.05>, **o()).size",
    "spikes.select(trials=<[<0>]>, neurons=<[<1>]>).size",
    "sample.mean(<spikes>, <x>).value, sample.rates(<spikes>).value",
    "ratio(sample.correlation(spikes.split(0.02), <N(<0.01>)>, <1> * N(0.02), **o()).value)",
    "sample.covariance_density(<spikes>, <[<0>, <0.01>]>, **o()).value",
    "drawn(plot.correlograms(<m>, <spikes>, <[0, <0.01>]>, neurons=<0>, ax=<ax>))",
    "drawn(plot.residuals(<m>, <spikes>, since=<None>, ax=ax))",
    "drawn(plot.curve(<[0, <1>]>, <[1, <2>]>, <None>, ax=ax))",
    "drawn(plot.density(<GramCharlier([0, 1])>, <None>, bins=<5>, ax=ax))",
]
EXTREME = [
    *("0", "-0.0", "-1", "1", "2.5", "1000", "2**31 - 1", "2**63", "10**400", "5e-324", "1e-300"),
    *("1e-17", "1e17", "1e300", "-1e300", "1.7e308", "math.inf", "-math.inf", "math.nan"),
]
MALFORMED = [
    *("None", "True", "1j", "'a'", "''", "'\\ud800'", "b'a'", "[]", "[[]]", "[None]", "[1, [2]]"),
    *("{}", "{1: 2}", "{1}", "iter([1])", "np.ones((2, 2, 2))", "np.ones((0, 2))", "np.array(1)"),
    *("np.array(['a'])", "object()", "int", "lambda: 1", "N", "x", "m"),
    *("NOW", "[NOW, 1]", "pd.NaT", "pd.Series([])", "pd.Series(['a'], [None])", "pd.DataFrame()"),
    *("pd.DataFrame([[1, 2]])", "np.ma.masked", "np.empty((1, 1), object)", "csr_array((1, 1))"),
]
DOCUMENTED = (ValueError, TypeError, IndexError, OverflowError, MemoryError)
DOCUMENTED += (hc.AccuracyError, hc.SweepError)
INTERNAL = (
    r"incompatible|std::|vector|reshape|ufunc|NoneType' object|(?:Unable to|could not) (?!be)"
)
SLOT = re.compile(r"<([^<>]*)>")


class TooLong(BaseException):
    """Ends a job that is valid but long, which shows that it can be ended."""


def impatience():
    """Keywords for one job. If it ends within moments, its one report is that of its end."""
    reports = []

    def progress(fraction):
        reports.append(fraction)
        if reports != [1]:
            raise TooLong

    return {"progress": progress, "max_memory": 2e8}


def brief():
    """For a job that reports each of its steps."""
    steps = iter(range(10))

    def progress(_):
        if next(steps, None) is None:
            raise TooLong

    return progress


def fading(t):
    return np.exp(-np.abs(t))


N, X = hc.Count(0), hc.Potential(0, 0.01)(0.1)


def check(result):
    """Every number in a result is finite."""
    for part in result if isinstance(result, tuple) else [result]:
        if isinstance(part, tuple):
            check(part)
        else:
            assert np.all(np.isfinite(part)), part


def each(*computations):
    """One computation's error does not excuse the others. The first is raised once all have run."""
    errors = [error for error in map(attempt, computations) if error]
    if errors:
        raise errors[0]
    return ()


def excused(computation):
    return lambda: bool(attempt(computation))


def use(model, gradient=True, long_run=True):
    """The keywords say what the model of the valid call supports. The rest may be refused."""
    slopes, spectrum = (
        lambda: hc.gradient(model, [X], **impatience()).baseline,
        lambda: hc.spectrum(model, [0, 10], **impatience()),
    )
    return each(
        lambda: hc.cumulants(model, N([0.05, 0.1]), 2, **impatience()),
        lambda: unbounded(model.spectral_radius, model.is_stable),
        lambda: hc.simulate(model, 0.1, seed=1, max_spikes=1000, **impatience()).observe(N(0.1)),
        slopes if gradient else excused(slopes),
        spectrum if long_run else excused(spectrum),
        lambda: unbounded(hc.log_mgf(model, X, -1, **impatience())),
        excused(lambda: unbounded(hc.log_likelihood(model, some_spikes(model), **impatience()))),
        excused(lambda: tuple(hc.residuals(model, some_spikes(model), **impatience()))),
        lambda: len(repr(model)),
    )


def some_spikes(model):
    return hc.Spikes([[[0.01, 0.04, 0.05]] * model.size], until=0.1)


def read(x):
    return each(
        lambda: hc.cumulants(pair(), x, 2, **impatience()),
        lambda: hc.variance(pair().stationary(), x, **impatience()),
        lambda: (
            hc.monte_carlo(pair(), [x], trials=2, seed=1, max_spikes=1000, **impatience()).value
        ),
        lambda: hc.gradient(pair(), [x], **impatience()).weights,
        lambda: unbounded(hc.log_mgf(pair(), x, -1, **impatience())),
        lambda: len(repr(x)),
    )


def unbounded(*values):
    """Infinity is a valid result here."""
    return tuple(np.where(np.isinf(value), 0, value) for value in values)


def ratio(*values):
    """NaN is a valid result here."""
    return tuple(np.where(np.isnan(value), 0, value) for value in values)


def ask(law, at):
    """As in SciPy, a law passes a NaN on."""
    values = law.cdf(at), law.sf(at), law.pmf(at) if law is COUNTS else law.pdf(at)
    return (ratio if at is math.nan else unbounded)(*values), law.negative_mass


def slopes(found):
    return found.value, found.weights, found.decay, found.baseline, found.tau, found.time


def drawn(*axes):
    return len(axes)


FEW = hc.Spikes([[[0.1, 0.3, 0.31]]], until=1)
COUNTS = hc.distribution(poisson(5), N(1))
NAMES = {**vars(hc), **globals(), "plot": hc.plot, "PAIR": PAIR, "poisson": poisson}
NAMES |= {"m": pair(), "x": X, "o": impatience, "g": lambda s, t: 1, "ax": Figure().subplots()}
NAMES |= {"NOW": np.datetime64("2020-01-01T12:00:00"), "pd": pd, "csr_array": csr_array}
NAMES |= {"smooth": hc.distribution(poisson(100), X), "spikes": hc.simulate(pair(), 0.1, seed=1)}


def attempt(computation):
    """The documented error that it raises, if any."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", UserWarning)
        try:
            check(computation())
        except TooLong:
            pass
        except DOCUMENTED as error:
            assert not re.search(INTERNAL, str(error)), error
            return error
    return None


def filled(call, replacements):
    """The code of a call, with slots replaced by their numbers, and how many slots it has."""
    count = 0
    while slot := SLOT.search(call):
        call = f"{call[: slot.start()]}({replacements.get(count, slot[1])}){call[slot.end() :]}"
        count += 1
    return call, count


def variants(call):
    """Each odd value in each slot, and some seeded pairs of extreme ones."""
    rng, slots = random.Random(call), range(filled(call, {})[1])
    single = [{slot: value} for slot in slots for value in EXTREME + MALFORMED]
    pairs = [{rng.choice(slots): rng.choice(EXTREME) for _ in range(2)} for _ in range(20)]
    return [filled(call, replacements)[0] for replacements in single + pairs]


@pytest.mark.parametrize("call", CALLS)
def test_a_valid_result_or_a_documented_error(call):
    check(eval(filled(call, {})[0], NAMES | {"o": dict}))
    for code in variants(call):
        print(code)  # The last line of a failure's output is the call that failed.
        attempt(lambda code=code: eval(code, NAMES))


@pytest.mark.parametrize("convert", [hc.from_tick, hc.Spikes.from_neo, hc.Spikes.from_pynapple])
def test_a_converter_refuses_what_is_not_of_its_package(convert):
    for value in EXTREME + MALFORMED:
        with pytest.raises((TypeError, ValueError), match="must"):
            convert(eval(value, NAMES))


def test_a_documented_error_fails_a_valid_call():
    with pytest.raises(ValueError, match="baseline varies"):
        use(pair(fading))


def test_every_public_function_is_tried():
    tried = {"from_tick", *re.findall(r"\w+", " ".join(CALLS))}
    assert {name for name in hc.__all__ if name.islower()} <= tried
