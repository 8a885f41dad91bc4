"""A book's risk, against differences of prices and sums of parts."""

import math
import pickle
import re
from dataclasses import replace

import hestondg as h
import numpy as np
import pandas
import pytest

TODAY = {"spot": 100, "variance": 0.04}
PLAIN = h.Model(rd=0.04, rf=0.01, kappa=2, theta=0.05, sigma=0.5, rho=-0.6)
CURVES = {
    "rd": h.Curve(until=[0.2, 0.6, 2, 3], value=[0.03, 0.03, 0.05, 0.06]),
    "rf": h.Curve(until=[0.3, 0.5], value=[0.01, 0.02]),
    "kappa": h.Curve(until=[0.4, 1], value=[2, 3]),
    "theta": h.Curve(until=[0.1, 0.7, 1], value=[0.04, 0.06, 0.05]),
    "sigma": h.Curve(until=[0.25, 1], value=[0.6, 0.4]),
    "rho": h.Curve(until=[0.8, 1], value=[-0.6, -0.3]),
}
EUROPEANS = h.Contract(
    payoff=["put", "call", "call"], exercise="european", strike=[90, 100, 115], maturity=[[0.5], [1]]
)
AMOUNTS = np.array([[3, -2, 1], [-1, 4, 2.5]])
PUT = h.Contract(payoff="put", exercise="american", strike=100, maturity=0.5)
AMERICANS = replace(PUT, payoff=["put", "put", "call"], strike=[95, 105, 100], maturity=[0.5, 0.5, 0.3])
# Out of order, with one of zero and one after every maturity.
DIVIDENDS = [h.Dividend(time=0.4, cash=1, proportional=0.01), h.Dividend(time=2, cash=1), h.Dividend(time=0.15)]
PAYING = replace(PLAIN, dividends=DIVIDENDS)


def rows(risk, quantity):
    frame = pandas.DataFrame(risk)
    return frame[frame.quantity == quantity]


def by_fourier(model, **point):
    return (AMOUNTS * h.price_fourier(model, EUROPEANS, **TODAY | point)).sum()


def slope(value, step=1e-4):
    return (value(step) - value(-step)) / (2 * step)


def slopes(value, at, step=1e-4):
    return [slope(lambda by, unit=unit: value(at + by * unit), step) for unit in np.eye(len(at))]


def test_the_price_and_greeks_are_those_of_fourier_prices():
    risk = h.risk(PLAIN, EUROPEANS, amount=AMOUNTS, **TODAY)
    expected = {
        "price": by_fourier(PLAIN),
        "delta": slope(lambda by: by_fourier(PLAIN, spot=100 + by), 1e-2),
        "vega": slope(lambda by: by_fourier(PLAIN, variance=0.04 + by)),
    }
    assert {name: risk.query(name) for name in expected} == pytest.approx(expected, rel=1e-5)
    assert [type(part) for part in risk.estimate("GAMMA")] == [float, float]


@pytest.mark.parametrize("name", CURVES)
def test_each_piece_of_a_curve_has_its_derivative_and_its_times(name):
    model, curve = h.Model(**CURVES), CURVES[name]
    found = rows(h.risk(model, EUROPEANS, amount=AMOUNTS, **TODAY), f"by_{name}")
    expected = slopes(lambda value: by_fourier(replace(model, **{name: replace(curve, value=value)})), curve.value)
    assert list(found.value) == pytest.approx(expected, rel=1e-4, abs=1e-5)
    assert (list(found.start), list(found.end)) == ([0, *curve.until[:-1]], [*curve.until[:-1], math.inf])
    assert found[["time", "spot"]].isna().all(axis=None)


@pytest.mark.parametrize("name", ["rd", "rf"])
@pytest.mark.parametrize("time", [[0, 0.3, 0.7, 2, 5], [0.1, 0.2, 0.3, 0.6, 0.8]])
@pytest.mark.parametrize("as_factors", [False, True])
def test_zero_rates_are_labelled_by_the_times_given(name, time, as_factors):
    time, zero = np.array(time), np.array([0.02, 0.03, 0.03, 0.045, 0.04])

    def model(zero):
        if as_factors:
            return replace(PLAIN, **{name: h.Curve.from_discount_factors(time=time, value=np.exp(-zero * time))})
        return replace(PLAIN, **{name: h.Curve.from_zero_rates(time=time, value=zero)})

    found = rows(h.risk(model(zero), EUROPEANS, amount=AMOUNTS, **TODAY), f"by_{name}_zero_rate")
    expected = np.array(slopes(lambda zero: by_fourier(model(zero)), zero, 1e-5))
    assert list(found.time) == list(time[time > 0])
    assert list(found.value) == pytest.approx(expected[time > 0], rel=1e-5, abs=1e-4)


def test_a_constant_is_one_piece_with_no_pillar_and_what_is_absent_has_no_rows():
    risk = h.risk(PLAIN, EUROPEANS, amount=AMOUNTS, **TODAY)
    (piece,), (pillar,) = (rows(risk, name).itertuples() for name in ("by_rd", "by_rd_zero_rate"))
    assert (piece.start, piece.end) == (0, math.inf) and math.isnan(pillar.time)
    expected = slope(lambda by: by_fourier(replace(PLAIN, rd=0.04 + by)))
    assert [piece.value, pillar.value] == pytest.approx([expected] * 2, rel=1e-5)
    assert risk.query("by_leverage").shape == risk.query("by_dividend_cash").shape == (0,)


@pytest.mark.parametrize("part, step", [("cash", 0.02), ("proportional", 2e-4)])
def test_dividends_keep_their_order_and_match_bumped_prices(part, step):
    solver = h.solve(PAYING, PUT, **TODAY)

    def bumped(i, by):
        moved = replace(DIVIDENDS[i], **{part: getattr(DIVIDENDS[i], part) + by})
        return solver.reprice(replace(PAYING, dividends=[*DIVIDENDS[:i], moved, *DIVIDENDS[i + 1 :]])).query("price")

    # Neither bump is 0, at which a dividend's date would drop out of the steps.
    expected = [(bumped(i, 2 * step) - bumped(i, step)) / step for i in range(3)]
    found = rows(h.risk(PAYING, PUT, **TODAY), f"by_dividend_{part}")
    assert list(found.time) == [0.4, 2, 0.15]
    assert list(found.value) == pytest.approx(expected, rel=0.01)


def test_the_leverage_is_labelled_row_by_row_and_matches_bumped_prices():
    table = h.Leverage(until=[0.2, 0.4], spot=[85, 100, 120], value=[[1.2, 1, 0.9], [1.1, 1, 0.95]])
    model = replace(PLAIN, leverage=table)
    solver = h.solve(model, PUT, **TODAY)

    def bumped(value):
        return solver.reprice(replace(model, leverage=replace(table, value=value.reshape(2, 3)))).query("price")

    expected = slopes(bumped, np.ravel(table.value), 0.01)
    found = rows(h.risk(model, PUT, **TODAY), "by_leverage")
    labels = [[*times, spot] for times in ((0, 0.2), (0.2, math.inf)) for spot in table.spot]
    assert found[["start", "end", "spot"]].to_numpy().tolist() == labels
    assert list(found.value) == pytest.approx(expected, abs=0.005 * max(expected))


def test_a_book_is_the_sum_of_its_parts_within_the_estimates():
    amounts, contracts = [2, -3, 1.5], [PUT, replace(PUT, strike=90), replace(PUT, payoff="call", exercise="european")]
    book = h.risk(PAYING, contracts, amount=amounts, **TODAY)
    parts = [h.risk(PAYING, contract, **TODAY) for contract in contracts]
    total = np.dot(amounts, [part["value"] for part in parts])
    allowed = book["error_estimate"] + np.dot(np.abs(amounts), [part["error_estimate"] for part in parts])
    assert (abs(book["value"] - total) <= allowed).all()
    value, estimate = book.estimate("by_dividend_cash")
    assert 0 < estimate.max() < 0.02 * abs(value).max()


def test_a_risk_has_the_same_bits_on_any_threads_and_pickles():
    one, two = (h.risk(PAYING, AMERICANS, **TODAY, tolerance=1e-4, threads=threads) for threads in (1, 2))
    opened = pickle.loads(pickle.dumps(two))
    np.testing.assert_equal(opened, one)
    assert opened.query("delta") == one.query("delta")
    assert list(pandas.DataFrame(opened)) == ["quantity", "start", "end", "time", "spot", "value", "error_estimate"]


def test_amounts_follow_the_contracts_in_any_memory_layout():
    for amount in (np.asfortranarray(AMOUNTS), AMOUNTS.tolist()):
        assert h.risk(PLAIN, EUROPEANS, amount=amount, **TODAY).query("price") == pytest.approx(by_fourier(PLAIN))
    one_of_each = h.price_fourier(PLAIN, EUROPEANS, **TODAY).sum()
    assert h.risk(PLAIN, EUROPEANS, amount=-2, **TODAY).query("price") == pytest.approx(-2 * one_of_each)
    assert not h.risk(PLAIN, [], **TODAY)["value"].any()


@pytest.mark.parametrize(
    "contract, shape", [(AMERICANS, (3, 1)), (AMERICANS, (2,)), (PUT, (3,)), (EUROPEANS, (3,)), (EUROPEANS, (3, 2))]
)
def test_an_amount_of_another_shape_is_refused(contract, shape):
    with pytest.raises(h.InvalidArgumentError, match=f"{re.escape(str(shape))}.*{re.escape(str(contract.shape))}"):
        h.risk(PLAIN, contract, amount=np.ones(shape), **TODAY)


def test_failures_raise_and_say_what_failed():
    with pytest.raises(h.InvalidArgumentError, match=r"amount\[1\]"):
        h.risk(PLAIN, AMERICANS, amount=[1, math.nan, 1], **TODAY)
    with pytest.raises(h.InvalidArgumentError, match="single model"):
        h.risk(replace(PLAIN, rd=[0.01, 0.02]), PUT, **TODAY)
    with pytest.raises(h.InvalidArgumentError, match="'by_vol'.*by_leverage"):
        h.risk(PLAIN, EUROPEANS, **TODAY).query("by_vol")
    for spot in (100, 110):
        with pytest.raises(h.UnsupportedError, match="contract 0"):
            h.risk(replace(PLAIN, theta=0), PUT, spot=spot, variance=0)
    with pytest.raises(h.LimitExceededError, match="contract 1"):
        h.risk(PLAIN, [replace(PUT, exercise="european"), PUT], **TODAY, memory_limit=1000)


def test_a_missed_tolerance_raises_with_the_risk():
    with pytest.raises(h.NotConvergedError, match="contract 0") as caught:
        h.risk(PLAIN, PUT, **TODAY, time_steps=16)
    price, estimate = pickle.loads(pickle.dumps(caught.value)).best.estimate("price")
    assert 1e-5 * PUT.strike < estimate < 0.2
    assert price == pytest.approx(h.price(PLAIN, PUT, **TODAY).price, abs=estimate + 1e-5 * PUT.strike)
