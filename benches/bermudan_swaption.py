#!/usr/bin/env python3
"""Times a ten-year Bermudan swaption to 0.2% of its value, by payoffd and by QuantLib's finite differences.

    pip install -r benches/requirements.txt && cargo build --release && benches/bermudan_swaption.py

It is a payer at 4% under Hull-White, which can be entered on each of years 1 to 9. The value is that of a fine grid.
QuantLib takes the coarsest square grid from which on every grid is within 0.2%, on one core. payoffd takes the fewest
paths whose root mean square error over several seeds, its bias included, is within 0.2%. It runs on every core, and
its time includes HTTP and training. Each time is the best of several.
"""

import math
import sys
import time

import QuantLib as ql
from service import SEEDS, Json, Service, serving

ACCURACY = 0.002
RUNS = 16
YEARS = 10
RATE = 0.04
STRIKE = 0.04
MEAN_REVERSION = 0.05
VOL = 0.01
NOTIONAL = 1000.0
FINE_GRID = 1600
GRIDS = [10, 14, 20, 28, 40, 56, 80, 112, 160, 224]
PATHS = [1024 << doublings for doublings in range(11)]

TODAY = ql.Date(1, 1, 2025)
DAY_COUNT = ql.Actual365Fixed()
DAYS = [365 * year for year in range(1, YEARS + 1)]
REQUEST: Json = {
    "instrument": "bermudan-swaption",
    "tenv": {
        "Index": "L",
        "Dates": DAYS,
        "Exercisable": [1] * (YEARS - 1) + [0],
        "Accruals": 1,
        "FixedAccruals": 1,
        "K": STRIKE,
        "Payer": True,
        "Notional": NOTIONAL,
    },
    "market": {
        "currency": "USD",
        "rate": RATE,
        "hull_white": {"mean_reversion": MEAN_REVERSION, "vol": VOL},
        "indices": {"L": {"tenor": 365, "day_count": "ACT/365F"}},
    },
}


def by_finite_differences(grid: int) -> tuple[float, float]:
    """The seconds for a new swaption, its engine and its `NPV()`, and that value."""
    start = time.perf_counter()
    curve = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, RATE, DAY_COUNT))
    calendar = ql.NullCalendar()
    tenor = ql.Period(365, ql.Days)
    index = ql.IborIndex("L", tenor, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, DAY_COUNT, curve)
    dates = [TODAY + day for day in DAYS]
    schedule = ql.Schedule(dates)
    swap = ql.VanillaSwap(ql.Swap.Payer, NOTIONAL, schedule, STRIKE, DAY_COUNT, schedule, index, 0.0, DAY_COUNT)
    swaption = ql.Swaption(swap, ql.BermudanExercise(dates[:-1]))
    swaption.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, MEAN_REVERSION, VOL), grid, grid))
    value = float(swaption.NPV())
    return time.perf_counter() - start, value


def quantlib_seconds(value: float) -> float:
    errors = {grid: abs(by_finite_differences(grid)[1] / value - 1) for grid in GRIDS}
    grid = min(grid for grid in GRIDS if all(errors[finer] <= ACCURACY for finer in GRIDS if finer >= grid))
    seconds = min(by_finite_differences(grid)[0] for _ in range(RUNS))
    print(f"| QuantLib | {grid} by {grid} | {errors[grid]:.3%} | {1e3 * seconds:.1f} |")
    return seconds


def our_seconds(service: Service, value: float) -> float:
    for paths in PATHS:
        requests = [REQUEST | {"paths": paths, "seed": next(SEEDS)} for _ in range(RUNS)]
        runs = [service.timed_call("POST", "/price", request) for request in requests]
        error = math.sqrt(sum((reply["price"] / value - 1) ** 2 for _, reply in runs) / RUNS)
        if error <= ACCURACY:
            seconds = min(seconds for seconds, _ in runs)
            print(f"| payoffd | {paths:,} paths | {error:.3%} | {1e3 * seconds:.1f} |")
            return seconds
    sys.exit(f"{PATHS[-1]:,} paths are not within {ACCURACY:.1%} of {value}")


def main() -> None:
    ql.Settings.instance().evaluationDate = TODAY
    value = by_finite_differences(FINE_GRID)[1]
    print(f"The value is {value:.4f}.\n\n| engine | size | error | ms |\n|---|---|--:|--:|")
    theirs = quantlib_seconds(value)
    with serving("cpu", PAYOFFD_NVRTC="") as service:
        ours = our_seconds(service, value)
    print(f"\npayoffd takes {ours / theirs:.2f} times QuantLib's time.")


if __name__ == "__main__":
    main()
