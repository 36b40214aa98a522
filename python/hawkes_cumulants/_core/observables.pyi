from collections.abc import Sequence

from numpy.typing import ArrayLike

from .runtime import Function

class Observable:
    @staticmethod
    def combination(
        terms: Sequence[tuple[float, Observable]], constant: float, /
    ) -> Observable: ...
    @staticmethod
    def spike_sum(
        neuron: int | str,
        function: Function,
        until: ArrayLike,
        breaks: ArrayLike,
        resolution: float | None,
        /,
    ) -> Observable: ...

class Signal:
    @staticmethod
    def combination(terms: Sequence[tuple[float, Signal]], constant: float, /) -> Signal: ...
    @staticmethod
    def potential(neuron: int | str, tau: float, rise: float, /) -> Signal: ...
    @staticmethod
    def alpha_potential(neuron: int | str, tau: float, /) -> Signal: ...
    @staticmethod
    def count(neuron: int | str, /) -> Signal: ...
    @staticmethod
    def intensity(neuron: int | str, /) -> Signal: ...
    @staticmethod
    def filtered(
        neuron: int | str,
        response: Function,
        support: float,
        breaks: ArrayLike,
        resolution: float | None,
        /,
    ) -> Signal: ...
    def weighted(self, function: Function | None, breaks: ArrayLike, /) -> Signal: ...
    def at_time(self, time: float, /) -> Observable: ...
    def at_times(self, times: ArrayLike, /) -> Observable: ...
