#!/usr/bin/env python3
"""Times a book on Dask: two workers of one core over one, and what a shard and a trade cost besides their paths."""

import argparse
import os
import random
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import distributed
from service import BINARY, SEEDS, Json

import payoffd
import payoffd.dask
from payoffd.dask._run import SHARDS_A_THREAD, SHARDS_A_WORKER, compute, written
from payoffd.dask._snapshot import pin
from payoffd.dask._worker import Run

TURNS = 3
SPOTS = {"AAPL": 250, "MSFT": 480, "SPX": 6000}
# The cluster and the book that are reckoned on paper.
MACHINES = 100
CORES = 16
TRADES = 1_000_000


@dataclass
class Cost:
    """Seconds on the clock, and of the CPU in this process, which holds the caller and Dask's scheduler."""

    wall: float
    central: float


def cost(work: Callable[[], object]) -> Cost:
    wall = time.perf_counter()
    central = time.process_time()
    work()
    return Cost(time.perf_counter() - wall, time.process_time() - central)


def best(works: dict[str, Callable[[], object]]) -> dict[str, Cost]:
    """The least cost of each, taken in turns."""
    turns = [{name: cost(work) for name, work in works.items()} for _ in range(TURNS)]
    return {name: Cost(min(it[name].wall for it in turns), min(it[name].central for it in turns)) for name in works}


def mixed_book(count: int) -> list[Json]:
    """Calls, Asians, daily barriers and three-asset notes, with 200 expiries of up to two years."""
    draw = random.Random(1)
    trades = []
    for number in range(count):
        label = draw.choice(list(SPOTS))
        days = 130 + 3 * draw.randrange(200)
        option = {"U": label, "T": days, "K": SPOTS[label] * draw.uniform(0.8, 1.2)}
        dates = list(range(days % 30 or 30, days + 1, 30))
        note = {"Basket": list(SPOTS), "Initial": list(SPOTS.values()), "Dates": dates, "Notional": 1000}
        kinds = {
            "european-call": option,
            "asian-average-price": option | {"Dates": dates, "Call": True},
            "knock-out": option | {"Call": True, "Barrier": 0.7 * SPOTS[label], "Up": False},
            "phoenix": note | {"Triggers": 1, "Coupon": draw.uniform(0, 0.02), "CouponBarrier": 0.7, "KnockIn": 0.6},
        }
        instrument = draw.choice(list(kinds))
        trades.append({"id": number, "instrument": instrument, "tenv": kinds[instrument]})
    return trades


def keep_to(core: int) -> None:
    """Holds every thread of this process to one core, and so too the payoffd that it starts."""
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {core})


@contextmanager
def workers(count: int) -> Iterator[distributed.Client]:
    local = distributed.LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with local, distributed.Client(local, set_as_default=False) as cluster:
        for address, core in zip(cluster.nthreads(), sorted(os.sched_getaffinity(0))[:count], strict=True):
            cluster.run(keep_to, core, workers=[address])
        yield cluster


def shard_cost(cluster: distributed.Client, client: payoffd.Client) -> Cost:
    """That of a shard with no trades, among 200."""
    count = 200
    run = Run({}, pin(client._connection, [], "demo").market, {})
    shards = count * list(written([], []))
    whole = best({"empty": lambda: compute(cluster, run, shards, progress=False)})["empty"]
    return Cost(whole.wall / count, whole.central / count)


def central_cost_of_a_trade(cluster: distributed.Client, client: payoffd.Client, count: int) -> float:
    """Reading it, dealing it, and taking its result into a DataFrame. None of that depends on the paths."""
    client.put_book("large", mixed_book(count))
    return cost(lambda: payoffd.dask.value(cluster, client, "large", market="demo", paths=1024).trades).central / count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=1000, help="of the book that is timed")
    count: int = parser.parse_args().trades
    os.environ["PAYOFFD_BINARY"] = BINARY
    os.environ["PAYOFFD_BACKEND"] = "cpu"
    # Some trades warn of the few paths that they are given here.
    warnings.simplefilter("ignore", payoffd.PayoffdWarning)
    with payoffd.local(threads=1, progress=False) as client, workers(1) as one, workers(2) as two:
        client.put_book("book", mixed_book(count))
        for cluster in (one, two):
            # The workers start their servers.
            assert payoffd.dask.value(cluster, client, "book", market="demo", paths=1024).total.complete
        times = best(
            {
                "alone": lambda: client.value("book", market="demo", seed=next(SEEDS)),
                "one": lambda: payoffd.dask.value(one, client, "book", market="demo", seed=next(SEEDS)),
                "two": lambda: payoffd.dask.value(two, client, "book", market="demo", seed=next(SEEDS)),
            }
        )
        shard = shard_cost(one, client)
        central = central_cost_of_a_trade(two, client, 20 * count)

    trade = times["one"].wall / count
    print(f"Two workers, times as fast as one       {times['one'].wall / times['two'].wall:8.2f}")
    print(f"One worker, over a server of one core   {times['one'].wall / times['alone'].wall:8.2f}")
    print(f"A trade, on a worker                    {trade * 1e3:8.2f} ms")
    print(f"A trade, in the caller                  {central * 1e3:8.3f} ms")
    print(f"A shard, on a worker                    {shard.wall * 1e3:8.2f} ms")
    print(f"A shard, in the caller and scheduler    {shard.central * 1e3:8.2f} ms")

    shards_each = max(SHARDS_A_WORKER, SHARDS_A_THREAD * CORES)
    parts = {
        "Pricing": TRADES * trade / (MACHINES * CORES),
        "Shards, on the workers": shards_each * shard.wall,
        "Shards, in the caller and scheduler": MACHINES * shards_each * shard.central,
        "Trades, in the caller": TRADES * central,
    }
    print(f"\nAn estimate for {TRADES:,} trades on {MACHINES} machines of {CORES} cores")
    for name, seconds in (parts | {"In all": sum(parts.values())}).items():
        print(f"{name:40}{seconds:8.1f} s")


if __name__ == "__main__":
    main()
