"""All of a book's risk, as a table with a row for each bucket."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Contracts, HandleArray, one_handle
from ._errors import InvalidArgumentError, NotConvergedError
from ._inputs import _PARAMETERS, Contract, Curve, Model
from ._library import RISK_QUANTITIES, Array, Handles, Values, check, constant, library, number, numbers, shortfall
from ._settings import Progress, Setting, settings_handle, watched

_LABELS = ("start", "end", "time", "spot")


class Risk(dict[str, NDArray[Any]]):
    """A book's risk: a dictionary of equally long columns, which `pandas.DataFrame` takes as it is.

    A row has a `quantity`, a `value` and an `error_estimate`. A piece of a curve, or a row of the leverage, holds from
    `start` to `end`. `time` is that of a dividend or of a zero rate, and `spot` that of an entry of the leverage.
    A label that does not apply is NaN.
    """

    def query(self, quantity: str) -> Values:
        """The price or a Greek as a float, or else an array of derivatives in the order of the table's rows."""
        return self.estimate(quantity)[0]

    def estimate(self, quantity: str) -> tuple[Values, Values]:
        """What `query` gives, and an estimate of its error."""
        constant("quantity", quantity, RISK_QUANTITIES)
        name = quantity.lower()
        value, error = (self[column][self["quantity"] == name] for column in ("value", "error_estimate"))
        return (value, error) if name.startswith("by_") else (value.item(), error.item())


def risk(
    model: Model,
    contract: Contracts,
    *,
    spot: float,
    variance: float,
    amount: ArrayLike = 1.0,
    progress: Progress | None = None,
    **settings: Setting,
) -> Risk:
    """The price and Greeks of `amount` of each contract, and the derivative in every number of the model.

    `amount` is one number, or has the contracts' shape. If one contract fails so does the call, and the message counts
    the contracts row by row. Raises NotConvergedError, with the Risk, if any price misses the tolerance.
    """
    handle, contracts, risks = settings_handle(settings), HandleArray(contract, Contract), Handles("risk")
    book, amounts = contracts.spread(contracts.shape), _one_for_each(numbers("amount", amount), contracts.shape)
    request = one_handle(model, Model), book.size, book.ctypes, amounts.ctypes, handle[0]
    point = number("spot", spot), number("variance", variance)
    reason = shortfall(watched(progress, risks.new, library.hestondg_risk_new, *request, *point))
    parts = [_rows(risks[0], quantity, labels) for quantity, labels in _buckets(model).items()]
    table = Risk({column: np.concatenate([part[column] for part in parts]) for column in parts[0]})
    if reason is not None:
        raise NotConvergedError(reason, table)
    return table


def _one_for_each(amount: Array, shape: tuple[int, ...]) -> Array:
    # The book is summed, so a broadcast that repeated a position would leave no trace in the result.
    if amount.shape not in ((), shape):
        raise InvalidArgumentError(
            f"amount has the shape {amount.shape}, but must be one number or have the contracts' shape {shape}"
        )
    return np.broadcast_to(amount, shape).flatten()


def _buckets(model: Model) -> dict[str, dict[str, ArrayLike]]:
    """Each quantity's labels, which broadcast to its buckets in the library's order."""
    buckets: dict[str, dict[str, ArrayLike]] = {name: {} for name in RISK_QUANTITIES}
    # A constant is one piece, and its zero rate is at no time in particular.
    until = {name: c.until if isinstance(c := getattr(model, name), Curve) else [math.nan] for name in _PARAMETERS}
    for name in _PARAMETERS:
        buckets[f"by_{name}"] = _pieces(until[name])
    for name in ("rd", "rf"):
        buckets[f"by_{name}_zero_rate"] = {"time": until[name]}
    for name in ("cash", "proportional"):
        buckets[f"by_dividend_{name}"] = {"time": [dividend.time for dividend in model.dividends]}
    if model.leverage is None:
        del buckets["by_leverage"]
    else:
        rows = _pieces(model.leverage.until)
        buckets["by_leverage"] = {name: np.reshape(times, (-1, 1)) for name, times in rows.items()}
        buckets["by_leverage"]["spot"] = model.leverage.spot
    return buckets


def _pieces(until: ArrayLike) -> dict[str, ArrayLike]:
    """The last piece holds for ever, whatever its `until`."""
    changes = np.asarray(until)[:-1]
    return {"start": np.append(0.0, changes), "end": np.append(changes, math.inf)}


def _rows(handle: int, quantity: str, labels: dict[str, ArrayLike]) -> dict[str, NDArray[Any]]:
    columns = [column.ravel() for column in np.broadcast_arrays(*(labels.get(name, math.nan) for name in _LABELS))]
    value, estimate = np.empty((2, n := columns[0].size))
    check(library.hestondg_risk_get(handle, RISK_QUANTITIES[quantity], n, value.ctypes, estimate.ctypes))
    named = dict(zip(_LABELS, columns, strict=True))
    return {"quantity": np.full(n, quantity), **named, "value": value, "error_estimate": estimate}
