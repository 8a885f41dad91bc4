"""CALIBRATE finds known parameters again, and reports what it leaves out."""

import math

import pytest
from pytest import approx
from standin import NA, NUM, OMITTED, VALUE, column, flat, row, transposed

TRUTH = dict(v0=0.03, kappa=2.5, theta=0.06, sigma=0.9, rho=-0.6)
MATURITIES = [0.15 * 3 ** (i // 4) for i in range(12)]
STRIKES = [100 + 12 * math.sqrt(maturity) * (i % 4 - 2) for i, maturity in enumerate(MATURITIES)]
EUROPEANS = dict(exercise="E", spot=100, rd=0.04, rf=0.01, strike=column(*STRIKES), maturity=column(*MATURITIES))


def parameters(table):
    assert table[0] == ["Model price", "Status", *TRUTH]
    return dict(zip(TRUTH, table[1][2:], strict=True))


@pytest.fixture(scope="module")
def quotes(excel):
    return EUROPEANS | dict(price=excel("PRICE", **EUROPEANS, **TRUTH))


def test_known_parameters_come_back_from_americans_and_feed_the_pricing_functions(excel):
    curves = [["time", "rd_discount"], [0.5, 0.98], [2, 0.93]]
    chain = EUROPEANS | dict(exercise=column(*"AAE" * 4), rd=OMITTED, curves=curves, dividends=row(0.3, 0.8))
    prices = excel("PRICE", **chain, **TRUTH)
    table = excel("CALIBRATE", **chain, price=prices, tolerance=1e-5)
    assert parameters(table) == approx(TRUTH, rel=0.01)
    assert [line[1:] for line in table[2:]] == [["OK", *[""] * 5]] * 11
    model_prices = transposed(table)[0][1:]
    assert model_prices == approx(flat(prices), abs=2e-3)
    assert flat(excel("PRICE", **chain, **parameters(table))) == approx(model_prices, abs=2e-3)


def test_the_table_lines_up_with_its_quotes(excel, quotes):
    table = excel("CALIBRATE", **quotes)
    ranges = ("price", "strike", "maturity")
    headed = {name: row(name, *flat(quotes[name]), None) for name in ranges}
    assert excel("CALIBRATE", **quotes | headed) == transposed([*table, [""] * 7])


def test_each_quote_that_is_left_out_says_why_and_changes_nothing(excel, quotes):
    bad = [(NA, 100, 1), ("=1+1", 100, 1), (500, 100, 1), (None, 100, 1), (1e-9, 50, 0.1)]
    ranges = ("price", "strike", "maturity")
    mixed = quotes | {name: column(*cells) + quotes[name] for name, cells in zip(ranges, transposed(bad), strict=True)}
    table, reasons = excel.refusal("CALIBRATE", **mixed)
    assert parameters(table) == parameters(excel("CALIBRATE", **quotes)) == approx(TRUTH, rel=0.01)
    prices, statuses = (line[1:] for line in transposed(table)[:2])
    assert prices[:5] == [NA, VALUE, NUM, VALUE, NUM]
    starts = ["price is #N/A", 'price is "=1+1"', "price is 500", "price is blank", "price is 1e-9"]
    assert [why[: len(start)] for why, start in zip(flat(reasons), starts, strict=False)] == starts
    assert "vega" in statuses[4]
    assert statuses == [f"left out: {why}" for why in flat(reasons)[:5]] + ["OK"] * 12


def test_a_weight_of_zero_silences_a_quote(excel, quotes):
    stale = quotes | dict(price=column(*(price + (i == 5) for i, price in enumerate(flat(quotes["price"])))))
    assert parameters(excel("CALIBRATE", **stale)) != approx(TRUTH, rel=0.01)
    weights = column(*(int(i != 5) for i in range(12)))
    assert parameters(excel("CALIBRATE", **stale, weight=weights)) == approx(TRUTH, rel=0.01)


def test_parameters_can_be_fixed_and_bounded(excel, quotes):
    table = [["Parameter", "Fixed at", "Min", "Max", "Start"], ["kappa", 1.5, None, None, 3]]
    table += [["rho", None, "-40%", None, None], ["sigma", None, None, 0.5, 0.2]]
    fit = parameters(excel("CALIBRATE", **quotes, parameters=table))
    assert (fit["kappa"], fit["rho"], fit["sigma"]) == (1.5, -0.4, 0.5)


def test_a_parameter_with_a_curve_is_held_to_it(excel):
    chain = EUROPEANS | dict(curves=[["time", "theta"], [0.3, 0.06], [2, 0.09]])
    prices = excel("PRICE", **chain, **TRUTH)
    fit = parameters(excel("CALIBRATE", **chain, price=prices))
    assert fit == {name: approx(value, rel=0.01) for name, value in TRUTH.items()} | {"theta": ""}
    assert flat(excel("PRICE", **chain, **fit)) == approx(flat(prices), abs=2e-3)


def test_a_curve_replaces_a_rate_for_each_quote(excel, quotes):
    curved = quotes | dict(rd=column(0.03, *[0.05] * 11), curves=[["time", "rd"], [1, 0.04]])
    assert parameters(excel("CALIBRATE", **curved)) == approx(TRUTH, rel=0.01)


def test_the_pricing_functions_accept_a_fit_on_its_bound(excel):
    option = dict(exercise="E", strike=10, maturity=0.25)
    fixed = [["parameter", "fixed_at"], ["kappa", 5], ["theta", 0.16], ["sigma", 0.9], ["rho", 0.1]]
    table = excel("CALIBRATE", **option, price=excel("PRICE", **option, v0="1500%"), parameters=fixed)
    assert parameters(table)["v0"] == 9.99
    assert excel("PRICE", **option, **parameters(table)) == approx(table[1][0], abs=1e-3)


def test_a_fit_that_fell_short_is_an_error_whose_reason_has_the_best(excel):
    """The quote has a volatility, but sigma times its maturity is more than the PDE accepts."""
    fixed = [["parameter", "fixed_at"], ["kappa", 5], ["theta", 0.16], ["sigma", 9], ["rho", 0.1]]
    _, (price, status, *fit) = excel("CALIBRATE", maturity=20, price=3, parameters=fixed)
    assert [price, *fit] == [NUM] * 6
    assert status.startswith("the fit did not converge. The best has v0 ") and "sigma 9, rho 0.1: " in status


FIRST_THREE = dict(strike=column(95, 100, 105), maturity=1)


@pytest.mark.parametrize(
    "changes, error, words",
    [
        (dict(spot=None), VALUE, "spot is blank, but is required"),
        (dict(spot=NA), NA, "spot is #N/A"),
        (dict(spot=column(*[100] * 11, 101)), VALUE, "spot is both 100 and 101, but must be the same for every quote"),
        (dict(rd=column(0.03, *[0.04] * 11)), VALUE, "Give a term structure in curves"),
        (FIRST_THREE | dict(price=column(4, 6, 500)), NUM, "5 parameters free. One quote is left out: price is 500"),
        (FIRST_THREE | dict(price=column(4, 6, "x")), NUM, '5 parameters free. One quote is left out: price is "x"'),
        (dict(weight=-1), NUM, "weight is -1, but must be at least 0"),
        (dict(parameters=row("kappa", 1)), VALUE, "parameters needs headings"),
        (dict(parameters=[["parameter", "min"], ["eta", 1]]), VALUE, "must be v0, kappa, theta, sigma or rho"),
        (dict(parameters=[["parameter", "start"], ["v0", 20]]), VALUE, "start in parameters is 20, which is ambiguous"),
        (dict(parameters=[["parameter", "min"], ["v0", 0], ["V0", 0]]), VALUE, "repeats a parameter in entry 2"),
        (dict(parameters=[["parameter", "min", "max"], ["kappa", 2, 1]]), NUM, "kappa_m"),
        (
            dict(parameters=[["parameter", "min"], ["rho", 0]], curves=[["time", "rho"], [1, 0]]),
            VALUE,
            "rho is in both curves and parameters",
        ),
    ],
)
def test_a_refusal_has_its_reason(excel, quotes, changes, error, words):
    shown, why = excel.refusal("CALIBRATE", **quotes | changes)
    assert shown == error and words in why
