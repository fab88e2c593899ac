# On each of Dates the holder buys Quantity units of U for K each, or Gearing times as many if U is below K, settled in
# cash on that day. It ends, with no purchase, on the first of Dates with U at or above Barrier. The barrier is checked
# on Dates only.
#
# U: the underlying
# Dates: the days of purchase
# K: the price paid for one unit
# Barrier: the level of the barrier, as a price of U
# Quantity: the units bought on one date
# Gearing: what Quantity is multiplied by below K; 1 for none
# PayCcy: the currency of the payments, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "Dates": {"to": "2027-07-05", "every": "1W"}, "K": 225, "Barrier": 265,
#   "Quantity": 10, "Gearing": 2}, "start": "2027-01-04", "now": 0, "market": "demo"}
over Dates do
  if(obs(U, 0) >= Barrier, zero,
     both(scale(Quantity * cond(obs(U, 0) < K, Gearing, 1) * (obs(U, 0) - K), transfer(you, me, PayCcy)), next()))
then zero
