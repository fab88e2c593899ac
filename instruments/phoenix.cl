# An autocallable note with a memory coupon. On each of Dates with the worst performance at or above CouponBarrier, it
# pays the coupon and any that were missed. At or above the trigger it pays them with Notional, and ends. If that never
# comes, it repays Notional on the last date, times the worst performance if that is below KnockIn. KnockIn is checked
# on the last date only.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Dates: the days of observation and payment; the last is the maturity
# Triggers: the level that ends the note on each date, as a fraction of the initial levels; one number serves for all
# Coupon: the coupon of one period, as a fraction of Notional (not a yearly rate)
# CouponBarrier: the level that earns the coupon, as a fraction of the initial levels
# KnockIn: the barrier for the principal, as a fraction of the initial levels
# Notional: the face amount
#
# example: {"tenv": {"Basket": ["AAPL", "MSFT", "SPX"], "Initial": [250, 480, 6000], "Dates": [91, 182, 273, 365],
#   "Triggers": 1, "Coupon": 0.02, "CouponBarrier": 0.7, "KnockIn": 0.6, "Notional": 1000}, "market": "demo"}
over Dates, trigger in Triggers with missed = 0, worst = 1 do
  let w = min(obs(u, 0) / k for u in Basket, k in Initial) in
  let coupon = Notional * Coupon * (missed + 1) in
  if(w >= trigger, scale(Notional + coupon, transfer(you, me)),
  if(w >= CouponBarrier, both(scale(coupon, transfer(you, me)), next(0, w)),
     next(missed + 1, w)))
then scale(Notional * cond(worst < KnockIn, worst, 1), transfer(you, me))
