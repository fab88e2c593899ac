# The holder buys protection from day 0 to the last of Dates inclusive, and is paid Notional * (1 - Recovery) on the day
# of a default. The holder pays a premium on each of Dates before the default. Unlike the standard contract, no premium
# is paid for the period in which the default falls.
#
# Default: the default, one of the market's `events`
# Dates: the premium days; the last is the maturity
# Spread: the yearly premium, as a fraction of Notional
# Accruals: the length of each period in years: a list, one number for all, or {"of": "Dates", "day_count": "30/360"}
# Recovery: the fraction of Notional that is recovered
# Notional: the face amount
#
# defaults: {"Recovery": 0.4}
# example: {"tenv": {"Default": "ACME", "Dates": [91, 182, 273, 365], "Spread": 0.01, "Accruals": 0.25, "Recovery": 0.4,
#   "Notional": 1000000}, "market": "demo"}
both(
  ifWithin(obs(Default, 0), last(Dates), scale(Notional * (1 - Recovery), transfer(you, me)), zero),
  over Dates, accrual in Accruals do
    if(obs(Default, 0), zero, both(scale(Notional * Spread * accrual, transfer(me, you)), next()))
  then zero)
