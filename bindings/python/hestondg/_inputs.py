"""Models and contracts: immutable, checked when made, and picklable."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error, InvalidArgumentError, at_entry
from ._library import (
    EXERCISES,
    KNOCKS,
    PAYOFFS,
    RATE_FORMS,
    Array,
    Handles,
    broadcast,
    check,
    constant,
    library,
    number,
    numbers,
    parameter_at,
)


def _row(name: str, value: ArrayLike) -> tuple[float, ...]:
    array = numbers(name, value)
    if array.ndim != 1:
        raise InvalidArgumentError(f"{name} has the shape {array.shape}, but must be a list of numbers")
    return tuple(array.tolist())


def _frozen(array: NDArray[Any]) -> Any:
    """A Python scalar, or a copy that cannot be changed behind the handles' back."""
    if not array.shape:
        return array.item()
    array = array.copy()
    array.flags.writeable = False
    return array


def _amounts(name: str, value: Any) -> float | Array:
    return value if type(value) is float else _frozen(numbers(name, value))


def _names(value: Any) -> Any:
    return value if type(value) is str else _frozen(np.asarray(value, dtype=str))


def _require(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InvalidArgumentError(f"{name} is {value!r:.80}, but must be a hestondg.{kind.__name__}")


@dataclass(frozen=True, kw_only=True)
class Curve:
    """A piecewise-constant parameter: `value[i]` holds up to the time `until[i]`, and the last value beyond."""

    until: Sequence[float]
    value: Sequence[float]

    def __post_init__(self) -> None:
        vars(self).update(until=_row("until", self.until), value=_row("value", self.value))
        if len(self.until) != len(self.value):
            raise InvalidArgumentError(f"value has {len(self.value)} entries, but until has {len(self.until)}")

    @classmethod
    def from_zero_rates(cls, *, time: ArrayLike, value: ArrayLike) -> "Curve":
        """The forward rates between ascending times, from the continuously compounded rate from today to each."""
        return cls._of_forwards("zero_rates", _row("time", time), _row("value", value))

    @classmethod
    def from_discount_factors(cls, *, time: ArrayLike, value: ArrayLike) -> "Curve":
        """The forward rates between ascending times, from what 1 at each is worth today."""
        return cls._of_forwards("discount_factors", _row("time", time), _row("value", value))

    @classmethod
    def _of_forwards(cls, form: str, time: Sequence[float], value: Sequence[float]) -> "Curve":
        if len(time) != len(value):
            raise InvalidArgumentError(f"value has {len(value)} entries, but time has {len(time)}")
        # The library converts rates only into a model.
        model = Handles("model")
        check(model.new(library.hestondg_model_new, 0, 0, 0, 0, 0, 0))
        check(library.hestondg_model_set_rates(model[0], b"rd", RATE_FORMS[form], len(time), *_columns(time, value)))
        until = [end for end in time if end > 0]
        return cls(until=until, value=[parameter_at(model[0], "rd", end) for end in until])


@dataclass(frozen=True, kw_only=True)
class Dividend:
    """At `time` the spot S falls to max(S (1 - proportional) - cash, 0)."""

    time: float
    cash: float = 0.0
    proportional: float = 0.0

    def __post_init__(self) -> None:
        vars(self).update({name: number(name, value) for name, value in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class Leverage:
    """A factor on the volatility: `value[i][j]` at `spot[j]`, up to the time `until[i]`, and the last row beyond.

    It is linear between the spots, and flat outside them.
    """

    until: ArrayLike
    spot: ArrayLike
    value: ArrayLike

    def __post_init__(self) -> None:
        until, spot, value = _row("until", self.until), _row("spot", self.spot), numbers("value", self.value)
        if value.shape != (shape := (len(until), len(spot))):
            raise InvalidArgumentError(f"value has the shape {value.shape}, but until and spot make it {shape}")
        vars(self).update(until=until, spot=spot, value=tuple(map(tuple, value.tolist())))


@dataclass(frozen=True, kw_only=True)
class Quanto:
    """Payment in another currency, whose exchange rate has this volatility and this correlation with the spot."""

    fx_volatility: float
    correlation: float

    def __post_init__(self) -> None:
        vars(self).update({name: number(name, value) for name, value in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class Barriers:
    """With `knock` "out" the rebate is paid at the hit, and with "in" at maturity.

    The barriers are watched continuously, or only at `times`, or only in a `window` of (start, end).
    """

    knock: str
    lower: float = 0.0
    upper: float = math.inf
    rebate: float = 0.0
    # Older pickles lack these two, and read them from the class.
    times: Sequence[float] | None = None
    window: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        constant("knock", self.knock, KNOCKS)
        vars(self).update({name: number(name, getattr(self, name)) for name in ("lower", "upper", "rebate")})
        watch = {name: _row(name, given) for name in ("times", "window") if (given := getattr(self, name)) is not None}
        if len(watch) > 1:
            raise InvalidArgumentError("times and window are both given, but one must be None")
        if "window" in watch and len(watch["window"]) != 2:
            raise InvalidArgumentError(f"window is {self.window!r:.80}, but must be a start and an end")
        vars(self).update(watch)


class _Input:
    """An array of handles: one for each entry of the broadcast fields."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    shape: tuple[int, ...]
    _handles: Handles

    def _make_handles(self, kind: str, make: Callable[..., None], entries: dict[str, Any]) -> None:
        shape = broadcast({name: getattr(value, "shape", ()) for name, value in entries.items()})
        vars(self).update(shape=shape, _handles=Handles(kind))
        if not shape:
            return make(*entries.values())
        columns = [np.broadcast_to(value, shape).ravel().tolist() for value in entries.values()]
        for i, row in enumerate(zip(*columns, strict=True)):
            try:
                make(*row)
            except Error as error:
                raise at_entry(error, kind, i, shape) from None

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, **state)

    def _key(self) -> tuple[object, ...]:
        values = self.__getstate__().values()
        return tuple((v.shape, *v.ravel().tolist()) if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Input) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


_PARAMETERS = ("rd", "rf", "kappa", "theta", "sigma", "rho")


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(_Input):
    """A market. Each parameter is a number, a Curve, or an array that makes this an array of markets.

    `rd` is the domestic rate and `rf` the foreign rate or dividend yield. `kappa` is the speed of mean reversion,
    `theta` the long-run variance, `sigma` the volatility of variance and `rho` the correlation.
    """

    rd: ArrayLike | Curve
    rf: ArrayLike | Curve = 0.0
    kappa: ArrayLike | Curve
    theta: ArrayLike | Curve
    sigma: ArrayLike | Curve
    rho: ArrayLike | Curve
    dividends: Sequence[Dividend] = ()
    leverage: Leverage | None = None
    quanto: Quanto | None = None

    def __post_init__(self) -> None:
        given = vars(self)
        curves = {name: given[name] for name in _PARAMETERS if isinstance(given[name], Curve)}
        constants = {name: _amounts(name, given[name]) for name in _PARAMETERS if name not in curves}
        given.update(constants, dividends=tuple(self.dividends))
        for dividend in self.dividends:
            _require("a dividend", dividend, Dividend)
        table: list[Array] = []
        if self.leverage is not None:
            _require("leverage", self.leverage, Leverage)
            table = [np.array(part) for part in (self.leverage.until, self.leverage.spot, self.leverage.value)]
        if self.quanto is not None:
            _require("quanto", self.quanto, Quanto)

        def make(*parameters: float) -> None:
            check(self._handles.new(library.hestondg_model_new, *parameters))
            model = self._handles[-1]
            for name, curve in curves.items():
                columns = _columns(curve.until, curve.value)
                check(library.hestondg_model_set_curve(model, name.encode(), len(curve.until), *columns))
            if self.dividends:
                columns = _columns(*zip(*((d.time, d.cash, d.proportional) for d in self.dividends), strict=True))
                check(library.hestondg_model_set_dividends(model, len(self.dividends), *columns))
            if table:
                until, spot, value = table
                axes = until.size, until.ctypes, spot.size, spot.ctypes
                check(library.hestondg_model_set_leverage(model, *axes, value.ctypes))
            if self.quanto is not None:
                check(library.hestondg_model_set_quanto(model, self.quanto.fx_volatility, self.quanto.correlation))

        self._make_handles("model", make, {name: constants.get(name, 0.0) for name in _PARAMETERS})


@dataclass(frozen=True, kw_only=True, eq=False)
class Contract(_Input):
    """An option, or an array of them if any of the first four fields is an array.

    `payoff` is "call", "put", "digital_call", "digital_put", "asset_call" or "asset_put", and `exercise` is
    "european", "american" or "bermudan". A Bermudan can be exercised at its `exercise_times` and at maturity, and an
    American from its `first_exercise` on.
    """

    payoff: ArrayLike
    exercise: ArrayLike
    strike: ArrayLike
    maturity: ArrayLike
    exercise_times: Sequence[float] | None = None
    first_exercise: float | None = None
    barriers: Barriers | None = None

    def __post_init__(self) -> None:
        entries = {
            "payoff": _names(self.payoff),
            "exercise": _names(self.exercise),
            "strike": _amounts("strike", self.strike),
            "maturity": _amounts("maturity", self.maturity),
        }
        times = None if self.exercise_times is None else _row("exercise_times", self.exercise_times)
        first = None if self.first_exercise is None else number("first_exercise", self.first_exercise)
        vars(self).update(entries, exercise_times=times, first_exercise=first)
        if self.barriers is not None:
            _require("barriers", self.barriers, Barriers)

        def make(payoff: str, exercise: str, strike: float, maturity: float) -> None:
            kinds = constant("payoff", payoff, PAYOFFS), constant("exercise", exercise, EXERCISES)
            check(self._handles.new(library.hestondg_contract_new, *kinds, strike, maturity))
            contract = self._handles[-1]
            if times is not None:
                check(library.hestondg_contract_set_exercise_times(contract, len(times), *_columns(times)))
            if first is not None:
                check(library.hestondg_contract_set_first_exercise(contract, first))
            if (b := self.barriers) is not None:
                knock = constant("knock", b.knock, KNOCKS)
                check(library.hestondg_contract_set_barriers(contract, knock, b.lower, b.upper, b.rebate))
                if b.times is not None:
                    check(library.hestondg_contract_set_barrier_times(contract, len(b.times), *_columns(b.times)))
                if b.window is not None:
                    check(library.hestondg_contract_set_barrier_window(contract, *b.window))

        self._make_handles("contract", make, entries)


def _columns(*columns: Sequence[float]) -> list[object]:
    """Pointers that keep their arrays alive."""
    return [np.array(column, dtype=np.float64).ctypes for column in columns]
