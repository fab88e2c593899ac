# A note that ends on the first of Dates with the performance of U at or above its trigger, and pays Notional with
# interest at Rate from day 0 to that date, ACT/365F. If that never comes and U has never been at or below KnockIn, it
# pays Notional with interest at BonusRate to the last of Dates. If U has been there, it pays no interest, and bears any
# fall of U from Initial. KnockIn is checked once a day, from day 1 to the last of Dates inclusive.
#
# U: the underlying
# Initial: the initial level of U
# Dates: the days on which it may end, after any lock-up; the last is the final one
# PayDates: the day of payment for each of Dates, such as {"after": "Dates", "lag": 5}
# Triggers: the level that ends the note on each date, as a fraction of Initial; one number serves for all
# Rate: the yearly coupon rate if it ends at a trigger
# BonusRate: the yearly coupon rate if neither barrier is touched, often the same as Rate
# KnockIn: the barrier for the principal, as a fraction of Initial
# Notional: the face amount
#
# defaults: {"PayDates": {"after": "Dates", "lag": 0}}
# example: {"tenv": {"U": "SPX", "Initial": 6000, "Dates": [91, 122, 152, 182, 213, 243, 273, 304, 334, 365],
#   "PayDates": {"after": "Dates", "lag": 2}, "Triggers": 1.03, "Rate": 0.08, "BonusRate": 0.08, "KnockIn": 0.8,
#   "Notional": 1000}, "market": "demo"}
over Dates, day in Dates, pay in PayDates, trigger in Triggers do
  if(obs(U, 0) / Initial >= trigger, scale(Notional * (1 + Rate * day / 365), at(pay, transfer(you, me))), next())
then
  let touched = acc(hit -> hit or obs(U, 0) / Initial <= KnockIn, last(Dates), false) in
  scale(Notional * cond(touched, min(obs(U, 0) / Initial, 1), 1 + BonusRate * last(Dates) / 365),
        at(last(PayDates), transfer(you, me)))
