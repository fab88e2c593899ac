"""The paper's four benchmark contracts, as price requests on the market that handwritten.c and handwritten.cu assume."""

import math
from dataclasses import dataclass

from service import Json

VOLS = {"A": 0.19, "B": 0.19, "C": 0.15}
# The rate less the yield.
CARRIES = {"A": -0.005, "B": 0.03, "C": 0.02}
SPOTS = {"A": 3758.05, "B": 2758.05, "C": 1200}
DISCOUNT_FACTORS = {182: 0.99, 365: 0.98, 730: 0.95, 1095: 0.92, 1460: 0.89, 1825: 0.86}
RATES = {day: -math.log(factor) * 365 / day for day, factor in DISCOUNT_FACTORS.items()}
MARKET = {
    "currency": "EUR",
    "rate": list(RATES.items()),
    "underlyings": {
        name: {
            "spot": spot,
            "vol": VOLS[name],
            "dividend_yield": [[day, rate - CARRIES[name]] for day, rate in RATES.items()],
        }
        for name, spot in SPOTS.items()
    },
    "correlations": [["A", "B", 0.6], ["A", "C", 0.8], ["B", "C", 0.6]],
}
INITIAL_LEVELS = {f"{name}0": spot for name, spot in SPOTS.items()}


@dataclass
class Contract:
    """A shipped instrument, and the size of its simulation."""

    instrument: str
    tenv: Json
    paths: int
    underlyings: int
    dates: int
    # The hand-written code spaces its dates evenly.
    days_a_step: int

    @property
    def prices_a_path(self) -> int:
        return self.underlyings * self.dates

    def request(self) -> Json:
        return {"instrument": self.instrument, "tenv": self.tenv, "market": MARKET, "paths": self.paths}


CONTRACTS = {
    "vanilla": Contract(
        "european-call", {"U": "A", "T": 357, "K": 4000}, paths=1 << 23, underlyings=1, dates=1, days_a_step=357
    ),
    "autocall": Contract("paper-autocall", INITIAL_LEVELS, paths=1 << 20, underlyings=3, dates=5, days_a_step=365),
    "double-option": Contract(
        "paper-double-option",
        {"U1": "A", "T1": 364, "K1": 4000, "U2": "B", "T2": 182, "K2": 3000},
        paths=1 << 20,
        underlyings=2,
        dates=2,
        days_a_step=182,
    ),
    "daily-barrier": Contract(
        "paper-daily-barrier",
        INITIAL_LEVELS | {"T": 366, "Barrier": 0.7},
        paths=1 << 17,
        underlyings=3,
        dates=366,
        days_a_step=1,
    ),
}
