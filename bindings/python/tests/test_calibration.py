"""Curves of rates, implied volatilities and fits, against a binomial tree and known parameters."""

import pickle
import re
from dataclasses import replace

import hestondg as h
import numpy as np
import pytest

RATES = h.Curve.from_zero_rates(time=[0.25, 1], value=[0.055, 0.05])
DIVIDENDS = [h.Dividend(time=time, cash=0.4) for time in (0.2, 0.45, 0.7)]
TRUTH = h.Model(rd=RATES, rf=0.002, kappa=2.3, theta=0.05, sigma=0.9, rho=-0.7, dividends=DIVIDENDS)
KNOWN = [0.02, 2.3, 0.05, 0.9, -0.7]
START = replace(TRUTH, kappa=10, theta=0.5, sigma=0.1, rho=0.5)
STRIKE, MATURITY = np.array([90, 95, 100, 103, 106]), np.array([[0.15], [0.4], [0.9]])
CHAIN = h.Contract(payoff=np.where(STRIKE > 100, "call", "put"), exercise="american", strike=STRIKE, maturity=MATURITY)
PUT = h.Contract(payoff="put", exercise="american", strike=110, maturity=1)
FLAT = h.Model(rd=0.06, rf=0.01, kappa=1, theta=1, sigma=1, rho=0)


@pytest.fixture(scope="module")
def quotes():
    """From single solves, which share no work as a chain does."""
    return h.price_batch(TRUTH, CHAIN, spot=100, variance=KNOWN[0]).price


def calibrate(price, model=START, contract=CHAIN, **rest):
    return h.calibrate(model, contract, price=price, **{"spot": 100, "variance": 0.3} | rest)


def parameters(fit):
    return [fit.variance, fit.model.kappa, fit.model.theta, fit.model.sigma, fit.model.rho]


def tree(volatility, every):
    """PUT under FLAT at a spot of 100, by Cox, Ross and Rubinstein, with exercise at every so many of 4,000 steps."""
    steps = 4000
    up = np.exp(volatility / np.sqrt(steps))
    p = (np.exp(0.05 / steps) - 1 / up) / (up - 1 / up)
    payoffs = np.maximum(110 - 100 * up ** np.arange(-steps, steps + 1), 0)
    value = payoffs[::2]
    for step in reversed(range(steps)):
        value = np.exp(-0.06 / steps) * (p * value[1:] + (1 - p) * value[:-1])
        if step and step % every == 0:
            value = np.maximum(value, payoffs[steps - step : steps + step + 1 : 2])
    return value.item()


def test_curves_give_their_discount_factors_back():
    """A call less a put is the spot less the discounted strike."""
    time, zero = np.array([0.25, 1, 3]), np.array([0.05, -0.01, 0.03])
    discount = np.exp(-zero * time)
    pair = h.Contract(payoff=[["call"], ["put"]], exercise="european", strike=1, maturity=time)
    for curve in (
        h.Curve.from_zero_rates(time=time, value=zero),
        h.Curve.from_discount_factors(time=[0, *time], value=[1, *discount]),
    ):
        assert curve.until == (0.25, 1, 3)
        assert curve.value == pytest.approx([0.05, -0.03, 0.05], abs=1e-15)
        call, put = h.price_fourier(replace(FLAT, rd=curve, rf=0), pair, spot=1, variance=0.04)
        assert call - put == pytest.approx(1 - discount, abs=1e-12)


def test_a_trees_volatility_is_found_for_each_exercise():
    contracts = [PUT, replace(PUT, exercise="bermudan", exercise_times=[0.25, 0.5, 0.75])]
    contracts.append(replace(PUT, exercise="european"))
    prices = [tree(0.2, every=1), tree(0.3, every=1000), tree(0.4, every=4000)]
    found = h.chain_implied_volatility(FLAT, contracts, spot=100, price=prices)
    assert found.volatility == pytest.approx([0.2, 0.3, 0.4], abs=5e-5)
    assert found.reasons == {}
    alone = h.chain_implied_volatility(FLAT, PUT, spot=100, price=prices[0], threads=2)
    assert isinstance(alone.volatility, float) and alone.volatility == found.volatility[0]


def test_each_bad_quote_spoils_only_itself_and_says_why():
    contracts = [PUT] * 5 + [replace(PUT, payoff="digital_put")]
    found = h.chain_implied_volatility(FLAT, contracts, spot=100, price=[10, tree(0.2, 1), 5, 200, np.nan, 0.5])
    assert list(found.status) == [1, 0, 1, 1, 1, h.Status.UNSUPPORTED]
    assert found.volatility == pytest.approx([np.nan, 0.2, *[np.nan] * 4], abs=5e-5, nan_ok=True)
    words = {0: "whole range", 2: "price is 5.0, but must be at least", 3: "at most", 4: "NaN", 5: "digital"}
    assert found.reasons.keys() == words.keys()
    for i, reason in found.reasons.items():
        assert words[i] in reason and "quote 0" not in reason
    assert list(h.chain_implied_volatility(FLAT, PUT, spot=100, price=[[12, 12], [12, 5]]).reasons) == [(1, 1)]
    assert list(h.chain_implied_volatility(FLAT, PUT, spot=100, price=5).reasons) == [()]


def test_a_volatility_that_falls_short_never_looks_like_one():
    late = h.chain_implied_volatility(FLAT, PUT, spot=100, price=[12], time_limit=1e-12)
    assert list(late.status) == [h.Status.LIMIT_EXCEEDED] and "time_limit" in late.reasons[0]
    rough = h.chain_implied_volatility(FLAT, PUT, spot=100, price=tree(0.2, 1), tolerance=1e-10)
    assert rough.status == h.Status.NOT_CONVERGED and "tolerance" in rough.reasons[()]
    assert np.isnan(rough.volatility) and rough.best_volatility == pytest.approx(0.2, abs=5e-5)


def test_known_parameters_are_found_again_from_americans_with_dividends(quotes):
    fit = calibrate(quotes, tolerance=1e-5)
    assert parameters(fit) == pytest.approx(KNOWN, rel=0.005)
    assert fit.left_out == {}
    assert (abs(fit.price - quotes) <= 2e-5 * STRIKE).all()


def test_the_fit_is_an_ordinary_model_that_gives_the_fitted_prices(quotes):
    fit = pickle.loads(pickle.dumps(calibrate(quotes)))
    _, kappa, theta, sigma, rho = parameters(fit)
    assert fit.model == replace(TRUTH, kappa=kappa, theta=theta, sigma=sigma, rho=rho)
    assert {type(value) for value in parameters(fit)} == {float}
    assert (abs(h.price(fit.model, CHAIN, spot=100, variance=fit.variance).price - fit.price) <= 1.1e-4 * STRIKE).all()


def test_a_fit_has_the_same_bits_on_any_threads(quotes):
    one, *others = (calibrate(quotes, threads=n) for n in (1, 2, 5))
    for other in others:
        assert (parameters(other), other.price.tobytes()) == (parameters(one), one.price.tobytes())


def test_parameters_are_held_and_bounded(quotes):
    fit = calibrate(quotes, variance=0.021, v0_fixed=True, kappa_fixed=True, rho_min=-0.5, sigma_max=0.6)
    assert (fit.variance, fit.model.kappa, fit.model.rho, fit.model.sigma) == (0.021, 10, -0.5, 0.6)


def test_a_fixed_curve_is_kept_and_a_free_one_becomes_a_constant():
    theta, free = h.Curve(until=[0.3, np.inf], value=[0.03, 0.07]), h.Curve(until=[0.3, 1], value=[1, 5])
    truth, europeans = replace(TRUTH, theta=theta, dividends=()), replace(CHAIN, exercise="european")
    price = h.price_fourier(truth, europeans, spot=100, variance=0.02)
    fit = calibrate(price, replace(truth, kappa=free), europeans, THETA_FIXED=1)
    assert fit.model.theta == theta
    assert [fit.variance, fit.model.kappa] == pytest.approx([0.02, 2.3], rel=1e-4)


def test_a_weight_of_zero_prices_a_quote_without_fitting_it(quotes):
    wrong, weight = quotes.copy(), np.ones_like(quotes)
    wrong[1, 2], weight[1, 2] = 1.5 * quotes[1, 2], 0
    assert calibrate(wrong, weight=weight).price[1, 2] == pytest.approx(quotes[1, 2], abs=0.02)
    assert calibrate(wrong, weight=1).price[1, 2] > quotes[1, 2] + 0.1


@pytest.mark.parametrize("weight", [None, 1])
def test_each_quote_left_out_says_why(quotes, weight):
    bad = quotes.copy()
    bad[0, 0], bad[1, 3], bad[2, 1] = 1e-4, np.nan, 500
    fit = calibrate(bad, weight=weight)
    words = {(0, 0): "price is 0.0001, but must be one with some vega", (1, 3): "price is NaN", (2, 1): "price is 500"}
    assert list(fit.left_out) == list(words) == [tuple(index) for index in np.argwhere(np.isnan(fit.price))]
    for index, reason in fit.left_out.items():
        assert reason.startswith(words[index])
    assert parameters(fit) == pytest.approx(KNOWN, rel=0.05)


def test_a_fit_that_falls_short_comes_with_its_exception(quotes):
    with pytest.raises(h.NotConvergedError, match="quote") as caught:
        calibrate(quotes, time_steps=4)
    best = pickle.loads(pickle.dumps(caught.value)).best
    assert isinstance(best, h.Fit) and best.model == caught.value.best.model
    again = h.price_chain(best.model, CHAIN, spot=100, variance=best.variance, tolerance=1e-4, time_steps=4)
    assert np.array_equal(best.price, again.best_value["price"])


def test_progress_rises_to_one_and_can_stop_a_fit(quotes):
    seen = []
    calibrate(quotes, progress=seen.append)
    assert len(seen) > 1 and seen == sorted(seen) and seen[-1] == 1
    with pytest.raises(ZeroDivisionError):
        calibrate(quotes, progress=lambda done: done / 0)


def test_other_failures_have_their_own_exceptions(quotes):
    with pytest.raises(h.UnsupportedError, match="quanto"):
        calibrate(quotes, replace(START, quanto=h.Quanto(fx_volatility=0.1, correlation=0.5)))
    with pytest.raises(h.LimitExceededError, match="time_limit"):
        calibrate(quotes, time_limit=1e-12)


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("contract (3, 5), price (4,)", lambda: calibrate([1, 2, 3, 4])),
        ("weight (2,)", lambda: calibrate(2, weight=[1, 1])),
        ("weight[3] is -1", lambda: calibrate(2, weight=[1, 1, 1, -1, 1])),
        ("price is '2'", lambda: calibrate("2")),
        ("usable quotes with a weight is 1", lambda: calibrate(12, contract=PUT)),
        ("usable quotes with a weight is 0", lambda: calibrate([], contract=[])),
        ("Quote 0 is left out: price is -1", lambda: calibrate(-1)),
        ("at least kappa_min", lambda: calibrate(2, kappa_min=3, kappa_max=2)),
        ("rho_min is -2", lambda: calibrate(2, rho_min=-2)),
        ("kappa_fixed is 2.5", lambda: calibrate(2, kappa_fixed=2.5)),
        ("variance is -1", lambda: calibrate(2, variance=-1)),
        ("single model", lambda: calibrate(2, replace(START, rho=[0, 0.1]))),
        ("spot is 0", lambda: h.chain_implied_volatility(FLAT, PUT, spot=0, price=12)),
        ("but time has 2", lambda: h.Curve.from_zero_rates(time=[1, 2], value=[0.1])),
        ("time[1] is 1", lambda: h.Curve.from_zero_rates(time=[2, 1], value=[0.1, 0.1])),
        ("at least 1", lambda: h.Curve.from_zero_rates(time=[], value=[])),
        ("discount factor value[1] is 0", lambda: h.Curve.from_discount_factors(time=[1, 2], value=[0.9, 0])),
    ],
)
def test_bad_input_is_named(words, call):
    with pytest.raises(h.InvalidArgumentError, match=re.escape(words)):
        call()
