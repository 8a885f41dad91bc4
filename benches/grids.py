"""Searches for QuantLib's cheapest grids, and writes them to quantlib_grids.csv. README.md gives the rules."""

import argparse
import math
from collections.abc import Callable, Iterator
from itertools import groupby

import cases
import numpy as np
import peer
from cases import Case, Vector, columns
from peer import Choice, Grid

# The most work that a grid may take, in nodes times steps.
CAP = 2**24
SPOT_NODES = (24, 34, 48, 68, 96, 136, 192, 272, 384, 544, 768, 1088)
SPOTS_PER_VARIANCE_NODE = (1, 2, 4, 8, 16)
MOST_STEPS_PER_SPOT_NODE = 8
FEWEST_STEPS = FEWEST_VARIANCE_NODES = 4
# Building the mesh and the operator costs about as much as this many steps.
SET_UP = 6
# Between one power of two of work and the next, this many grids are tried, or as many as this much work pays for.
FEWEST_TRIED, WORK_OF_TRIALS = 4, 2**24
# The grid about which the error in each direction is measured.
PROBE = Grid(96, 24, 48)


class Search:
    """One case. Solves are remembered, so that tolerances, and grids with and without extrapolation, share them."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.solved: dict[tuple[int, Grid], float] = {}
        # Indices of spots. The one that last failed comes first, so that most grids are dismissed in one solve.
        self.spots = list(range(len(case.spots)))
        # QuantLib applies early exercise after each step, which leaves it of first order.
        self.order_in_time = 1 if case.exercise == "american" else 2
        dated = [name for name in ("dividends", "exercise_times") if name in case.terms]
        self.dates = sum(len(columns(case.terms[name])[0]) for name in dated)

    def work(self, grid: Grid) -> int:
        steps = sum(solve.time_steps + self.dates + SET_UP for solve in grid.solves())
        return grid.spot_nodes * grid.variance_nodes * steps

    def candidates(self) -> Iterator[Grid]:
        for spot_nodes in SPOT_NODES:
            for variance_nodes in {max(FEWEST_VARIANCE_NODES, spot_nodes // n) for n in SPOTS_PER_VARIANCE_NODE}:
                steps = MOST_STEPS_PER_SPOT_NODE * spot_nodes
                while steps >= FEWEST_STEPS:
                    yield Grid(spot_nodes, variance_nodes, steps)
                    if steps // 2 >= FEWEST_STEPS:
                        yield Grid(spot_nodes, variance_nodes, steps, self.order_in_time)
                    steps //= 2

    def price(self, spot: int, grid: Grid) -> float:
        for solve in grid.solves():
            if (spot, solve) not in self.solved:
                self.solved[spot, solve] = peer.price(self.case, self.case.spots[spot], solve)
        return grid.combine([self.solved[spot, solve] for solve in grid.solves()])

    def excess(self, spot: int, grid: Grid) -> float:
        """The error beyond the reference's uncertainty, in the tolerance's units."""
        case = self.case
        return float(abs(self.price(spot, grid) - case.references[spot]) - case.uncertainties[spot]) / case.scale

    def prices(self, grid: Grid) -> Vector:
        return np.array([self.price(spot, grid) for spot in range(len(self.spots))])

    def error_along(self, direction: str, probe: Grid) -> Callable[[int], float]:
        """The error that a count of nodes or steps leaves, as a power law through half, once and twice the probe's."""
        middle: int = getattr(probe, direction)
        prices = [self.prices(probe._replace(**{direction: count})) for count in (middle // 2, middle, 2 * middle)]
        first, second = np.abs(np.diff(prices, axis=0)).max(axis=1)
        gain = float(np.clip(first / second, 2, 4))
        return lambda count: float(second * gain / (gain - 1) * gain ** math.log2(middle / count))

    def shortlist(self, cap: int) -> Iterator[Grid]:
        """At each level of work, the grids that promise the least error; the cheapest first."""
        in_spot, in_variance = self.error_along("spot_nodes", PROBE), self.error_along("variance_nodes", PROBE)
        in_time = {n: self.error_along("time_steps", PROBE._replace(richardson=n)) for n in (0, self.order_in_time)}

        def promise(grid: Grid) -> float:
            in_space = in_spot(grid.spot_nodes) + in_variance(grid.variance_nodes)
            return in_space + in_time[grid.richardson](grid.time_steps)

        affordable = sorted(sorted(grid for grid in self.candidates() if self.work(grid) <= cap), key=self.work)
        for level, grids in groupby(affordable, lambda grid: (self.work(grid) - 1).bit_length()):
            yield from sorted(sorted(grids, key=promise)[: max(FEWEST_TRIED, WORK_OF_TRIALS >> level)], key=self.work)

    def miss(self, grid: Grid, tolerance: float) -> float | None:
        """The first error found that is beyond the tolerance, if there is one."""
        for spot in self.spots:
            if (excess := self.excess(spot, grid)) > tolerance:
                self.spots = [spot, *(other for other in self.spots if other != spot)]
                return excess
        # At a single spot, errors of opposite signs cancel on some coarse grids. They do not on the next one too.
        if len(self.spots) == 1 and (excess := self.excess(0, grid.scaled(math.sqrt(2)))) > tolerance:
            return excess
        return None

    def cheapest(self, tolerance: float, cap: int) -> Choice:
        """The first mesh of the shortlist to meet the tolerance, with its cheapest steps that do.

        Failing that, the nearest miss among the grids tried that take at least half the work of the largest.
        """
        misses: dict[Grid, float] = {}
        for grid in self.shortlist(cap):
            if (miss := self.miss(grid, tolerance)) is None:
                on_mesh = sorted((other for other in self.candidates() if other[:2] == grid[:2]), key=self.work)
                best = next(other for other in on_mesh if self.miss(other, tolerance) is None)
                return Choice(best, self.case.error(self.prices(best)), True)
            misses[grid] = miss
        largest = max(map(self.work, misses))
        nearest = min((grid for grid in misses if 2 * self.work(grid) >= largest), key=misses.__getitem__)
        return Choice(nearest, self.case.error(self.prices(nearest)), False)


def main() -> None:
    compared = [case for group in cases.compared().values() for case in group]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the cases to search; by default all. Other rows are kept")
    parser.add_argument("--cap", type=int, default=CAP, help="the most nodes times steps (default: %(default)s)")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - {case.name for case in compared}:
        parser.error(f"there is no case {unknown.pop()}")
    if arguments.cap < 10_000:
        parser.error(f"the cap is {arguments.cap}, and must be at least 10000")
    choices = peer.read_choices()
    for case in compared:
        if not arguments.names or case.name in arguments.names:
            search = Search(case)
            for tolerance in peer.TOLERANCES:
                found = choices[case.name, case.exercise, tolerance] = search.cheapest(tolerance, arguments.cap)
                verdict = f"errs by {found.error:.1e}" + ("" if found.enough else ", and no grid was enough")
                print(f"{case.name}, {case.exercise}, at {tolerance:.0e}: {found.grid} {verdict}", flush=True)
            peer.write_choices(choices)


if __name__ == "__main__":
    main()
