"""Values at future states, against today's prices of what is then left."""

import pickle
from dataclasses import replace

import hestondg as h
import numpy as np
import pytest

MODEL = h.Model(rd=0.04, rf=0.01, kappa=2, theta=0.05, sigma=0.5, rho=-0.6)
PUT = h.Contract(payoff="put", exercise="european", strike=100, maturity=0.5)
AMERICAN = replace(PUT, exercise="american")
TOLERANCE = 1e-4
ALLOWED = TOLERANCE * PUT.strike


def value_at(model, contract, time, spot, variance=0.04):
    return h.price_at(model, contract, time=time, spot=spot, variance=variance, tolerance=TOLERANCE).price


def test_states_and_contracts_broadcast_and_match_fourier_prices():
    time, spot, variance = np.array([[[0.3]], [[0.0]]]), [[90], [100], [105]], [[0.02], [0.04], [0.09]]
    both = replace(PUT, payoff=["put", "call"])
    quote = h.price_at(MODEL, both, time=time, spot=spot, variance=variance, tolerance=TOLERANCE)
    expected = h.price_fourier(MODEL, replace(both, maturity=0.5 - time), spot=spot, variance=variance)
    assert quote.price.shape == quote.error_estimate.shape == (2, 3, 2)
    assert quote.price == pytest.approx(expected, abs=ALLOWED)
    assert (quote.error_estimate <= ALLOWED).all()


def test_scalars_give_floats_and_no_states_give_none():
    quote = h.price_at(MODEL, PUT, time=0.5, spot=93, variance=0.04)
    assert type(quote.price) is float and quote.price == pytest.approx(7)
    assert value_at(MODEL, PUT, [], 100).shape == (0,)


def test_an_american_sees_only_the_rest_of_the_curve():
    model = replace(MODEL, rd=h.Curve(until=[0.2, 1], value=[0.2, 0.04]))
    expected = h.price(MODEL, replace(AMERICAN, maturity=0.25), spot=[90, 100], variance=0.04).price
    assert value_at(model, AMERICAN, [[0.1], [0.25]], [90, 100])[1] == pytest.approx(expected, abs=1.1 * ALLOWED)


def test_on_a_dividends_date_the_spot_is_the_one_before_it():
    model = replace(MODEL, dividends=[h.Dividend(time=0.25, cash=3)])
    expected = h.price_fourier(MODEL, replace(PUT, maturity=[0.25, 0.24]), spot=[97, 100], variance=0.04)
    assert value_at(model, PUT, [0.25, 0.26], 100) == pytest.approx(expected, abs=ALLOWED)


def test_a_barrier_acts_only_when_it_is_watched():
    out, into = (replace(PUT, barriers=h.Barriers(knock=k, lower=90, rebate=2, times=[0.2])) for k in ("out", "in"))
    plain = h.price_fourier(MODEL, replace(PUT, maturity=[0.3, 0.2]), spot=85, variance=0.04)
    assert value_at(MODEL, out, [0.2, 0.3], 85) == pytest.approx([2, plain[1]], abs=ALLOWED)
    assert value_at(MODEL, into, [0.2, 0.3], 85) == pytest.approx([plain[0], 2 * np.exp(-0.04 * 0.2)], abs=ALLOWED)


def test_progress_rises_to_one_over_all_the_contracts():
    seen = []
    h.price_at(MODEL, [PUT, AMERICAN], time=0.2, spot=100, variance=0.04, tolerance=1e-3, progress=seen.append)
    assert seen == sorted(seen) and 0.5 in seen and seen[-1] == 1


def test_failures_raise_and_say_what_failed():
    with pytest.raises(h.InvalidArgumentError, match=r"contract \[1\]: time\[0\] is 0.4"):
        value_at(MODEL, replace(PUT, maturity=[0.5, 0.3]), 0.4, 100)
    with pytest.raises(h.InvalidArgumentError, match=r"time \(2,\), spot \(3,\)"):
        value_at(MODEL, PUT, [0.1, 0.2], [90, 100, 110])


def test_a_missed_tolerance_raises_with_the_values():
    with pytest.raises(h.NotConvergedError) as caught:
        h.price_at(MODEL, AMERICAN, time=0.25, spot=100, variance=0.04, time_steps=16)
    price, estimate = pickle.loads(pickle.dumps(caught.value)).best
    assert 1e-5 * PUT.strike < estimate < 0.2
    expected = h.price(MODEL, replace(AMERICAN, maturity=0.25), spot=100, variance=0.04).price
    assert price == pytest.approx(expected, abs=estimate + 1e-5 * PUT.strike)
