"""What release 0.1 wrote and shipped, against today's package."""

import pickle
import subprocess
import sys
from pathlib import Path

import hestondg as h
import numpy as np
import pytest

RELEASED = Path(__file__).parents[3] / "tests/release-0.1/python"
POINT = {"spot": 100, "variance": 0.05}
# Two prices, each within the default tolerance of the truth.
ALLOWED = 2 * 1e-5 * 110


@pytest.fixture(scope="module")
def old():
    return pickle.loads((RELEASED / "objects.pickle").read_bytes())


def test_a_pickled_model_and_contract_open_whole(old):
    heston = {"kappa": 2, "theta": 0.06, "sigma": 0.5, "rho": -0.6}
    rates, dividend = h.Curve(until=[0.5, 1], value=[0.03, 0.05]), h.Dividend(time=0.4, cash=1.5, proportional=0.01)
    terms = {"exercise_times": [0.25, 0.75], "barriers": h.Barriers(knock="out", upper=140, rebate=1)}
    new = {
        "model": h.Model(rd=rates, rf=0.01, **heston, dividends=[dividend]),
        "contract": h.Contract(payoff="put", exercise="bermudan", strike=100, maturity=1, **terms),
        "models": h.Model(rd=[0.02, 0.04], **heston),
        "contracts": h.Contract(payoff=["call", "put"], exercise="american", strike=[90, 110], maturity=0.5),
    }
    for name, made in new.items():
        assert (old[name], hash(old[name]), repr(old[name])) == (made, hash(made), repr(made))
    assert h.price(old["model"], old["contract"], **POINT) == h.price(new["model"], new["contract"], **POINT)


def test_pickled_quotes_open_whole_and_still_hold(old):
    price, estimate = old["quote"]
    assert isinstance(old["quote"], h.Quote)
    assert (old["quote"].price, old["quote"].error_estimate) == (price, estimate)
    assert (price, estimate) == (8.537360620615729, 5.530004972107732e-05)
    assert h.price(old["model"], old["contract"], **POINT).price == pytest.approx(price, abs=ALLOWED)
    assert h.price(old["models"], old["contracts"], **POINT).price == pytest.approx(old["quotes"].price, abs=ALLOWED)
    batch = old["batch"]
    assert isinstance(batch, h.Batch) and batch.reason is None and list(batch.status) == [h.Status.OK] * 2
    assert np.array_equal(batch.price, old["quotes"].price) and np.array_equal(batch.best_price, batch.price)


def printed_by(example, *arguments):
    command = [sys.executable, "-I", RELEASED / example, *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, timeout=300).stdout


def test_the_examples_run():
    rows = [[float(cell) for cell in line.split()] for line in printed_by("price.py").splitlines()[1:]]
    assert len(rows) == 5 and all(abs(price - published) < 1.5e-5 for _, price, _, published in rows)
    assert printed_by("dask_book.py", "--trades", "20", "--workers", "1").startswith("20 trades are worth")
