"""Measures the library, and prints Markdown tables. README.md gives the method."""

import argparse
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from statistics import geometric_mean, median

import cases
import numpy as np
import peer
from cases import Case, Vector
from chains import PARAMETERS, SPOT, Chain, out_of_the_money
from library import QUANTITIES, Library, Request
from measure import Scales, machine, seconds, timed

DEFAULT_TOLERANCE = 1e-5
TYPICAL = "clarke_parrott_low"
# The seconds after which a price in the tolerance section is cut short, which keeps the run to minutes.
TIME_LIMIT = 3

library = Library()
failures: list[str] = []


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return np.format_float_positional(value, 3, fractional=False, trim="-")


def ms(duration: float) -> str:
    return figure(1e3 * duration)


def line(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(title: str, *headings: str) -> None:
    print(f"\n### {title}\n")
    line(*headings)
    line("---", *["---:"] * (len(headings) - 1))


def price(case: Case, tolerance: float = DEFAULT_TOLERANCE) -> tuple[float, str]:
    """Our time, and our error as a cell. A miss is marked, and fails the run: a quick wrong price is worth nothing."""
    request = Request(library, case, tolerance=tolerance)
    duration, converged = timed(request.price)
    mark = " (not converged)" if not converged else "" if case.meets(request.values, tolerance) else " (MISSED)"
    if mark:
        failures.append(f"our {case.name}, {case.exercise}, at {tolerance:g}{mark}")
    return duration, f"{case.error(request.values):.1e}{mark}"


def peer_time(case: Case, choice: peer.Choice) -> float:
    """For the spot nearest the strike. Its error must be within the worst that the search recorded."""
    spot = case.nearest_the_strike()
    duration, value = timed(peer.Option(case, case.spots[spot], choice.grid).price)
    if not abs(value - case.references[spot]) / case.scale <= 1.01 * choice.error:
        failures.append(f"QuantLib's {case.name}, {case.exercise}, on {choice.grid} (run `make quantlib-grids`)")
    return duration


def against_quantlib(title: str, group: list[Case], tolerance: float) -> list[str]:
    """Prints the group's table, and gives its cells of the summary."""
    headings = "Ours, ms", "Our error", "QuantLib's grid", "QuantLib, ms", "Its error", "Ratio"
    table(f"{title} at {tolerance:.0e}", "Case", *headings)
    ours, theirs, floors = [], [], 0
    for case in group:
        choice = peer.choice(case, tolerance)
        our_time, our_error = price(case, tolerance)
        their_time = peer_time(case, choice)
        floor, mark = ("", "") if choice.enough else ("> ", " (not reached)")
        their_cells = choice.grid, floor + ms(their_time), f"{choice.error:.1e}{mark}"
        line(case.name, ms(our_time), our_error, *their_cells, floor + figure(their_time / our_time))
        ours.append(our_time)
        theirs.append(their_time)
        floors += not choice.enough
    our_mean, their_mean, floor = geometric_mean(ours), geometric_mean(theirs), "> " if floors else ""
    ratio = f"**{floor}{figure(their_mean / our_mean)}**"
    return [ms(our_mean), floor + ms(their_mean), f"{len(group) - floors} of {len(group)}", ratio]


def quantlib(tolerances: Sequence[float] = peer.TOLERANCES) -> None:
    summary = [
        (title, f"{tolerance:.0e}", *against_quantlib(title, group, tolerance))
        for title, group in cases.compared().items()
        for tolerance in tolerances
    ]
    headings = "Tolerance", "Ours, ms", "QuantLib, ms", "QuantLib met it in", "Ratio"
    table(f"Geometric means on {machine()}", "Requests", *headings)
    for cells in summary:
        line(*cells)
    print("\nTwo counts of steps mean Richardson's extrapolation. A > marks a floor: no grid tried was enough.")


def price_and_greeks(request: Request) -> None:
    with request.solved() as solver:
        for quantity in QUANTITIES:
            request.query(solver, quantity)


def greeks() -> None:
    table("The price with six Greeks, for Americans", "Case", "Price, ms", "With Greeks, ms", "Ratio")
    ratios = []
    for case in cases.book("american").values():
        request = Request(library, case)
        alone, with_greeks = seconds(request.price), seconds(partial(price_and_greeks, request))
        ratios.append(with_greeks / alone)
        line(case.name, ms(alone), ms(with_greeks), f"{ratios[-1]:.2f}")
    line("**Geometric mean; worst**", "", "", f"**{geometric_mean(ratios):.2f}; {max(ratios):.2f}**")


def contracts() -> None:
    typical = median(price(case)[0] for case in cases.book("american").values())
    table(f"Contracts against the book's median American, {ms(typical)} ms", "Contract", "Time, ms", "Error", "Ratio")
    for case in cases.read("contracts"):
        duration, error = price(case)
        line(f"{case.name}, {case.exercise}", ms(duration), error, f"{duration / typical:.2f}")


def leverage() -> None:
    headings = "Without, ms", "Error", "With, ms", "Estimate", "Ratio"
    table("An up-and-out call under a leverage table of 365 times by 200 spots", "Market", *headings)
    textbook = next(case for case in cases.read("contracts") if case.name == "up_and_out")
    for market, case in (("Textbook", textbook), ("Fitted to SPY", cases.real_markets()["up_and_out"])):
        plain, error = price(case)
        request = Request(library, case, tolerance=DEFAULT_TOLERANCE)
        request.set_leverage(*cases.skewed_leverage(case, times=365, spots=200))
        levered, converged = timed(request.price)
        estimate = f"{request.estimates.max() / case.scale:.1e}"
        if not converged:
            estimate += " (not converged)"
            failures.append(f"our {case.name} under leverage: {market} (not converged)")
        line(market, ms(plain), error, ms(levered), estimate, f"{levered / plain:.2f}")


def chains() -> None:
    times = "Chain, ms", "One by one, ms", "With six Greeks, ms", "Implied volatilities, ms", "Calibration, ms"
    table("Chains of Americans", "Fitted to", "Quotes", *times, "Worst parameter's error", "Chain's memory, MB")
    scales = Scales()
    for underlying, name in (("SPY", "deep_put"), ("AAPL", "stock_put"), ("TSLA", "monthly_bermudan")):
        for strikes in (20, 200):
            options = out_of_the_money(cases.real_markets()[name], strikes)
            chain, market = Chain(library, options), options[0]
            together, prices = timed(chain.price)
            singles = [Request(library, option) for option in options]
            alone = seconds(partial(price_each, singles))
            allowed = np.array([2 * DEFAULT_TOLERANCE * option.strike for option in options])
            if np.any(np.abs(prices - [single.values[0] for single in singles]) > allowed):
                failures.append(f"the chain of {underlying} (it differs from its single prices)")
            with_greeks, inverting = seconds(partial(chain.price, QUANTITIES)), seconds(partial(chain.invert, prices))
            fitting, found = timed(partial(chain.calibrate, prices))
            error = np.abs(found / [market.v0, *market.heston] - 1).max()
            memory, _ = scales.weighed(Chain(scales, options).price)
            durations = map(ms, (together, alone, with_greeks, inverting, fitting))
            line(underlying, len(options), *durations, f"{error:.2%}", figure(memory))


def risk() -> None:
    table("All the risk by bucket", "Book", "Buckets", "Prices, ms", "Risk, ms", "In prices")

    def row(book: str, buckets: str, pricing: Callable[[], object], hedging: Callable[[], object]) -> None:
        priced, hedged = seconds(pricing), seconds(hedging)
        line(book, buckets, ms(priced), ms(hedged), figure(hedged / priced))

    for underlying, name in (("SPY", "deep_put"), ("AAPL", "stock_put")):
        chain = Chain(library, out_of_the_money(cases.real_markets()[name], 20)[:140])
        row(f"140 Americans on {underlying}", "Its curves and cash dividends", chain.price, chain.risk)
    put = replace(cases.real_markets()["stock_put"], spots=np.array([SPOT]))
    for count in (4, 40, 400):
        request = Request(library, put)
        for parameter, value in zip(PARAMETERS, put.heston, strict=True):
            request.set_curve(parameter, np.linspace(0, put.maturity, count + 1)[1:].copy(), np.full(count, value))
        row("One American", f"{count} in each of four curves", request.price, partial(request.risk, SPOT, put.v0))
    for side in (2, 100):
        request, spots = Request(library, put), np.linspace(SPOT / 2, 2 * SPOT, side)
        skew = np.tile(np.linspace(1.1, 0.8, side), side)
        request.set_leverage(np.linspace(0, put.maturity, side + 1)[1:].copy(), spots, skew)
        row("One American", f"{side**2} of leverage", request.price, partial(request.risk, SPOT, put.v0))


def price_each(requests: list[Request]) -> None:
    for request in requests:
        request.price()


def size_of(request: Request, edges: tuple[Vector, Vector] | None = None) -> tuple[int, int]:
    """Solves, and gives the unknowns and time steps of the last solve."""
    with request.solved(edges) as solver:
        return request.stat(solver, "unknowns"), request.stat(solver, "time_steps")


def tolerance() -> None:
    scales = Scales()
    for exercise in ("american", "european"):
        book = cases.book(exercise).values()
        headings = "Time, ms", "Slowest, ms", "Unknowns", "Steps", "Memory, MB", "Largest, MB", f"Met in {TIME_LIMIT} s"
        table(f"Cost against the tolerance: medians over the book's {exercise.title()}s", "Tolerance", *headings)
        for wanted in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7):
            measured = []
            for case in book:
                request, weighed = (
                    Request(copy, case, tolerance=wanted, time_limit=TIME_LIMIT) for copy in (library, scales)
                )
                duration, converged = timed(request.price)
                memory, (unknowns, steps) = scales.weighed(partial(size_of, weighed))
                measured.append((duration, unknowns, steps, memory, converged))
            times, unknown_counts, step_counts, memories, flags = zip(*measured, strict=True)
            time_cells = ms(median(times)), ms(max(times))
            memory_cells = figure(median(memories)), figure(max(memories))
            counts = median(unknown_counts), median(step_counts)
            line(f"{wanted:.0e}", *time_cells, *counts, *memory_cells, f"{sum(flags)} of {len(flags)}")


def unknowns() -> None:
    case, degree, scales = cases.book("american")[TYPICAL], 3, Scales()
    usual_unknowns, steps = size_of(Request(library, case))
    headings = "Unknowns", "Time, ms", "Memory, MB", "ns per unknown and step", "Bytes per unknown"
    table(f"Cost against unknowns: an American on even cells of degree {degree}, in {steps} steps", "Size", *headings)
    for factor in (1, 10, 100):
        cells = factor * usual_unknowns / (degree + 1) ** 2
        in_variance = max(2, round((cells / 4) ** 0.5))
        in_spot = 2 * round(cells / in_variance / 2)  # Even, so that the strike is on an edge.
        edges = np.linspace(0, 1, in_variance + 1), np.linspace(-1.5, 1.5, in_spot + 1)
        request, weighed = (Request(copy, case, degree=degree, time_steps=steps) for copy in (library, scales))
        duration, (count, taken) = timed(partial(size_of, request, edges))
        memory, _ = scales.weighed(partial(size_of, weighed, edges))
        each = figure(1e9 * duration / count / taken), figure(1e6 * memory / count)
        line(f"{factor} x", count, ms(duration), figure(memory), *each)


def points() -> None:
    typical, scales = cases.book("american")[TYPICAL], Scales()
    headings = "Price, ms", "Memory, MB", "Query, ms", "Query, ns per point"
    table("Cost against query points: an American at spots from 80 to 120", "Points", *headings)
    for count in (5, 50, 500, 5_000, 50_000):
        case = replace(typical, spots=np.linspace(80, 120, count))
        request = Request(library, case)
        with request.solved() as solver:
            query = seconds(partial(request.query, solver, "price"))
        memory, _ = scales.weighed(Request(scales, case).price)
        line(count, ms(seconds(request.price)), figure(memory), ms(query), figure(1e9 * query / count))


SECTIONS: dict[str, Callable[[], None]] = {
    section.__name__: section
    for section in (quantlib, greeks, contracts, leverage, chains, risk, tolerance, unknowns, points)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--tolerance", type=float, choices=peer.TOLERANCES, help="the only one for section quantlib")
    arguments = parser.parse_args()
    chosen = arguments.sections or list(SECTIONS)
    if arguments.tolerance:
        SECTIONS["quantlib"] = partial(quantlib, [arguments.tolerance])
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}; there are {', '.join(SECTIONS)}")
    print(f"{machine()}; QuantLib {peer.VERSION}. Errors are the worst over a case's spots, as a share of the strike.")
    for name in chosen:
        SECTIONS[name]()
    if failures:
        sys.exit(f"These prices failed their check: {'; '.join(failures)}")
