"""Draws the picture of docs/calibration.md from what that page's own examples compute."""

import doctest
from typing import Any

from cases import ROOT
from figures import OURS, THEIRS, save
from matplotlib.figure import Figure


def run_the_page() -> dict[str, Any]:
    names: dict[str, Any] = {}
    for example in doctest.DocTestParser().get_examples((ROOT / "docs/calibration.md").read_text()):
        exec(example.source, names)
    return names


def smiles() -> Figure:
    page, figure = run_the_page(), Figure((11, 3.6))
    row = figure.subplots(1, len(page["maturity"]), sharey=True)
    columns = page["maturity"].ravel(), page["strike"], page["market"].volatility, page["fitted"].volatility
    for axes, maturity, strike, market, fitted in zip(row, *columns, strict=True):
        axes.plot(strike, 100 * market, "o", color=THEIRS, fillstyle="none", label="Quotes (synthetic, with noise)")
        axes.plot(strike, 100 * fitted, color=OURS, label="Fitted model")
        axes.axvline(page["spot"], color="0.6", lw=0.8, ls=":", label="Spot")
        axes.set(xlabel="Strike", title=f"{365 * maturity:.0f} days")
        axes.grid()
    row[0].set(ylabel="American implied volatility, %")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


if __name__ == "__main__":
    save(smiles(), "smiles")
