"""Writes the example workbook: python workbook.py OUTPUT.xlsx"""

import sys
from collections.abc import Sequence

import xlsxwriter
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

Entry = str | float | None

# The arguments of HESTONDG.PRICE, in order, go down one column from this row.
FIRST_ROW = 3
ARGUMENTS = ("payoff", "exercise", "spot", "strike", "maturity", "rd", "rf", "v0", "kappa", "theta", "sigma", "rho")
EQUITY_MARKET = (0.04, 0.01, 0.05, 2, 0.06, 0.5, -0.6)


class Sheet:
    """A sheet with a title and one option's inputs on the left. Rows and columns count from 0."""

    def __init__(self, book: xlsxwriter.Workbook, name: str, title: str, inputs: Sequence[Entry]) -> None:
        self.book = book
        self.cells = book.add_worksheet(name)
        self.label = book.add_format({"bold": True})
        self.entry = book.add_format({"font_color": "#0000FF", "bg_color": "#FFF8E1", "align": "right"})
        self.result = book.add_format({"num_format": "0.000000", "align": "right"})
        self.cells.hide_gridlines(2)
        self.cells.set_column(0, 1, 12)
        self.cells.set_column(2, 2, 3)
        self.cells.set_column(3, 22, 15)
        self.cells.write(0, 0, title, book.add_format({"bold": True, "font_size": 14}))
        self.cells.write(1, 0, "Open hestondg.xll first and enable editing. Then change the blue cells.")
        given = [(name, value) for name, value in zip(ARGUMENTS, inputs, strict=True) if value is not None]
        self.cells.write_column(FIRST_ROW, 0, [name for name, _ in given], self.label)
        self.cells.write_column(FIRST_ROW, 1, [value for _, value in given], self.entry)
        self.address = {name: f"$B${FIRST_ROW + 1 + i}" for i, (name, _) in enumerate(given)}

    def column(self, row: int, column: int, heading: str, values: Sequence[Entry]) -> str:
        """Writes inputs under a heading, and gives the address of both."""
        self.cells.write(row, column, heading, self.label)
        self.cells.write_column(row + 1, column, values, self.entry)
        return str(xl_range(row, column, row + len(values), column))

    def table(self, row: int, lines: Sequence[Sequence[Entry]]) -> str:
        """Writes two columns of inputs on the left, headings first, and gives their address."""
        self.cells.write_row(row, 0, lines[0], self.label)
        for i, line in enumerate(lines[1:], start=1):
            self.cells.write_row(row + i, 0, line, self.entry)
        return str(xl_range(row, 0, row + len(lines) - 1, 1))

    def arguments(self, names: Sequence[str] = ARGUMENTS, **others: str) -> list[str]:
        return [(self.address | others)[name] for name in names]

    def spill(self, row: int, column: int, shape: tuple[int, int], function: str, arguments: Sequence[str]) -> str:
        """Writes a formula whose result has `shape`, and gives the address of that result."""
        corners = (row, column, row + shape[0] - 1, column + shape[1] - 1)
        # Files mark an add-in's functions with _xll, which Excel hides.
        formula = f"=_xll.HESTONDG.{function}({','.join(arguments)})"
        self.cells.write_dynamic_array_formula(*corners, formula, self.result, "")
        # Until Excel calculates, show nothing rather than zeros that look like prices.
        for r in range(row, corners[2] + 1):
            for c in range(column, corners[3] + 1):
                if (r, c) != (row, column):
                    self.cells.write_blank(r, c, None, self.result)
        return str(xl_range(*corners))

    def price_and_reason(self, arguments: Sequence[str]) -> None:
        self.cells.write_column(FIRST_ROW, 3, ["Price", "Status"], self.label)
        self.spill(FIRST_ROW, 4, (1, 1), "PRICE", arguments)
        self.spill(FIRST_ROW + 1, 4, (1, 1), "PRICE.WHY", arguments)


def american_put(book: xlsxwriter.Workbook) -> None:
    inputs = ("Put", "American", 10, 10, 0.25, 0.1, 0, 0.0625, 5, 0.16, 0.9, 0.1)
    sheet = Sheet(book, "American put", "Clarke and Parrott's American put", inputs)
    sheet.price_and_reason(sheet.arguments())
    spots = sheet.column(6, 3, "Spot", [8, 9, 10, 11, 12])
    sheet.spill(6, 4, (6, 8), "GREEKS", sheet.arguments(spot=spots))
    times = sheet.column(13, 3, "Time", [0, 0.05, 0.1, 0.15, 0.2])
    sheet.spill(13, 4, (6, 2), "BOUNDARY", sheet.arguments(spot=times))


def strike_ladder(book: xlsxwriter.Workbook) -> None:
    name, levels = "Strike ladder", range(70, 135, 5)
    sheet = Sheet(book, name, "A ladder of strikes from one solve", ("Call", "European", 100, None, 1, *EQUITY_MARKET))
    shape = (1 + len(levels), 1)
    strikes = sheet.column(FIRST_ROW, 3, "Strike", list(levels))
    prices = sheet.spill(FIRST_ROW, 4, shape, "PRICE", sheet.arguments(strike=strikes))
    implied_from = ("payoff", "price", "spot", "strike", "maturity", "rd", "rf")
    sheet.spill(FIRST_ROW, 5, shape, "IMPLIEDVOL", sheet.arguments(implied_from, price=prices, strike=strikes))

    def values(column: int) -> list[str | int]:
        return [name, FIRST_ROW + 1, column, FIRST_ROW + len(levels), column]

    chart = book.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
    chart.add_series({"name": "Price", "categories": values(3), "values": values(4)})
    chart.add_series({"name": "Implied volatility", "categories": values(3), "values": values(5), "y2_axis": True})
    chart.set_x_axis({"name": "Strike", "min": levels[0], "max": levels[-1]})
    chart.set_y_axis({"name": "Price", "num_format": "0"})
    chart.set_y2_axis({"name": "Implied volatility", "num_format": "0%"})
    chart.set_legend({"position": "bottom"})
    sheet.cells.insert_chart(FIRST_ROW, 7, chart)


def barrier(book: xlsxwriter.Workbook) -> None:
    inputs = ("Call", "European", 92, 100, 1, *EQUITY_MARKET)
    sheet = Sheet(book, "Barrier", "A down-and-out call with a rebate", inputs)
    row = FIRST_ROW + len(ARGUMENTS) + 1
    sheet.cells.write_column(row, 0, ["knock", "lower", "upper", "rebate"], sheet.label)
    sheet.cells.write_column(row, 1, ["Out", 75, None, 2], sheet.entry)
    optional = ["", "", xl_range(row, 0, row + 3, 1)]  # No curves and no dividends, then the barriers.
    sheet.price_and_reason(sheet.arguments() + optional)
    spots = sheet.column(6, 3, "Spot", [76, 80, 92, 100, 108, 120])
    sheet.spill(6, 4, (7, 8), "GREEKS", sheet.arguments(spot=spots) + optional)


def calibration(book: xlsxwriter.Workbook) -> None:
    inputs = (None, "American", 100, *[None] * 3, 0, *[None] * 5)
    sheet = Sheet(book, "Calibration", "From quotes to a fitted model to Greeks", inputs)
    curves = sheet.table(7, [("time", "rd_discount"), (0.25, 0.988), (1, 0.956)])
    terms = [curves, sheet.table(11, [("time", "cash"), (0.4, 0.8)])]
    mids = [0.69, 1.99, 0.66, 1.68, 4.60, 1.60, 1.89, 6.60, 3.03]
    chain = {
        "payoff": sheet.column(FIRST_ROW, 3, "Payoff", ["Put", "Put", "Call"] * 3),
        "strike": sheet.column(FIRST_ROW, 4, "Strike", [95, 100, 104, 88, 100, 110, 80, 100, 115]),
        "maturity": sheet.column(FIRST_ROW, 5, "Maturity", [0.1] * 3 + [0.5] * 3 + [1] * 3),
        "rd": "",
    }
    quoted = ("payoff", "exercise", "price", "spot", "strike", "maturity", "rd", "rf")
    market = sheet.arguments(quoted, **chain, price=sheet.column(FIRST_ROW, 6, "Mid", mids)) + terms
    rows = 1 + len(mids)
    sheet.spill(FIRST_ROW, 7, (rows, 1), "CHAINVOL", market)
    sheet.spill(FIRST_ROW, 8, (rows, 7), "CALIBRATE", market)
    model_prices = xl_range(FIRST_ROW, 8, FIRST_ROW + len(mids), 8)
    sheet.spill(FIRST_ROW, 15, (rows, 1), "CHAINVOL", sheet.arguments(quoted, **chain, price=model_prices) + terms)
    fitted = {name: xl_rowcol_to_cell(FIRST_ROW + 1, 10 + i, True, True) for i, name in enumerate(ARGUMENTS[-5:])}
    pricing = sheet.arguments(ARGUMENTS, **chain, **fitted) + terms
    quantities = sheet.column(14, 0, "quantities", ["Price", "Delta", "Gamma"])
    sheet.spill(FIRST_ROW, 16, (rows, 6), "CHAIN", pricing + [""] * 8 + [quantities])


def risk(book: xlsxwriter.Workbook) -> None:
    inputs = (None, None, 100, None, None, None, *EQUITY_MARKET[1:])
    sheet = Sheet(book, "Risk", "A book's risk by bucket, and a position's future values", inputs)
    sheet.cells.set_column(9, 9, 24)
    curves = sheet.table(11, [("time", "rd_zero"), (0.25, 0.03), (0.5, 0.035), (1, 0.04)])
    terms = [curves, sheet.table(16, [("time", "cash"), (0.3, 0.8), (0.8, 0.8)])]
    positions: dict[str, Sequence[Entry]] = {
        "payoff": ["Put", "Call", "Put"],
        "exercise": ["American", "American", "European"],
        "amount": [10, -5, -20],
        "strike": [100, 110, 90],
        "maturity": [1, 0.5, 0.75],
    }
    held = {name: sheet.column(FIRST_ROW, 3 + i, name.title(), positions[name]) for i, name in enumerate(positions)}
    arguments = sheet.arguments((*ARGUMENTS[:2], "amount", *ARGUMENTS[2:]), **held, rd="")
    sheet.spill(FIRST_ROW, 9, (24, 7), "RISK", arguments + terms)

    first = {name: xl_rowcol_to_cell(FIRST_ROW + 1, 3 + i) for i, name in enumerate(positions)}
    sheet.cells.write(8, 3, "One of the first position, by time and spot", sheet.label)
    sheet.cells.write_column(10, 3, [0, 0.25, 0.5, 1], sheet.entry)
    sheet.cells.write_row(9, 4, [90, 100, 110], sheet.entry)
    states = {"time": xl_range(10, 3, 13, 3), "spot": xl_range(9, 4, 9, 6)}
    arguments = sheet.arguments((*ARGUMENTS[:2], "time", *ARGUMENTS[2:]), **first, **states, rd="")
    sheet.spill(10, 4, (4, 3), "PRICEAT", arguments + terms)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with xlsxwriter.Workbook(sys.argv[1]) as workbook:
        american_put(workbook)
        strike_ladder(workbook)
        barrier(workbook)
        calibration(workbook)
        risk(workbook)
