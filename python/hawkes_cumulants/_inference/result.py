"""The result of a fit."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Values, as_array, as_integer, as_number, frozen
from .._errors import warn
from .._models import Hawkes, core_model
from .._options import Progress
from .._sampling import Estimate
from .._sampling.plan import Seed
from .._value import Call, Value, public, shown, unless_default
from .layout import Layout
from .propagation import Factor, propagated
from .table import table


@public
class Fit(Value):
    """The most likely model and its uncertainty, from `fit`. It prints as a table.

    >>> spikes = hc.simulate(hc.Hawkes(hc.ExponentialKernel(25, 50), 10), 1000, seed=1)
    >>> found = hc.fit(spikes)
    >>> abs(found.model.kernel.decay - 50) < 3 * found.stderr.decay
    True
    """

    __slots__ = ("_factors", "_inhibition", "_layout", "_log_likelihood", "_parameters", "_untold")

    def __init__(
        self,
        model: Hawkes,
        log_likelihood: float,
        parameters: int,
        factors: Iterable[tuple[ArrayLike, ArrayLike]],
        *,
        inhibition: bool = False,
        untold: Iterable[int] = (),
    ) -> None:
        """`parameters` counts the free ones. Each factor is an independent part of the error: some
        entries of the model's vector, and a matrix that turns standard normals into their errors.
        The `untold` entries have infinite errors.
        """
        core_model(model)
        self._layout, self._inhibition = Layout(model), bool(inhibition)
        self._log_likelihood = as_number(log_likelihood, "log_likelihood")
        self._parameters = as_integer(parameters, "parameters", bits=64)
        self._untold = [as_integer(entry, "untold", bits=64) for entry in untold]
        self._factors = [
            Factor(np.array(entries, np.int64), frozen(as_array(matrix, "factors")))
            for entries, matrix in factors
        ]

    @property
    def model(self) -> Hawkes:
        """The estimate, with the labels of the spikes."""
        return self._layout.model

    @property
    def log_likelihood(self) -> float:
        """That of the model, with no penalty taken off."""
        return self._log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 · (free parameters − log-likelihood): the lower, the better.

        A weight that `l1` has put at 0 does not count.
        """
        return 2 * (self._parameters - self._log_likelihood)

    @property
    def stderr(self) -> "StandardErrors":
        """Named and shaped as the parameters: `stderr.weights`, `stderr.baseline`, `stderr.decay`.

        A sum has `stderr.kernels[k].weights`. `stderr.mark_exponent` is one number, or an array if
        the neurons' exponents differ. An entry is NaN if it is fixed or on its bound, and infinite
        if the data cannot tell it from others.
        """
        return StandardErrors(self, None)

    def propagate(
        self,
        function: Callable[[Hawkes], ArrayLike],
        *,
        draws: int = 200,
        seed: Seed = None,
        progress: Progress = None,
    ) -> Estimate:
        """`function(model)`, and its standard deviation over models drawn from the uncertainty.

        The draws are jointly normal in the baselines, the kernels' strengths, the logarithms of
        their shapes and the marks' exponent, and one that crosses a bound moves to the nearest
        allowed model. What has no standard error stays as it is, and so do the laws of the marks.

        The function refuses a draw by raising a `ValueError`, as `UnstableError` is, or an
        `ArithmeticError`, as `AccuracyError` is, or with a result that is not finite. A warning
        counts those, and `trials` is the number kept. Any other error is passed on, and so is
        every error at the fitted model itself.

        Args:
            function: From a model to a number, an array, or an `Estimate` whose value is taken.
            draws: The number of models. The error is itself right to about 1 / √(2 · draws).
            seed: As for `simulate`. The result's `seed` repeats it.

        >>> spikes = hc.simulate(hc.Hawkes(hc.ExponentialKernel(25, 50), 10), 1000, seed=1)
        >>> radius = hc.fit(spikes).propagate(lambda model: model.spectral_radius, seed=1)
        >>> abs(radius.value - 0.5) < 3 * radius.stderr < 0.03
        True
        """
        if self._untold:
            warn(
                f"{self._layout.title(self._untold[0])} has an infinite error, which the draws "
                "leave out: the result's error is far too small if the function depends on it"
            )
        return propagated(
            function, self._layout, self._factors, self._inhibition, draws, seed, progress
        )

    def _errors(self) -> Array:
        variances = np.zeros(len(self._layout.vector))
        for entries, matrix in self._factors:
            variances[entries] += np.square(matrix).sum(axis=1)
        variances[self._untold] = np.inf
        return frozen(np.sqrt(np.where(variances > 0, variances, np.nan)))

    def _call(self) -> Call:
        numbers = self._log_likelihood, self._parameters, list(map(tuple, self._factors))
        keywords = unless_default(inhibition=(self._inhibition, False), untold=(self._untold, []))
        return Call(type(self), self.model, *numbers, **keywords)

    def __repr__(self) -> str:
        heading = (
            f"Fit: log-likelihood {self._log_likelihood:.3f}, AIC {self.aic:.3f}, "
            f"free parameters {self._parameters}"
        )
        return f"{heading}\n{table(self._layout, self._errors())}"


class StandardErrors(Value):
    """Those of a fit, or of one of its kernels: see `Fit.stderr`."""

    __slots__ = ("_fit", "_term")

    def __init__(self, fit: Fit, term: int | None) -> None:
        self._fit, self._term = fit, term

    @property
    def kernels(self) -> tuple["StandardErrors", ...]:
        """Those of each kernel of a sum, in the order of adding."""
        terms = range(len(self._fit.model.kernel._terms))
        return tuple(StandardErrors(self._fit, k) for k in terms if self._term in (None, k))

    def _fields(self) -> dict[str, Values]:
        terms = (None, 0) if self._term is None and len(self.kernels) == 1 else (self._term,)
        errors, slots = self._fit._errors(), self._fit._layout.slots.values()
        return {slot.name: slot.of(errors) for slot in slots if slot.term in terms}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in (fields := self._fields()):
            return fields[name]
        if self._term is None and any(self._fit._layout.named(name)):
            raise AttributeError(
                f"the kernel is a sum of {len(self.kernels)}, each with its own parameters: use "
                f"kernels[k].{name}"
            )
        raise AttributeError(f"there is no parameter {name!r}, but only {', '.join(fields)}")

    def __dir__(self) -> list[str]:
        return [*self._fields(), "kernels"]

    def _call(self) -> Call:
        whole = Call(getattr, self._fit, "stderr")
        if self._term is None:
            return whole
        return Call(operator.getitem, Call(getattr, whole, "kernels"), self._term)

    def __repr__(self) -> str:
        fields: dict[str, Any] = self._fields()
        if len(self.kernels) > 1:
            fields["kernels"] = self.kernels
        return f"StandardErrors({', '.join(f'{name}={shown(x)}' for name, x in fields.items())})"
