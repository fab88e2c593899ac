# For each period from day 0, what an index is below the strike. The index fixes on the first day of the period, and is
# paid on its last. To leave out the period that has already fixed, set `start` to the day on which the next begins.
#
# Index: the floating rate, one of the market's `indices`
# Dates: the end of each period
# Accruals: the length of each period in years, by default on ACT/360
# K: the strike
# Notional: the amount on which the rate is paid
#
# defaults: {"Accruals": {"of": "Dates", "day_count": "ACT/360"}}
# example: {"tenv": {"Index": "TERM3M", "Dates": {"to": "2032-01-04", "every": "3M"}, "K": 0.03, "Notional": 1000000},
#   "start": "2027-01-04", "now": 0, "market": "demo-smile"}
over Dates, accrual in Accruals with fixing = obs(Index, 0) do
  both(scale(Notional * max(K - fixing, 0) * accrual, transfer(you, me)), next(obs(Index, 0)))
then zero
