# On each of Dates the best performance among the underlyings that are left is locked in, and that underlying leaves the
# basket. Of two that tie, the one listed first leaves. On day T it pays Notional times the amount by which the mean of
# the locked performances is above K. There is one date for each underlying.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Dates: the days of selection, as many as there are underlyings
# T: the day of the payment, no earlier than the last of Dates
# K: the strike, as a fraction of the initial levels
# Notional: the face amount
#
# example: {"tenv": {"Basket": ["AAPL", "MSFT", "SPX"], "Initial": [250, 480, 6000], "Dates": [122, 243, 365], "T": 370,
#   "K": 1, "Notional": 1000}, "market": "demo"}
over Dates with gone = [false for u in Basket], total = 0 do
  let levels = [cond(out, -1, obs(u, 0) / k) for out in gone, u in Basket, k in Initial] in
  let best = max(level for level in levels) in
  # Dates rise, so beside the basket they number its underlyings.
  let winner = min(cond(level == best, place, last(Dates)) for level in levels, place in Dates) in
  next([out or place == winner for out in gone, place in Dates], total + best)
then translate(T - last(Dates), scale(Notional * max(total / count(Dates) - K, 0), transfer(you, me)))
