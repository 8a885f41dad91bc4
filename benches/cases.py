"""The reference tables, as options priced at several spots."""

import csv
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[1]

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Case:
    name: str
    exercise: str
    payoff: str
    strike: float
    maturity: float
    rd: float
    rf: float
    v0: float
    heston: tuple[float, ...]  # kappa, theta, sigma, rho
    terms: dict[str, str]
    spots: Vector
    references: Vector
    uncertainties: Vector

    @property
    def scale(self) -> float:
        """What a tolerance is a share of."""
        return 1.0 if self.payoff.startswith("digital") else self.strike

    def error(self, prices: Vector) -> float:
        """The worst over the spots, in the tolerance's units."""
        return float(np.abs(prices - self.references).max() / self.scale)

    def nearest_the_strike(self) -> int:
        """The index of that spot."""
        return int(np.abs(self.spots - self.strike).argmin())

    def meets(self, prices: Vector, tolerance: float) -> bool:
        return bool(np.all(np.abs(prices - self.references) <= tolerance * self.scale + self.uncertainties))


def columns(text: str) -> list[Vector]:
    """Reads a table's "a:b|c:d" as the vectors (a, c) and (b, d)."""
    return list(np.array([entry.split(":") for entry in text.split("|")], float).T.copy())


def _case(rows: list[dict[str, str]]) -> Case:
    first = rows[0]
    strike, maturity, rd, rf, v0, *heston = (
        float(first[name]) for name in ("strike", "maturity", "rd", "rf", "v0", "kappa", "theta", "sigma", "rho")
    )
    terms = dict(term.split("=") for term in first["extra"].split(";") if term)
    spots, values, uncertainties = (
        np.array([float(r[name]) for r in rows]) for name in ("spot", "value", "uncertainty")
    )
    kind = first["case"], first["exercise"], first["payoff"]
    return Case(*kind, strike, maturity, rd, rf, v0, tuple(heston), terms, spots, values, uncertainties)


def read(table: str, folder: str = "tests/data") -> list[Case]:
    with open(ROOT / folder / f"{table}.csv") as file:
        groups = groupby(csv.DictReader(file), lambda row: (row["case"], row["exercise"], row["payoff"]))
        return [_case(list(rows)) for _, rows in groups]


def book(exercise: str) -> dict[str, Case]:
    """The book's calls and puts of one exercise, by name."""
    return {case.name: case for case in read("book") if case.exercise == exercise and case.payoff in ("call", "put")}


def real_markets() -> dict[str, Case]:
    """Single requests on parameters fitted to listed chains, by name."""
    return {case.name: case for case in read("real_markets", "benches")}


def compared() -> dict[str, list[Case]]:
    """What is timed against QuantLib, under the titles of its groups."""
    return {
        "Textbook Americans": list(book("american").values()),
        "Textbook Europeans": list(book("european").values()),
        "Real markets": list(real_markets().values()),
    }


def skewed_leverage(case: Case, times: int, spots: int) -> tuple[Vector, Vector, Vector]:
    """Untils, spots and their rows of leverage: a skew that flattens with time, and seeded noise of 0.5% an entry."""
    untils = case.maturity * np.arange(1, times + 1, dtype=np.float64) / times
    moneyness = np.linspace(np.log(0.4), np.log(2.5), spots)
    skew = np.tanh(moneyness / (0.15 + 0.25 * np.sqrt(untils[:, None])))
    noise = np.random.default_rng(0).normal(0, 0.005, skew.shape)
    return untils, case.strike * np.exp(moneyness), ((1 - 0.25 * skew + 0.15 * skew**2) * (1 + noise)).ravel()
