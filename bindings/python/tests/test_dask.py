"""The Dask example, on a cluster of its own that listens on loopback alone."""

import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import hestondg as h
import numpy as np
import psutil
import pytest
from distributed import Client

EXAMPLE = Path(__file__).parents[3] / "examples/python/dask_book.py"
TRADES, CHUNK = 400, 10


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(EXAMPLE))


@pytest.fixture(scope="module")
def client(example):
    with example["local_cluster"](2) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def alone(example):
    batch = example["price_chunk"](example["make_book"](TRADES))
    assert batch.reason is None
    return batch


def assert_same_bits(batches, alone):
    for field in ("price", "error_estimate", "status"):
        assert np.concatenate([getattr(batch, field) for batch in batches]).tobytes() == getattr(alone, field).tobytes()


def test_the_cluster_listens_on_loopback_alone(client):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = {c.laddr.ip for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN}
    assert listening == {"127.0.0.1"}
    assert not hasattr(client.cluster.scheduler, "bokeh_application")


def test_the_cluster_gives_the_bits_of_one_process(example, client, alone):
    sizes = []
    assert_same_bits(example["price_book"](client, example["make_book"](TRADES), 37, sizes.append), alone)
    assert sum(sizes) == TRADES


def test_the_command_uses_a_scheduler_or_its_own_cluster(client, alone):
    for where in (["--scheduler", client.scheduler.address], ["--workers", "1"]):
        command = [sys.executable, EXAMPLE, "--trades", str(TRADES), *where]
        finished = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
        assert f"worth {alone.price.sum():.2f}" in finished.stdout
        assert "100%" in finished.stderr


def test_the_cluster_fits_the_bits_of_one_process_and_a_bad_underlying_spoils_only_itself(example, client):
    markets = [example["make_market"](seed) for seed in range(3)]
    unquoted = *markets[0][:3], np.full_like(markets[0][3], np.nan)
    counts = []
    failure, *fits = example["calibrate_markets"](client, [unquoted, *markets], counts.append)
    assert isinstance(failure, h.InvalidArgumentError) and "usable quotes" in str(failure)
    assert sum(counts) == 4
    for fit, alone in zip(fits, map(example["calibrate_market"], markets), strict=True):
        assert (fit.model, fit.variance, fit.price.tobytes()) == (alone.model, alone.variance, alone.price.tobytes())


def test_the_command_finds_each_underlyings_parameters_again(example, client):
    command = [sys.executable, EXAMPLE, "--calibrate", "6", "--scheduler", client.scheduler.address]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    rows = [[float(cell) for cell in line.split()] for line in finished.stdout.splitlines()[1:]]
    assert len(rows) == 6
    for seed, row in enumerate(rows):
        model, variance = example["make_truth"](seed)
        assert row == pytest.approx([seed, variance, model.kappa, model.theta, model.sigma, model.rho, 0], rel=0.02)


def test_killing_a_worker_midway_changes_no_bit(example, client, alone):
    address, victim = client.run(os.getpid).popitem()
    assert victim in [child.pid for child in psutil.Process().children(recursive=True)]
    # Stopped first, so that it is sure to die with unfinished chunks in hand.
    os.kill(victim, signal.SIGSTOP)
    lost = []

    def kill_once(_):
        if not lost:
            lost.append(client.processing()[address])
            os.kill(victim, signal.SIGKILL)

    try:
        batches = example["price_book"](client, example["make_book"](TRADES), CHUNK, kill_once)
    finally:
        if not lost:
            os.kill(victim, signal.SIGKILL)
    assert len(lost[0]) > 0
    assert_same_bits(batches, alone)
