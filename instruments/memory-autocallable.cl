# A worst-of note with a memory for each underlying. One that is at or above the trigger on any of Dates is locked in
# for good. The note ends on the first date by which all are locked in, and pays Notional and a coupon for each period
# so far. If that never comes, it repays Notional, times the worst performance of the whole basket if that is below
# KnockIn. KnockIn is checked on the last date only.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Dates: the days of observation; the last is the final one
# PayDates: the day of payment for each of Dates, such as {"after": "Dates", "lag": 5}
# Triggers: the level that locks an underlying in on each date, as a fraction of its initial level; one serves for all
# Coupon: the coupon of one period, as a fraction of Notional (not a yearly rate)
# KnockIn: the barrier for the principal, as a fraction of the initial levels
# Notional: the face amount
#
# defaults: {"PayDates": {"after": "Dates", "lag": 0}}
# example: {"tenv": {"Basket": ["AAPL", "MSFT", "SPX"], "Initial": [250, 480, 6000], "Dates": [91, 182, 273, 365],
#   "PayDates": {"after": "Dates", "lag": 5}, "Triggers": 1, "Coupon": 0.02, "KnockIn": 0.65, "Notional": 1000},
#   "market": "demo"}
over Dates, pay in PayDates, trigger in Triggers with periods = 1, before = [false for u in Basket] do
  let locked = [was or obs(u, 0) / k >= trigger for was in before, u in Basket, k in Initial] in
  if(every(is for is in locked),
     scale(Notional * (1 + Coupon * periods), at(pay, transfer(you, me))),
     next(periods + 1, locked))
then
  let worst = min(obs(u, 0) / k for u in Basket, k in Initial) in
  scale(Notional * cond(worst < KnockIn, worst, 1), at(last(PayDates), transfer(you, me)))
