"""A finished solve, kept for Greeks and scenarios."""

import ctypes

from numpy.typing import ArrayLike

from ._arrays import one_handle
from ._errors import NotConvergedError
from ._inputs import Contract, Model
from ._library import QUANTITIES, Array, Handles, Table, Values, check, constant, library, numbers, shortfall, text
from ._pricing import Quote
from ._settings import Progress, Setting, settings_handle, watched


class Solver:
    """A contract's price over a mesh of spots and variances, from `solve`.

    Where `spot` or `variance` is left out, it is that given to `solve`. A point outside the mesh is refused.
    """

    def __init__(self, handle: Handles, spot: Array, variance: Array) -> None:
        self._handle, self._spot, self._variance = handle, spot, variance

    def quote(self) -> Quote:
        """The prices and their error estimates at the points given to `solve`."""
        table = self._table(None, None)
        check(library.hestondg_solver_error_estimate(self._handle[0], table.size, table.addresses[-1]))
        return Quote(self.query("price"), table[-1])

    def query(self, quantity: str, *, spot: ArrayLike | None = None, variance: ArrayLike | None = None) -> Values:
        """The "price", "delta", "gamma", "theta" (per year), "vega", "vanna" or "volga" (all three in the variance).

        "by_rd", "by_rf", "by_kappa", "by_theta", "by_sigma" and "by_rho" are what `sensitivity` gives.
        """
        table, code = self._table(spot, variance), constant("quantity", quantity, QUANTITIES)
        check(watched(None, library.hestondg_solver_query, self._handle[0], code, table.size, *table.addresses))
        return table[-1]

    def estimate(
        self, quantity: str, *, spot: ArrayLike | None = None, variance: ArrayLike | None = None
    ) -> tuple[Values, Values]:
        """What `query` gives, and an estimate of its error in the same units."""
        table, code = self._table(spot, variance, outputs=2), constant("quantity", quantity, QUANTITIES)
        check(watched(None, library.hestondg_solver_estimate, self._handle[0], code, table.size, *table.addresses))
        return table[-2], table[-1]

    def sensitivity(
        self, parameter: str, *, spot: ArrayLike | None = None, variance: ArrayLike | None = None
    ) -> Values:
        """The price's derivative in "rd", "rf", "kappa", "theta", "sigma" or "rho". A curve moves in parallel."""
        table, name = self._table(spot, variance), text("parameter", parameter)
        check(watched(None, library.hestondg_solver_sensitivity, self._handle[0], name, table.size, *table.addresses))
        return table[-1]

    def reprice(self, model: Model) -> "Solver":
        """Solves another model on this mesh and these steps, so that differences hold no mesh noise."""
        handle = Handles("solver")
        check(watched(None, handle.new, library.hestondg_solver_reprice, self._handle[0], one_handle(model, Model)))
        return Solver(handle, self._spot, self._variance)

    def exercise_boundary(self, *, time: ArrayLike, variance: ArrayLike) -> tuple[Values, Values]:
        """The lowest and highest spots at which to exercise. Both are 0 where no spot calls for it."""
        table = Table({"time": time, "variance": variance}, outputs=2)
        check(watched(None, library.hestondg_solver_exercise_boundary, self._handle[0], table.size, *table.addresses))
        return table[-2], table[-1]

    def stat(self, name: str) -> float:
        """A counter, such as "unknowns" or "time_steps"."""
        out = ctypes.c_double()
        check(library.hestondg_solver_stat(self._handle[0], text("name", name), ctypes.byref(out)))
        return out.value

    def _table(self, spot: ArrayLike | None, variance: ArrayLike | None, outputs: int = 1) -> Table:
        spot = self._spot if spot is None else spot
        variance = self._variance if variance is None else variance
        return Table({"spot": spot, "variance": variance}, outputs)


def solve(
    model: Model,
    contract: Contract,
    *,
    spot: ArrayLike,
    variance: ArrayLike,
    progress: Progress | None = None,
    **settings: Setting,
) -> Solver:
    """Does the work of `price` for one model and contract, and keeps the solver."""
    options, handle = settings_handle(settings), Handles("solver")
    points = Table({"spot": spot, "variance": variance}, outputs=0)
    request = one_handle(model, Model), one_handle(contract, Contract), options[0]
    reason = shortfall(watched(progress, handle.new, library.hestondg_solve, *request, points.size, *points.addresses))
    solver = Solver(handle, numbers("spot", spot).copy(), numbers("variance", variance).copy())
    if reason is not None:
        raise NotConvergedError(reason, solver)
    return solver
