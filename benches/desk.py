#!/usr/bin/env python3
"""Measures what one trade and one tick cost, through HTTP, as ratios of best times that were taken in turns.

    cargo build --release && benches/desk.py [GROUP...]

The groups are trades and ticks. It prints the rows of docs/performance.md.
"""

import http.client
import itertools
import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing

from ratios import Row, over
from service import Json, Service, serving

NAMES = 100
# Longer than the least time between two events of one watcher.
PAUSE_SECONDS = 0.3


def call(at: int) -> Json:
    tenv = {"U": f"U{at % NAMES}", "T": 30 + 30 * (at // NAMES % 12), "K": 50 + at // NAMES % 100}
    return {"id": str(at), "instrument": "european-call", "tenv": tenv}


def mixed(at: int) -> Json:
    """One in ten of each name's trades is a daily barrier."""
    trade = call(at)
    if at // NAMES % 10:
        return trade
    terms = {"Call": True, "Barrier": 70, "Up": False, "Rebate": 0}
    return trade | {"instrument": "knock-out", "tenv": trade["tenv"] | terms}


def trades(service: Service) -> Iterator[Row]:
    for count in (100, 100_000):
        service.call("PUT", f"/books/{count}", {"trades": [call(at) for at in range(count)]})
    quantities = itertools.count(2)

    def timed(step: str, count: int) -> Callable[[], float]:
        def run() -> float:
            trade = call(count // 2) | {"quantity": next(quantities)}
            path = f"/books/{count}/trades/{trade['id']}"
            seconds = {
                "Replacing": service.send("PUT", path, trade)[0],
                "Reading": service.send("GET", path)[0],
                "Deleting": service.send("DELETE", path)[0],
                "Adding": service.send("PUT", path, trade)[0],
            }
            return seconds[step]

        return run

    for step in ("Adding", "Replacing", "Reading", "Deleting"):
        ratio = over(timed(step, 100_000), timed(step, 100), turns=50)
        yield f"{step} a trade in a book of 100,000, over one of 100", ratio


def next_value(events: http.client.HTTPResponse) -> bytes:
    """The data of the next event."""
    for line in events:
        if line.startswith(b"data:"):
            return line.removeprefix(b"data:").strip()
    raise RuntimeError("the events have ended")


def tick_over_whole(service: Service, query: str) -> float:
    """A tick is timed from before its PATCH is sent until the watcher has all of the new value."""
    spots = itertools.count(1)
    last_event = b""
    with closing(http.client.HTTPConnection("127.0.0.1", service.port, timeout=600)) as watcher:
        watcher.request("GET", f"/books/watched/events{query}")
        events = watcher.getresponse()
        next_value(events)

        def tick() -> float:
            nonlocal last_event
            time.sleep(PAUSE_SECONDS)
            start = time.perf_counter()
            service.send("PATCH", "/markets/live", {"underlyings": {"U7": {"spot": 100 + next(spots) / 100}}})
            last_event = next_value(events)
            return time.perf_counter() - start

        def whole() -> float:
            seconds, value = service.timed_call("GET", f"/books/watched/value{query}")
            if value != json.loads(last_event) or not value["total"]["complete"]:
                raise RuntimeError(f"the event is not the value of all the trades, whose total is {value['total']}")
            return seconds

        return over(tick, whole, turns=5)


def ticks(service: Service) -> Iterator[Row]:
    underlyings = {f"U{at}": {"spot": 100, "vol": 0.2 + at / 1000} for at in range(NAMES)}
    for work, trade, greeks in [
        ("10,000 calls", call, ""),
        ("10,000 calls, with deltas", call, "&greeks=delta"),
        ("9,000 calls and 1,000 daily barriers", mixed, ""),
    ]:
        service.call("PUT", "/markets/live", {"currency": "USD", "rate": 0.03, "underlyings": underlyings})
        service.call("PUT", "/books/watched", {"trades": [trade(at) for at in range(10_000)]})
        yield f"A tick over the whole valuation: {work}", tick_over_whole(service, f"?market=live{greeks}")


def main() -> None:
    groups = {group.__name__: group for group in (trades, ticks)}
    with serving("cpu", PAYOFFD_NVRTC="") as service:
        for name in sys.argv[1:] or groups:
            for work, ratio in groups[name](service):
                print(f"| {work} | {ratio:.3g} |", flush=True)


if __name__ == "__main__":
    main()
