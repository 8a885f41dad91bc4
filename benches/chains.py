"""Synthetic chains of Americans under fitted parameters, and the calls that take a whole chain."""

import ctypes
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from cases import Case, Vector
from library import QUANTITIES, Handle, Library, doubles

SPOT = 100.0
MATURITIES = (0.04, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.25)
# The strikes span these deviations of the log spot.
REACH = (-2.0, 1.2)
PARAMETERS = ("kappa", "theta", "sigma", "rho")


def out_of_the_money(market: Case, strikes: int) -> list[Case]:
    """So many puts and calls at each maturity, on the case's market."""
    terms = {name: text for name, text in market.terms.items() if name == "dividends" or name.startswith("curve.")}
    american = replace(market, exercise="american", terms=terms, spots=np.array([SPOT]))
    variance = (market.v0 + market.heston[1]) / 2
    return [
        replace(american, payoff="call" if strike > SPOT else "put", strike=float(strike), maturity=maturity)
        for maturity in MATURITIES
        for strike in SPOT * np.exp(np.linspace(*REACH, strikes) * np.sqrt(variance * maturity))
    ]


class Chain:
    """Options on one market, made ready for the library's default settings."""

    def __init__(self, library: Library, options: list[Case]) -> None:
        self.library, self.market, self.size = library, options[0], len(options)
        self.model = library.model(self.market)
        contracts = (Handle * self.size)(*(library.contract(option).value for option in options))
        self._arguments = ctypes.c_size_t(self.size), contracts, None, ctypes.c_double(SPOT)

    def _require(self, function: str, model: Handle, *arguments: object) -> None:
        if not self.library.call(function, model, *self._arguments, *arguments):
            raise RuntimeError(f"hestondg_{function} did not converge on the chain of {self.market.name}")

    def price(self, quantities: Iterable[str] = ("price",)) -> Vector:
        codes = [QUANTITIES[name] for name in quantities]
        asked, values = (ctypes.c_int32 * len(codes))(*codes), np.zeros(self.size * len(codes))
        variance, count = ctypes.c_double(self.market.v0), ctypes.c_size_t(len(codes))
        self._require("price_chain", self.model, variance, count, asked, doubles(values), None, None)
        return values

    def risk(self) -> None:
        """Works out all the risk of one of each, and lets go of it."""
        size, contracts, settings, spot = self._arguments
        variance = ctypes.c_double(self.market.v0)
        risk = self.library.new("risk_new", self.model, size, contracts, None, settings, spot, variance)
        self.library.call("risk_free", risk)

    def invert(self, prices: Vector) -> None:
        self._require("chain_implied_volatility", self.model, doubles(prices), doubles(np.zeros(self.size)), None)

    def calibrate(self, prices: Vector) -> Vector:
        """v0 and the `PARAMETERS`, from a bland start."""
        start = self.library.model(replace(self.market, heston=(1.0, 0.04, 0.5, -0.5)))
        variance, fitted = ctypes.c_double(0.04), Handle()
        self._require("calibrate", start, doubles(prices), None, ctypes.byref(variance), ctypes.byref(fitted), None)
        found, value = [variance.value], ctypes.c_double()
        for name in PARAMETERS:
            self.library.call("model_get", fitted, name.encode(), ctypes.c_double(0), ctypes.byref(value))
            found.append(value.value)
        return np.array(found)
