# The right to enter what is left of a swap, once, on any of Dates that is exercisable, as the choice `Enter`. The index
# fixes on each of Dates, and is paid on the next.
#
# Index: the floating rate, one of the market's `indices`
# Dates: the first day of exercise, and then the end of each floating period
# Exercisable: 1 for each date on which the swap may be entered, which must begin a fixed period, and else 0
# Accruals: the years of the floating period that ends on each date, by default on ACT/360; the first is unused
# FixedAccruals: the same for the fixed leg, with 0 on a date on which it does not pay; the first is unused
# K: the fixed rate
# Payer: true if the holder would pay the fixed rate, and false if the holder would receive it
# Notional: the amount on which both rates are paid
#
# defaults: {"Accruals": {"of": "Dates", "day_count": "ACT/360"}}
# example: {"tenv": {"Index": "TERM6M", "Dates": ["2028-01-04", "2028-07-04", "2029-01-04", "2029-07-04", "2030-01-04"],
#   "Exercisable": [1, 0, 1, 0, 0], "FixedAccruals": [0, 0, 1, 0, 1], "K": 0.036, "Payer": true, "Notional": 1000000},
#   "start": "2027-01-04", "now": 0, "market": "demo-smile"}
over Dates, open in Exercisable, accrual in Accruals, fixed in FixedAccruals with entered = false, fixing = 0 do
  both(scale(cond(entered, Notional * cond(Payer, 1, -1) * (fixing * accrual - K * fixed), 0), transfer(you, me)),
       if(open > 0 and not entered and chooses(me, Enter), next(true, obs(Index, 0)), next(entered, obs(Index, 0))))
then zero
