"""Chains and the estimates of Greeks, against the reference tables and Black and Scholes's formulas."""

import csv
import pickle
import re
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import hestondg as h
import numpy as np
import pytest
from hestondg import _library, _settings
from hestondg._library import library

MODEL = h.Model(rd=0.1, kappa=5, theta=0.16, sigma=0.9, rho=0.1)
PUT = h.Contract(payoff="put", exercise="american", strike=10, maturity=0.25)
TODAY = {"spot": 10, "variance": 0.0625}
# Clarke and Parrott's puts, in Fang and Oosterlee (2011), scaled from a strike of 10 to a spot of 10.
STRIKES = 100 / np.array([8, 9, 10, 11, 12])
PUBLISHED = np.array([2.000000, 1.107621, 0.520030, 0.213677, 0.082044]) * STRIKES / 10
LADDER = replace(PUT, strike=STRIKES)
GRID = replace(PUT, payoff=[[["call"]], [["put"]]], strike=[9, 10, 11], maturity=[[0.1], [0.25]])
QUANTITIES = list(_library.QUANTITIES)


def reference_greeks():
    with (Path(__file__).parents[3] / "tests/data/greeks.csv").open() as file:
        for row in csv.DictReader(file):
            kind, name = row["extra"].split("=")
            given = {key: float(value) for key, value in list(row.items())[3:] if key != "extra"}
            model = h.Model(**{key: given[key] for key in ("rd", "rf", "kappa", "theta", "sigma", "rho")})
            terms = {"payoff": row["payoff"], "strike": given["strike"], "maturity": given["maturity"]}
            trade = model, h.Contract(exercise=row["exercise"], **terms)
            point = {"spot": given["spot"], "variance": given["v0"]}
            yield trade, point, name if kind == "quantity" else "by_" + name, given["value"], given["uncertainty"]


@pytest.fixture
def chains(monkeypatch):
    """The number of contracts in each call of hestondg_price_chain."""
    sizes, real = [], library.hestondg_price_chain
    monkeypatch.setattr(library, "hestondg_price_chain", lambda *given: sizes.append(given[1]) or real(*given))
    return sizes


def test_a_chain_matches_the_published_americans():
    chain = h.price_chain(MODEL, LADDER, **TODAY)
    assert list(chain.value) == ["price"] and chain.reason is None
    assert (abs(chain.value["price"] - PUBLISHED) <= 1e-5 * STRIKES).all()
    assert (chain.error_estimate["price"] <= 1e-5 * STRIKES).all()


def test_each_quantity_of_a_chain_matches_its_table():
    rows = list(reference_greeks())
    assert len({name for _, _, name, _, _ in rows}) == 12
    for trade, point, name, value, uncertainty in rows:
        chain = h.price_chain(*trade, **point, quantities=QUANTITIES, tolerance=1e-8)
        assert type(chain.value[name]) is float
        assert abs(chain.value[name] - value) <= uncertainty + chain.error_estimate[name], name
        assert chain.error_estimate[name] <= 1e-4 * abs(value), name


def test_a_solvers_estimates_cover_the_errors_against_the_table():
    covered = []
    for trade, point, name, value, uncertainty in reference_greeks():
        solver = h.solve(*trade, **point)
        found, estimate = solver.estimate(name)
        assert found == solver.query(name)
        assert 0 < estimate < 0.05 * max(abs(value), 0.1), name
        covered.append(abs(found - value) <= estimate + uncertainty)
    assert np.mean(covered) >= 0.95
    assert [part.shape for part in solver.estimate("gamma", spot=[[100, 110, 120]])] == [(1, 3)] * 2


def test_rows_and_columns_keep_their_places():
    """With no vol of variance and no yield, an American call is Black and Scholes's."""
    strike, maturity = np.array([9, 10, 11]), np.array([[0.1], [0.25]])
    deviation = 0.25 * np.sqrt(maturity)
    d1 = (np.log(10 / strike) + 0.1 * maturity) / deviation + deviation / 2
    black = replace(MODEL, theta=0.0625, sigma=0)
    chain = h.price_chain(black, GRID, **TODAY, quantities=("gamma", "price", "delta"))
    assert chain.status.shape == (2, 2, 3)
    assert chain.value["delta"][0] == pytest.approx(np.vectorize(NormalDist().cdf)(d1), abs=1e-5)
    assert chain.value["gamma"][0] == pytest.approx(np.vectorize(NormalDist().pdf)(d1) / 10 / deviation, abs=1e-5)
    assert (chain.value["delta"][1] < 0).all()


def test_a_chain_has_the_same_bits_on_any_threads_and_pickles():
    one, *others = (h.price_chain(MODEL, GRID, **TODAY, quantities=QUANTITIES, threads=n) for n in (1, 2, 5))
    assert one.reason is None
    for other in others:
        np.testing.assert_equal(tuple(pickle.loads(pickle.dumps(other))), tuple(one))


def test_a_contract_that_fails_spoils_only_itself():
    european, absurd = replace(PUT, exercise="european"), replace(PUT, maturity=1e9)
    chain = h.price_chain(MODEL, [european, absurd, PUT], **TODAY, quantities=["price", "delta"], time_steps=4)
    assert list(chain.status) == [h.Status.OK, h.Status.UNSUPPORTED, h.Status.NOT_CONVERGED]
    assert chain.reason.startswith("contract 1: ") and "maturity" in chain.reason
    assert list(np.isnan(chain.value["delta"])) == [False, True, True]
    assert list(np.isnan(chain.best_value["delta"])) == [False, True, False]
    assert chain.best_value["price"][2] == pytest.approx(PUBLISHED[2], abs=chain.error_estimate["price"][2])


def test_an_empty_chain():
    assert h.price_chain(MODEL, [], **TODAY).value["price"].shape == (0,)


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("'rho', but must be one of price", lambda: h.price_chain(MODEL, PUT, **TODAY, quantities=["delta", "rho"])),
        ("a quantity is 302", lambda: h.price_chain(MODEL, PUT, **TODAY, quantities=302)),
        ("spot", lambda: h.price_chain(MODEL, LADDER, spot=-1, variance=0.04)),
        ("spot", lambda: h.price_chain(MODEL, [], spot=-1, variance=0.04)),
        ("spot has the shape (2,)", lambda: h.price_chain(MODEL, PUT, spot=[9, 10], variance=0.04)),
        ("single model", lambda: h.price_chain(replace(MODEL, rho=[0, 0.1]), PUT, **TODAY)),
        ("quantity is 'speed'", lambda: h.solve(MODEL, PUT, **TODAY).estimate("speed")),
        ("model and contract [0]: spot", lambda: h.price(MODEL, LADDER, spot=-1, variance=0.04)),
    ],
)
def test_bad_input_is_named(words, call):
    with pytest.raises(h.InvalidArgumentError, match=re.escape(words)):
        call()


@pytest.mark.parametrize(
    ("model", "spot", "sizes"),
    [
        (MODEL, 10, [5]),
        (MODEL, [10, 9, 10, 11, 9], [2, 2]),
        (replace(MODEL, rho=[[0.1], [-0.5]]), 10, [5, 5]),
        (replace(MODEL, rho=[0.1, -0.5, 0.1, 0.1, 0.3]), 10, [3]),
        ([MODEL, replace(MODEL), replace(MODEL, dividends=[h.Dividend(time=0.1, cash=1)]), MODEL, MODEL], 10, [4]),
        (MODEL, [[9], [10]], []),
    ],
)
def test_price_makes_a_chain_of_the_contracts_that_share_a_model_and_a_point(chains, model, spot, sizes):
    seen = []
    quote = h.price(model, LADDER, spot=spot, variance=0.0625, progress=seen.append)
    assert chains == sizes
    assert seen == sorted(seen) and 0.5 < seen[-1] <= 1
    apart = h.price_batch(model, LADDER, spot=spot, variance=0.0625, tolerance=1e-6).price
    assert (abs(quote.price - apart) <= 1.1e-5 * STRIKES).all()
    assert (quote.error_estimate <= 1e-5 * STRIKES).all()


def test_price_names_the_contract_that_a_chain_refuses():
    with pytest.raises(h.UnsupportedError, match=r"^model and contract \[1, 0\]: .* maturity"):
        h.price(MODEL, replace(LADDER, maturity=[[1], [1e9]]), **TODAY)


def test_price_gives_what_a_chain_left_unfinished_its_own_time_limit(monkeypatch):
    real, spent = library.hestondg_price_chain, _settings.settings_handle({"time_limit": 1e-12})
    statuses = []

    def out_of_time(model, n, contracts, _, *rest):
        statuses.append(real(model, n, contracts, spent[0], *rest))
        return statuses[-1]

    monkeypatch.setattr(library, "hestondg_price_chain", out_of_time)
    assert (abs(h.price(MODEL, LADDER, **TODAY, time_limit=600).price - PUBLISHED) <= 1e-5 * STRIKES).all()
    assert statuses == [h.Status.LIMIT_EXCEEDED]
