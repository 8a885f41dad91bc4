"""Leverage, quanto, watched barriers, late exercise and asset payoffs, against identities with the Fourier price."""

import copy
import pickle
import re
from dataclasses import replace

import hestondg as h
import numpy as np
import pytest

MODEL = h.Model(rd=0.1, kappa=5, theta=0.16, sigma=0.9, rho=0.1)
PUT = h.Contract(payoff="put", exercise="european", strike=10, maturity=0.25)
AMERICAN = replace(PUT, exercise="american")
TODAY = {"spot": 10, "variance": 0.0625}
TABLE = {"until": [0.1, 1], "spot": [8, 10, 12], "value": [[1.2, 1, 0.9], [1.1, 1, 0.95]]}


def price(model, contract):
    return h.price(model, contract, **TODAY).price


def exact(**changes):
    return h.price_fourier(MODEL, replace(PUT, **changes), **TODAY)


def near(value):
    return pytest.approx(value, abs=1e-4)


def knocked_out(**watch):
    return replace(PUT, barriers=h.Barriers(knock="out", lower=9, **watch))


def levered(**changes):
    return replace(MODEL, leverage=h.Leverage(**TABLE | changes))


def test_asset_payoffs_are_digitals_and_vanillas():
    below = 10 * exact(payoff="digital_put") - exact()
    assert price(MODEL, replace(PUT, payoff=["asset_put", "asset_call"])) == near([below, 10 - below])


def test_a_first_exercise_at_maturity_makes_a_european():
    assert price(MODEL, replace(AMERICAN, first_exercise=0.25)) == near(exact())


def test_barriers_are_watched_only_when_asked():
    cut = exact() - exact(strike=9) - exact(payoff="digital_put", strike=9)
    watches = [knocked_out(times=np.array([0.25])), knocked_out(window=(0.25, np.inf)), knocked_out(times=[])]
    assert price(MODEL, watches) == near([cut, cut, exact()])
    assert price(MODEL, knocked_out(window=(0, 0.25))) == near(price(MODEL, knocked_out()))


def test_a_leverage_that_shifts_the_spot_gives_a_shifted_option():
    """With no carry, L = (S - 2) / S makes S - 2 a plain spot. The second row starts at the maturity."""
    spot, plain = np.geomspace(3, 40, 1000), replace(MODEL, rd=0, rho=[-0.7, 0.1])
    value = np.asfortranarray([(spot - 2) / spot, np.full_like(spot, 3)])
    model = replace(plain, leverage=h.Leverage(until=[0.25, 1], spot=spot, value=value))
    assert price(model, PUT) == near(h.price_fourier(plain, replace(PUT, strike=8), spot=8, variance=0.0625))


def test_a_quanto_adds_to_the_yield_where_the_volatility_is_constant():
    black = replace(MODEL, theta=0.0625, sigma=0)
    quanto = replace(black, quanto=h.Quanto(fx_volatility=0.2, correlation=-0.5))
    assert price(quanto, PUT) == near(h.price_fourier(replace(black, rf=-0.025), PUT, **TODAY))


def test_each_term_is_part_of_the_value_and_pickles():
    value = np.array(TABLE["value"])
    models = [MODEL, levered(value=value), replace(MODEL, quanto=h.Quanto(fx_volatility=0.1, correlation=0.3))]
    contracts = [AMERICAN, replace(AMERICAN, first_exercise=0.2), knocked_out()]
    contracts += [knocked_out(times=[0.1, 0.2]), knocked_out(window=[0.1, 0.2])]
    value[0, 0] = 5
    assert models[1] == levered()
    for copied_models, copied_contracts in (
        pickle.loads(pickle.dumps((models, contracts))),
        copy.deepcopy((models, contracts)),
    ):
        assert (copied_models, copied_contracts) == (models, contracts)
        assert len({*copied_models, *models, *copied_contracts, *contracts}) == 8
        assert np.array_equal(price(copied_models, PUT), price(models, PUT))
        assert np.array_equal(price(MODEL, copied_contracts), price(MODEL, contracts))


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("shape (3, 2), but until and spot make it (2, 3)", lambda: levered(value=np.ones((3, 2)))),
        ("real number", lambda: levered(value=[[1, 1, 1], [1]])),
        ("row 1 and column 2", lambda: levered(value=[[1, 1, 1], [1, 1, np.nan]])),
        ("spot[2] is 9", lambda: levered(spot=[8, 10, 9])),
        ("at least 1", lambda: levered(spot=[], value=[[], []])),
        ("hestondg.Leverage", lambda: replace(MODEL, leverage=TABLE)),
        ("hestondg.Quanto", lambda: replace(MODEL, quanto=(0.1, 0.3))),
        ("correlation is 2", lambda: replace(MODEL, quanto=h.Quanto(fx_volatility=0.1, correlation=2))),
        ("American", lambda: replace(PUT, first_exercise=0.1)),
        ("one number", lambda: replace(AMERICAN, first_exercise=[0.1, 0.2])),
        ("barrier time[1] is 0.3", lambda: knocked_out(times=[0.1, 0.3])),
        ("end is 0.1", lambda: knocked_out(window=(0.2, 0.1))),
        ("a start and an end", lambda: knocked_out(window=[0.1])),
        ("both given", lambda: knocked_out(times=[0.1], window=(0, 0.1))),
    ],
)
def test_bad_terms_are_named(words, call):
    with pytest.raises(h.InvalidArgumentError, match=re.escape(words)):
        call()
