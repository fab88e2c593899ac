# On day T it pays the corridor variance of U less the square of K, times the variance notional, which is 100 *
# VegaNotional / (2 * K). The corridor variance is the mean of the squared log returns from each date to the next, times
# Annualisation, where a return counts as 0 unless its earlier price is between Lower and Upper, both included. K is not
# scaled by the time in the corridor, and there is no cap.
#
# U: the underlying
# Initial: the level that the first return is measured from
# Dates: the end of each return; {"to": ..., "every": "1D"} gives every open day
# T: the day of the payment, no earlier than the last of Dates
# K: the strike, as a vol: 0.2 for 20%
# Lower: the bottom of the corridor
# Upper: the top of the corridor
# Annualisation: the returns in a year, such as 252
# VegaNotional: about what is paid for each point (0.01) of vol above K
#
# example: {"tenv": {"U": "SPX", "Initial": 6000, "Dates": {"to": "2027-04-05", "every": "1W"}, "T": "2027-04-07",
#   "K": 0.13, "Lower": 5400, "Upper": 6600, "Annualisation": 52, "VegaNotional": 1000}, "start": "2027-01-04",
#   "now": 0, "market": "demo"}
over Dates with previous = Initial, total = 0 do
  let move = log(obs(U, 0) / previous) in
  next(obs(U, 0), total + cond(previous >= Lower and previous <= Upper, move * move, 0))
then
  let variance = Annualisation * total / count(Dates) in
  translate(T - last(Dates), scale(100 * VegaNotional / (2 * K) * (variance - K * K), transfer(you, me)))
