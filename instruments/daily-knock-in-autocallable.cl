# A note that ends on the first of Dates with the worst performance at or above its trigger, and pays Notional and a
# coupon for each period so far on that date's payment day. If that never comes, it repays Notional on the last of
# PayDates. If any underlying has been at or below KnockIn, and the worst performance ends below K, that repayment is
# multiplied by the performance over K. The barrier is checked once a day, from day 1 to the last of Dates inclusive.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Dates: the days of observation; the last is the final one
# PayDates: the day of payment for each of Dates, such as {"after": "Dates", "lag": 5}
# Triggers: the level that ends the note on each date, as a fraction of the initial levels; one number serves for all
# Coupon: the coupon of one period, as a fraction of Notional (not a yearly rate)
# K: the strike, as a fraction of the initial levels
# KnockIn: the barrier for the principal, as a fraction of the initial levels
# Notional: the face amount
#
# defaults: {"PayDates": {"after": "Dates", "lag": 0}}
# example: {"tenv": {"Basket": ["AAPL", "MSFT"], "Initial": [250, 480], "Dates": [91, 182, 273, 365],
#   "PayDates": {"after": "Dates", "lag": 5}, "Triggers": 1, "Coupon": 0.025, "K": 1, "KnockIn": 0.65,
#   "Notional": 1000}, "market": "demo"}
over Dates, pay in PayDates, trigger in Triggers with periods = 1 do
  if(min(obs(u, 0) / k for u in Basket, k in Initial) >= trigger,
     scale(Notional * (1 + Coupon * periods), at(pay, transfer(you, me))),
     next(periods + 1))
then
  let touched = acc(hit -> hit or any(obs(u, 0) / k <= KnockIn for u in Basket, k in Initial), last(Dates), false) in
  let worst = min(obs(u, 0) / k for u in Basket, k in Initial) in
  scale(Notional * cond(touched, min(worst / K, 1), 1), at(last(PayDates), transfer(you, me)))
