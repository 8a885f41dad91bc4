"""Prices and Greeks of many contracts on one underlying."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import Contracts, HandleArray, one_handle
from ._errors import Status
from ._inputs import Contract, Model
from ._library import QUANTITIES, Array, Values, constant, library, number
from ._settings import Progress, Setting, settings_handle, watched_entries


class Chain(NamedTuple):
    """What became of each contract of a chain. The dictionaries have an entry for each quantity asked for."""

    value: dict[str, Values]
    """NaN wherever the status is not OK."""
    error_estimate: dict[str, Values]
    """The estimated error of `best_value`, in its units."""
    status: Any
    """Numbers of hestondg.Status."""
    best_value: dict[str, Values]
    """Like `value`, but it also has the contracts whose price missed its tolerance."""
    reason: str | None
    """Why the first contract that failed did so, or None."""


def price_chain(
    model: Model,
    contract: Contracts,
    *,
    spot: float,
    variance: float,
    quantities: str | Iterable[str] = "price",
    progress: Progress | None = None,
    **settings: Setting,
) -> Chain:
    """Gives each contract the `quantities`, named as for `Solver.query`, sharing what work it can.

    A contract that fails spoils only itself, and raises nothing. `time_limit` covers the whole call.
    """
    handle, contracts = settings_handle(settings), HandleArray(contract, Contract)
    names = [quantities] if isinstance(quantities, str) or not isinstance(quantities, Iterable) else list(quantities)
    codes = [constant("a quantity", name, QUANTITIES) for name in names]
    request = one_handle(model, Model), contracts.spread(contracts.shape), handle[0]
    point = number("spot", spot), number("variance", variance)
    best, estimate, statuses, reason = run_chain(progress, *request, *point, codes)

    def by_name(rows: Array) -> dict[str, Values]:
        shape = contracts.shape
        return {name: row.reshape(shape) if shape else row.item() for name, row in zip(names, rows, strict=True)}

    good = np.where(statuses == Status.OK, best, np.nan)
    return Chain(by_name(good), by_name(estimate), statuses.reshape(contracts.shape)[()], by_name(best), reason)


def run_chain(
    progress: Progress | None,
    model: int,
    contracts: NDArray[np.uintp],
    settings: int,
    spot: float,
    variance: float,
    quantities: Sequence[int],
) -> tuple[Array, Array, NDArray[np.int32], str | None]:
    """The values and their estimates, with a row for each quantity; the statuses; and why the first failure was one."""
    codes = np.array(quantities, dtype=np.int32)
    value, estimate = np.full((2, contracts.size, codes.size), np.nan)
    request = model, contracts.size, contracts.ctypes, settings, spot, variance, codes.size, codes.ctypes
    arguments = *request, value.ctypes, estimate.ctypes
    statuses, reason = watched_entries(progress, contracts.shape, library.hestondg_price_chain, *arguments)
    return value.T.copy(), estimate.T.copy(), statuses, reason
