# A note that pays a fixed coupon on each of Dates. After a coupon, its issuer may end it by repaying Notional: that is
# the choice Call. Otherwise it repays Notional on the last date. If any underlying has been at or below KnockIn, and
# the worst performance ends below K, that repayment is multiplied by the performance over K. The barrier is checked
# once a day, from day 1 to the last of Dates inclusive. It is settled in cash.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Dates: the coupon days; the last is the maturity
# Coupon: the coupon of one period, as a fraction of Notional (not a yearly rate)
# NonCall: how many of the first Dates have no call
# K: the strike, as a fraction of the initial levels
# KnockIn: the barrier for the principal, as a fraction of the initial levels
# Notional: the face amount
#
# defaults: {"NonCall": 0}
# example: {"tenv": {"Basket": ["AAPL", "MSFT"], "Initial": [250, 480], "Dates": [30, 61, 91], "Coupon": 0.012,
#   "NonCall": 0, "K": 1, "KnockIn": 0.8, "Notional": 1000}, "market": "demo"}
over Dates with periods = 1 do
  both(scale(Notional * Coupon, transfer(you, me)),
       if(periods > NonCall and chooses(you, Call), scale(Notional, transfer(you, me)), next(periods + 1)))
then
  let touched = acc(hit -> hit or any(obs(u, 0) / k <= KnockIn for u in Basket, k in Initial), last(Dates), false) in
  let worst = min(obs(u, 0) / k for u in Basket, k in Initial) in
  scale(Notional * cond(touched, min(worst / K, 1), 1), transfer(you, me))
