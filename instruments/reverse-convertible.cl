# A note that pays a fixed coupon on each of Dates. On the last it repays Notional, times the worst performance over K
# if that performance is below K. It is settled in cash.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Dates: the coupon days; the last is the maturity
# Coupon: the coupon of one period, as a fraction of Notional (not a yearly rate)
# K: the strike, as a fraction of the initial levels
# Notional: the face amount
#
# example: {"tenv": {"Basket": ["AAPL", "MSFT", "SPX"], "Initial": [250, 480, 6000], "Dates": [91, 182, 273, 365],
#   "Coupon": 0.025, "K": 0.9, "Notional": 1000}, "market": "demo"}
over Dates do both(scale(Notional * Coupon, transfer(you, me)), next())
then scale(Notional * min(min(obs(u, 0) / k for u in Basket, k in Initial) / K, 1), transfer(you, me))
