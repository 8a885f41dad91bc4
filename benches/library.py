"""The C interface through ctypes, with nothing between the clock and the call."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from cases import ROOT, Case, Vector, columns

OK, NOT_CONVERGED = 0, 4
PAYOFFS = {"call": 101, "put": 102, "digital_call": 103, "digital_put": 104}
EXERCISES = {"european": 201, "american": 202, "bermudan": 203}
QUANTITIES = {"price": 301, "delta": 302, "gamma": 303, "theta": 304, "vega": 305, "vanna": 306, "volga": 307}
KNOCKS = {"out": 501, "in": 502}
RECTANGLES = 401

# Only a library built with the feature `tuning` obeys this variable. `make bench SIMD=...` builds one.
FORCED_SIMD = os.environ.get("HESTONDG_SIMD")
BUILT = ROOT / ("target/tuning" if FORCED_SIMD else "target") / "release/libhestondg.so"

Handle = ctypes.c_void_p


def doubles(values: Vector) -> ctypes.Array[ctypes.c_double]:
    """A view of the same memory."""
    return (ctypes.c_double * len(values)).from_buffer(values.data)


def counted(*arrays: Vector) -> tuple[object, ...]:
    return ctypes.c_size_t(len(arrays[0])), *map(doubles, arrays)


class Library:
    def __init__(self, path: Path = BUILT) -> None:
        self.c = ctypes.CDLL(str(path))

    def call(self, function: str, *arguments: object) -> bool:
        """Whether the call met its tolerance. Any other failure is raised."""
        status = getattr(self.c, f"hestondg_{function}")(*arguments)
        if status not in (OK, NOT_CONVERGED):
            message = ctypes.create_string_buffer(1024)
            self.c.hestondg_last_error(message, ctypes.c_size_t(len(message)))
            raise RuntimeError(f"hestondg_{function}: {message.value.decode()}")
        return bool(status == OK)

    def new(self, function: str, *arguments: object) -> Handle:
        handle = Handle()
        self.call(function, *arguments, ctypes.byref(handle))
        return handle

    def model(self, case: Case) -> Handle:
        model = self.new("model_new", *map(ctypes.c_double, (case.rd, case.rf, *case.heston)))
        for name, text in case.terms.items():
            if name.startswith("curve."):
                self.call("model_set_curve", model, name.removeprefix("curve.").encode(), *counted(*columns(text)))
            elif name == "dividends":
                self.call("model_set_dividends", model, *counted(*columns(text)), None)
        return model

    def contract(self, case: Case) -> Handle:
        kinds, terms = (PAYOFFS[case.payoff], EXERCISES[case.exercise]), case.terms
        contract = self.new("contract_new", *kinds, *map(ctypes.c_double, (case.strike, case.maturity)))
        if "exercise_times" in terms:
            self.call("contract_set_exercise_times", contract, *counted(*columns(terms["exercise_times"])))
        if "knock" in terms:
            levels = map(float, (terms.get("lower", "0"), terms.get("upper", "inf"), terms.get("rebate", "0")))
            self.call("contract_set_barriers", contract, KNOCKS[terms["knock"]], *map(ctypes.c_double, levels))
        return contract


class Request:
    """A case made ready to price. Its model, contract and settings are small, and last until the process ends."""

    def __init__(self, library: Library, case: Case, variances: Vector | None = None, **settings: float) -> None:
        self.library = library
        self.model, self.contract = library.model(case), library.contract(case)
        self.settings = library.new("settings_new")
        for name, value in settings.items():
            library.call("settings_set_number", self.settings, name.encode(), ctypes.c_double(value))
        self.points = counted(case.spots, np.full(len(case.spots), case.v0) if variances is None else variances)
        self.values, self.estimates = np.zeros(len(case.spots)), np.zeros(len(case.spots))
        self._outputs = doubles(self.values), doubles(self.estimates)

    def set_leverage(self, untils: Vector, spots: Vector, rows: Vector) -> None:
        self.library.call("model_set_leverage", self.model, *counted(untils), *counted(spots), doubles(rows))

    def price(self) -> bool:
        """Fills `values` and `estimates`, and tells whether the tolerance was met."""
        return self.library.call("price", self.model, self.contract, self.settings, *self.points, *self._outputs)

    def set_curve(self, name: str, untils: Vector, values: Vector) -> None:
        self.library.call("model_set_curve", self.model, name.encode(), *counted(untils, values))

    def risk(self, spot: float, variance: float) -> None:
        """Works out all the risk of one contract, and lets go of it."""
        book = ctypes.c_size_t(1), ctypes.byref(self.contract), None
        point = ctypes.c_double(spot), ctypes.c_double(variance)
        self.library.call("risk_free", self.library.new("risk_new", self.model, *book, self.settings, *point))

    @contextmanager
    def solved(self, edges: tuple[Vector, Vector] | None = None) -> Iterator[Handle]:
        """A finished solver: to the tolerance, or stage by stage on the given edges in variance and log-moneyness."""
        library = self.library
        if edges is None:
            solver = library.new("solve", self.model, self.contract, self.settings, *self.points)
        else:
            mesh = library.new("mesh_from_edges", RECTANGLES, *counted(edges[0]), *counted(edges[1]))
            solver = library.new("solver_new", self.model, self.contract, mesh, self.settings)
            library.call("mesh_free", mesh)
            library.call("solver_run", solver)
        try:
            yield solver
        finally:
            library.call("solver_free", solver)

    def query(self, solver: Handle, quantity: str) -> Vector:
        """Fills `values`, and gives them."""
        self.library.call("solver_query", solver, QUANTITIES[quantity], *self.points, self._outputs[0])
        return self.values

    def stat(self, solver: Handle, name: str) -> int:
        value = ctypes.c_double()
        self.library.call("solver_stat", solver, name.encode(), ctypes.byref(value))
        return round(value.value)

    def boundary(self, solver: Handle, times: Vector, variances: Vector) -> tuple[Vector, Vector]:
        lower, upper = np.zeros(len(times)), np.zeros(len(times))
        self.library.call("solver_exercise_boundary", solver, *counted(times, variances, lower, upper))
        return lower, upper
