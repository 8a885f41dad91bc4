"""Long calls: Ctrl-C, progress and other threads."""

import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import hestondg as h
import numpy as np
import pytest

MODEL = h.Model(rd=0.1, kappa=5, theta=0.16, sigma=0.9, rho=0.1)
PUT = h.Contract(payoff="put", exercise="american", strike=10, maturity=0.25)
TODAY = {"spot": 10, "variance": 0.0625}

# Each of these would take minutes.
CHILD = """
import signal, numpy as np, hestondg as h
signal.signal(signal.SIGINT, signal.default_int_handler)
model = h.Model(rd=0.1, kappa=5, theta=0.16, sigma=0.9, rho=0.1)
put = h.Contract(payoff="put", exercise="american", strike=10, maturity=0.25)
european = h.Contract(payoff="put", exercise="european", strike=10, maturity=0.25)
many = np.full(2_000_000, 10.0)
chain = h.Contract(payoff="put", exercise="american", strike=[[9], [10]], maturity=[0.2, 0.25, 0.3])
slow, quotes = {"spot": 10, "variance": 0.0625, "time_steps": 5_000_000}, [[0.16, 0.21, 0.26], [0.46, 0.52, 0.58]]
for call in (
    lambda: h.price(model, put, spot=10, variance=0.0625, time_steps=5_000_000),
    lambda: h.solve(model, put, spot=10, variance=0.0625, time_steps=5_000_000),
    lambda: h.price_batch(model, put, spot=many[:200_000], variance=0.0625),
    lambda: h.price_batch(model, put, spot=many[:200_000], variance=0.0625, threads=2),
    lambda: h.price_fourier(model, european, spot=many, variance=0.0625),
    lambda: h.price(model, chain, **slow),
    lambda: h.price_chain(model, chain, **slow, threads=2),
    lambda: h.chain_implied_volatility(model, put, spot=10, price=many / 20, tolerance=1e-7),
    lambda: h.calibrate(model, chain, price=quotes, **slow),
    lambda: h.risk(model, chain, **slow, threads=2),
    lambda: h.price_at(model, put, time=[0, 0.1], **slow),
):
    try:
        print("working", flush=True)
        call()
    except KeyboardInterrupt:
        print("stopped", flush=True)
print(f"{h.price(model, put, spot=10, variance=0.0625).price:.3f}")
"""


def test_ctrl_c_stops_each_kind_of_call_and_leaves_the_package_usable():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, "-c", CHILD], **pipes) as child:
        deadline = threading.Timer(60, child.kill)
        deadline.start()
        try:
            for _ in range(11):
                assert child.stdout.readline() == "working\n"
                time.sleep(0.3)
                child.send_signal(signal.SIGINT)
                assert child.stdout.readline() == "stopped\n"
            assert child.stdout.read() == "0.520\n"
        finally:
            deadline.cancel()
            child.kill()


def test_progress_rises_to_one_and_may_call_the_package():
    seen = []

    def progress(done):
        seen.append(done)
        h.price(MODEL, PUT, **TODAY, tolerance=1e-2)

    batch = h.price_batch(MODEL, PUT, spot=np.full(40, 10), variance=0.0625, progress=progress)
    assert batch.reason is None
    assert len(seen) > 2
    assert seen == sorted(seen)
    assert seen[-1] == 1


def test_an_exception_in_progress_comes_out_of_the_call():
    for call in (h.price, h.solve, h.price_batch, h.risk, partial(h.price_at, time=0.1)):
        with pytest.raises(ZeroDivisionError):
            call(MODEL, PUT, **TODAY, progress=lambda done: done / 0)


def test_other_threads_run_during_a_call():
    # With a switch interval this long, the main thread runs again only when the worker gives up the GIL.
    interval, stop = sys.getswitchinterval(), threading.Event()

    def progress(_):
        if stop.is_set():
            raise InterruptedError

    def work():
        h.price(MODEL, PUT, **TODAY, time_steps=5_000_000, time_limit=20, progress=progress)

    sys.setswitchinterval(100)
    try:
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            time.sleep(0.2)
            stop.set()
            assert isinstance(future.exception(), InterruptedError)
    finally:
        sys.setswitchinterval(interval)


def test_threads_share_a_solver():
    solver = h.solve(MODEL, PUT, **TODAY)
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(solver.sensitivity, ["sigma"] * 8)) == {solver.sensitivity("sigma")}
