"""Draws the picture of docs/risk.md from what that page's own examples compute."""

import math
from typing import Any

import numpy as np
from figures import OURS, THEIRS, run_the_page, save
from matplotlib.figure import Figure

# A quantity, its title, the move that it is shown for, and what its buckets are.
BARS = (
    ("by_rd_zero_rate", "Zero rates, up 1 basis point", 1e-4, "Pillar, years"),
    ("by_dividend_cash", "Cash dividends, up 0.01", 0.01, "Date, years"),
    ("by_theta", "Long-run variance, up 0.001", 1e-3, "Piece, years"),
)


def label(row: Any) -> str:
    if math.isnan(row.start):
        return f"{row.time:g}"
    return f"{row.start:g} on" if math.isinf(row.end) else f"{row.start:g} to {row.end:g}"


def buckets() -> Figure:
    frame, figure = run_the_page("risk")["frame"], Figure((10, 6.4))
    *panels, last = figure.subplots(2, 2).flat
    for axes, (quantity, title, move, xlabel) in zip(panels, BARS, strict=True):
        rows = frame[frame.quantity == quantity]
        labels, colours = [label(row) for row in rows.itertuples()], np.where(rows.value > 0, OURS, THEIRS)
        axes.bar(labels, move * rows.value, 0.6, yerr=move * rows.error_estimate, color=colours, capsize=3)
        axes.axhline(0, color="0.4", lw=0.8)
        axes.set(title=title, xlabel=xlabel, ylabel="Change in the book's value", axisbelow=True)
        axes.grid(axis="y")

    rows = frame[frame.quantity == "by_leverage"]
    table = 0.01 * rows.pivot(index="start", columns="spot", values="value")
    largest = table.abs().max(axis=None)
    image = last.imshow(table, cmap="RdBu", vmin=-largest, vmax=largest, aspect="auto", origin="lower")
    last.set_xticks(range(table.columns.size), [f"{spot:g}" for spot in table.columns])
    last.set_yticks(range(table.index.size), [label(row) for row in rows.drop_duplicates("start").itertuples()])
    last.set(title="Entries of the leverage, up 0.01", xlabel="Spot", ylabel="Row, years")
    figure.colorbar(image, ax=last, label="Change in the book's value")
    figure.suptitle("A book of four Americans, from one call; the whiskers are the error estimates")
    return figure


if __name__ == "__main__":
    save(buckets(), "buckets")
