"""CHAIN and CHAINVOL against closed forms and published values."""

import math
from statistics import NormalDist

import pytest
from pytest import approx
from standin import NA, NUM, VALUE, column, flat, row, transposed

BLACK = dict(payoff="Call", exercise="E", spot=100, maturity=1, rd=0.05, v0=0.04, theta=0.04, sigma=0, rho=0)
# At a volatility of 20%, a binomial tree of 20,000 steps values this American put at 4.4867.
PUT = dict(spot=36, strike=40, maturity=1, rd=0.06)


def black_call(strike, volatility=0.2):
    normal, d = NormalDist(), (math.log(100 / strike) + 0.05) / volatility + volatility / 2
    asset, cash = 100 * normal.cdf(d), strike * math.exp(-0.05) * normal.cdf(d - volatility)
    return {
        "Price": asset - cash,
        "Delta": normal.cdf(d),
        "Gamma": normal.pdf(d) / (100 * volatility),
        "Theta": -50 * normal.pdf(d) * volatility - 0.05 * cash,
        "By rd": cash,
        "By rf": -asset,
    }


def records(table):
    return [dict(zip(table[0], line, strict=True)) for line in table[1:]]


def test_the_quantities_come_in_the_order_asked_and_match_black_and_scholes(excel):
    asked = ["By rf", "Gamma", "Price", "By rd", "Theta", "Delta"]
    table = excel("CHAIN", **BLACK, strike=column(90, 110), quantities=column("Quantities", *asked, None))
    assert table[0] == [label for name in asked for label in (name, f"{name} error")]
    for strike, found in zip((90, 110), records(table), strict=True):
        assert {name: found[name] for name in asked} == approx(black_call(strike), rel=1e-4)


def test_the_default_is_the_price_and_the_greeks_of_the_other_table(excel):
    (found,), (wanted,) = records(excel("CHAIN")), records(excel("GREEKS"))
    del wanted["Error estimate"]
    assert list(found)[::2] == list(wanted)
    assert {name: found[name] for name in wanted} == approx(wanted, rel=0.01)
    assert found["Price"] == approx(0.520030, abs=1e-4) and 0 < found["Price error"] <= 1e-4


@pytest.mark.parametrize("name, value", [("kappa", 5), ("theta", 0.16), ("sigma", 0.9), ("rho", 0.1)])
def test_a_sensitivity_matches_a_difference_of_prices(excel, name, value):
    down, up = flat(excel("PRICE", exercise="E", tolerance=1e-8, **{name: row(0.99 * value, 1.01 * value)}))
    _, (slope, _) = excel("CHAIN", exercise="E", quantities=f"by_{name}")
    assert slope == approx((up - down) / (0.02 * value), abs=2e-4)


def test_markets_may_differ_within_a_chain(excel):
    table = excel("CHAIN", spot=row(9, 10, 9), v0=row(0.0625, 0.0625, 0.25), quantities="Price")
    assert table[0] == ["Price", approx(1.107621, abs=1e-4), approx(0.520030, abs=1e-4), approx(1.3336, abs=1.6e-4)]


def test_the_optional_ranges_reach_a_chain(excel):
    terms = dict(dividends=row(0.1, 0.3), barriers=row("Out", 7, None), exercise_times=row(0.1, 0.4))
    book = terms | dict(exercise=column("B", "B", "E"), maturity=column(0.25, 0.5, 0.25))
    prices = transposed(excel("CHAIN", **book, quantities="Price"))[0][1:]
    assert prices == approx(flat(excel("PRICE", **book)), abs=2e-4)


def test_each_bad_contract_has_its_own_reason(excel):
    book = dict(
        strike=column(10, NA, 10, 10, 10, 10),
        exercise=column("A", "A", "B", "A", "A", "A"),
        maturity=column(50, 0.25, 0.25, 0.25, 60, 0.25),
        rho=column(0.1, 0.1, 0.1, 2, 0.1, 0.1),
    )
    table, reasons = excel.refusal("CHAIN", **book, sigma=column(4, 0.9, 0.9, 0.9, 4, 0.9), quantities="Price")
    assert transposed(table)[0][1:] == [NUM, NA, VALUE, NUM, NUM, approx(0.520030, abs=1e-4)]
    words = ["200", "strike is #N/A", "exercise_times is blank", "rho is 2", "240", "OK"]
    assert [word in why and "contract 0" not in why for word, why in zip(words, flat(reasons), strict=True)] == [
        True
    ] * 6


def test_a_contract_that_missed_its_tolerance_is_an_error(excel):
    """A price of ten trillion cannot be held to 1e-4 in a double."""
    (_, line), reason = excel.refusal("CHAIN", payoff="C", exercise="E", spot=1e13, quantities=row("Price", "Delta"))
    assert line[::2] == [NUM, NUM] and line[1] > 1e-4
    assert reason.startswith("the tolerance was not met. Price is at best 1e+13")


@pytest.mark.parametrize(
    "quantities, reason",
    [
        (row("Detla", "Gamma"), 'an entry of quantities is "Detla", but must be Price, Delta'),
        (row("Delta", "delta"), 'quantities has "delta" twice'),
    ],
)
def test_bad_quantities_are_refused(excel, quantities, reason):
    error, why = excel.refusal("CHAIN", quantities=quantities)
    assert (error, why[: len(reason)]) == (VALUE, reason)


def test_each_exercise_has_its_own_volatility(excel):
    assert excel("CHAINVOL", **PUT, price=4.4867) == approx(0.2, abs=1e-4)
    # The same put is worth 3.8443 by Black's formula, and 4.4778 by the tree with fifty dates.
    dates = row(*(i / 50 for i in range(1, 51)))
    found = excel("CHAINVOL", **PUT, exercise=row("E", "B"), price=row(3.8443, 4.4778), exercise_times=dates)
    assert flat(found) == approx([0.2, 0.2], abs=2e-4)
    assert excel("CHAINVOL", **PUT, price=3.8443, first_exercise=1) == approx(0.2, abs=1e-4)


def test_a_volatility_gives_its_price_back_under_dividends_and_curves(excel):
    terms = PUT | dict(dividends=row(0.4, 1.5), curves=[["time", "rd_zero"], [0.5, 0.02], [1, 0.05]])
    price = excel("PRICE", **terms, v0=0.09, theta=0.09, sigma=0)
    assert excel("CHAINVOL", **terms, price=price) == approx(0.3, abs=1e-4)


def test_each_quote_without_a_volatility_says_why(excel):
    quotes = dict(price=column("Mid", 50, 4.4867, 4, 0.5, None), payoff=column("Type", "P", "P", "P", "DP", None))
    found, reasons = map(flat, excel.refusal("CHAINVOL", **PUT, **quotes))
    assert found == ["Implied volatility", NUM, approx(0.2, abs=1e-4), NUM, NUM, ""]
    assert reasons[1].startswith("price is 50") and reasons[3].startswith("price is 4") and "digital" in reasons[4]
