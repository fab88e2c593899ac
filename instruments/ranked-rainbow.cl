# An option on a weighted sum of the underlyings' performances on day T, in which the first weight goes to the best of
# them, the second to the next, and so on. It is settled in cash on day T.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Weights: the weight of each rank, from the best to the worst; they are used as given, not scaled to sum to 1
# T: the day of expiry
# K: the strike, as a fraction of the initial levels
# Call: true for a call, false for a put
# Notional: the face amount
#
# example: {"tenv": {"Basket": ["AAPL", "MSFT", "SPX"], "Initial": [250, 480, 6000], "Weights": [0.5, 0.3, 0.2],
#   "T": 365, "K": 1, "Call": true, "Notional": 1000}, "market": "demo"}
translate(T,
  # `sorted` rises, so it is given the negatives.
  let best_first = [-level for level in sorted([-obs(u, 0) / k for u in Basket, k in Initial])] in
  let level = sum(w * ranked for ranked in best_first, w in Weights) in
  scale(Notional * max(cond(Call, level - K, K - level), 0), transfer(you, me)))
