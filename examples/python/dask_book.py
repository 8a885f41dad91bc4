"""Prices a made-up book of options on Dask, or calibrates made-up underlyings there. Needs hestondg[dask]."""

import argparse
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import hestondg
import numpy as np
from distributed import Client, Future, LocalCluster, as_completed
from numpy.typing import NDArray
from tqdm import tqdm

# Columns of equal length, with one row for each trade. A pandas DataFrame would serve as well.
Book = Mapping[str, NDArray[Any]]
# A model with the underlying's rates and dividends, its listed contracts, its spot and the contracts' prices.
Market = tuple[hestondg.Model, hestondg.Contract, float, NDArray[np.float64]]


def make_book(trades: int) -> Book:
    random = np.random.default_rng(1)
    ranges = {
        "rd": (0.0, 0.06),
        "rf": (0.0, 0.03),
        "kappa": (1.0, 4.0),
        "theta": (0.02, 0.12),
        "sigma": (0.2, 0.8),
        "rho": (-0.8, 0.0),
        "strike": (80.0, 120.0),
        "maturity": (0.1, 2.0),
        "spot": (90.0, 110.0),
        "variance": (0.02, 0.12),
    }
    book: dict[str, NDArray[Any]] = {name: random.uniform(low, high, trades) for name, (low, high) in ranges.items()}
    book["payoff"] = random.choice(["call", "put"], trades)
    book["exercise"] = random.choice(["american", "european"], trades, p=[0.8, 0.2])
    return book


def price_chunk(book: Book) -> hestondg.Batch:
    model = hestondg.Model(
        rd=book["rd"], rf=book["rf"], kappa=book["kappa"], theta=book["theta"], sigma=book["sigma"], rho=book["rho"]
    )
    contract = hestondg.Contract(
        payoff=book["payoff"], exercise=book["exercise"], strike=book["strike"], maturity=book["maturity"]
    )
    return hestondg.price_batch(model, contract, spot=book["spot"], variance=book["variance"])


def price_book(client: Client, book: Book, chunk: int, on_priced: Callable[[int], object]) -> list[hestondg.Batch]:
    """The chunks' results, in the book's order. `on_priced` is told the size of each as it comes in."""
    starts = range(0, len(book["spot"]), chunk)
    # Each task carries its own rows, so Dask can run it again elsewhere if its worker dies.
    futures = [client.submit(price_chunk, {name: book[name][i : i + chunk] for name in book}) for i in starts]
    results = {}
    for future in as_completed(futures):
        results[future.key] = future.result()
        on_priced(len(results[future.key].price))
    return [results[future.key] for future in futures]


def make_market(seed: int) -> Market:
    """A chain of Americans, quoted at the prices of the model that `make_truth` gives. A desk would load its own."""
    model, variance = make_truth(seed)
    spot, strike = 100.0, np.linspace(85, 115, 7)
    payoff = np.where(strike > spot, "call", "put")
    chain = hestondg.Contract(payoff=payoff, exercise="american", strike=strike, maturity=[[0.25], [0.5], [1.0]])
    price = hestondg.price(model, chain, spot=spot, variance=variance).price
    return replace(model, kappa=1.0, theta=0.04, sigma=0.5, rho=0.0), chain, spot, price


def make_truth(seed: int) -> tuple[hestondg.Model, float]:
    low, high = [0.01, 1.0, 0.04, 0.3, -0.8, 0.04], [0.06, 4.0, 0.12, 0.8, -0.2, 0.12]
    rd, kappa, theta, sigma, rho, variance = np.random.default_rng(seed).uniform(low, high).tolist()
    return hestondg.Model(rd=rd, kappa=kappa, theta=theta, sigma=sigma, rho=rho), variance


def calibrate_market(market: Market) -> hestondg.Fit | hestondg.Error:
    """Returns a failure rather than raising it, so that one bad underlying spoils only itself."""
    start, chain, spot, price = market
    try:
        return hestondg.calibrate(start, chain, spot=spot, variance=0.04, price=price)
    except hestondg.Error as error:
        return error


def calibrate_markets(
    client: Client, markets: Sequence[Market | Future[Market]], on_fitted: Callable[[int], object]
) -> list[hestondg.Fit | hestondg.Error]:
    """One task for each underlying. The results come in the markets' order."""
    futures = [client.submit(calibrate_market, market, pure=False) for market in markets]
    for _ in as_completed(futures):
        on_fitted(1)
    return [future.result() for future in futures]


def local_cluster(workers: int | None) -> LocalCluster:
    """Processes that listen on loopback alone, with no dashboard."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not 1 or more")
    return int(text)


def run_book(client: Client, trades: int, chunk: int) -> int:
    book = make_book(trades)
    start = time.perf_counter()
    with tqdm(total=trades, unit="trade") as bar:
        batches = price_book(client, book, chunk, bar.update)
    seconds = time.perf_counter() - start

    prices = np.concatenate([batch.price for batch in batches])
    if failed := np.isnan(prices).sum():
        reason = next(batch.reason for batch in batches if batch.reason)
        print(f"{failed} of {len(prices)} trades failed. The first: {reason}", file=sys.stderr)
        return 1
    error = sum(batch.error_estimate.sum() for batch in batches)
    print(f"{len(prices)} trades are worth {prices.sum():.2f} +- {error:.2f}; priced in {seconds:.1f} s")
    return 0


def run_calibrations(client: Client, underlyings: int) -> int:
    with tqdm(total=underlyings, unit="underlying") as bar:
        fits = calibrate_markets(client, client.map(make_market, range(underlyings)), bar.update)
    print("underlying       v0    kappa    theta    sigma      rho  left out")
    for i, fit in enumerate(fits):
        if isinstance(fit, hestondg.Error):
            print(f"underlying {i} failed: {fit}", file=sys.stderr)
        else:
            parameters = fit.variance, fit.model.kappa, fit.model.theta, fit.model.sigma, fit.model.rho
            print(f"{i:10}", *(f"{value:8.4f}" for value in parameters), f"{len(fit.left_out):9}")
    return int(any(isinstance(fit, hestondg.Error) for fit in fits))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--trades", type=positive, default=100_000, help="the size of the book (%(default)s)")
    what.add_argument("--calibrate", type=positive, metavar="UNDERLYINGS", help="fit this many chains instead")
    parser.add_argument("--chunk", type=positive, default=500, help="trades in each task (%(default)s)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=positive, help="processes of the local cluster (one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this scheduler, whose workers have hestondg")
    options = parser.parse_args()

    with ExitStack() as stack:
        client = stack.enter_context(Client(options.scheduler or stack.enter_context(local_cluster(options.workers))))
        if options.calibrate:
            return run_calibrations(client, options.calibrate)
        return run_book(client, options.trades, options.chunk)


if __name__ == "__main__":
    sys.exit(main())
