"""Prices a made-up book of options on Dask, in chunks through the batch call. Needs hestondg[dask]."""

import argparse
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import hestondg
import numpy as np
from distributed import Client, LocalCluster, as_completed
from numpy.typing import NDArray
from tqdm import tqdm

# Columns of equal length, with one row for each trade. A pandas DataFrame would serve as well.
Book = Mapping[str, NDArray[Any]]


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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=positive, default=100_000, help="the size of the book (%(default)s)")
    parser.add_argument("--chunk", type=positive, default=500, help="trades in each task (%(default)s)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=positive, help="processes of the local cluster (one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this scheduler, whose workers have hestondg")
    options = parser.parse_args()

    book = make_book(options.trades)
    with ExitStack() as stack:
        client = stack.enter_context(Client(options.scheduler or stack.enter_context(local_cluster(options.workers))))
        start = time.perf_counter()
        with tqdm(total=options.trades, unit="trade") as bar:
            batches = price_book(client, book, options.chunk, bar.update)
        seconds = time.perf_counter() - start

    prices = np.concatenate([batch.price for batch in batches])
    if failed := np.isnan(prices).sum():
        reason = next(batch.reason for batch in batches if batch.reason)
        print(f"{failed} of {len(prices)} trades failed. The first: {reason}", file=sys.stderr)
        return 1
    error = sum(batch.error_estimate.sum() for batch in batches)
    print(f"{len(prices)} trades are worth {prices.sum():.2f} +- {error:.2f}; priced in {seconds:.1f} s")
    return 0


if __name__ == "__main__":
    sys.exit(main())
