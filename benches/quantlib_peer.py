"""Times QuantLib's Monte Carlo engines, which use one core, with Sobol points and a Brownian bridge.

    python3 benches/quantlib_peer.py [CASE...]

A time covers a new instrument, its engine and its `NPV()`. QuantLib has no autocallable.
"""

from functools import partial

import QuantLib as ql
import timing

TODAY = ql.Date(1, 1, 2025)
DAY_COUNT = ql.Actual365Fixed()
CALL = ql.PlainVanillaPayoff(ql.Option.Call, 100.0)
# Spot, yield, rate and vol.
PROCESS = ql.BlackScholesMertonProcess(
    ql.QuoteHandle(ql.SimpleQuote(100.0)),
    ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, DAY_COUNT)),
    ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.05, DAY_COUNT)),
    ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2, DAY_COUNT)),
)


def vanilla(paths: int) -> float:
    option = ql.VanillaOption(CALL, ql.EuropeanExercise(TODAY + 365))
    option.setPricingEngine(ql.MCEuropeanEngine(PROCESS, "ld", timeSteps=1, requiredSamples=paths, seed=42))
    return float(option.NPV())


def barrier(paths: int) -> float:
    option = ql.BarrierOption(ql.Barrier.DownOut, 80.0, 0.0, CALL, ql.EuropeanExercise(TODAY + 365))
    # `isBiased` looks at the 365 days only, as payoffd does, with no correction towards a continuous barrier.
    engine = ql.MCBarrierEngine(
        PROCESS, "ld", timeSteps=365, brownianBridge=True, requiredSamples=paths, isBiased=True, seed=42
    )
    option.setPricingEngine(engine)
    return float(option.NPV())


def asian(paths: int) -> float:
    fixings = [TODAY + 30 * month for month in range(1, 13)]
    exercise = ql.EuropeanExercise(TODAY + 360)
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, fixings, CALL, exercise)
    engine = ql.MCDiscreteArithmeticAPEngine(PROCESS, "ld", brownianBridge=True, requiredSamples=paths, seed=42)
    option.setPricingEngine(engine)
    return float(option.NPV())


# Each case's pricer, and its paths.
CASES = {"vanilla": (vanilla, 1 << 20), "barrier": (barrier, 1 << 16), "asian": (asian, 1 << 18)}

if __name__ == "__main__":
    ql.Settings.instance().evaluationDate = TODAY
    for name in timing.chosen(list(CASES)):
        price, paths = CASES[name]
        timing.report(name, paths, partial(price, paths))
