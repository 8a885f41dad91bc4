"""Prices through the package, against published values and the Fourier price."""

import copy
import dataclasses
import pickle
import re
from pathlib import Path

import hestondg as h
import numpy as np
import pytest
from hestondg import _library

# Clarke and Parrott's puts, with the reference values in Fang and Oosterlee (2011).
MODEL = h.Model(rd=0.1, kappa=5, theta=0.16, sigma=0.9, rho=0.1)
AMERICAN = h.Contract(payoff="put", exercise="american", strike=10, maturity=0.25)
EUROPEAN = dataclasses.replace(AMERICAN, exercise="european")
SPOTS, PUBLISHED = [8, 9, 10, 11, 12], [2.000000, 1.107621, 0.520030, 0.213677, 0.082044]
TODAY = {"spot": 10, "variance": 0.0625}
# Settings under which there is a price, but not one within the tolerance.
OUT_OF_REACH = {"time_steps": 4}


def test_americans_match_the_published_values():
    quote = h.price(MODEL, AMERICAN, spot=SPOTS, variance=0.0625)
    assert quote.price == pytest.approx(PUBLISHED, abs=1e-4)
    assert (quote.error_estimate <= 1e-4).all()
    assert [type(value) for value in h.price(MODEL, AMERICAN, **TODAY)] == [float, float]


def test_every_argument_broadcasts():
    spot, sigma, payoff = np.array([11.0, 0, 9.0, 0, 10.0])[::2], np.array([0.3, 0.9]), np.array(["call", "PUT"])
    model = dataclasses.replace(MODEL, sigma=sigma)
    contract = dataclasses.replace(EUROPEAN, payoff=payoff[:, None, None], strike=np.float32(10))
    points = {"spot": spot[:, None], "variance": 0.0625}
    expected = np.empty((2, 3, 2))
    for i, j, k in np.ndindex(expected.shape):
        one = dataclasses.replace(MODEL, sigma=sigma[k]), dataclasses.replace(EUROPEAN, payoff=payoff[i])
        expected[i, j, k] = h.price_fourier(*one, spot=spot[j], variance=0.0625)
    assert np.array_equal(h.price_fourier(model, contract, **points), expected)
    assert h.price(model, contract, **points).price == pytest.approx(expected, abs=1e-4)
    assert h.price_batch(model, contract, **points).price == pytest.approx(expected, abs=1e-4)


def test_lists_of_contracts_and_empty_arrays():
    both = h.price(MODEL, [AMERICAN, EUROPEAN], **TODAY).price
    assert both[0] == h.price(MODEL, AMERICAN, **TODAY).price
    assert both[1] == h.price_chain(MODEL, EUROPEAN, **TODAY).value["price"]
    assert h.price(MODEL, [], **TODAY).price.shape == (0,)
    assert h.price(MODEL, AMERICAN, spot=np.empty((0, 3)), variance=0.04).price.shape == (0, 3)
    assert h.price_batch(MODEL, AMERICAN, spot=[], variance=0.04).status.shape == (0,)


def test_curves_dividends_barriers_and_exercise_times_reach_the_library():
    model = dataclasses.replace(
        MODEL, rd=h.Curve(until=[0.125, 0.25], value=[0.04, 0.16]), dividends=[h.Dividend(time=0.1, proportional=0.5)]
    )
    vanilla = h.price_fourier(MODEL, EUROPEAN, **TODAY)
    assert h.price_fourier(model, EUROPEAN, spot=20, variance=0.0625) == pytest.approx(vanilla, abs=1e-12)
    knocks = [dataclasses.replace(EUROPEAN, barriers=h.Barriers(knock=knock, lower=8.5)) for knock in ("out", "in")]
    out, in_ = h.price(MODEL, knocks, **TODAY).price
    assert out < vanilla / 2
    assert out + in_ == pytest.approx(vanilla, abs=2e-4)
    bermudan = dataclasses.replace(AMERICAN, exercise="bermudan", exercise_times=np.array([0.1, 0.2]))
    assert vanilla + 1e-3 < h.price(MODEL, bermudan, **TODAY).price < PUBLISHED[2] - 1e-3


def test_a_ladder_and_its_implied_volatility():
    black, strikes = h.Model(rd=0.03, rf=0.01, kappa=1, theta=0.04, sigma=0, rho=0), np.linspace(9, 11, 600)
    ladder = h.price_strikes(black, EUROPEAN, strikes=strikes, spot=10, variance=0.04).price
    implied = h.implied_volatility(black, dataclasses.replace(EUROPEAN, strike=strikes), spot=10, price=ladder)
    assert implied == pytest.approx(0.2, abs=2e-4)
    prices = h.price_fourier(black, EUROPEAN, spot=strikes, variance=0.04)
    assert h.implied_volatility(black, EUROPEAN, spot=strikes, price=prices) == pytest.approx(0.2, abs=1e-10)


def test_a_solver_gives_greeks_and_scenarios():
    def fourier(spot=10, **changes):
        return h.price_fourier(dataclasses.replace(MODEL, **changes), EUROPEAN, spot=spot, variance=0.0625)

    spots, step = np.array([9.0, 10.0]), 1e-4
    solver = h.solve(MODEL, EUROPEAN, spot=spots, variance=0.0625, tolerance=1e-6)
    assert solver.quote().price == pytest.approx(fourier(spots), abs=1e-5)
    assert (solver.quote().error_estimate <= 1e-5).all()
    assert solver.query("delta") == pytest.approx((fourier(spots + step) - fourier(spots - step)) / 2 / step, abs=1e-4)
    by_sigma = (fourier(sigma=0.9 + step) - fourier(sigma=0.9 - step)) / 2 / step
    assert solver.sensitivity("sigma", spot=10) == pytest.approx(by_sigma, abs=1e-4)
    bumped = solver.reprice(dataclasses.replace(MODEL, rho=0.11))
    assert bumped.query("price") == pytest.approx(fourier(spots, rho=0.11), abs=2e-5)
    assert bumped.stat("unknowns") == solver.stat("unknowns") > 0
    lower, upper = h.solve(MODEL, AMERICAN, spot=SPOTS, variance=0.0625).exercise_boundary(
        time=[0, 0.2], variance=0.0625
    )
    assert list(lower) == [0, 0]
    assert 8 < upper[0] < upper[1] < 10


def test_a_missed_tolerance_never_looks_like_a_price():
    for call in (h.price, h.solve, lambda *trade, **rest: h.price_strikes(*trade, strikes=10, **rest)):
        with pytest.raises(h.NotConvergedError) as caught:
            call(MODEL, AMERICAN, **TODAY, **OUT_OF_REACH)
        best = caught.value.best.quote() if call is h.solve else pickle.loads(pickle.dumps(caught.value)).best
        assert best.error_estimate > 1e-4
        assert best.price == pytest.approx(PUBLISHED[2], abs=best.error_estimate + 5e-6)
    batch = h.price_batch(MODEL, AMERICAN, **TODAY, **OUT_OF_REACH)
    assert batch.status == h.Status.NOT_CONVERGED
    assert np.isnan(batch.price)
    assert batch.best_price == best.price


def test_one_missed_tolerance_among_many_contracts_raises():
    with pytest.raises(h.NotConvergedError) as caught:
        h.price(MODEL, dataclasses.replace(AMERICAN, maturity=[0.25, 0]), spot=9, variance=0.0625, **OUT_OF_REACH)
    assert caught.value.best.price[1] == pytest.approx(1, abs=1e-12)


def test_a_bad_trade_spoils_only_itself():
    batch = h.price_batch(MODEL, AMERICAN, spot=[10, -1, np.nan], variance=0.0625, threads=2)
    assert list(batch.status) == [h.Status.OK, h.Status.INVALID_ARGUMENT, h.Status.INVALID_ARGUMENT]
    assert batch.price[0] == h.price(MODEL, AMERICAN, **TODAY).price
    assert np.isnan(batch.price[1:]).all()
    assert "spot" in batch.reason


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("kappa is -1", lambda: dataclasses.replace(MODEL, kappa=-1)),
        ("model [1, 0]: rho is 2", lambda: dataclasses.replace(MODEL, rho=[[0], [2]])),
        ("one of call, put", lambda: dataclasses.replace(AMERICAN, payoff="straddle")),
        ("maturity is", lambda: dataclasses.replace(AMERICAN, maturity=np.timedelta64(90, "D"))),
        ("Bermudan", lambda: dataclasses.replace(AMERICAN, exercise_times=[0.1])),
        ("hestondg.Dividend", lambda: dataclasses.replace(MODEL, dividends=[(0.1, 2)])),
        ("until has 2", lambda: h.Curve(until=[1, 2], value=[0.1])),
        ("tolerance, threads", lambda: h.price(MODEL, AMERICAN, **TODAY, tolerence=1e-4)),
        ("a number or text", lambda: h.price(MODEL, AMERICAN, **TODAY, tolerance=[1e-4])),
        ("NUL", lambda: h.price(MODEL, AMERICAN, **TODAY, form="sipg\0")),
        ("hestondg.Model", lambda: h.price(AMERICAN, MODEL, **TODAY)),
        ("spot (2,), variance (3,)", lambda: h.price(MODEL, AMERICAN, spot=[1, 2], variance=[1, 2, 3])),
        ("real number", lambda: h.price(MODEL, AMERICAN, spot=10 + 1j, variance=0.04)),
        ("real number", lambda: h.price(MODEL, AMERICAN, spot=np.ma.masked_less([1, 10], 5), variance=0.04)),
        ("variance[1] is -1", lambda: h.price(MODEL, AMERICAN, spot=10, variance=[0.04, -1])),
        ("entry 256: spot[44]", lambda: h.price_fourier(MODEL, EUROPEAN, spot=[10] * 300 + [0], variance=0.04)),
        ("single contract", lambda: h.solve(MODEL, dataclasses.replace(AMERICAN, strike=[9, 10]), **TODAY)),
    ],
)
def test_bad_input_is_named(words, call):
    with pytest.raises(h.InvalidArgumentError, match=re.escape(words)):
        call()


def test_other_failures_have_their_own_exceptions():
    with pytest.raises(h.UnsupportedError, match="American"):
        h.price_fourier(MODEL, AMERICAN, **TODAY)
    with pytest.raises(h.LimitExceededError, match="memory_limit"):
        h.price(MODEL, AMERICAN, **TODAY, memory_limit=1)


def test_inputs_are_values_that_pickle():
    strikes = np.array([9.0, 10.0])
    model = dataclasses.replace(MODEL, rf=h.Curve(until=[1], value=[0.02]), dividends=[h.Dividend(time=9, cash=1)])
    contract = dataclasses.replace(EUROPEAN, strike=strikes)
    barrier = dataclasses.replace(EUROPEAN, barriers=h.Barriers(knock="in", upper=12))
    expected, originals = h.price_fourier(model, contract, **TODAY), (model, contract, barrier)
    strikes[0] = 1
    for copies in (pickle.loads(pickle.dumps(originals)), copy.deepcopy(originals)):
        assert copies == originals
        assert len({*copies, *originals}) == 3
        assert np.array_equal(h.price_fourier(*copies[:2], **TODAY), expected)
    with pytest.raises(ValueError, match="read-only"):
        contract.strike[0] = 1
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(h.solve(MODEL, EUROPEAN, **TODAY))


def test_handles_are_freed_with_their_owner():
    model = dataclasses.replace(MODEL)
    handle = model._handles[0]
    del model
    assert _library.library.hestondg_model_free(handle) == h.Status.INVALID_HANDLE


def test_the_declarations_match_the_header():
    header = (Path(__file__).parents[3] / "include/hestondg.h").read_text()
    defined = {name: int(value) for name, value in re.findall(r"#define HESTONDG_(\w+) (\d+)", header)}
    knocks = {"knock_" + name: value for name, value in _library.KNOCKS.items()}
    ours = _library.PAYOFFS | _library.EXERCISES | _library.RISK_QUANTITIES | _library.RATE_FORMS | knocks
    ours |= h.Status.__members__
    assert {name: defined[name.upper()] for name in ours} == ours

    kinds = [(r"const char \*", "s"), (r"\*|progress", "p"), ("size_t", "n"), ("int32_t", "i"), ("double", "d")]
    for name, letters in _library.SIGNATURES.items():
        arguments = re.search(rf"\bhestondg_{name}\(([^)]*)\);", header)[1].split(",")
        found = (next((letter for kind, letter in kinds if re.search(kind, a)), "") for a in arguments)
        assert "".join(found) == letters, name
