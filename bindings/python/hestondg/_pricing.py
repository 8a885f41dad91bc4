"""Prices in one call."""

import ctypes
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Contracts, HandleArray, Models, Pairs, one_handle
from ._chain import run_chain
from ._errors import InvalidArgumentError, NotConvergedError, Status, exception
from ._inputs import Contract, Model
from ._library import QUANTITIES, Table, Values, last_error, library, number, shortfall
from ._settings import Progress, Setting, settings_handle, watched, watched_entries

# Points in one call of a function that has no callback. Ctrl-C is seen only between calls.
_POINTS_BETWEEN_SIGNALS = 256
_SCALARS = frozenset({float, int, np.float64})
_FourDoubles: Any = ctypes.c_double * 4


class Quote(NamedTuple):
    """Prices and estimates of their errors, both in the contract's currency."""

    price: Values
    error_estimate: Values


class Batch(NamedTuple):
    """What became of each trade of a batch."""

    price: Values
    """NaN wherever the status is not OK."""
    error_estimate: Values
    """The estimated error of `best_price`."""
    status: Any
    """Numbers of hestondg.Status."""
    best_price: Values
    """Like `price`, but it also has the prices that missed their tolerance."""
    reason: str | None
    """Why the first trade that failed did so, or None."""


def price(
    model: Models,
    contract: Contracts,
    *,
    spot: ArrayLike,
    variance: ArrayLike,
    progress: Progress | None = None,
    **settings: Setting,
) -> Quote:
    """Prices to the tolerance, with one solve for all the points of each pair of a model and a contract.

    Contracts that share a model and a single point are priced together, as by `price_chain`.
    `progress` is told the share of the work done, and may raise to stop it. Other keywords are the library's
    settings, such as `tolerance` and `time_limit`. Raises NotConvergedError if any price misses the tolerance.
    """
    handle = settings_handle(settings)
    if not isinstance(model, Model) or not isinstance(contract, Contract) or model.shape or contract.shape:
        return _price_pairs(Pairs(model, contract, {"spot": spot, "variance": variance}, 2), handle[0], progress)

    # One solve is so quick that each call of NumPy shows beside it, so the usual cases take a short way.
    rows: Any
    if type(spot) in _SCALARS and type(variance) in _SCALARS:
        rows = _FourDoubles(spot, variance)
        at = ctypes.addressof(rows)
        arrays: Sequence[int] = 1, at, at + 8, at + 16, at + 24
    else:
        rows = Table({"spot": spot, "variance": variance}, outputs=2)
        arrays = rows.size, *rows.addresses
    status = watched(progress, library.hestondg_price, model._handles[0], contract._handles[0], handle[0], *arrays)
    return _quote(rows, shortfall(status)) if status else Quote(rows[2], rows[3])


def _price_pairs(pairs: Pairs, settings: int, progress: Progress | None) -> Quote:
    table, started = pairs.table, 0
    priced = np.zeros(pairs.size, dtype=bool)

    def share(count: int) -> Progress | None:
        """Reports for the next `count` pairs. A second try adds nothing, so that the share never falls."""
        nonlocal started
        before, started = started, started + count
        return None if progress is None else lambda done: progress((before + count * done) / pairs.size)

    def solve(i: int, model: int, contract: int, n: int, first: int) -> int:
        arguments = model, contract, settings, n, *table.addresses_from(first)
        return watched(share(i not in chained), library.hestondg_price, *arguments)

    chains = pairs.chains()
    chained = {i for chain in chains for i in chain}
    for chain in chains:
        spot, variance = table.flat[:2, chain[0]]
        request = int(pairs.models[chain[0]]), pairs.contracts[chain], settings, spot, variance
        with suppress(InvalidArgumentError):
            value, estimate, statuses, _ = run_chain(share(len(chain)), *request, [QUANTITIES["price"]])
            table.flat[2:, chain], priced[chain] = (value[0], estimate[0]), statuses == Status.OK
    # What a chain failed to price gets a solve of its own, and so its own time limit and its own message.
    return _quote(table, pairs.each(solve, np.flatnonzero(~priced).tolist()))


def price_at(
    model: Models,
    contract: Contracts,
    *,
    time: ArrayLike,
    spot: ArrayLike,
    variance: ArrayLike,
    progress: Progress | None = None,
    **settings: Setting,
) -> Quote:
    """The value at future states: the price, in the money of `time`, of what is then left of the contract.

    Nothing has ended or changed the contract before, and that time's dividend, exercise and barriers are still to come.
    The states of each pair of a model and a contract share their solves, and a `time_limit`. Raises NotConvergedError
    if any value misses the tolerance.
    """
    handle = settings_handle(settings)
    pairs = Pairs(model, contract, {"time": time, "spot": spot, "variance": variance}, outputs=2)

    def solve(i: int, model: int, contract: int, n: int, first: int) -> int:
        share = None if progress is None else lambda done: progress((i + done) / pairs.size)
        arguments = model, contract, handle[0], n, *pairs.table.addresses_from(first)
        return watched(share, library.hestondg_price_at, *arguments)

    return _quote(pairs.table, pairs.each(solve, range(pairs.size)))


def price_strikes(
    model: Model,
    contract: Contract,
    *,
    strikes: ArrayLike,
    spot: float,
    variance: float,
    progress: Progress | None = None,
    **settings: Setting,
) -> Quote:
    """Prices the contract at each of `strikes`, in place of its own: from one solve where it scales with the strike."""
    handle, table = settings_handle(settings), Table({"strikes": strikes}, outputs=2)
    request = one_handle(model, Model), one_handle(contract, Contract), handle[0]
    point = number("spot", spot), number("variance", variance)
    status = watched(progress, library.hestondg_price_strikes, *request, *point, table.size, *table.addresses)
    return _quote(table, shortfall(status))


def price_batch(
    model: Models,
    contract: Contracts,
    *,
    spot: ArrayLike,
    variance: ArrayLike,
    progress: Progress | None = None,
    **settings: Setting,
) -> Batch:
    """Prices each entry of the broadcast arguments as a trade of its own, on the number of `threads` given.

    A trade that fails spoils only itself, and raises nothing.
    """
    handle, models, contracts = settings_handle(settings), HandleArray(model, Model), HandleArray(contract, Contract)
    table = Table({"spot": spot, "variance": variance}, outputs=2, model=models.shape, contract=contracts.shape)
    trades = models.spread(table.shape).ctypes, contracts.spread(table.shape).ctypes
    arguments = table.size, *trades, handle[0], *table.addresses
    statuses, reason = watched_entries(progress, table.shape, library.hestondg_price_batch, *arguments)
    good = np.where(statuses == Status.OK, table[-2], np.nan)
    return Batch(good[()], table[-1], statuses[()], table[-2], reason)


def price_fourier(model: Models, contract: Contracts, *, spot: ArrayLike, variance: ArrayLike) -> Values:
    """The semi-analytic price, for Europeans that have one."""
    return _pointwise(library.hestondg_price_fourier, model, contract, {"spot": spot, "variance": variance})


def implied_volatility(model: Models, contract: Contracts, *, spot: ArrayLike, price: ArrayLike) -> Values:
    """The Black volatility at which a European call or put is worth `price`, under the model's rates and dividends."""
    return _pointwise(library.hestondg_implied_volatility, model, contract, {"spot": spot, "price": price})


def _quote(rows: Any, reason: str | None) -> Quote:
    quote = Quote(rows[-2], rows[-1])
    if reason is not None:
        raise NotConvergedError(reason, quote)
    return quote


def _pointwise(function: Any, model: Models, contract: Contracts, inputs: dict[str, ArrayLike]) -> Values:
    pairs = Pairs(model, contract, inputs, outputs=1)

    def in_slices(_: int, model: int, contract: int, n: int, start: int) -> int:
        for first in range(0, n, _POINTS_BETWEEN_SIGNALS):
            size = min(n - first, _POINTS_BETWEEN_SIGNALS)
            if status := function(model, contract, size, *pairs.table.addresses_from(start + first)):
                where = f"counting from entry {first}: " if first else ""
                raise exception(status, where + last_error())
        return Status.OK

    pairs.each(in_slices, range(pairs.size))
    return pairs.table[-1]
