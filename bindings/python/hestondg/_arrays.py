"""Models and contracts as arguments: one, an array or a list of them, broadcast against the points."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error, InvalidArgumentError, at_entry
from ._inputs import _PARAMETERS, Contract, Model, _Input, _require
from ._library import Table, broadcast, shortfall

Models = Model | Sequence[Model]
Contracts = Contract | Sequence[Contract]


class HandleArray:
    """The handles of a Model or Contract, or of a list of them, which it keeps alive."""

    __slots__ = ("_owners", "flat", "shape")

    def __init__(self, value: object, kind: type[_Input]) -> None:
        self._owners = tuple(value) if isinstance(value, Sequence) and not isinstance(value, str) else value
        if isinstance(self._owners, tuple):
            self.flat: list[int] = [one_handle(item, kind) for item in self._owners]
            self.shape: tuple[int, ...] = (len(self.flat),)
        elif isinstance(value, kind):
            self.flat, self.shape = value._handles, value.shape
        else:
            _require(kind.__name__.lower(), value, kind)

    def spread(self, shape: tuple[int, ...]) -> NDArray[np.uintp]:
        """The handles broadcast to `shape`, in one contiguous row."""
        return np.broadcast_to(np.array(self.flat, dtype=np.uintp).reshape(self.shape), shape).flatten()


def one_handle(value: Any, kind: type[_Input]) -> int:
    name = kind.__name__.lower()
    _require(name, value, kind)
    if value.shape:
        raise InvalidArgumentError(f"{name} has the shape {value.shape}, but here must be a single {name}")
    return int(value._handles[0])


class Pairs:
    """Each pair of a model and a contract, and a table of the points at which it is wanted."""

    def __init__(self, model: Models, contract: Contracts, inputs: dict[str, ArrayLike], outputs: int) -> None:
        self._owners = models, contracts = HandleArray(model, Model), HandleArray(contract, Contract)
        self.table = Table(inputs, outputs, model=models.shape, contract=contracts.shape)
        self.shape = broadcast({"model": models.shape, "contract": contracts.shape})
        self.models, self.contracts = models.spread(self.shape), contracts.spread(self.shape)
        self.size = self.models.size
        self._model = model

    def chains(self) -> list[list[int]]:
        """The groups of pairs that have equal models and the same single point."""
        # Where a pair has several points, one solve serves them all, and a chain for each would repeat it.
        if self.table.size != self.size or self.size < 2:
            return []
        values = dict(zip(self._owners[0].flat, _values(self._model), strict=True))
        groups: dict[Hashable, list[int]] = {}
        for i, (model, spot, variance) in enumerate(zip(self.models.tolist(), *self.table.flat[:2], strict=True)):
            groups.setdefault((values[model], spot, variance), []).append(i)
        return [group for group in groups.values() if len(group) > 1]

    def each(self, call: Callable[[int, int, int, int, int], int], chosen: Iterable[int]) -> str | None:
        """Makes `call(i, model, contract, n, first)` for each chosen pair, and returns the first shortfall.

        During the call, the pair's points are the table's `n` entries from `first`.
        """
        table, models, contracts = self.table, self.models.tolist(), self.contracts.tolist()
        if not self.shape:
            return shortfall(call(0, models[0], contracts[0], table.size, 0))
        # Broadcasting gives each pair equally many points. Sorting by pair puts them side by side.
        pair = np.broadcast_to(np.arange(self.size).reshape(self.shape), table.shape)
        order = np.argsort(pair, axis=None, kind="stable")
        table.reorder(order)
        reason = None
        for i in chosen:
            n = table.size // self.size
            try:
                missed = shortfall(call(i, models[i], contracts[i], n, i * n))
            except Error as error:
                raise at_entry(error, "model and contract", i, self.shape) from None
            reason = reason or missed
        table.reorder(np.argsort(order))
        return reason


def _values(models: Models) -> list[Hashable]:
    """For each model, a small key that equal models share."""
    if not isinstance(models, Model):
        first: dict[Model, int] = {}
        return [first.setdefault(model, i) for i, model in enumerate(models)]
    arrays = [value for name in _PARAMETERS if isinstance(value := getattr(models, name), np.ndarray)]
    return list(zip(*(array.ravel().tolist() for array in np.broadcast_arrays(*arrays)), strict=True)) or [()]
