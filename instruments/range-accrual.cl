# A note that pays Notional and a coupon on day T. The coupon is scaled by the share of Dates on which U is between
# Lower and Upper, both included.
#
# U: the underlying
# Dates: the days on which the range is checked
# T: the day of the payment, no earlier than the last of Dates
# Lower: the bottom of the range
# Upper: the top of the range
# Coupon: the coupon if U is always in the range, as a fraction of Notional (not a yearly rate)
# Notional: the face amount
#
# example: {"tenv": {"U": "SPX", "Dates": {"to": "2027-04-05", "every": "1W"}, "T": "2027-04-07", "Lower": 5700,
#   "Upper": 6300, "Coupon": 0.02, "Notional": 1000}, "start": "2027-01-04", "now": 0, "market": "demo"}
over Dates with inside = 0 do next(inside + cond(obs(U, 0) >= Lower and obs(U, 0) <= Upper, 1, 0))
then translate(T - last(Dates), scale(Notional * (1 + Coupon * inside / count(Dates)), transfer(you, me)))
