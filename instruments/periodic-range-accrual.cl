# A note that pays a coupon for each of Dates, and Notional with the last. Each coupon is scaled by the share of its
# period's Fixings on which U is between Lower and Upper, both included. A period runs from the day after the previous
# date, or after day 0, to its own date, and must have a fixing.
#
# U: the underlying
# Dates: the end of each period
# PayDates: the day of payment for each of Dates, such as {"after": "Dates", "lag": 5}
# Fixings: the days on which the range is checked; {"to": ..., "every": "1D"} gives every open day
# Lower: the bottom of the range
# Upper: the top of the range
# Coupon: the coupon of a period with U always in the range, as a fraction of Notional (not a yearly rate)
# Notional: the face amount
#
# defaults: {"PayDates": {"after": "Dates", "lag": 0}}
# example: {"tenv": {"U": "SPX", "Dates": {"to": "2027-07-04", "every": "3M"}, "PayDates": {"after": "Dates", "lag": 2},
#   "Fixings": {"to": "2027-07-04", "every": "1D"}, "Lower": 5500, "Upper": 6500, "Coupon": 0.02, "Notional": 1000},
#   "start": "2027-01-04", "now": 0, "market": "demo"}
over Dates, pay in PayDates do
  let share = mean(at(d, cond(obs(U, 0) >= Lower and obs(U, 0) <= Upper, 1, 0)) for d in period(Fixings)) in
  both(scale(Notional * Coupon * share, at(pay, transfer(you, me))), next())
then scale(Notional, at(last(PayDates), transfer(you, me)))
