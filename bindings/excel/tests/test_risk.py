"""RISK and PRICEAT against closed forms, published values and differences of prices."""

import pytest
from pytest import approx
from standin import NA, NUM, VALUE, column, flat, row

LABELS = ["Quantity", "From", "Until", "Time", "Spot", "Value", "Error estimate"]
GREEKS = ["Price", "Delta", "Gamma", "Theta", "Vega", "Vanna", "Volga"]
BY_PARAMETER = ["By rd", "By rf", "By kappa", "By theta", "By sigma", "By rho"]
PUBLISHED = 0.520030

TERMS = dict(
    curves=[["time", "rd_zero", "sigma"], [0.1, 0.08, 0.7], [0.2, 0.09, 0.9], [1, 0.1, 0.8]],
    dividends=[["time", "cash", "proportional"], [0.2, 0.3, 0.01], [0.05, 0.1, 0.02]],
    leverage=[[None, 8, 10, 12], [0.1, 1.2, 1, 0.9], [0.3, 1.1, 1, 0.95]],
)


def values(table):
    return [line[LABELS.index("Value")] for line in table[1:]]


def test_a_book_is_the_sum_of_its_positions(excel):
    book = dict(payoff=column("Type", "P", "C", "P", None), exercise=column("Style", "A", "E", "E", None))
    labels, *lines = excel("RISK", **book, amount=column("Amount", 2, "(3)", 0, None))
    assert labels == LABELS
    names = GREEKS + BY_PARAMETER
    assert [line[0] for line in lines] == [*names, "By rd zero rate", "By rf zero rate"]
    assert all(line[1:5] == [""] * 4 for line in lines)
    _, put, call, *_ = excel("CHAIN", **book, quantities=row(*names))
    for i, (name, *_, value, estimate) in enumerate(lines[: len(names)]):
        assert value == approx(2 * put[2 * i] - 3 * call[2 * i], rel=0.01, abs=5e-4), name
        assert 0 < estimate < 0.1 * abs(value), name
    assert excel("RISK.WHY", **book, amount=1) == "OK"


def test_a_book_may_run_across(excel):
    down, across = (excel("RISK", exercise="E", amount=shape(1, -2), strike=shape(9, 11)) for shape in (column, row))
    assert across == down and down[0] == LABELS


def test_each_line_names_its_bucket_in_the_order_asked(excel):
    asked = column("Quantities", "By leverage", "by_dividend_cash", "By sigma", "By rho", "By rd_zero", "Delta", None)
    table = excel("RISK", **TERMS, amount=1, rd=None, tolerance=1e-3, quantities=asked)
    assert [line[:5] for line in table[1:]] == [
        *(["By leverage", *span, "", spot] for span in ((0, 0.1), (0.1, 0.3)) for spot in (8, 10, 12)),
        *(["By dividend cash", "", "", time, ""] for time in (0.2, 0.05)),
        *(["By sigma", *span, "", ""] for span in ((0, 0.1), (0.1, 0.2), (0.2, 1))),
        ["By rho", "", "", "", ""],
        *(["By rd zero rate", "", "", time, ""] for time in (0.1, 0.2, 1)),
        ["Delta", "", "", "", ""],
    ]


@pytest.mark.parametrize(
    "quantity, line, argument, cell",
    [
        ("By rd zero rate", 1, "curves", (2, 1)),
        ("By sigma", 0, "curves", (1, 2)),
        ("By dividend cash", 1, "dividends", (2, 1)),
        ("By dividend proportional", 0, "dividends", (1, 2)),
        ("By leverage", 3, "leverage", (2, 1)),
    ],
)
def test_a_bucket_is_the_derivative_in_its_own_cell(excel, quantity, line, argument, cell):
    def price(bump):
        table = [list(cells) for cells in TERMS[argument]]
        table[cell[0]][cell[1]] += bump
        return excel("PRICE", **TERMS | {argument: table}, exercise="E", tolerance=1e-7)

    found = values(excel("RISK", **TERMS, exercise="E", amount=-2, quantities=quantity))
    assert found[line] == approx(-2 * (price(0.01) - price(-0.01)) / 0.02, rel=0.02)


def test_a_time_of_zero_is_no_pillar(excel):
    curves = [["time", "rf_discount"], [0, 1], [0.25, 0.99], [1, 0.97]]
    table = excel("RISK", exercise="E", amount=1, curves=curves, quantities=row("By rf zero rate", "Delta"))
    assert [line[3] for line in table[1:]] == [0.25, 1, ""]
    at_maturity, beyond, delta = values(table)
    assert (at_maturity, beyond) == approx((-0.25 * 10 * delta, 0), abs=1e-4)


def test_what_the_model_lacks_has_no_lines(excel):
    assert excel("RISK", exercise="E", amount=1, quantities="By leverage") == [LABELS]
    assert excel("RISK.WHY", exercise="E", amount=1, quantities="By leverage") == "OK"


@pytest.mark.parametrize(
    "changes, error, reason",
    [
        (dict(amount=None), VALUE, "position 1: amount is blank, but is required"),
        (dict(amount=column("Amount", 1, "=1+1")), VALUE, 'position 2: amount is "=1+1", but must be a number'),
        (dict(strike=column(9, 10, NA)), NA, "position 3: strike is #N/A"),
        (dict(exercise=row("E", "B")), VALUE, "position 2: exercise_times is blank"),
        (dict(maturity=column(0.25, 50), sigma=4), NUM, "position 2: "),
        (dict(spot=column(9, 10)), VALUE, "spot is both 9 and 10, but must be the same for every position"),
        (dict(v0=column(0.1, 0.2)), VALUE, "v0 is both 0.1 and 0.2"),
        (dict(rho=column(0.1, 0.2)), VALUE, "rho is both 0.1 and 0.2, but must be the same for every position. Give"),
        (dict(rho=2), NUM, "rho is 2"),
        (dict(strike=column(9, 10), maturity=row(1, 2)), VALUE, "the ranges make a grid of 2 by 2"),
        (dict(quantities="By dividend"), VALUE, 'an entry of quantities is "By dividend", but must be Price'),
    ],
)
def test_one_fault_spoils_the_whole_book(excel, changes, error, reason):
    found, why = excel.refusal("RISK", **dict(amount=1, tolerance=1e-3) | changes)
    assert (found, why[: len(reason)]) == (error, reason)


def test_a_chain_has_no_buckets(excel):
    error, why = excel.refusal("CHAIN", quantities="By leverage")
    assert error == VALUE and why.endswith("By sigma or By rho")


def test_a_book_that_missed_its_tolerance_shows_only_its_estimates(excel):
    """A price of ten trillion cannot be held to 1e-4 in a double."""
    book = dict(payoff="C", exercise="E", amount=2, spot=1e13, quantities=row("Delta", "Price"))
    table, reason = excel.refusal("RISK", **book)
    assert values(table) == [NUM, NUM] and table[2][-1] > 1e-4
    assert reason.startswith("the tolerance was not met. The book's best price is 2e+13") and "position 1: " in reason


def test_a_future_value_is_the_price_of_what_is_left(excel):
    states = dict(time=column("Time", 0.25, 0.5, 0.25, 0.25), spot=column("Spot", 10, 9, 9, 20))
    states |= dict(variance=column("Variance", 0.0625, 0.1, 0.25, 0.0625), strike=column("Strike", 10, 10, 10, 20))
    label, *found = flat(excel("PRICEAT", **states, maturity=0.5, tolerance=1e-4))
    assert label == "Price"
    assert found[:3] == approx([PUBLISHED, 1, 1.3336], abs=1e-3) and found[3] == approx(2 * PUBLISHED, abs=2e-3)


def test_times_against_spots_make_a_grid_in_which_a_paid_dividend_is_gone(excel):
    terms = dict(exercise="E", spot=row(9, 11), tolerance=1e-4)
    today, later = excel("PRICEAT", **terms, time=column(0, 0.15), variance=0.0625, dividends=row(0.1, 0.5))
    assert today == approx(flat(excel("PRICE", **terms, dividends=row(0.1, 0.5))), abs=2e-3)
    assert later == approx(flat(excel("PRICE", **terms, maturity=0.1)), abs=2e-3)


def test_a_time_after_the_maturity_spoils_only_itself(excel):
    found, reasons = map(flat, excel.refusal("PRICEAT", time=row(0, 0.3, 46377), variance=0.0625, tolerance=1e-3))
    assert found == [approx(PUBLISHED, abs=1e-2), NUM, VALUE]
    assert reasons[0] == "OK" and " is 0.3" in reasons[1] and "looks like a date" in reasons[2]
