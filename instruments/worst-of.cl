# An option on the worst of the underlyings' performances, each its price on day T over its initial level. It is settled
# in cash on day T.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# T: the day of expiry
# K: the strike, as a fraction of the initial levels
# Call: true for a call, false for a put
# Notional: the face amount
#
# example: {"tenv": {"Basket": ["AAPL", "MSFT", "SPX"], "Initial": [250, 480, 6000], "T": 365, "K": 1, "Call": false,
#   "Notional": 1000}, "market": "demo"}
translate(T,
  let level = min(obs(u, 0) / k for u in Basket, k in Initial) in
  scale(Notional * max(cond(Call, level - K, K - level), 0), transfer(you, me)))
