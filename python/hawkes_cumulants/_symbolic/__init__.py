"""Closed forms. The other modules here need SymPy, and are imported on first use."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .._arguments import as_list
from .._errors import import_extra
from .._models import Hawkes, core_model
from .._observables import Observable, Signal, as_observable, spelled
from .._value import Call, public

if TYPE_CHECKING:
    from .formula import ClosedForm

__all__ = ["closed_form"]


@public
def closed_form(
    model: Hawkes,
    observables: Iterable[Signal | Observable],
    *,
    moment: bool = False,
    symbols: Mapping[str, Any] | None = None,
) -> "ClosedForm":
    """The joint cumulant as a formula in t, with terms `coefficient · t**power · exp(rate · t)`.

    Each bare signal in the list is read at t, and each observable at its own fixed times, between
    which the formula has one piece. A float is read as its shortest decimal, so that `tau=0.02`
    resonates with `decay=50`. It needs the extra `symbolic`.

    Args:
        model: With undelayed exponential or alpha kernels and a constant or step baseline, in any
            regime.
        observables: Made of `Potential`, `AlphaPotential`, `Count` and `Intensity`.
        moment: Whether to give the mean of the product instead.
        symbols: SymPy expressions for `to_sympy()` and `to_latex()` to hold in place of numbers.
            It maps `"weights"`, `"decay"` and `"baseline"` to expressions shaped as those, and
            `"tau"` and `"times"` to `{number: expression}` for the observables. For a sum of
            kernels the first two are lists, in which `None` keeps a kernel's numbers. The model's
            own numbers order the pieces, and are what a call of the formula uses.

    Returns:
        A function of times, with `pieces`, `diff()`, `to_sympy()` and `to_latex()`.

    Raises:
        ValueError: There is no closed form, or it is too large. `cumulant` still gives its values.

    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
    >>> mean = hc.closed_form(model, [hc.Count(0)])
    >>> mean.to_sympy()
    2*t - 2 + 2*exp(-t/2)
    >>> mean.diff()([0, 1]).round(5)
    array([1.     , 1.39347])
    >>> import sympy
    >>> symbols = {"decay": sympy.Symbol("b")}
    >>> hc.closed_form(model.stationary(), [hc.Intensity(0)], symbols=symbols).to_sympy()
    2*b/(2*b - 1)
    """
    core_model(model)
    listed = as_list(observables, "observables", "signals and observables")
    if not listed:
        raise ValueError("observables is empty, but must hold at least one")
    for position, x in enumerate(listed):
        if not isinstance(x, Signal):
            as_observable(x, f"observables[{position}]")
    # For its warnings. A signal names the same neurons at any time.
    spelled([x(0.0) if isinstance(x, Signal) else x for x in listed], model._labels)
    for module in ("mpmath", "sympy"):
        import_extra(module, "symbolic")
    from .formula import ClosedForm
    from .reading import read_problem
    from .symbols import read_symbols

    problem = read_problem(model, listed, bool(moment), read_symbols({}, model))
    call = Call(closed_form, model, listed, moment=bool(moment))
    given = None if symbols is None else read_symbols(symbols, model)
    if given is None or not (argument := given.argument()):
        return ClosedForm(problem, None, call)
    call.kwargs["symbols"] = argument
    return ClosedForm(problem, read_problem(model, listed, bool(moment), given), call)
