#!/usr/bin/env python3
"""Measures what a book's scenarios and a solved coupon cost, through HTTP, as ratios of best times taken in turns.

    cargo build --release && benches/scenarios.py

It prints the rows of docs/performance.md.
"""

from collections.abc import Callable, Iterator

from ratios import Row, over, price
from service import SEEDS, Json, Service, serving

NAMES = ["AAPL", "MSFT", "SPX"]
SPOTS = [250, 480, 6000]
# From -25% to 25%. None is 0, so each has to be priced.
SCENARIOS = [{"name": str(at), "shift": {"spot": {"*": (at - 24.5) / 100}}} for at in range(50)]


def call(days: int, strike: float) -> Json:
    return {"instrument": "european-call", "tenv": {"U": "AAPL", "T": days, "K": strike}}


def barrier(days: int) -> Json:
    terms = {"Call": True, "Barrier": 150, "Up": False, "Rebate": 0}
    return {"instrument": "knock-out", "tenv": call(days, 250)["tenv"] | terms}


def note(period: int) -> Json:
    levels = {"Triggers": 1, "Coupon": 0.02, "CouponBarrier": 0.7, "KnockIn": 0.6, "Notional": 1000}
    dates = [period * at for at in range(1, 13)]
    return {"instrument": "phoenix", "tenv": {"Basket": NAMES, "Initial": SPOTS, "Dates": dates} | levels}


def scenarios(service: Service) -> Iterator[Row]:
    def value(settings: Json) -> Callable[[], float]:
        def run() -> float:
            seconds, reply = service.timed_call("POST", "/books/b/value", settings | {"seed": next(SEEDS)})
            if not reply["total"]["complete"]:
                raise RuntimeError(f"a trade failed: {reply['trades']}")
            return seconds

        return run

    calls = [call(30 + 7 * at, 200 + at) for at in range(100)]
    notes = [note(80 + at) for at in range(10)]
    barriers = [barrier(180 + 30 * at) for at in range(5)]
    for name, trades in {
        "100 calls, each of its own expiry": calls,
        "10 phoenix notes on three names": notes,
        "5 daily barriers": barriers,
        "all of those in one book": calls + notes + barriers,
        "100 calls of one expiry": [call(90, 200 + at) for at in range(100)],
    }.items():
        service.call("PUT", "/books/b", {"trades": [trade | {"id": str(at)} for at, trade in enumerate(trades)]})
        plain = {"market": "demo"}
        yield f"50 spot scenarios of {name}, in valuations", over(value(plain | {"scenarios": SCENARIOS}), value(plain), 5)


def solving(service: Service) -> Iterator[Row]:
    request = note(91) | {"market": "demo", "paths": 262_144}
    solved = request | {"solve": {"for": "Coupon", "price": 1000}}
    yield "solving for a phoenix note's coupon, in prices", over(price(service, solved), price(service, request))


def main() -> None:
    with serving("cpu", PAYOFFD_NVRTC="") as service:
        for group in (scenarios, solving):
            for work, ratio in group(service):
                print(f"| {work} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
