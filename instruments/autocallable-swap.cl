# An autocallable with no principal: the holder pays an index plus Spread on Notional instead, on each of Dates until it
# ends. It ends on the first date with the worst performance at or above its trigger, and the holder then gets a coupon
# for each period so far. If that never comes, and the worst performance ends below KnockIn, the holder pays its loss.
# The index fixes on the first day of each period.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Dates: the days of observation and payment; the last is the maturity
# Triggers: the level that ends the swap on each date, as a fraction of the initial levels; one number serves for all
# Coupon: the coupon of one period, as a fraction of Notional (not a yearly rate)
# KnockIn: the barrier for the loss, as a fraction of the initial levels
# Index: the rate of the funding leg, one of the market's `indices`
# Accruals: the length of each period in years, by default on ACT/360
# Spread: what is added to the index
# Notional: the amount on which all of it is paid
#
# defaults: {"Accruals": {"of": "Dates", "day_count": "ACT/360"}, "Spread": 0}
# example: {"tenv": {"Basket": ["SPX"], "Initial": [6000], "Dates": [182, 365], "Triggers": 1, "Coupon": 0.05,
#   "KnockIn": 0.7, "Index": "TERM6M", "Spread": 0.005, "Notional": 1000}, "market": "demo-smile"}
over Dates, trigger in Triggers, accrual in Accruals with periods = 1, fixing = obs(Index, 0) do
  both(scale(Notional * (fixing + Spread) * accrual, transfer(me, you)),
       if(min(obs(u, 0) / k for u in Basket, k in Initial) >= trigger,
          scale(Notional * Coupon * periods, transfer(you, me)),
          next(periods + 1, obs(Index, 0))))
then
  let worst = min(obs(u, 0) / k for u in Basket, k in Initial) in
  scale(Notional * cond(worst < KnockIn, 1 - worst, 0), transfer(me, you))
