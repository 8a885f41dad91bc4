"""QuantLib's finite-difference Heston engines, with their default scheme and no damping steps."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import QuantLib as ql
from cases import Case, Vector, columns

VERSION: str = ql.__version__
GRIDS = Path(__file__).with_name("quantlib_grids.csv")
TOLERANCES = (1e-4, 1e-5)
TODAY = ql.Date(2, 1, 2025)
TERMS = {"curve.rd", "dividends", "exercise_times", "knock", "upper"}


class Grid(NamedTuple):
    spot_nodes: int
    variance_nodes: int
    time_steps: int
    # The order in time that Richardson's extrapolation removes, with a second solve of half the steps; 0 for none.
    richardson: int = 0

    def __str__(self) -> str:
        steps = " and ".join(str(solve.time_steps) for solve in self.solves())
        return f"{self.spot_nodes} x {self.variance_nodes} x {steps}"

    def solves(self) -> list["Grid"]:
        steps = (self.time_steps, self.time_steps // 2) if self.richardson else (self.time_steps,)
        return [Grid(self.spot_nodes, self.variance_nodes, count) for count in steps]

    def combine(self, prices: Sequence[float]) -> float:
        """The price, from those of `solves`."""
        if not self.richardson:
            return prices[0]
        fine, coarse = prices
        gain: float = (self.time_steps / (self.time_steps // 2)) ** self.richardson
        return fine + (fine - coarse) / (gain - 1)

    def scaled(self, factor: float) -> "Grid":
        spot_nodes, variance_nodes, time_steps = (max(2, round(factor * count)) for count in self[:3])
        return Grid(spot_nodes, max(4, variance_nodes), time_steps, self.richardson)


class Choice(NamedTuple):
    """What the search found for one case and tolerance."""

    grid: Grid
    error: float  # The worst over the spots.
    enough: bool


Key = tuple[str, str, float]  # The case, its exercise and the tolerance.


def read_choices() -> dict[Key, Choice]:
    with open(GRIDS) as file:
        return {
            (row["case"], row["exercise"], float(row["tolerance"])): Choice(
                Grid(*(int(row[name]) for name in Grid._fields)), float(row["error"]), row["enough"] == "1"
            )
            for row in csv.DictReader(file)
        }


def write_choices(choices: dict[Key, Choice]) -> None:
    with open(GRIDS, "w") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["case", "exercise", "tolerance", *Grid._fields, "error", "enough"])
        writer.writerows([*key, *grid, f"{error:.3e}", int(enough)] for key, (grid, error, enough) in choices.items())


def choice(case: Case, tolerance: float) -> Choice:
    if found := read_choices().get((case.name, case.exercise, tolerance)):
        return found
    raise LookupError(f"the {case.exercise} {case.name} has no grid at {tolerance:g}: run `make quantlib-grids`")


class Calendar:
    """Puts a case's times on whole days, which is all that QuantLib takes.

    Where 360 days to the year will not do, a year lasts `stretch` of QuantLib's. Dividing the rates, variances, kappa
    and sigma by that leaves the price as it was.
    """

    def __init__(self, case: Case) -> None:
        dated = ("curve.rd", "dividends", "exercise_times")
        times = np.hstack([case.maturity, *(columns(case.terms[name])[0] for name in dated if name in case.terms)])
        fitting = [days for days in (360, 7300) if np.abs(days * times - np.round(days * times)).max() < 1e-5]
        if not fitting:
            raise ValueError(f"the times of {case.name} are not whole days, at 360 or at 7300 to the year")
        self.days = fitting[0]
        self.stretch = self.days / 360

    def date(self, time: float) -> Any:
        return TODAY + round(self.days * float(time))

    def flat(self, rate: float) -> Any:
        return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate / self.stretch, ql.Actual360()))

    def curve(self, untils: Vector, rates: Vector) -> Any:
        forwards = [rate / self.stretch for rate in (rates[0], *rates)]
        return ql.YieldTermStructureHandle(ql.ForwardCurve([TODAY, *map(self.date, untils)], forwards, ql.Actual360()))


def _model(case: Case, spot: float, calendar: Calendar) -> Any:
    rd = calendar.curve(*columns(case.terms["curve.rd"])) if "curve.rd" in case.terms else calendar.flat(case.rd)
    *per_year, rho = case.v0, *case.heston
    parameters = *(value / calendar.stretch for value in per_year), rho
    return ql.HestonModel(ql.HestonProcess(rd, calendar.flat(case.rf), ql.makeQuoteHandle(spot), *parameters))


def _exercise(case: Case, calendar: Calendar) -> Any:
    maturity = calendar.date(case.maturity)
    if case.exercise == "bermudan":
        return ql.BermudanExercise(sorted({maturity, *map(calendar.date, columns(case.terms["exercise_times"])[0])}))
    return ql.AmericanExercise(TODAY, maturity) if case.exercise == "american" else ql.EuropeanExercise(maturity)


def _instrument(case: Case, spot: float, grid: Grid) -> Any:
    terms, calendar = case.terms, Calendar(case)
    if unknown := set(terms) - TERMS:
        raise ValueError(f"{case.name} has the term {unknown.pop()}; the peer takes {', '.join(sorted(TERMS))}")
    ql.Settings.instance().evaluationDate = TODAY
    payoff = ql.PlainVanillaPayoff({"call": ql.Option.Call, "put": ql.Option.Put}[case.payoff], case.strike)
    if "knock" in terms:
        kind = {"out": ql.Barrier.UpOut, "in": ql.Barrier.UpIn}[terms["knock"]]
        option = ql.BarrierOption(kind, float(terms["upper"]), 0.0, payoff, _exercise(case, calendar))
        engine = ql.FdHestonBarrierEngine
    else:
        option, engine = ql.VanillaOption(payoff, _exercise(case, calendar)), ql.FdHestonVanillaEngine
    paid = zip(*columns(terms["dividends"]), strict=True) if "dividends" in terms else ()
    dividends = ql.DividendSchedule([ql.FixedDividend(cash, calendar.date(time)) for time, cash in paid])
    model = _model(case, spot, calendar)
    option.setPricingEngine(engine(model, dividends, grid.time_steps, grid.spot_nodes, grid.variance_nodes))
    return option


class Option:
    """One spot of a case, set up so that `price` does the engine's work and no other."""

    def __init__(self, case: Case, spot: float, grid: Grid) -> None:
        self._grid = grid
        self._instruments = [_instrument(case, float(spot), solve) for solve in grid.solves()]

    def price(self) -> float:
        for instrument in self._instruments:
            instrument.recalculate()
        return self._grid.combine([instrument.NPV() for instrument in self._instruments])


def price(case: Case, spot: float, grid: Grid) -> float:
    return Option(case, spot, grid).price()
