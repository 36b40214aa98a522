"""Neo's and pynapple's spike trains."""

import neo
import pynapple as nap
import pytest

import hawkes_cumulants as hc
from tolerance import approx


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
    with pytest.raises(TypeError, match="carries units"):
        hc.Spikes([[train([1])]], until=7000)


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
