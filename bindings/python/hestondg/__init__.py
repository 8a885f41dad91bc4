"""Option prices under Heston's model, to a tolerance and with an error estimate.

Times are years from today, rates are continuously compounded, and a variance is not a volatility.
"""

from ._calibration import Fit, Volatilities, calibrate, chain_implied_volatility
from ._chain import Chain, price_chain
from ._errors import (
    Error,
    InvalidArgumentError,
    LimitExceededError,
    NotConvergedError,
    Status,
    UnsupportedError,
)
from ._inputs import Barriers, Contract, Curve, Dividend, Leverage, Model, Quanto
from ._library import library as _c
from ._pricing import Batch, Quote, implied_volatility, price, price_at, price_batch, price_fourier, price_strikes
from ._risk import Risk, risk
from ._solver import Solver, solve

__version__: str = _c.hestondg_version().decode()

__all__ = [
    "Barriers",
    "Batch",
    "Chain",
    "Contract",
    "Curve",
    "Dividend",
    "Error",
    "Fit",
    "InvalidArgumentError",
    "Leverage",
    "LimitExceededError",
    "Model",
    "NotConvergedError",
    "Quanto",
    "Quote",
    "Risk",
    "Solver",
    "Status",
    "UnsupportedError",
    "Volatilities",
    "calibrate",
    "chain_implied_volatility",
    "implied_volatility",
    "price",
    "price_at",
    "price_batch",
    "price_chain",
    "price_fourier",
    "price_strikes",
    "risk",
    "solve",
]
