"""Neo's and pynapple's spike trains."""

import copy

import neo
import numpy as np
import pynapple as nap
import pytest

import hawkes_cumulants as hc
from tolerance import approx

N, UNIX = hc.Count(0), 1.7e9


def train(times, units="ms", t_stop=7000, **keywords):
    return neo.SpikeTrain(times, units=units, t_stop=t_stop, **keywords)


def test_neo_trains_come_in_any_unit():
    trains = [train([6140, 20]), train([6.14], "s", 7), train([6_140_000], "us", 7e6), train([])]
    assert hc.Spikes.from_neo(trains) == hc.Spikes([[[0.02, 6.14], [6.14], [6.14], []]], until=7)
    assert hc.Spikes.from_neo(trains, unit="ms")[0][1] == approx([6140])
    assert hc.Spikes.from_neo(train([1], "min", 2)) == hc.Spikes([[[60]]], until=120)


def test_a_neo_block_has_a_trial_for_each_segment():
    block = neo.Block()
    for names in ("ab", "ba"):
        block.segments.append(segment := neo.Segment())
        segment.spiketrains.extend([train([1000], name=names[0]), train([], name=names[1])])
    expected = hc.Spikes([[[1], []], [[], [1]]], until=7, labels=["a", "b"])
    assert hc.Spikes.from_neo(block) == expected
    assert hc.Spikes.from_neo(block.segments[0]) == expected[:1]


def test_spikes_survive_the_way_to_neo_and_back():
    spikes = hc.simulate(hc.paper.network().stationary(), 0.1, trials=2, seed=1)
    assert hc.Spikes.from_neo(spikes.to_neo()) == spikes
    assert hc.Spikes.from_neo(spikes.to_neo(unit="ms"), unit="ms") == spikes


def test_bad_neo_input_is_named():
    with pytest.raises(ValueError, match="train 1 of trial 0 spans"):
        hc.Spikes.from_neo([train([1]), train([1], t_stop=5)])
    with pytest.raises(TypeError, match="must hold Neo spike trains"):
        hc.Spikes.from_neo([[0.1]])
    with pytest.raises(ValueError, match="trial 1 has 'b' in another place"):
        hc.Spikes.from_neo([[train([], name=x) for x in names] for names in ("ab", ("b", None))])
    with pytest.raises(ValueError, match="unit is 'Hz'"):
        hc.Spikes.from_neo([train([1])], unit="Hz")
    with pytest.raises(TypeError, match="carries units"):
        hc.Spikes([[train([1])]], until=7000)


def block_of(trials, neurons):
    """With a group for each neuron, whose one spike tells the trial and the neuron."""
    block = neo.Block()
    block.groups.extend([neo.Group(name=name) for name in "abc"[:neurons]])
    for k in range(trials):
        block.segments.append(segment := neo.Segment())
        for i, unit in enumerate(block.groups):
            segment.spiketrains.append(spikes := train([10 * k + i], "s", 60))
            unit.add(spikes)
    return block


@pytest.mark.parametrize(("trials", "neurons"), [(3, 2), (2, 2), (1, 3), (3, 1)])
def test_a_neo_group_is_one_neuron_over_the_segments(trials, neurons):
    block = block_of(trials, neurons)
    expected = hc.Spikes.from_neo(block)
    assert list(expected) == [[[10 * k + i] for i in range(neurons)] for k in range(trials)]
    signals = neo.Group(name="signals")
    named = hc.Spikes(expected, until=60, labels=list("abc"[:neurons]))
    assert hc.Spikes.from_neo([signals, *block.groups]) == named
    for one in (block.groups[0], block.groups[0].spiketrains):
        assert list(hc.Spikes.from_neo(one)) == [trial[:1] for trial in expected]
    if trials > 1:
        assert hc.Spikes.from_neo([unit.spiketrains for unit in block.groups]) == expected
        as_groups = [neo.Group(list(segment.spiketrains)) for segment in block.segments]
        assert neurons == 1 or hc.Spikes.from_neo(as_groups) == expected


def test_trains_cut_or_copied_from_one_segment_stay_one_trial():
    trains = block_of(1, 3).segments[0].spiketrains
    for same in (lambda x: x.time_slice(x.t_start, x.t_stop), copy.deepcopy):
        assert hc.Spikes.from_neo([same(x) for x in trains]) == hc.Spikes.from_neo(trains)


def test_neo_groups_that_could_be_either_are_refused():
    groups = [neo.Group([train([1]), train([2]), train([3])]) for _ in range(2)]
    with pytest.raises(ValueError, match=r"may be trials or may be neurons.*zip"):
        hc.Spikes.from_neo(groups)
    spikes = hc.Spikes.from_neo(list(zip(*(g.spiketrains for g in groups), strict=True)))
    assert (spikes.trials, spikes.size) == (3, 2)
    named = [neo.Group([train([1], name=name) for name in "abc"]) for _ in range(2)]
    assert hc.Spikes.from_neo(named).labels == ("a", "b", "c")


@pytest.mark.parametrize("origin", [0, UNIX])
@pytest.mark.parametrize(("length", "shift"), [(60, 60), (3600, 0.5)])
def test_neo_trials_must_coincide_on_any_clock(origin, length, shift):
    starts = origin + shift * np.arange(3)
    with pytest.raises(ValueError, match="trial 1 spans.*time_shift"):
        hc.Spikes.from_neo([[train([s + 1], "s", s + length, t_start=s)] for s in starts])


@pytest.mark.parametrize(("start", "end"), [(0, 0.7), (0, 0.3), (1000.1, 1000.7)])
def test_a_neo_end_in_float32_is_the_end_that_was_meant(start, end):
    single = train(np.float32([start, end]), "s", end, t_start=start)
    double = train([], "ms", 1e3 * end, t_start=1e3 * start)
    for trains in ([single], [single, double], [single.rescale("ms")]):
        spikes = hc.Spikes.from_neo(trains)
        assert (spikes.start, spikes.until) == approx((start, end), rel=2e-7)
        assert len(spikes[0][0]) == 2
    assert hc.Spikes.from_neo([single]).observe(N(end)) == 2


def group(support=((0, 10),)):
    trains = {7: nap.Ts([0.5, 2.0, 2.3]), 3: nap.Ts([0.25, 9.0])}
    return nap.TsGroup(trains, time_support=nap.IntervalSet(*zip(*support, strict=True)))


def test_a_pynapple_group_is_one_trial():
    expected = hc.Spikes([{3: [0.25, 9], 7: [0.5, 2, 2.3]}], until=10)
    assert hc.Spikes.from_pynapple(group()) == expected
    assert hc.Spikes.from_pynapple([group(), group()])[1:] == expected


def test_intervals_cut_a_pynapple_group_into_trials():
    spikes = hc.Spikes.from_pynapple(group(), nap.IntervalSet([0, 2, 5], [1, 3, 6]))
    assert list(spikes) == [[[0.25], [0.5]], [[], [0, 0.3]], [[], []]]
    assert spikes.until == 1


def test_time_that_pynapple_did_not_record_is_not_silence():
    broken = group([(0, 3), (8, 10)])
    with pytest.raises(ValueError, match="2 intervals"):
        hc.Spikes.from_pynapple(broken)
    with pytest.raises(ValueError, match="nothing was recorded"):
        hc.Spikes.from_pynapple(broken, nap.IntervalSet(4, 5))
    with pytest.raises(ValueError, match="equally long"):
        hc.Spikes.from_pynapple(broken, broken.time_support)


def test_the_spikes_of_a_tsd_are_its_times():
    amplitudes = nap.Tsd(t=[0.1, 0.2], d=[0.7, 0.9])
    units = nap.TsGroup({0: amplitudes}, time_support=nap.IntervalSet(0, 1))
    for trial in (units, [amplitudes], [nap.Ts(amplitudes.t)]):
        assert hc.Spikes([trial], until=1)[0] == [[0.1, 0.2]]
    flat = group().to_tsd()  # Its values are the units.
    assert hc.Spikes.from_table(flat, flat, until=10) == hc.Spikes.from_pynapple(group())


@pytest.mark.parametrize("origin", [0, UNIX])
@pytest.mark.parametrize("length", [1, 0.25, 0.0625])
def test_the_intervals_of_a_split_are_whole(origin, length):
    """Each spike is in one trial: that on an edge too, and that in pynapple's gap before it."""
    offsets = np.array([0, length / 2, *[length - 5e-7] * (not origin)])
    times = origin + np.add.outer(length * np.arange(3), offsets).ravel()
    support = nap.IntervalSet(origin, origin + 3 * length)
    units = nap.TsGroup({0: nap.Ts(times)}, time_support=support)
    intervals = support.split(length)
    spikes = hc.Spikes.from_pynapple(units, intervals)
    assert spikes.until == length == hc.Spikes.from_pynapple(units, intervals[::2]).until
    assert spikes.observe(N(length)).tolist() == [len(offsets)] * len(intervals)


def test_ten_spikes_in_each_second_of_a_split():
    units = nap.TsGroup({0: nap.Ts(np.arange(0.05, 3, 0.1))}, time_support=nap.IntervalSet(0, 3))
    seconds = units.time_support.split(1.0)
    assert hc.Spikes.from_pynapple(units, seconds).observe(N(1.0)).tolist() == [10, 10, 10]
    assert hc.Spikes.from_pynapple(units, seconds[::2]).observe(N(1.0)).tolist() == [10, 10]
    assert hc.Spikes.from_pynapple(units.restrict(seconds[0])).observe(N(1.0)) == 10


def test_perievent_has_a_trial_for_each_event():
    trains = {1: nap.Ts([0.5, 1.25, 5.125]), 4: nap.Ts([1.125, 5.25])}
    units = nap.TsGroup(trains, time_support=nap.IntervalSet(0, 10))
    aligned = nap.compute_perievent(units, nap.Ts([1.0, 5, 9]), (-0.6, 0.6))
    expected = [[[-0.5, 0.25], [0.125]], [[0.125], [0.25]], [[], []]]
    spikes = hc.Spikes.from_pynapple(aligned)
    assert spikes == hc.Spikes(expected, start=-0.6, until=0.6, labels=[1, 4])
    assert list(hc.Spikes.from_pynapple(list(aligned.values()))) == expected
    assert list(hc.Spikes.from_pynapple(aligned[4])) == [trial[1:] for trial in expected]
    aligned[4] = nap.compute_perievent(units[4], nap.Ts([1.0, 5, 8]), (-0.6, 0.6))
    with pytest.raises(ValueError, match="other events"):
        hc.Spikes.from_pynapple(aligned)
    with pytest.raises(TypeError, match=r"list\(group.values\(\)\)"):
        hc.Spikes.from_pynapple({"first": units, "second": units})
