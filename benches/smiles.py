"""Draws the picture of docs/calibration.md from what that page's own examples compute."""

from figures import OURS, THEIRS, run_the_page, save
from matplotlib.figure import Figure


def smiles() -> Figure:
    page, figure = run_the_page("calibration"), Figure((11, 3.6))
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
