# A note that cannot default. On each of Dates it pays an index, as it fixed on the date before or on day 0, plus
# Spread. It pays Notional on the last. Its price includes accrued interest.
#
# Index: the floating rate, one of the market's `indices`
# Dates: the coupon days; the last is the maturity
# Accruals: the length of each period in years, by default on ACT/360
# Spread: what is added to the index
# Notional: the face amount
#
# defaults: {"Accruals": {"of": "Dates", "day_count": "ACT/360"}, "Spread": 0}
# example: {"tenv": {"Index": "TERM6M", "Dates": {"to": "2032-01-04", "every": "6M"}, "Spread": 0.005,
#   "Notional": 1000}, "start": "2027-01-04", "now": 0, "market": "demo-smile"}
over Dates, accrual in Accruals with fixing = obs(Index, 0) do
  both(scale(Notional * (fixing + Spread) * accrual, transfer(you, me)), next(obs(Index, 0)))
then scale(Notional, transfer(you, me))
