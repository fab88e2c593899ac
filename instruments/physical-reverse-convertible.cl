# A note that pays a fixed coupon for each of Dates, and repays Notional for the last. If the worst performance is then
# below K, it delivers that underlying instead: as many units as Notional buys at K times its initial level, fractions
# included. Underlyings that tie for the worst share Notional equally.
#
# Basket: the underlyings, one or more, all quoted in one currency
# Initial: the initial level of each underlying
# Dates: the end of each period; the last is the day of the final fixing
# PayDates: the day of payment for each of Dates, such as {"after": "Dates", "lag": 5}
# Coupon: the coupon of one period, as a fraction of Notional (not a yearly rate)
# K: the strike, as a fraction of the initial levels
# Notional: the face amount
# PayCcy: the currency of Notional, by default the market's; it should be that of the underlyings
#
# defaults: {"PayDates": {"after": "Dates", "lag": 0}}
# example: {"tenv": {"Basket": ["AAPL", "MSFT", "SPX"], "Initial": [250, 480, 6000], "Dates": [91, 182, 273, 365],
#   "PayDates": {"after": "Dates", "lag": 5}, "Coupon": 0.025, "K": 0.9, "Notional": 1000}, "market": "demo"}
over Dates, pay in PayDates do both(scale(Notional * Coupon, at(pay, transfer(you, me, PayCcy))), next())
then
  let levels = [obs(u, 0) / k for u in Basket, k in Initial] in
  let worst = min(level for level in levels) in
  let ties = sum(cond(level == worst, 1, 0) for level in levels) in
  if(worst >= K, scale(Notional, at(last(PayDates), transfer(you, me, PayCcy))),
     all[if(level == worst, scale(Notional / ties / (K * k), at(last(PayDates), transfer(you, me, u))), zero)
         for u in Basket, k in Initial, level in levels])
