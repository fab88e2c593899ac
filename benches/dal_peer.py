"""Times DAL's script engine, in its compiled mode, on all cores, with Sobol points and a Brownian bridge.

    python3 benches/dal_peer.py [CASE...]

A time covers parsing, compiling and simulating. compare.py has the same contracts in payoffd's language.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dal
import skew
import timing

# What the script does on each day.
Events = dict[int, str]
TODAY = dal.Date_(2025, 1, 1)
# For its adjoint Greeks, DAL smooths a condition over this width of the spot.
SMOOTHING_WIDTH = 1.0


@dataclass
class Case:
    events: Callable[[], Events]
    model: Callable[[], Any]
    paths: int
    has_greeks: bool = False


def one_asset() -> Any:
    """Spot, vol, rate and yield."""
    return dal.BSModelData_New(100.0, 0.2, 0.05, 0.0)


def three_assets() -> Any:
    """Names, spots, vols, yields, the rate and the correlations."""
    correlations = dal.DoubleMatrix_([[1.0, 0.6, 0.8], [0.6, 1.0, 0.6], [0.8, 0.6, 1.0]])
    names = ["EQ[A]", "EQ[B]", "EQ[C]"]
    return dal.CorrelatedBSModelData_New(names, [100.0] * 3, [0.19, 0.19, 0.15], [0.02] * 3, 0.03, correlations)


def skewed_asset() -> Any:
    """The skew's exact local vol, on steps of a day."""
    times = [days / 365 for days in [1, 3, *skew.DAYS]]
    vols = dal.DoubleMatrix_([[skew.local_vol(price, time) for time in times] for price in skew.STRIKES])
    surface = dal.LocalVolSurfaceData_New("skew", skew.STRIKES, times, vols)
    return dal.BSLocalVolModelData_New("skewed", "EQ[A]", "USD", "W", one_asset(), surface, max_step=1.5 / 365)


def vanilla() -> Events:
    return {365: "v pays MAX(spot() - 100, 0)"}


def barrier() -> Events:
    events = {day: "if spot() <= 80 then alive = 0 end" for day in range(1, 366)}
    events[1] = "alive = 1 " + events[1]
    events[365] += " v pays alive * MAX(spot() - 100, 0)"
    return events


def asian() -> Events:
    events = {30 * month: "total = total + spot()" for month in range(1, 13)}
    events[360] += " v pays MAX(total / 12 - 100, 0)"
    return events


def autocall() -> Events:
    worst = "w = MIN(FIX(EQ[A]), MIN(FIX(EQ[B]), FIX(EQ[C])))"
    events = {
        365 * year: f"{worst} if w >= 100 then v pays alive * {1000 + 150 * year} alive = 0 end" for year in range(1, 6)
    }
    events[365] = "alive = 1 " + events[365]
    events[1825] += " if w >= 75 then v pays alive * 1000 else v pays alive * 10 * w end"
    return events


def bermudan() -> Events:
    return dict.fromkeys(range(7, 365, 7), "EXERCISE MAX(100 - spot(), 0)")


CASES = {
    "vanilla": Case(vanilla, one_asset, 1 << 20),
    "barrier": Case(barrier, one_asset, 1 << 16),
    "asian": Case(asian, one_asset, 1 << 18),
    "autocall": Case(autocall, three_assets, 1 << 18),
    "barrier-greeks": Case(barrier, one_asset, 1 << 16, has_greeks=True),
    "barrier-local-vol": Case(barrier, skewed_asset, 1 << 16),
    "barrier-sensitivities": Case(barrier, skewed_asset, 1 << 15, has_greeks=True),
    "bermudan": Case(bermudan, one_asset, 1 << 17),
}


def pricer(case: Case) -> Callable[[], float]:
    """The part that is timed."""
    events = case.events()
    dates = [TODAY.AddDays(day) for day in events]
    model = case.model()
    has_bridge = True
    is_compiled = True

    def price() -> float:
        product = dal.Product_New(dates, list(events.values()))
        result = dal.MonteCarlo_Value(
            product, model, case.paths, "sobol", has_bridge, case.has_greeks, SMOOTHING_WIDTH, is_compiled
        )
        return float(result["PV"])

    return price


if __name__ == "__main__":
    dal.EvaluationDate_Set(TODAY)
    for name in timing.chosen(list(CASES)):
        timing.report(name, CASES[name].paths, pricer(CASES[name]))
