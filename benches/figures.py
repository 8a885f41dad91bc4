"""Draws the manual's pictures from the library's output: python figures.py [NAME ...]"""

import doctest
import io
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cases
import numpy as np
import peer
from cases import ROOT, Case, Vector
from library import Library, Request
from matplotlib import colormaps, rcParams
from matplotlib.figure import Figure
from measure import machine, timed
from PIL import Image

OUTPUT = ROOT / "docs/figures"
OURS, THEIRS = "#1f5fa8", "#d1701c"
SCHEMES = {"backward_euler": "backward Euler", "crank_nicolson": "Crank-Nicolson"}
TOLERANCES = (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6)

rcParams.update({"font.size": 10, "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False})
rcParams.update({"figure.constrained_layout.use": True, "figure.dpi": 100, "grid.color": "0.9", "axes.titlesize": 11})

library = Library()


def surfaces() -> Figure:
    spot, variance = np.meshgrid(np.linspace(70, 130, 181), np.linspace(0.02, 0.3, 57))
    case = replace(cases.book("american")["clarke_parrott_low"], spots=spot.ravel())
    request = Request(library, case, variance.ravel(), tolerance=1e-6)
    figure = Figure((10, 4.8))
    with request.solved() as solver:
        for place, quantity, azimuth in ((1, "price", -60), (2, "gamma", 120)):
            axes: Any = figure.add_subplot(1, 2, place, projection="3d")
            values = request.query(solver, quantity).reshape(spot.shape).copy()
            axes.plot_surface(spot, variance, values, cmap="viridis", rstride=1, cstride=1, antialiased=False, lw=0)
            axes.set(xlabel="Spot", ylabel="Variance", title=quantity.title())
            axes.view_init(25, azimuth)
            axes.locator_params(nbins=5)
    figure.suptitle("An American put from one solve: strike 100, three months, Clarke and Parrott's market")
    return figure


def exercise_boundary() -> Figure:
    figure = Figure((10, 3.8))
    book = cases.book("american")
    titles = {
        "clarke_parrott_low": "A put: exercise below the line",
        "negative_rates": "Negative rates: exercise between",
    }
    for axes, (name, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        case = book[name]
        variances = case.v0 * np.array([0.25, 1, 2, 4])
        request = Request(library, replace(case, spots=np.full(len(variances), case.strike)), variances, tolerance=1e-6)
        times = case.maturity * (1 - np.linspace(1, 0.02, 200) ** 2)  # The boundary moves fastest near maturity.
        with request.solved() as solver:
            for variance, colour in zip(variances, colormaps["viridis"](np.linspace(0, 0.85, 4)), strict=True):
                lower, upper = request.boundary(solver, times, np.full(len(times), variance))
                axes.plot(times, np.where(upper > 0, upper, np.nan), color=colour, label=f"{variance:.3g}")
                axes.plot(times, np.where(lower > 0, lower, np.nan), color=colour)
        axes.set(xlabel="Years from today", ylabel="Spot", title=f"{title} (rd {case.rd:.1%}, rf {case.rf:.1%})")
        axes.legend(title="Variance", ncols=2, loc="upper left" if case.rd > 0 else (0.35, 0.17))
    return figure


def experiment(name: str) -> Any:
    """A table that `make paper-data` wrote."""
    return np.genfromtxt(ROOT / f"target/paper/{name}.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")


def jumps(corners: Any) -> Vector:
    """For each triangle, the most by which the cells that meet at one of its corners disagree on the price there."""
    _, vertex = np.unique(corners[["x", "variance"]], return_inverse=True)
    lowest, highest = np.full(len(corners), np.inf), np.full(len(corners), -np.inf)
    np.minimum.at(lowest, vertex, corners["price"])
    np.maximum.at(highest, vertex, corners["price"])
    return np.array((highest - lowest)[vertex].reshape(-1, 3).max(axis=1))


def adaptive_mesh() -> Figure:
    figure = Figure((10, 6.5))
    top, bottom = figure.subplots(2, 2, sharex=True, sharey=True)
    solutions = {name: experiment(name) for name in ("uniform", "adaptive")}
    largest = max(jumps(corners).max() for corners in solutions.values())
    for mesh_axes, jump_axes, (name, corners) in zip(top, bottom, solutions.items(), strict=True):
        mesh = corners["x"], corners["variance"], np.arange(len(corners)).reshape(-1, 3)
        mesh_axes.triplot(*mesh, color=OURS, lw=0.15)
        mesh_axes.set(title=f"{name.title()} mesh: {len(corners) // 3:,} triangles")
        colours = jump_axes.tripcolor(*mesh, facecolors=jumps(corners), cmap="YlOrRd", vmin=0, vmax=largest)
        jump_axes.set(xlabel="log(spot / strike)", title=f"Jumps from cell to cell: up to {jumps(corners).max():.2g}")
    for axes in (top[0], bottom[0]):
        axes.set(ylabel="Variance")
    figure.colorbar(colours, ax=bottom, label="Jump in the price between cells")
    figure.suptitle("A call under strong convection, with a boundary layer at high variance; degree 1")
    return figure


def convergence_orders() -> Figure:
    figure, errors = Figure((10, 4)), experiment("convergence")
    series = sorted(set(zip(errors["degree"], errors["scheme"], strict=True)))
    for axes, norm in zip(figure.subplots(1, 2), ("L2", "H1"), strict=True):
        for (degree, scheme), style in zip(series, ("o-", "x--") * 2, strict=True):
            rows = errors[(errors["degree"] == degree) & (errors["scheme"] == scheme)]
            h, error = rows["h"], rows[f"{norm.lower()}_error"]
            order = np.log(error[-1] / error[-2]) / np.log(h[-1] / h[-2])
            label = f"Degree {degree}, {SCHEMES[scheme]}: order {order:.2f}"
            axes.loglog(h, error, style, color=(OURS, THEIRS)[degree - 1], fillstyle="none", label=label)
        theory = "degree + 1" if norm == "L2" else "degree"
        axes.set(xlabel="Cell size h", ylabel=f"{norm} error", title=f"{norm} norm; in theory, order = {theory}")
        axes.set_xticks(np.unique(errors["h"]), [f"{size:.3g}" for size in np.unique(errors["h"])])
        axes.set_xticks([], minor=True)
        axes.grid()
        axes.legend(fontsize=8, loc="lower right")
    return figure


def our_curve(case: Case) -> list[tuple[float, float]]:
    requests = [Request(library, case, tolerance=tolerance) for tolerance in TOLERANCES]
    return [(1e3 * timed(request.price)[0], case.error(request.values)) for request in requests]


def quantlib_curve(case: Case) -> list[tuple[float, float]]:
    """On this case's cheapest grids for 1e-4 and 1e-5, and on a coarser one of the same proportions below each."""
    cheapest, curve = [peer.choice(case, tolerance).grid for tolerance in peer.TOLERANCES], []
    for grid in (best.scaled(factor) for best in cheapest for factor in (2**-0.5, 1)):
        durations, prices = zip(*(timed(peer.Option(case, spot, grid).price) for spot in case.spots), strict=True)
        curve.append((1e3 * durations[case.nearest_the_strike()], case.error(np.array(prices))))
    return sorted(curve)


def error_against_time() -> Figure:
    panels = {
        "American put, Clarke and Parrott": cases.book("american")["clarke_parrott_low"],
        "American put, Feller's condition failing": cases.book("american")["feller_violated"],
        "European put, Clarke and Parrott": cases.book("european")["clarke_parrott_low"],
    }
    figure = Figure((11, 4))
    row = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, (title, case) in zip(row, panels.items(), strict=True):
        axes.loglog(*zip(*our_curve(case), strict=True), "o-", color=OURS, label="hestondg: five spots, with estimates")
        axes.loglog(*zip(*quantlib_curve(case), strict=True), "s-", color=THEIRS, label="QuantLib: one spot")
        axes.set(xlabel="Time, ms", title=title)
        axes.grid()
    floor = row[0].get_ylim()[0]
    for axes, case in zip(row, panels.values(), strict=True):
        uncertainty = max(floor, case.uncertainties.max() / case.scale)
        axes.axhspan(floor, uncertainty, color="0.5", alpha=0.2, lw=0, label="Uncertainty of the reference")
    row[0].set(ylabel="Worst error over five spots / strike", ylim=(floor, None))
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel(f"{machine()}; FdHestonVanillaEngine of QuantLib {peer.VERSION}", size=8, color="0.4")
    return figure


def run_the_page(name: str) -> dict[str, Any]:
    """What the Python examples of a page of the manual leave defined."""
    names: dict[str, Any] = {}
    for example in doctest.DocTestParser().get_examples((ROOT / f"docs/{name}.md").read_text()):
        exec(example.source, names)
    return names


def save(figure: Figure, name: str) -> None:
    """With a palette, which makes the file a third of the size."""
    full_colour = io.BytesIO()
    figure.savefig(full_colour, format="png")
    OUTPUT.mkdir(exist_ok=True)
    Image.open(full_colour).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        OUTPUT / f"{name}.png", optimize=True
    )
    print(f"docs/figures/{name}.png", flush=True)


PICTURES: dict[str, Callable[[], Figure]] = {
    draw.__name__.replace("_", "-"): draw
    for draw in (surfaces, exercise_boundary, adaptive_mesh, convergence_orders, error_against_time)
}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PICTURES):
        sys.exit(f"{__doc__}\nThe names are {', '.join(PICTURES)}.")
    for picture in sys.argv[1:] or PICTURES:
        save(PICTURES[picture](), picture)
