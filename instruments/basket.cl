# An option on the weighted sum of the underlyings' performances, each its price on day T over its initial level. It is
# settled in cash on day T.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Weights: the weight of each underlying; they are used as given, not scaled to sum to 1
# T: the day of expiry
# K: the strike, as a fraction of the initial levels
# Call: true for a call, false for a put
# Notional: the face amount
#
# example: {"tenv": {"Basket": ["AAPL", "MSFT", "SPX"], "Initial": [250, 480, 6000], "Weights": [0.25, 0.25, 0.5],
#   "T": 365, "K": 1, "Call": true, "Notional": 1000}, "market": "demo"}
translate(T,
  let level = sum(w * obs(u, 0) / k for u in Basket, k in Initial, w in Weights) in
  scale(Notional * max(cond(Call, level - K, K - level), 0), transfer(you, me)))
