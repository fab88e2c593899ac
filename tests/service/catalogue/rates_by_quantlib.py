"""Prints the QuantLib values of `rates.rs`. It needs `pip install -r benches/requirements.txt`."""

import math

import QuantLib as ql

TODAY = ql.Date(4, 1, 2027)
NOTIONAL = 1e6
THIRTY = ql.Thirty360(ql.Thirty360.BondBasis)
PILLARS = [(365, 0.03), (1095, 0.036), (3650, 0.04), (7300, 0.04)]


def curve(pillars: list[tuple[int, float]]) -> ql.YieldTermStructureHandle:
    dates = [TODAY] + [TODAY + days for days, _ in pillars]
    factors = [1.0] + [math.exp(-rate * days / 365) for days, rate in pillars]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, factors, ql.Actual365Fixed()))


def schedule(first_year: int, last_year: int, every: str, calendar: ql.Calendar) -> ql.Schedule:
    start = TODAY + ql.Period(first_year, ql.Years)
    end = TODAY + ql.Period(last_year, ql.Years)
    roll = ql.ModifiedFollowing
    return ql.Schedule(start, end, ql.Period(every), calendar, roll, roll, ql.DateGeneration.Forward, False)


def six_months(calendar: ql.Calendar, projection: ql.YieldTermStructureHandle) -> ql.IborIndex:
    roll = ql.ModifiedFollowing
    return ql.IborIndex("L", ql.Period("6M"), 0, ql.EURCurrency(), calendar, roll, False, ql.Actual360(), projection)


def swap(side: int, years: range, rate: float, index: ql.IborIndex, spread: float = 0.0) -> ql.VanillaSwap:
    fixed, floating = (schedule(years.start, years.stop, every, index.fixingCalendar()) for every in ("1Y", "6M"))
    return ql.VanillaSwap(side, NOTIONAL, fixed, rate, THIRTY, floating, index, spread, ql.Actual360())


def show(name: str, instrument: ql.Instrument, engine: ql.PricingEngine) -> None:
    instrument.setPricingEngine(engine)
    print(f"{name}: {instrument.NPV():.6f}")


def on_open_days(discounting: ql.YieldTermStructureHandle) -> None:
    target = ql.TARGET()
    index = six_months(target, curve([(365, 0.034), (7300, 0.043)]))
    show("swap", swap(ql.Swap.Payer, range(7), 0.035, index, 0.001), ql.DiscountingSwapEngine(discounting))
    note = ql.FloatingRateBond(0, NOTIONAL, schedule(0, 7, "6M", target), index, ql.Actual360(), spreads=[0.005])
    show("floating-rate-note", note, ql.DiscountingBondEngine(discounting))
    overnight = ql.OvernightIndex("ON", 0, ql.EURCurrency(), target, ql.Actual360(), discounting)
    dates = schedule(0, 2, "3M", target)
    compounded = ql.OvernightIndexedSwap(ql.Swap.Receiver, NOTIONAL, dates, 0.04, ql.Actual360(), overnight)
    show("overnight-swap", compounded, ql.DiscountingSwapEngine(discounting))


def with_options(discounting: ql.YieldTermStructureHandle) -> None:
    every_day = ql.NullCalendar()
    model = ql.HullWhite(discounting, 0.05, 0.01)
    index = six_months(every_day, discounting)
    leg = ql.IborLeg([NOTIONAL], schedule(0, 5, "6M", every_day), index)
    show("cap", ql.Cap(leg, [0.04]), ql.AnalyticCapFloorEngine(model))
    show("floor", ql.Floor(leg, [0.032]), ql.AnalyticCapFloorEngine(model))

    years = list(schedule(0, 10, "1Y", every_day))
    european = ql.Swaption(swap(ql.Swap.Receiver, range(2, 7), 0.04, index), ql.EuropeanExercise(years[2]))
    show("european-swaption", european, ql.JamshidianSwaptionEngine(model))
    finite_differences = ql.FdHullWhiteSwaptionEngine(model, 2000, 1000)
    bermudan = ql.Swaption(swap(ql.Swap.Payer, range(1, 10), 0.04, index), ql.BermudanExercise(years[1:10]))
    show("bermudan-swaption", bermudan, finite_differences)
    # The issuer of a bond that is callable at par holds the right to receive its coupons.
    call = ql.Swaption(swap(ql.Swap.Receiver, range(3, 10), 0.045, index), ql.BermudanExercise(years[3:10]))
    show("callable-bond, the call", call, finite_differences)
    bond = ql.FixedRateBond(0, NOTIONAL, schedule(0, 10, "1Y", every_day), [0.045], THIRTY)
    show("callable-bond, the bond", bond, ql.DiscountingBondEngine(discounting))


if __name__ == "__main__":
    ql.Settings.instance().evaluationDate = TODAY
    ql.IborCoupon.createIndexedCoupons()
    on_open_days(curve(PILLARS))
    with_options(curve(PILLARS))
