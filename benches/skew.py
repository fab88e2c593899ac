"""An equity skew with no arbitrage, in Gatheral and Jacquier's SSVI form, and a daily barrier under each model."""

import math

from service import PAY, Json

SPOT = 100
RATE = 0.05
VOL_AT_FORWARD = 0.2
CORRELATION = -0.7
CURVATURE = 0.781
DAYS = [7, 14, 30, 61, 91, 137, 182, 273, 365]
STRIKES = [50, 60, 70, 75, *(80 + 2.5 * step for step in range(16)), 120, 125, 130, 140, 150]
# A desk has no quotes further out than so many deviations.
FURTHEST = 3.7
LARGEST_LOCAL_VOL = 3.0


def implied_vol(strike: float, years: float) -> float:
    scaled = CURVATURE * (math.log(strike / SPOT) - RATE * years) / (VOL_AT_FORWARD * math.sqrt(years))
    root = math.sqrt((scaled + CORRELATION) ** 2 + 1 - CORRELATION**2)
    return VOL_AT_FORWARD * math.sqrt((1 + CORRELATION * scaled + root) / 2)


def local_vol(price: float, years: float) -> float:
    """By Dupire's formula, as Gatheral writes it in the total variance `w` and the log moneyness `k`."""

    def total_variance(k: float, time: float) -> float:
        return implied_vol(SPOT * math.exp(k + RATE * time), time) ** 2 * time

    k = math.log(price / SPOT) - RATE * years
    step = 1e-3 * math.sqrt(years)
    below, w, above = (total_variance(k + offset, years) for offset in (-step, 0, step))
    slope = (above - below) / (2 * step)
    curvature = (above - 2 * w + below) / step**2
    growth = (total_variance(k, 1.001 * years) - total_variance(k, 0.999 * years)) / (0.002 * years)
    density = (1 - k * slope / (2 * w)) ** 2 - slope**2 * (1 / w + 1 / 4) / 4 + curvature / 2
    return min(math.sqrt(growth / density), LARGEST_LOCAL_VOL)


def quote(strike: float, years: float) -> float | None:
    vol = implied_vol(strike, years)
    return vol if abs(math.log(strike / SPOT)) < FURTHEST * vol * math.sqrt(years) else None


SURFACE = {"expiries": DAYS, "strikes": STRIKES, "vols": [[quote(k, days / 365) for k in STRIKES] for days in DAYS]}
MARKET: Json = {"currency": "USD", "rate": RATE, "underlyings": {"U": {"spot": SPOT, "surface": SURFACE}}}
HESTON = {"v0": 0.04, "kappa": 1.5, "theta": 0.04, "sigma": 0.6, "rho": -0.7}

BARRIER = f"ifWithin(obs(U, 0) <= 80, 365, zero, scale(max(obs(U, 0) - 100, 0), {PAY}))"
BLACK_SCHOLES: Json = {"source": BARRIER, "market": MARKET | {"underlyings": {"U": {"spot": SPOT, "vol": 0.2}}}}
STEPPED: dict[str, Json] = {
    "a daily barrier under local vol": {"source": BARRIER, "market": MARKET},
    "a step of Heston": {
        "source": BARRIER,
        "market": MARKET | {"underlyings": {"U": {"spot": SPOT, "heston": HESTON}}},
        "step_days": 1,
    },
}
