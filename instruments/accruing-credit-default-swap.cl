# The holder buys protection from day 0 to the last of Dates inclusive, and is paid Notional * (1 - Recovery) on the day
# of a default. The holder pays a premium on each of Dates before the default. On the first of Dates from the default
# on, the holder pays what had accrued by then: that period's premium, less 1/360 of the yearly premium for each day
# after the default. A period may be up to 13 months long.
#
# Default: the default, one of the market's `events`
# Dates: the premium days; the last is the maturity
# Spread: the yearly premium, as a fraction of Notional
# Accruals: the length of each period in years, by default on ACT/360
# Recovery: the fraction of Notional that is recovered
# Notional: the face amount
#
# defaults: {"Accruals": {"of": "Dates", "day_count": "ACT/360"}, "Recovery": 0.4}
# example: {"tenv": {"Default": "ACME", "Dates": [91, 182, 273, 365], "Spread": 0.01,
#   "Accruals": [0.2528, 0.2528, 0.2528, 0.2556], "Recovery": 0.4, "Notional": 1000000}, "market": "demo"}
both(
  ifWithin(obs(Default, 0), last(Dates), scale(Notional * (1 - Recovery), transfer(you, me)), zero),
  over Dates, accrual in Accruals do
    if(obs(Default, 0),
       let days_after = acc(days -> days + cond(obs(Default, -1), 1, 0), 400, 0) in
       scale(Notional * Spread * max(accrual - days_after / 360, 0), transfer(me, you)),
       both(scale(Notional * Spread * accrual, transfer(me, you)), next()))
  then zero)
