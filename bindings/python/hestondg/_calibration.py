"""From a chain's quotes to volatilities and to a model."""

import ctypes
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Contracts, HandleArray, one_handle
from ._errors import NotConvergedError, Status
from ._inputs import Contract, Curve, Model
from ._library import Handles, Table, Values, last_error, library, number, parameter_at, shortfall
from ._settings import Progress, Setting, settings_handle, watched, watched_entries

# By the quote's index: a number in a list of quotes, and otherwise a tuple.
Reasons = dict[Any, str]

# Asking again for the library's own words would take as long as the failure did.
_SLOW_FAILURES: dict[int, str] = {
    Status.NOT_CONVERGED: "the tolerance was not met",
    Status.LIMIT_EXCEEDED: "the time_limit or the memory_limit was reached",
}


class Volatilities(NamedTuple):
    """What became of each quote of a chain."""

    volatility: Values
    """NaN wherever the status is not OK."""
    status: Any
    """Numbers of hestondg.Status."""
    best_volatility: Values
    """Like `volatility`, but it also has those that missed their tolerance."""
    reasons: Reasons
    """Why each quote that failed did so, by its index."""


class Fit(NamedTuple):
    """A calibrated model."""

    model: Model
    """The start's rates and dividends, with the fitted kappa, theta, sigma and rho."""
    variance: float
    """Today's variance, v0."""
    price: Values
    """Each quote's price under the fit, or NaN if it was left out."""
    left_out: Reasons
    """Why each quote that was left out was, by its index."""


def chain_implied_volatility(
    model: Model,
    contract: Contracts,
    *,
    spot: float,
    price: ArrayLike,
    progress: Progress | None = None,
    **settings: Setting,
) -> Volatilities:
    """The constant volatility at which each call or put, with its own exercise, is worth `price`.

    Only the model's rates and dividends count. A quote that fails spoils only itself, and raises nothing.
    """
    quotes = _Quotes(model, contract, spot, {"price": price}, settings)
    table, function = quotes.table, library.hestondg_chain_implied_volatility
    statuses, _ = watched_entries(progress, table.shape, function, *quotes.all(), *table.addresses)

    def why(i: int) -> str:
        if slow := _SLOW_FAILURES.get(statuses.item(i)):
            return slow
        watched(None, function, *quotes.only(i), *table.addresses_from(i), None)
        return last_error().removeprefix("quote 0: ")

    good = np.where(statuses == Status.OK, table[-1], np.nan)
    return Volatilities(good[()], statuses[()], table[-1], _reasons(statuses != Status.OK, why))


def calibrate(
    model: Model,
    contract: Contracts,
    *,
    spot: float,
    variance: float,
    price: ArrayLike,
    weight: ArrayLike | None = None,
    progress: Progress | None = None,
    **settings: Setting,
) -> Fit:
    """Minimises the sum of (weight (model price - price))^2 over v0, kappa, theta, sigma and rho.

    The search starts from `model` and `variance`, which need not be good. `weight` defaults to one over each quote's
    Black-Scholes vega, and `tolerance` to 1e-4. Settings such as `kappa_fixed=True`, `v0_min` and `rho_max` hold or
    bound a parameter. A quote with no implied volatility or no vega is left out. Raises NotConvergedError, with the
    best Fit, if the search does not settle.
    """
    columns = {"price": price} if weight is None else {"price": price, "weight": weight}
    quotes, start = _Quotes(model, contract, spot, columns, settings), number("variance", variance)
    table, models = quotes.table, Handles("model")

    def call(*request: object, first: int, found: ctypes.c_double) -> int:
        rows = table.addresses_from(first)
        arguments = *request, rows[0], None if weight is None else rows[1], ctypes.byref(found)
        return models.new(lambda out: library.hestondg_calibrate(*arguments, out, rows[-1]))

    def why(i: int) -> str:
        # A fit to this quote alone is refused, with the reason for which the whole fit left it out.
        watched(None, lambda: call(*quotes.only(i), first=i, found=ctypes.c_double(start)))
        return last_error().rpartition(" is left out: ")[-1]

    found = ctypes.c_double(start)
    reason = shortfall(watched(progress, lambda: call(*quotes.all(), first=0, found=found)))
    fitted = {name: _fitted(model, models[0], name) for name in ("kappa", "theta", "sigma", "rho")}
    fit = Fit(replace(model, **fitted), found.value, table[-1], _reasons(np.isnan(table[-1]), why))
    if reason is not None:
        raise NotConvergedError(reason, fit)
    return fit


class _Quotes:
    """Contracts broadcast against columns of numbers, as the leading arguments of both calls."""

    def __init__(
        self,
        model: Model,
        contract: Contracts,
        spot: float,
        columns: dict[str, ArrayLike],
        settings: dict[str, Setting],
    ) -> None:
        self._settings = settings_handle(settings)
        self._untimed = settings_handle({name: settings[name] for name in settings if name.lower() != "time_limit"})
        self._model, self._owner = one_handle(model, Model), HandleArray(contract, Contract)
        self._spot = number("spot", spot)
        self.table = Table(columns, outputs=1, contract=self._owner.shape)
        self._contracts = self._owner.spread(self.table.shape)

    def all(self) -> tuple[object, ...]:
        return self._model, self.table.size, self._contracts.ctypes, self._settings[0], self._spot

    def only(self, i: int) -> tuple[object, ...]:
        """For the message of one quote that was refused: a call keeps only the first."""
        return self._model, 1, self._contracts[i:].ctypes, self._untimed[0], self._spot


def _reasons(failed: NDArray[np.bool_], why: Callable[[int], str]) -> Reasons:
    indices = (index[0] if len(index) == 1 else tuple(index) for index in np.argwhere(failed).tolist())
    return dict(zip(indices, map(why, np.flatnonzero(failed).tolist()), strict=True))


def _fitted(start: Model, model: int, name: str) -> Any:
    """A parameter of the library's model: a constant, unless it was fixed and so has kept the start's curve."""
    given = getattr(start, name)
    if isinstance(given, Curve):
        times = 0.0, *(math.nextafter(end, math.inf) for end in given.until[:-1])
        if tuple(parameter_at(model, name, time) for time in times) == given.value:
            return given
    return parameter_at(model, name, 0.0)
