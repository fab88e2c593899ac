# A fixed rate against a compounded overnight rate, from day 0. The rate of day 0, and then of each of Fixings, holds
# until the next. A period ends, and its net amount is paid, on each of Dates, or if that is not one of Fixings, on the
# next that is. The last of Fixings ends the swap. Both legs have one day count.
#
# Index: the overnight rate, one of the market's `indices`
# Fixings: every open day up to the end of the swap, as {"to": ..., "every": "1D"} gives
# Accruals: the years from each fixing to the next, by default on ACT/360
# Dates: the end of each period
# K: the fixed rate
# Payer: true if the holder pays the fixed rate, and false if the holder receives it
# Notional: the amount on which both rates are paid
#
# defaults: {"Accruals": {"of": "Fixings", "day_count": "ACT/360"}}
# example: {"tenv": {"Index": "SOFR", "Fixings": {"to": "2027-07-04", "every": "1D"},
#   "Dates": {"to": "2027-07-04", "every": "3M"}, "K": 0.035, "Payer": true, "Notional": 1000000},
#   "start": "2027-01-04", "now": 0, "market": "demo-smile"}
scale(Notional * cond(Payer, 1, -1),
  over Fixings, accrual in Accruals with fixing = obs(Index, 0), floating = 0, fixed = 0 do
    let earned = floating + (1 + floating) * fixing * accrual in
    let owed = fixed + K * accrual in
    if(any(true for d in period(Dates)),
       both(scale(earned - owed, transfer(you, me)), next(obs(Index, 0), 0, 0)),
       next(obs(Index, 0), earned, owed))
  then scale(floating - fixed, transfer(you, me)))
