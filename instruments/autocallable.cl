# A note that ends on the first of Dates with the worst performance at or above its trigger, and pays Notional and a
# coupon for each period so far on that day. If that never comes, it repays Notional on the last date, times the worst
# performance if that is below KnockIn. KnockIn is checked on the last date only.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Dates: the days of observation and payment; the last is the maturity
# Triggers: the level that ends the note on each date, as a fraction of the initial levels; one number serves for all
# Coupon: the coupon of one period, as a fraction of Notional (not a yearly rate)
# KnockIn: the barrier for the principal, as a fraction of the initial levels
# Notional: the face amount
#
# example: {"tenv": {"Basket": ["AAPL", "MSFT", "SPX"], "Initial": [250, 480, 6000], "Dates": [365, 730, 1095],
#   "Triggers": [1, 0.95, 0.9], "Coupon": 0.1, "KnockIn": 0.6, "Notional": 1000}, "market": "demo"}
over Dates, trigger in Triggers with periods = 1, worst = 1 do
  let w = min(obs(u, 0) / k for u in Basket, k in Initial) in
  if(w >= trigger, scale(Notional * (1 + Coupon * periods), transfer(you, me)), next(periods + 1, w))
then scale(Notional * cond(worst < KnockIn, worst, 1), transfer(you, me))
