"""The C interface through ctypes, which releases the GIL for each call."""

import ctypes
import math
import sys
from collections.abc import Mapping
from ctypes import c_char_p, c_double, c_int32, c_size_t, c_void_p
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InvalidArgumentError, Status, exception

Array = NDArray[np.float64]
# A float if every input is a scalar, and otherwise an array of their broadcast shape.
Values = Any

PAYOFFS = {"call": 101, "put": 102, "digital_call": 103, "digital_put": 104, "asset_call": 105, "asset_put": 106}
EXERCISES = {"european": 201, "american": 202, "bermudan": 203}
QUANTITIES = {"price": 301, "delta": 302, "gamma": 303, "theta": 304, "vega": 305, "vanna": 306, "volga": 307}
QUANTITIES |= {"by_rd": 308, "by_rf": 309, "by_kappa": 310, "by_theta": 311, "by_sigma": 312, "by_rho": 313}
RISK_QUANTITIES = QUANTITIES | {"by_dividend_cash": 314, "by_dividend_proportional": 315, "by_leverage": 316}
RISK_QUANTITIES |= {"by_rd_zero_rate": 318, "by_rf_zero_rate": 319}
KNOCKS = {"out": 501, "in": 502}
RATE_FORMS = {"zero_rates": 801, "discount_factors": 802}

# One letter for each argument: p is any pointer, s a string, n a size, i an integer and d a double.
_TYPES: dict[str, Any] = {"p": c_void_p, "s": c_char_p, "n": c_size_t, "i": c_int32, "d": c_double}
SIGNATURES = {
    "version": "",
    "last_error": "pn",
    "model_new": "ddddddp",
    "model_set_curve": "psnpp",
    "model_set_rates": "psinpp",
    "model_set_dividends": "pnppp",
    "model_set_leverage": "pnpnpp",
    "model_set_quanto": "pdd",
    "model_get": "psdp",
    "model_free": "p",
    "contract_new": "iiddp",
    "contract_set_exercise_times": "pnp",
    "contract_set_first_exercise": "pd",
    "contract_set_barriers": "piddd",
    "contract_set_barrier_times": "pnp",
    "contract_set_barrier_window": "pdd",
    "contract_free": "p",
    "settings_new": "p",
    "settings_set_number": "psd",
    "settings_set_text": "pss",
    "settings_set_progress": "ppp",
    "settings_free": "p",
    "price": "pppnpppp",
    "price_at": "pppnppppp",
    "price_strikes": "pppddnppp",
    "price_fourier": "ppnppp",
    "price_batch": "npppppppp",
    "price_chain": "pnppddnpppp",
    "risk_new": "pnpppddp",
    "risk_get": "pinpp",
    "risk_free": "p",
    "implied_volatility": "ppnppp",
    "chain_implied_volatility": "pnppdppp",
    "calibrate": "pnppdppppp",
    "solve": "pppnppp",
    "solver_query": "pinppp",
    "solver_estimate": "pinpppp",
    "solver_error_estimate": "pnp",
    "solver_stat": "psp",
    "solver_sensitivity": "psnppp",
    "solver_reprice": "ppp",
    "solver_exercise_boundary": "pnpppp",
    "solver_free": "p",
}


def _load() -> ctypes.CDLL:
    file = {"win32": "hestondg.dll", "darwin": "libhestondg.dylib"}.get(sys.platform, "libhestondg.so")
    try:
        loaded = ctypes.CDLL(str(Path(__file__).with_name(file)))
    except OSError as error:
        raise ImportError(f"hestondg cannot load its library, which `pip install` builds: {error}") from error
    for name, letters in SIGNATURES.items():
        function = getattr(loaded, "hestondg_" + name)
        function.argtypes = [_TYPES[letter] for letter in letters]
        function.restype = {"version": c_char_p, "last_error": c_size_t}.get(name, c_int32)
    return loaded


library = _load()


def last_error() -> str:
    buffer = ctypes.create_string_buffer(1024)
    library.hestondg_last_error(buffer, len(buffer))
    return buffer.value.decode(errors="replace")


def check(status: int) -> None:
    if status:
        raise exception(status, last_error())


def shortfall(status: int) -> str | None:
    """Like `check`, for a call that also answers when it misses its tolerance. Returns why it did."""
    if status == Status.NOT_CONVERGED:
        return last_error()
    check(status)
    return None


def parameter_at(model: int, name: str, time: float) -> float:
    out = c_double()
    check(library.hestondg_model_get(model, name.encode(), time, ctypes.byref(out)))
    return out.value


class Handles(list[int]):
    """Owns handles of one kind, such as "model"."""

    __slots__ = ("_free",)

    def __init__(self, kind: str) -> None:
        self._free = getattr(library, f"hestondg_{kind}_free")

    def new(self, constructor: Any, *arguments: object) -> int:
        """Calls a C function whose last argument receives a handle, and returns its status."""
        handle = c_void_p()
        try:
            return int(constructor(*arguments, ctypes.byref(handle)))
        finally:
            if handle.value:
                self.append(handle.value)

    def __del__(self) -> None:
        for handle in self:
            self._free(handle)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a hestondg.Solver cannot be pickled or copied: pickle its model and contract instead")


def numbers(name: str, value: ArrayLike) -> Array:
    """Refuses what NumPy would quietly turn into wrong numbers: dates, complex values, masked entries and truths."""
    try:
        array = np.asanyarray(value)
        if array.dtype.kind in "fiuO" and not (type(array) is not np.ndarray and np.ma.is_masked(array)):
            return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidArgumentError(f"{name} is {value!r:.80}, but must be a real number or an array of them")


def number(name: str, value: Any) -> float:
    array = numbers(name, value)
    if array.shape:
        raise InvalidArgumentError(f"{name} has the shape {array.shape}, but must be one number")
    return float(array)


def text(name: str, value: object) -> bytes:
    if not isinstance(value, str) or "\0" in value:
        raise InvalidArgumentError(f"{name} is {value!r:.80}, but must be text without NUL characters")
    return value.encode(errors="replace")


def constant(name: str, value: object, choices: Mapping[str, int]) -> int:
    found = choices.get(value.lower()) if isinstance(value, str) else None
    if found is None:
        raise InvalidArgumentError(f"{name} is {value!r:.80}, but must be one of {', '.join(choices)}")
    return found


def broadcast(shapes: Mapping[str, tuple[int, ...]]) -> tuple[int, ...]:
    distinct = set(filter(None, shapes.values()))
    if len(distinct) < 2:
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        named = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InvalidArgumentError(f"the shapes do not broadcast together: {named}") from None


class Table:
    """The arrays of one call as the rows of one block: the broadcast inputs, then the outputs, which start as NaN."""

    __slots__ = ("_block", "addresses", "shape", "size")

    def __init__(self, inputs: Mapping[str, ArrayLike], outputs: int, **others: tuple[int, ...]) -> None:
        """`others` are the shapes of further arguments with which the inputs must broadcast."""
        arrays = []
        for name, value in inputs.items():
            if not isinstance(value, float):
                value = numbers(name, value)
                others[name] = value.shape
            arrays.append(value)
        self.shape = broadcast(others)
        self.size = math.prod(self.shape)
        rows = len(arrays) + outputs
        self._block = block = np.empty((rows, *self.shape))
        block.fill(math.nan)
        for row, array in enumerate(arrays):
            block[row] = array
        # This is several times as quick as `block.ctypes.data`. The library never touches an empty array.
        start = ctypes.addressof(ctypes.c_char.from_buffer(block.data)) if self.size else 0
        self.addresses = [start + row * self.size * block.itemsize for row in range(rows)]

    def __getitem__(self, row: int) -> Any:
        """A row: an array, or a float if every input was a scalar."""
        return self._block[row] if self.shape else self._block.item(row)

    @property
    def flat(self) -> Array:
        """A view in which each row has one dimension."""
        return self._block.reshape(len(self._block), self.size)

    def reorder(self, order: NDArray[np.intp]) -> None:
        self.flat[:] = self.flat[:, order]

    def addresses_from(self, entry: int) -> list[int]:
        return [address + entry * self._block.itemsize for address in self.addresses]
