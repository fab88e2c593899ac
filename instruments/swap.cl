# A fixed rate against an index, from day 0. The index fixes on the first day of each floating period, and is paid with
# Spread on its last.
#
# Index: the floating rate, one of the market's `indices`
# Dates: the end of each floating period
# Accruals: the length of each floating period in years, by default on ACT/360
# Spread: what is added to the index
# FixedDates: the end of each fixed period
# FixedAccruals: the length of each fixed period in years, such as {"of": "FixedDates", "day_count": "30/360"}
# K: the fixed rate
# Payer: true if the holder pays the fixed rate, and false if the holder receives it
# Notional: the amount on which both rates are paid
#
# defaults: {"Accruals": {"of": "Dates", "day_count": "ACT/360"}, "Spread": 0}
# example: {"tenv": {"Index": "TERM3M", "Dates": {"to": "2032-01-04", "every": "3M"}, "K": 0.035, "Payer": true,
#   "FixedDates": {"to": "2032-01-04", "every": "1Y"}, "FixedAccruals": {"of": "FixedDates", "day_count": "30/360"},
#   "Notional": 1000000}, "start": "2027-01-04", "now": 0, "market": "demo-smile"}
scale(Notional * cond(Payer, 1, -1), both(
  over Dates, accrual in Accruals with fixing = obs(Index, 0) do
    both(scale((fixing + Spread) * accrual, transfer(you, me)), next(obs(Index, 0)))
  then zero,
  over FixedDates, accrual in FixedAccruals do both(scale(K * accrual, transfer(me, you)), next())
  then zero))
