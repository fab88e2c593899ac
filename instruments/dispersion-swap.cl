# The holder buys a variance swap on each underlying of Basket, with a vega notional of its weight times VegaNotional,
# and sells one on Index with VegaNotional. Each pays on day T its realised variance less the square of its strike,
# times 100 * its vega notional / (2 * its strike). A realised variance is the mean of the squared log returns from each
# date to the next, times Annualisation. None has a cap.
#
# Basket: the underlyings, one or more
# Initial: the level that each underlying's first return is measured from
# Weights: the weight of each underlying; they are used as given, not scaled to sum to 1
# Strikes: the strike of each underlying, as a vol: 0.2 for 20%
# Index: the index
# IndexInitial: the level that the index's first return is measured from
# IndexStrike: the strike of the index, as a vol
# Dates: the end of each return; {"to": ..., "every": "1D"} gives every open day
# T: the day of the payment, no earlier than the last of Dates
# Annualisation: the returns in a year, such as 252
# VegaNotional: about what is lost for each point (0.01) of the index's vol above its strike
#
# example: {"tenv": {"Basket": ["AAPL", "MSFT"], "Initial": [250, 480], "Weights": [0.5, 0.5], "Strikes": [0.26, 0.23],
#   "Index": "SPX", "IndexInitial": 6000, "IndexStrike": 0.17, "Dates": {"to": "2027-04-05", "every": "1W"},
#   "T": "2027-04-07", "Annualisation": 52, "VegaNotional": 1000}, "start": "2027-01-04", "now": 0, "market": "demo"}
over Dates
with previous = Initial, totals = [0 for u in Basket], index_previous = IndexInitial, index_total = 0 do
  next([obs(u, 0) for u in Basket],
       [let move = log(obs(u, 0) / p) in total + move * move for u in Basket, p in previous, total in totals],
       obs(Index, 0),
       let move = log(obs(Index, 0) / index_previous) in index_total + move * move)
then
  let yearly = Annualisation / count(Dates) in
  let members = sum(w * (yearly * total - k * k) / (2 * k) for total in totals, w in Weights, k in Strikes) in
  let index = (yearly * index_total - IndexStrike * IndexStrike) / (2 * IndexStrike) in
  translate(T - last(Dates), scale(100 * VegaNotional * (members - index), transfer(you, me)))
