# On each of Fixings the holder buys Quantity units of U for K each, or Gearing times as many if U is below K. The units
# of a period are delivered and paid for together, on its payment day. It ends, with no purchase that day, on the first
# of Fixings with U at or above Barrier, and what the period has bought until then is delivered as usual. A period runs
# from the day after the previous date, or after day 0, to its own date.
#
# U: the underlying
# Fixings: the days of purchase, up to the last of Dates; {"to": ..., "every": "1D"} gives every open day
# Dates: the end of each period, such as every week
# PayDates: the day of delivery for each of Dates, such as {"after": "Dates", "lag": 2}
# K: the price paid for one unit
# Barrier: the level of the barrier, as a price of U
# Quantity: the units bought on one fixing
# Gearing: what Quantity is multiplied by below K; 1 for none
# PayCcy: the currency of K, by default the market's; it should be that of U
#
# defaults: {"PayDates": {"after": "Dates", "lag": 0}}
# example: {"tenv": {"U": "AAPL", "Fixings": {"to": "2027-04-05", "every": "1D"},
#   "Dates": {"to": "2027-04-05", "every": "1W"}, "PayDates": {"after": "Dates", "lag": 2}, "K": 230, "Barrier": 265,
#   "Quantity": 10, "Gearing": 2}, "start": "2027-01-04", "now": 0, "market": "demo"}
over Dates, pay in PayDates do
  let units = sum(cond(any(e <= d and at(e, obs(U, 0)) >= Barrier for e in period(Fixings)), 0,
                       Quantity * cond(at(d, obs(U, 0)) < K, Gearing, 1))
                  for d in period(Fixings)) in
  both(scale(units, at(pay, both(transfer(you, me, U), scale(K, transfer(me, you, PayCcy))))),
       if(any(at(d, obs(U, 0)) >= Barrier for d in period(Fixings)), zero, next()))
then zero
