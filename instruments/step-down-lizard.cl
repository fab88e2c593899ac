# A step-down note with a lizard. It ends on the first of Dates with the worst performance at or above its trigger, and
# pays Notional and a coupon for each period so far. Failing that, on a date that has a lizard coupon, it ends with
# Notional and that coupon if no underlying has yet been at or below Lizard. If it never ends so, it pays Notional and
# every coupon, unless an underlying has been at or below KnockIn: then it pays no coupon, and bears the worst one's
# fall. Lizard and KnockIn are checked on Fixings, up to the last of Dates.
#
# Basket: the underlyings, one or more
# Initial: the initial level of each underlying
# Dates: the days of observation; the last is the final one
# PayDates: the day of payment for each of Dates, such as {"after": "Dates", "lag": 5}
# Triggers: the level that ends the note on each date, as a fraction of the initial levels; one number serves for all
# Coupon: the coupon of one period, as a fraction of Notional (not a yearly rate)
# Fixings: the days of those checks, none after the last payment; {"to": ..., "every": "1D"} gives every open day
# Lizard: the barrier that cancels the lizard, as a fraction of the initial levels
# LizardCoupons: the lizard's whole coupon on each date, as a fraction of Notional; 0 on a date that has no lizard
# KnockIn: the barrier for the principal, as a fraction of the initial levels
# Notional: the face amount
#
# defaults: {"PayDates": {"after": "Dates", "lag": 0}}
# example: {"tenv": {"Basket": ["AAPL", "MSFT"], "Initial": [250, 480], "Dates": [91, 182, 273, 365],
#   "PayDates": {"after": "Dates", "lag": 3}, "Triggers": [0.95, 0.9, 0.85, 0.8], "Coupon": 0.02,
#   "Fixings": {"to": "2028-01-04", "every": "1D"}, "Lizard": 0.8, "LizardCoupons": [0, 0.06, 0, 0], "KnockIn": 0.6,
#   "Notional": 1000}, "start": "2027-01-04", "now": 0, "market": "demo"}
over Dates, pay in PayDates, trigger in Triggers, lizard_coupon in LizardCoupons
with periods = 1, was_breached = false do
  let breached = was_breached or any(at(d, any(obs(u, 0) <= Lizard * k for u in Basket, k in Initial))
                                     for d in period(Fixings)) in
  let is_called = min(obs(u, 0) / k for u in Basket, k in Initial) >= trigger in
  if(is_called or (lizard_coupon > 0 and not breached),
     scale(Notional * (1 + cond(is_called, Coupon * periods, lizard_coupon)), at(pay, transfer(you, me))),
     next(periods + 1, breached))
then
  let worst = min(obs(u, 0) / k for u in Basket, k in Initial) in
  let touched = any(d <= last(Dates) and at(d, any(obs(u, 0) <= KnockIn * k for u in Basket, k in Initial))
                    for d in Fixings) in
  scale(Notional * cond(touched, min(worst, 1), 1 + Coupon * count(Dates)), at(last(PayDates), transfer(you, me)))
